// Package kkt is the optimality system of a control problem in the L2 norm.
//
// With s = √cost and the adjoint p = s·q, the control and the multiplier ξ of the state bounds
// are pointwise functions of the state and q (projection.go). What remains is, at the free nodes,
//
//	s·(L y - M_control u - load) = 0
//	M_observed (y - target) + s·Lᵀ q + weights·ξ = 0
//
// where L includes the time derivative and the sinks (sink.go). Without bounds or an L1 cost, u = reference + p/cost.
package kkt

import (
	"math"

	"github.com/saddle-solver/saddle/internal/base/alloc"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
	"github.com/saddle-solver/saddle/internal/solver/discrete"
)

// Iterate is a point on the way to the optimum, with its active sets. All its methods are collective.
type Iterate struct {
	*discrete.Problem
	// X has the fields y and q. With a consistent mass, the control depends on a neighbourhood of
	// q; where that matters, an auxiliary field v follows such that it depends on q + v at its own node.
	X []float64
	// U, Xi and Sets follow from X. Xi is nil without state bounds, and Sets for a linear problem.
	U, Xi []float64
	Sets  []Set
	// Cost is the control cost. Penalty is the Moreau-Yosida parameter, or zero for exact bounds;
	// coarse levels relax it.
	Cost, Penalty float64
	// Mix is the factor of the control in a mixed constraint.
	Mix float64

	// controlKnown tells that a linear problem's U is up to date, and controlWritten that it holds a control at all.
	controlKnown, controlWritten bool
	// stepInControl tells that a step shares its memory.
	stepInControl bool
	// swept tells that a residual has been evaluated. Only the first is likely to be that of zero.
	swept bool
	// tightening counts the calls of Tighten.
	tightening int
	// stateWeights is the lumped mass at the nodes where state bounds hold.
	stateWeights []float64
	// dataNorms has the norms of the right-hand sides, that of the state equation without s.
	dataNorms [2]float64
	// initialFlux is what K makes of the initial value in the first step, or nil.
	initialFlux []float64
	// sum and operand are work fields for consistent masses.
	sum, operand []float64
	scratch      [][]float64
	jacobian     jacobian
	sinks        expansion
	tie          tie
	// ones is the plane that is one at the owned nodes, once it is needed.
	ones []float64
}

// New returns the iterate that is zero but for the Dirichlet values, or with sinks has their start.
// Call Settle before using it.
func New(p *discrete.Problem) (*Iterate, error) {
	m := p.Model
	it := &Iterate{Problem: p, Cost: m.Control.Cost, Penalty: m.StateBounds.Penalty, Mix: m.StateBounds.Mix, scratch: make([][]float64, p.Space.Team.Size())}
	if p.Tied != nil {
		it.borrowCost()
	}
	if m.StateBounds.Any() {
		it.Xi = p.NewField()
		it.weighStateBounds()
	}
	fields := 2
	if it.BoundsControl() && p.Controlled.Consistent != nil {
		fields = 3
	}
	it.X, it.U = linalg.New[float64](fields*p.FieldLen()), p.NewField()
	if it.BoundsControl() || it.Xi != nil {
		it.Sets = alloc.Slice[Set](p.FieldLen())
	}
	if p.Dirichlet != nil || p.Sinks != nil {
		it.Reset()
	}
	if blend := p.Blend(); blend.Before != 0 && p.Initial != nil {
		it.initialFlux = linalg.New[float64](len(p.Initial))
		linalg.Multiply(p.K, false, it.initialFlux, blend.Before, p.Initial, 0)
	}
	it.findDataNorms()
	return it, p.Space.Comm.Err()
}

// Reset goes back to the iterate that New returns.
func (it *Iterate) Reset() {
	clear(it.X)
	clear(it.Xi)
	if it.Sinks != nil {
		it.SetStart(it.Y())
	} else {
		it.SetDirichlet(it.Y())
	}
}

// BoundsControl reports whether the control is not an affine function of the adjoint at its own node.
func (it *Iterate) BoundsControl() bool {
	return it.Model.LimitsControl() || it.Mix > 0 || it.Tied != nil && it.Controlled.Consistent != nil
}

// Y returns the state, which includes the Dirichlet values.
func (it *Iterate) Y() []float64 { return it.X[:it.FieldLen()] }

// Q returns the adjoint over √cost.
func (it *Iterate) Q() []float64 { return it.X[it.FieldLen() : 2*it.FieldLen()] }

// v returns the auxiliary field, or nil.
func (it *Iterate) v() []float64 {
	if len(it.X) == 2*it.FieldLen() {
		return nil
	}
	return it.X[2*it.FieldLen():]
}

// Root returns s = √cost.
func (it *Iterate) Root() float64 { return math.Sqrt(it.Cost) }

// EquationWeight returns the factor of the state equation, by which q is smaller than its multiplier.
func (it *Iterate) EquationWeight() float64 { return it.Root() * it.EquationScale }

// StateWeights returns the Series that turns the density Xi into a multiplier at each node.
func (it *Iterate) StateWeights() discrete.Series { return it.stateWeights }

// weighStateBounds gives a mixed constraint the control's own weight, which keeps the pointwise
// projection simple. Such a constraint is exact, so its weight is free to choose.
func (it *Iterate) weighStateBounds() {
	it.stateWeights = it.BoundedWeights()
	for i := 0; it.Mix > 0 && i < len(it.stateWeights); i++ {
		if weight := it.Controlled.Lumped[i%len(it.Controlled.Lumped)]; weight > 0 && it.stateWeights[i] > 0 {
			it.stateWeights[i] = weight
		}
	}
}

func (it *Iterate) findDataNorms() {
	tally := it.Space.NewTally(2)
	it.Space.Blocks(it.Space.Len, func(thread, lo, hi int) {
		sums, work := tally.Of(thread), it.work(thread, hi-lo)
		for plane := range it.Planes() {
			if load := it.Part(it.Load, plane, lo, hi); load != nil {
				sums[0] += kernel.Dot(load, load)
			}
			for _, o := range it.Observations {
				kernel.Mul(work, o.Weights[plane/it.Width], it.Plane(o.Mass.Lumped, plane)[lo:], it.Plane(o.Target, plane)[lo:])
				sums[1] += kernel.Dot(work, work)
			}
		}
	})
	sums := it.Space.Sum(tally.Total()...)
	it.dataNorms = [2]float64{math.Sqrt(sums[0]), math.Sqrt(sums[1])}
}

// work returns a thread's scratch space.
func (it *Iterate) work(thread, n int) []float64 {
	if len(it.scratch[thread]) < n {
		it.scratch[thread] = linalg.New[float64](max(n, linalg.BlockLen))
	}
	return it.scratch[thread][:n]
}

// Advance adds factor·step to the iterate, settles it, and returns how many unknowns changed set.
// The first field of a step changes y + ξ·Compliance, which Settle splits again.
func Advance[T linalg.Real](it *Iterate, factor float64, step []T) (changed int) {
	it.Space.Blocks(len(step), func(_, lo, hi int) { kernel.WidenAdd(it.X[lo:hi], factor, step[lo:]) })
	return it.Settle()
}

// Holds reports whether some control, and whether some state, is held at a bound.
func (it *Iterate) Holds() (control, state bool) {
	var all Set
	for _, set := range it.Sets {
		all |= set
	}
	held := it.Space.Max(float64(all&ControlHeld), float64(all&StateHeld))
	return held[0] > 0, held[1] > 0
}
