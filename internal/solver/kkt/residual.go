package kkt

import (
	"math"

	"github.com/saddle-solver/saddle/internal/fem"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
	"github.com/saddle-solver/saddle/internal/solver/discrete"
)

// roundingShare keeps the relative residual above what rounding leaves of it: the terms of L·x
// count towards the reference norm with this factor.
const roundingShare = 1e-5

// Norms measure a residual.
type Norms struct {
	// Euclidean is the norm of all its entries.
	Euclidean float64
	// Relative compares each equation with the right-hand side, or with its own terms if they are
	// larger. The state equation leaves the adjoint out of those, so that no multiplier, however
	// large, can hide an error in it.
	Relative  float64
	reference float64
}

// Share returns the relative residual that a Euclidean norm amounts to.
func (n Norms) Share(norm float64) float64 { return norm / n.reference }

// DataNorm returns the norm of the right-hand side, without the Dirichlet values.
func (it *Iterate) DataNorm() float64 {
	return math.Hypot(it.EquationWeight()*it.dataNorms[0], it.dataNorms[1])
}

// massTerm is a part of the residual of one equation: a mass matrix times an operand.
type massTerm struct {
	mass     fem.Mass
	equation int
	factor   float64
	// operand returns the slots from lo on of one plane, in work or in place.
	operand func(work []float64, plane, lo int) []float64
}

// unconstrained sets dst to the control that there would be without bounds or an L1 cost.
func (it *Iterate) unconstrained(dst []float64, plane, lo int) {
	kernel.Scale(dst, 1/it.Root(), it.Plane(it.Q(), plane)[lo:])
	if it.Reference != nil {
		kernel.Axpy(dst, 1, it.Plane(it.Reference, plane)[lo:])
	}
	if v := it.v(); v != nil {
		kernel.Axpy(dst, 1/it.Root(), it.Plane(v, plane)[lo:])
	}
}

// stored returns the operand that is a field as it stands.
func (it *Iterate) stored(field []float64) func([]float64, int, int) []float64 {
	return func(_ []float64, plane, lo int) []float64 { return it.Plane(field, plane)[lo:] }
}

// stepped returns the operand that is a combination of a field's steps.
func (it *Iterate) stepped(stepping discrete.Stepping, x []float64) func([]float64, int, int) []float64 {
	return func(work []float64, plane, lo int) []float64 {
		it.Combine(work, stepping, x, plane, lo)
		return work
	}
}

func (it *Iterate) massTerms() []massTerm {
	s := it.EquationWeight()
	control := it.stored(it.U)
	if it.Sets == nil {
		control = func(work []float64, plane, lo int) []float64 { it.unconstrained(work, plane, lo); return work }
	}
	acting := it.Controlled
	if it.Tied != nil {
		acting.Consistent = nil // the ties replace all rows that it reaches
	}
	terms := []massTerm{{acting, 0, s, control}}
	for _, o := range it.Observations {
		terms = append(terms, massTerm{o.Mass, 1, 1, func(work []float64, plane, lo int) []float64 {
			weight := o.Weights[plane/it.Width]
			kernel.Sum2(work, weight, it.Plane(o.Target, plane)[lo:], -weight, it.Plane(it.Y(), plane)[lo:])
			return work
		}})
		if o.Sensors != nil {
			terms = append(terms, massTerm{fem.Mass{Lumped: o.Mass.Lumped}, 1, 1, func(work []float64, plane, lo int) []float64 {
				kernel.Scale(work, o.Weights[plane/it.Width], it.Plane(o.Sensors.Excess, plane)[lo:])
				return work
			}})
		}
	}
	if time := it.Model.Time; time != nil {
		terms = append(terms,
			massTerm{it.Capacity, 0, -s, it.stepped(discrete.Stepping{Weights: time.Rate(), Beyond: it.Initial}, it.Y())},
			massTerm{it.Capacity, 1, -s, it.stepped(discrete.Stepping{Weights: time.Rate(), Transposed: true}, it.Q())})
	}
	if it.Sinks != nil {
		terms = append(terms, it.sinkTerms()...)
	}
	if it.Xi != nil {
		terms = append(terms, massTerm{fem.Mass{Lumped: it.stateWeights}, 1, -1, it.stored(it.Xi)})
	}
	if v := it.v(); v != nil {
		lumped := fem.Mass{Lumped: it.Controlled.Lumped}
		terms = append(terms, massTerm{lumped, 2, -1, it.stored(v)}, massTerm{lumped, 2, 1, it.departure}, massTerm{it.Controlled, 2, -1, it.departure})
	}
	return terms
}

// departure is the operand s·(u - reference) - q, which the auxiliary field is to be the difference
// of the lumped and consistent masses times, over the lumped mass.
func (it *Iterate) departure(work []float64, plane, lo int) []float64 {
	kernel.Sum2(work, it.Root(), it.Plane(it.U, plane)[lo:], -it.spreadAdjoint(), it.Plane(it.Q(), plane)[lo:])
	if it.Reference != nil {
		kernel.Axpy(work, -it.Root(), it.Plane(it.Reference, plane)[lo:])
	}
	return work
}

// sumConsistent adds up the terms that are not pointwise in it.sum, and returns the others.
func (it *Iterate) sumConsistent(terms []massTerm) (pointwise []massTerm) {
	n := it.FieldLen()
	clear(it.sum)
	for _, term := range terms {
		if term.mass.Consistent == nil {
			pointwise = append(pointwise, term)
			continue
		}
		if it.sum == nil {
			it.sum, it.operand = linalg.New[float64](len(it.X)), it.NewField()
		}
		it.Space.Blocks(it.Space.Len, func(_, lo, hi int) {
			for plane := range it.Planes() {
				work := it.Part(it.operand, plane, lo, hi)
				copy(work, term.operand(work, plane, lo))
			}
		})
		term.mass.Multiply(it.Space, it.sum[term.equation*n:][:n], term.factor, it.operand, 1)
	}
	return pointwise
}

// sweep passes on the pieces of the products of K with y, and of its transpose with q.
func (it *Iterate) sweep(use func(linalg.Piece[float64])) {
	x, first := it.X[:2*it.FieldLen()], !it.swept
	it.swept = true
	if !first || !linalg.IsZero(it.Space, x) {
		it.ResidualProduct().Sweep(x, it.Steps, use)
		return
	}
	linalg.SweepZero(it.Space, 2*it.Planes(), use)
}

// Residual evaluates the equations in float64, in one pass if the masses are lumped. Unless dst
// is nil, it stores scale times the residual there, with the sign of a Newton step's right-hand side.
func Residual[T linalg.Real](it *Iterate, dst []T, scale float64) Norms {
	if it.Tied != nil {
		it.maskTies()
		defer it.unmaskTies()
	}
	terms, s, blend := it.sumConsistent(it.massTerms()), it.EquationWeight(), it.Blend()
	n, planes, tally := it.Space.Len, it.Planes(), it.Space.NewTally(5)
	sized := [3][]float64{it.Y(), it.Q()} // their norms, with some ghosts, give the scale
	if it.Sets != nil || it.Tied != nil {
		sized[2] = it.U
	}
	it.sweep(func(piece linalg.Piece[float64]) {
		lo, hi, sums := piece.Lo, piece.Hi, tally.Of(piece.Thread)
		work := it.work(piece.Thread, hi-lo)
		if blend.Before != 0 {
			piece.AddLagged(blend.Before/blend.Now, it.Steps, it.Width, it.Model.IsPeriodic(), work)
		}
		for plane := range planes {
			for i, field := range sized {
				if part := it.Part(field, plane, lo, hi); part != nil {
					sums[2+i] += kernel.Dot(part, part)
				}
			}
			kernel.Prefetch(it.Plane(it.Target, plane), hi, hi-lo)
		}
		kernel.Prefetch(it.Observed.Lumped, hi, hi-lo)
		for p := range len(it.X) / n {
			kernel.Prefetch(dst, p*n+hi, hi-lo)
			equation, plane := p/planes, p%planes
			r, keep := piece.Plane(p%(2*planes)), [3]float64{-s * blend.Now, -s * blend.Now, 0}[equation]
			for _, term := range terms {
				if term.equation == equation {
					kernel.MulAdd(r, term.factor, it.Plane(term.mass.Lumped, plane)[lo:], term.operand(work, plane, lo), keep, r)
					keep = 1
				}
			}
			if it.sum != nil {
				kernel.Sum2(r, keep, r, 1, it.sum[p*n+lo:])
			}
			if equation == 0 && it.Load != nil {
				kernel.Axpy(r, s, it.Plane(it.Load, plane)[lo:])
			}
			if p*n < len(it.initialFlux) {
				kernel.Axpy(r, -s, it.initialFlux[p*n+lo:])
			}
			if equation < 2 {
				it.tieRows(r, equation, plane, lo)
				for _, slot := range it.FixedWithin(plane, lo, hi) {
					r[int(slot)-lo] = 0
				}
			}
			sums[min(equation, 1)] += kernel.Dot(r, r)
			if dst != nil {
				kernel.Narrow(dst[p*n+lo:p*n+hi], scale, r)
			}
		}
	})
	norms := it.Space.Sum(tally.Total()...)
	for i, square := range norms {
		norms[i] = math.Sqrt(square)
	}
	control := it.Root() * norms[4]
	if sized[2] == nil {
		control = norms[3]
	}
	stiff := max(1, roundingShare*s*(it.OperatorScale+it.sinkScale()))
	state := max(it.DataNorm(), it.Unit*stiff*norms[2], it.Unit*control, math.SmallestNonzeroFloat64)
	adjoint := max(state, it.Unit*stiff*norms[3])
	return Norms{Euclidean: math.Hypot(norms[0], norms[1]), Relative: math.Hypot(norms[0]/state, norms[1]/adjoint), reference: state}
}
