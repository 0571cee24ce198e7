package stencil

import (
	"slices"

	"github.com/saddle-solver/saddle/halo"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
)

// A piece is as long as keeps the products of all its planes, and their inputs, in the second-level
// cache, but not so short that the calls cost more than the work.
const (
	pieceEntries  = 128 << 10
	longestPiece  = 1024
	shortestPiece = 256
	// fusedLead is how many slots ahead a fused kernel fetches.
	fusedLead = 256
)

// multiplier is a scalar stencil.
type multiplier[T linalg.Real] interface{ Apply(*kernel.Pass[T]) }

type product[T linalg.Real] struct {
	grid              *Grid
	width             int
	plain, transposed []multiplier[T]
	exchange          *halo.Exchange[T]
	workers           []*worker[T]
	sweepSpans        func(thread, lo, hi int)

	// These describe the sweep in progress.
	x, dst        []T
	transposeFrom int
	use           func(linalg.Piece[T])
	fusion        *kernel.Fusion[T]
	spans         []halo.Span
	// streams has the distances from an input to the entries that first enter the cache with it.
	streams []int
}

// worker is one thread's memory.
type worker[T linalg.Real] struct {
	pass    kernel.Pass[T]
	scratch []T
	ahead   [8]int
}

func newProduct[T linalg.Real](grid *Grid, width int, plain, transposed []multiplier[T]) *product[T] {
	p := &product[T]{grid: grid, width: width, plain: plain, transposed: transposed, exchange: halo.NewExchange[T](grid.Space.Halo)}
	for range grid.Space.Team.Size() {
		p.workers = append(p.workers, &worker[T]{})
	}
	p.sweepSpans = p.sweep
	return p
}

// Sweep implements [linalg.Product].
func (p *product[T]) Sweep(x []T, transposeFrom int, use func(linalg.Piece[T]), alongside ...[]T) {
	if p.transposed == nil {
		transposeFrom = linalg.NoTranspose
	}
	p.transposeFrom, p.use = min(transposeFrom, len(x)/p.grid.Len/p.width), use
	p.aim(x, alongside...)
	p.run()
}

// aim prepares a sweep of x.
func (p *product[T]) aim(x []T, alongside ...[]T) {
	g, planes := p.grid, len(x)/p.grid.Len
	p.x, p.streams = x, append(p.streams[:0], g.Stride[1]+(g.Dim-2)*g.Stride[2])
	if g.Dim == 3 && planes > cachedPlanes {
		p.streams = append(p.streams, g.Stride[1], g.Stride[1]-g.Stride[2])
	}
	for _, other := range alongside {
		p.streams = append(p.streams, kernel.Distance(x, other))
	}
	if planes > manyPlanes {
		p.streams = append(p.streams[:0], 0)
		for _, stride := range g.Stride[1:max(g.Dim, 1)] {
			p.streams = append(p.streams, -stride, stride)
		}
	}
}

func (p *product[T]) run() {
	g, x, planes := p.grid, p.x, len(p.x)/p.grid.Len
	p.exchange.Begin(x, planes)
	p.cover(g.inner)
	p.exchange.End(x)
	p.cover(g.outer)
	p.exchange.Clear(x, planes)
	p.forget()
}

// forget lets go of a sweep's vectors, or they would live as long as the matrix.
func (p *product[T]) forget() {
	p.x, p.dst, p.use, p.fusion = nil, nil, nil, nil
	for _, w := range p.workers {
		w.pass = kernel.Pass[T]{}
	}
}

// cachedPlanes is the most planes of which three layers of a strip stay in the cache.
const cachedPlanes = 4

// Beyond manyPlanes, one piece drives the next out of the cache. A sweep then fetches the slices that follow instead.
const manyPlanes = 1024

func (p *product[T]) cover(spans []halo.Span) {
	if len(spans) == 0 {
		return
	}
	p.spans = spans
	entries := spans[len(spans)/2].Len * len(p.x) / p.grid.Len
	p.grid.Space.Team.For(len(spans), linalg.Grain/entries, p.sweepSpans)
}

// sweep goes through some spans in pieces, and fetches each while it works on the one before.
func (p *product[T]) sweep(thread, first, end int) {
	w := p.workers[thread]
	length := min(max(shortestPiece, linalg.Padded(pieceEntries/(len(p.x)/p.grid.Len))), longestPiece)
	if p.fusion != nil {
		length = fusedLead
	} else if len(p.x) > manyPlanes*p.grid.Len { // a small block then needs less scratch space
		length = min(length, slices.MaxFunc(p.spans, func(a, b halo.Span) int { return a.Len - b.Len }).Len)
	}
	for s, span := range p.spans[first:end] {
		last := span.Start + span.Len
		for lo := span.Start; lo < last; lo = w.pass.Hi {
			hi := min(lo+length, last)
			lead := length
			if p.fusion != nil && hi < last {
				hi = last - length // a fused kernel needs no pieces, until it has to look into the next span
			} else if len(p.x) > manyPlanes*p.grid.Len {
				lead = 2 * p.width * p.grid.Len
			} else if hi == last && first+s+1 < len(p.spans) {
				lead = p.spans[first+s+1].Start - lo
			}
			w.pass.Lo, w.pass.Hi, w.pass.Ahead = lo, hi, w.ahead[:len(p.streams)]
			for i, distance := range p.streams {
				w.pass.Ahead[i] = distance + lead
			}
			if p.fusion != nil {
				p.fuse(&w.pass)
			} else {
				p.use(p.multiply(thread, length))
			}
		}
	}
}

func (p *product[T]) fuse(pass *kernel.Pass[T]) {
	pass.X, pass.Dst = kernel.Stack[T]{Data: p.x, Stride: p.grid.Len}, kernel.Stack[T]{Data: p.dst[pass.Lo:], Stride: p.grid.Len}
	pass.Planes, pass.Then = 2, p.fusion
	p.plain[0].Apply(pass)
	pass.Then = nil
}

// multiply returns the piece that a thread's pass stands at.
func (p *product[T]) multiply(thread, length int) linalg.Piece[T] {
	w, planes, stride := p.workers[thread], len(p.x)/p.grid.Len, length+linalg.Lanes
	if need := (planes + planes/p.width*min(p.width-1, 1)) * stride; len(w.scratch) < need {
		w.scratch = linalg.New[T](need)
	}
	p.multiplySlices(w, p.plain, stride, 0, p.transposeFrom)
	p.multiplySlices(w, p.transposed, stride, p.transposeFrom, planes/p.width)
	return linalg.Piece[T]{Thread: thread, Lo: w.pass.Lo, Hi: w.pass.Hi, Values: w.scratch, Stride: stride}
}

// multiplySlices applies the stencils to the slices [first, end). The planes of scratch beyond
// those of the product take the terms that couple two components.
func (p *product[T]) multiplySlices(w *worker[T], stencils []multiplier[T], stride, first, end int) {
	if first == end {
		return
	}
	width, planeLen, pass := p.width, p.grid.Len, &w.pass
	pass.Planes = end - first
	coupling := kernel.Stack[T]{Data: w.scratch[len(p.x)/planeLen*stride:], Stride: stride}
	for entry, stencil := range stencils {
		row, column := entry/width, entry%width
		dst := kernel.Stack[T]{Data: w.scratch[(first*width+row)*stride:], Stride: width * stride}
		pass.X, pass.Dst = kernel.Stack[T]{Data: p.x[(first*width+column)*planeLen:], Stride: width * planeLen}, dst
		if column > 0 {
			pass.Dst = coupling
		}
		stencil.Apply(pass)
		for s := 0; column > 0 && s < pass.Planes; s++ {
			kernel.Axpy(dst.Data[s*dst.Stride:][:pass.Hi-pass.Lo], 1, coupling.Data[s*stride:])
		}
	}
}
