package sparse

import (
	"math"
	"slices"

	"github.com/saddle-solver/saddle/halo"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
)

// probeRound is one filter of a probe, and the estimate that follows it.
type probeRound struct {
	// The filter is the Chebyshev polynomial of this degree that is small up to damped.
	degree int
	damped float32
	// margin allows for the estimate's approach from below.
	margin float32
}

// The first round finds the bulk of the spectrum. The second looks above it, for modes that are
// confined to a few cells.
var probeRounds = []probeRound{{4, 0.4, 1.1}, {6, 0.75, 1.12}}

// localSpectrum returns for each node a share, at most 1, of Gershgorin's majorant that still
// bounds the symmetric part of k. It filters two vectors down to the largest modes, and takes their
// growth over each node's neighbours as the local top of the spectrum. It is collective, and its
// result depends only on the global numbers, up to rounding.
func localSpectrum(k linalg.Matrix, bounds []float64) []float32 {
	p := newProbe(k, bounds)
	for _, round := range probeRounds {
		p.filter(round)
		p.estimate(round.margin)
	}
	return p.shares
}

type probe struct {
	k      linalg.Matrix
	shares []float32
	// inverse is the reciprocal of the majorant so far, and zero where it is.
	inverse []float32
	// x and previous have two slices. Unless k is symmetric they are equal, one for its transpose.
	x, previous []float32
}

func newProbe(k linalg.Matrix, bounds []float64) *probe {
	n, size := k.Space().Len, len(bounds)
	p := &probe{k: k, shares: slices.Repeat([]float32{1}, n), inverse: linalg.New[float32](size),
		x: linalg.New[float32](2 * size), previous: linalg.New[float32](2 * size)}
	for r := range k.Width() {
		for _, run := range k.Space().Owned {
			for i := range int(run.Len) {
				at := r*n + int(run.Slot) + i
				if bounds[at] == 0 {
					continue
				}
				first, second := noise((uint64(run.Global)+uint64(i))*uint64(k.Width()) + uint64(r))
				if !k.Symmetric() {
					second = first
				}
				p.inverse[at] = float32(1 / bounds[at])
				root := float32(math.Sqrt(float64(p.inverse[at])))
				p.x[at], p.x[size+at] = first*root, second*root
			}
		}
	}
	return p
}

// noise hashes a number to two values in [-1, 1].
func noise(number uint64) (first, second float32) {
	const golden = 0x9e3779b97f4a7c15
	for range 3 {
		number = (number + 1) * golden
		number ^= number >> 29
	}
	return float32(int32(number>>32)) / math.MaxInt32, float32(int32(number)) / math.MaxInt32
}

// sweep passes on the product of the symmetric part with x: a part of one plane of each slice at a
// time, with the index of its start in the first.
func (p *probe) sweep(use func(at, slot int, first, second []float32)) {
	n, width := p.k.Space().Len, p.k.Width()
	p.k.Single().Sweep(p.x, 1, func(piece linalg.Piece[float32]) {
		for r := range width {
			first, second := piece.Plane(r), piece.Plane(width+r)
			if !p.k.Symmetric() {
				for i, v := range second {
					first[i] = (first[i] + v) / 2
				}
				second = first
			}
			use(r*n+piece.Lo, piece.Lo, first, second)
		}
	})
}

func (p *probe) filter(round probeRound) {
	clear(p.previous)
	for step := range round.degree {
		weight := float32(min(step+1, 2))
		p.sweep(func(at, _ int, first, second []float32) {
			other, inverse := len(p.inverse)+at, p.inverse[at:]
			advance(p.previous[at:], p.x[at:], first, inverse, 2*weight/round.damped, weight)
			advance(p.previous[other:], p.x[other:], second, inverse, 2*weight/round.damped, weight)
		})
		p.x, p.previous = p.previous, p.x
	}
}

// advance replaces previous by the next term of Chebyshev's recurrence. Ghosts may be left with values.
func advance(previous, x, product, inverse []float32, scale, shift float32) {
	previous = previous[:len(product)]
	kernel.Sum2(previous, float64(-shift), x, -1, previous)
	kernel.MulAdd(previous, float64(scale), inverse, product, 1, previous)
}

// estimate scales the majorant to the growth of x around each node, and x to about unit size there.
func (p *probe) estimate(margin float32) {
	n, size := p.k.Space().Len, len(p.inverse)
	before, after := p.squares()
	eachRow(p.k, false, func(slot int, columns []int32, _ []float64) {
		sumBefore, sumAfter := sumsAt(columns, before, after)
		share := margin * p.shares[slot] * float32(math.Sqrt(float64(sumAfter/sumBefore)))
		if !(share > 0) {
			return
		}
		if share > 1 {
			share = 1
		}
		scale := float32(1 / math.Sqrt(float64(sumBefore)))
		for at := slot; at < size; at += n {
			p.inverse[at] *= p.shares[slot] / share
			p.x[at] *= scale
			p.x[size+at] *= scale
		}
		p.shares[slot] = share
	})
}

func sumsAt(columns []int32, x, y []float32) (ofX, ofY float32) {
	y = y[:len(x)]
	for _, j := range columns {
		ofX, ofY = ofX+x[j], ofY+y[j]
	}
	return ofX, ofY
}

// squares returns each node's part, ghosts included, of the squared norms of x before and after a
// multiplication, in the majorant's inner product.
func (p *probe) squares() (before, after []float32) {
	space, size := p.k.Space(), len(p.inverse)
	both := p.previous[:2*space.Len]
	clear(both)
	before, after = both[:space.Len], both[space.Len:]
	p.sweep(func(at, slot int, first, second []float32) {
		for i, inverse := range p.inverse[at:][:len(first)] {
			if inverse != 0 {
				x, y := p.x[at+i], p.x[size+at+i]
				before[slot+i] += x/inverse*x + y/inverse*y
				after[slot+i] += first[i]*inverse*first[i] + second[i]*inverse*second[i]
			}
		}
	})
	halo.Fill(space.Halo, both, 2)
	return before, after
}
