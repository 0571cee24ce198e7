package multigrid

import (
	"cmp"
	"math"
	"slices"

	"github.com/saddle-solver/saddle/internal/linalg"
)

// jacobiStep adds weight times the solution of the node blocks, in which K is root·Majorant.
type jacobiStep struct{ weight, root float64 }

const (
	// meshSpread is the spread assumed of a level that gives none, for each component.
	meshSpread = 6
	// massWeight centres the spectrum of a consistent mass matrix over its row sums, which is (0, 1].
	massWeight = 1.6
	// An upwind stencil has eigenvalues all over a disc, on which equal weights do best. Each step
	// carries the error one cell downstream, which coarse levels do at little cost.
	convectiveRoot  = 0.7
	convectiveSteps = 4
	// Where A and C are equal, the polynomials gain by reaching into the modes that the next level
	// only nearly represents, and most on coarse levels, where more steps cost little. These
	// values are measured. Where they differ, such large weights upset the edges of regions.
	fineWidening     = 1.3
	coarseWidening   = 3.7
	coarseExtraSteps = 2
	// meshShortfall is that assumed of a level that gives none.
	meshShortfall = 0.1
	// Under anisotropy, soft modes that no coarse level has reach down to about its inverse. The steps
	// grow with its root, which takes no more products than further cycles would, and far fewer vectors.
	// Beyond manySteps few modes are left, and the steps grow more slowly.
	anisotropicSpread = 2.25
	manySteps         = 24
	mostSteps         = 150
	// A long polynomial grows steeply beyond the majorant, which may be only an estimate.
	longPolynomial = 7
	majorantMargin = 1.12
)

// smoothing returns the steps before and after the coarse correction. Their roots are those of
// the Chebyshev polynomial for the part of the spectrum that the coarse level misses. A coupled
// system splits one polynomial between the two; a scalar one repeats it, to stay symmetric.
//
// Only K is scaled by the root. The diagonal terms are exact, so where they dominate, a step
// solves the system. Scaling whole blocks would diverge where the two compete.
func smoothing(level linalg.Level, system *System, steps, depth int) (before, after []jacobiStep) {
	spread := level.Spread
	if spread == 0 {
		spread = meshSpread * float64(level.K.Width())
	}
	consistent := !system.IsLumped()
	convective := !level.K.Symmetric() && !level.Diffusive
	if steps == 0 {
		steps = min(max(2, int(math.Ceil(0.8*math.Sqrt(spread)))), 5)
		switch {
		case convective:
			steps = convectiveSteps * min(1+depth, 4)
		case anisotropicSpread*level.Anisotropy > 2*spread:
			root := math.Sqrt(level.Anisotropy)
			steps = max(steps, int(min(root, math.Sqrt(manySteps*root), mostSteps)))
			spread = max(spread, anisotropicSpread*float64(steps*steps))
		case !system.uniform():
		case depth > 0 && level.Spread > 0 && level.K.Width() == 1:
			steps, spread = steps+coarseExtraSteps, spread*coarseWidening
		default:
			spread *= fineWidening
		}
	}
	step := func(k, degree int) jacobiStep {
		root := (1+1/spread)/2 + (1-1/spread)/2*math.Cos(math.Pi*(float64(k)+0.5)/float64(degree))
		if steps > longPolynomial {
			root *= majorantMargin
		}
		if convective || system.Cautious {
			root = convectiveRoot
		}
		if consistent {
			return jacobiStep{massWeight, massWeight * root}
		}
		return jacobiStep{1, root}
	}
	// Only the step from zero, which needs no product, then comes before, and with the smallest root. The
	// others go from small roots to large, so that the last steps damp the rounding errors of the first.
	if level.SmoothsLate && depth == 0 && system.steady() && isMild(level, system) && steps <= longPolynomial {
		for k := 2*steps - 2; k >= 0; k-- {
			after = append(after, step(k, 2*steps))
		}
		return []jacobiStep{step(2*steps-1, 2*steps)}, after
	}
	for _, k := range rootOrder(steps) {
		if system.Coupled {
			before, after = append(before, step(2*k+k%2, 2*steps)), append(after, step(2*k+1-k%2, 2*steps))
		} else {
			before, after = append(before, step(k, steps)), append(after, step(k, steps))
		}
	}
	return before, after
}

// stretch returns the factor on the finest level's coarse correction. A coarse level is too stiff for the modes that it
// only nearly represents. Where A and C are equal those are the slowest, and a longer correction centres their errors on zero.
func stretch(level linalg.Level, system *System) float64 {
	if !isMild(level, system) {
		return 1
	}
	return 1 + cmp.Or(level.Shortfall, meshShortfall)
}

// isMild reports whether a system behaves like two Laplacians, as the Fourier analysis of the cycle has it.
func isMild(level linalg.Level, system *System) bool {
	return system.uniform() && level.K.Width() == 1 && level.K.Symmetric() && level.Anisotropy <= 1
}

// rootOrder returns the order in which to apply the roots of a Chebyshev polynomial. That of a long
// one is Leja's: each root is as far as can be from those before, so that no partial product grows much.
func rootOrder(degree int) []int {
	node := func(k int) float64 { return math.Cos(math.Pi * (float64(k) + 0.5) / float64(degree)) }
	order, distances := make([]int, degree), make([]float64, degree)
	for i := 1; i < degree; i++ {
		order[i] = i
		if degree > longPolynomial {
			for k := range distances {
				distances[k] += math.Log(math.Abs(node(k) - node(order[i-1])))
			}
			order[i] = slices.Index(distances, slices.Max(distances))
		}
	}
	return order
}

// smoother takes Jacobi steps on the blocks that an operator has at each node.
type smoother[T linalg.Real] struct {
	*Operator[T]
	lines  []lineSolver[T] // for each thread
	joints joints[T]
}

func newSmoother[T linalg.Real](operator *Operator[T]) *smoother[T] {
	return &smoother[T]{Operator: operator, lines: make([]lineSolver[T], operator.space.Team.Size())}
}

// start sets dst to the result of a step from zero.
func (s *smoother[T]) start(dst, b []T, step jacobiStep) {
	s.space.Blocks(s.space.Len, func(thread, lo, hi int) {
		if !s.system.linked() {
			s.relax(thread, lo, dst, 0, b, s.span(b, lo, hi), step)
			return
		}
		for ; lo < hi; lo += lineBlock {
			s.relax(thread, lo, dst, 0, b, s.lines[thread].copyOf(s.span(b, lo, min(lo+lineBlock, hi)), 2*s.groups()), step)
		}
	})
	s.join(dst, step)
}

// step sets dst to the result of a step from x, in one pass through memory. The ghosts of dst
// may be left with values. It is collective.
func (s *smoother[T]) step(dst, x, b []T, step jacobiStep) {
	keep, b := s.masses.fold(1, b, -1, x)
	if s.fuse(dst, keep, b, -1, x, step) {
		return
	}
	s.edges.exchange(s.Operator, x)
	s.product.Sweep(x, s.system.transposeFrom(), func(piece linalg.Piece[T]) {
		s.finish(spanOf(piece), keep, b, -1, x, piece)
		s.relax(piece.Thread, piece.Lo, dst, 1, x, spanOf(piece), step)
	}, dst, b)
	s.join(dst, step)
}

// run takes some steps from x, which go to and fro between it and another vector. It returns the one
// with the result first. A last step may be noStep, which leaves the residual in the second. It is collective.
func (s *smoother[T]) run(x, other, b []T, steps []jacobiStep) (result, rest []T) {
	fused := len(s.masses.list) == 0 && s.fuse(other, 1, b, -1, x, steps...)
	for _, step := range steps {
		switch {
		case step == noStep && !fused:
			s.Residual(other, b, x)
		case !fused:
			s.step(other, x, b, step)
		}
		if step != noStep {
			x, other = other, x
		}
	}
	return x, other
}

// relax sets dst = keep·x + the correction for the residual r, from slot lo on.
// It overwrites r if the steps are linked.
func (s *smoother[T]) relax(thread, lo int, dst []T, keep float64, x []T, r span[T], step jacobiStep) {
	to, from, groups := s.span(dst, lo, lo+r.n), s.span(x, lo, lo+r.n), s.groups()
	if s.system.linked() {
		s.lines[thread].relax(s.Operator, lo, to, keep, from, r, step, s.joints.ends)
		return
	}
	for g := range groups {
		block := s.block(g, lo)
		block.Relax(r.n, to.group(g, groups), keep, from.group(g, groups), step.weight, step.root, r.group(g, groups))
	}
}
