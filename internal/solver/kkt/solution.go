package kkt

import (
	"math"

	"github.com/saddle-solver/saddle/internal/base/alloc"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
	"github.com/saddle-solver/saddle/internal/solver/discrete"
)

// Solution is a rank's part of the fields that a method returns, each with all steps.
type Solution struct {
	// State includes the Dirichlet values, and Control is zero where it does not act.
	State, Control []float64
	// Adjoint has the sign and scale for which a free control is reference + Adjoint/cost.
	Adjoint []float64
	// StateMultiplier is a density, positive at upper bounds. It is nil without state bounds.
	StateMultiplier []float64
	// Sets is nil for a problem without bounds or an L1 cost.
	Sets []Set
}

// Control returns the control that belongs to X.
func (it *Iterate) Control() []float64 {
	if it.Sets != nil || it.controlKnown {
		return it.U
	}
	it.controlKnown, it.controlWritten = true, true
	everywhere := it.Model.Control.IsEverywhere()
	it.Space.Blocks(it.Space.Len, func(_, lo, hi int) {
		for plane := range it.Planes() {
			u := it.Part(it.U, plane, lo, hi)
			it.unconstrained(u, plane, lo)
			if everywhere {
				continue
			}
			for i, weight := range it.Part(it.Controlled.Lumped, plane, lo, hi) {
				if weight == 0 {
					u[i] = 0
				}
			}
		}
	})
	return it.U
}

// NewStep returns room for a step. A linear problem needs its control only for the figures, so the step
// takes that memory if it fits, and [Iterate.Control] overwrites it. Call [Iterate.ReadyStep] before each use.
func NewStep[T linalg.Real](it *Iterate) []T {
	if step := alloc.View[T](it.U); len(step) == len(it.X) && it.Sets == nil && it.Tied == nil && it.Sinks == nil {
		it.stepInControl = true
		return step
	}
	return linalg.New[T](len(it.X))
}

// ReadyStep takes back the memory of a step from the control, if that has it.
func (it *Iterate) ReadyStep() {
	if it.controlWritten && it.stepInControl {
		clear(it.U) // solvers leave the padding as it is
		it.controlKnown, it.controlWritten = false, false
	}
}

// Solution hands over the iterate's memory, and so ends its use.
func (it *Iterate) Solution() Solution {
	solution := Solution{State: it.Y(), Control: it.Control(), Adjoint: it.Q(), StateMultiplier: it.Xi, Sets: it.Sets}
	linalg.Scale(it.Space, solution.Adjoint, it.EquationWeight(), solution.Adjoint)
	it.scaleTied(solution.Adjoint, 1/it.EquationScale)
	it.EachTied(func(i int, _ float64) { solution.Adjoint[i] -= it.loan(solution.State, i) })
	if !it.Model.HasInequalities() {
		solution.Sets = nil
	}
	return solution
}

// StartFrom puts the iterate at the solution of a similar problem, but for its own Dirichlet values.
// Call Settle before using it.
func (it *Iterate) StartFrom(start Solution) {
	copy(it.Y(), start.State)
	it.SetDirichlet(it.Y())
	linalg.Scale(it.Space, it.Q(), 1/it.EquationWeight(), start.Adjoint)
	it.ClearFixed(it.Q())
	copy(it.Xi, start.StateMultiplier)
	if it.Xi != nil {
		it.ClearFixed(it.Xi)
	}
}

// StepTo sets step to what [Advance] must add to reach a solution that another formulation of the
// linearised equations gave. The solution's Sets are not used.
func (it *Iterate) StepTo(step []float64, to Solution) {
	n, s := it.FieldLen(), it.Root()
	copy(step, to.State)
	if it.Xi != nil {
		linalg.Sum3(it.Space, step[:n], 1, step, it.Compliance(), to.StateMultiplier, -it.Compliance(), it.Xi)
	}
	linalg.Scale(it.Space, step[n:2*n], 1/it.EquationWeight(), to.Adjoint)
	it.scaleTied(step[n:2*n], it.EquationScale)
	it.EachTied(func(i int, _ float64) { step[n+i] += it.loan(to.State, i) / s })
	if it.v() != nil {
		departure, v := it.NewField(), step[2*n:]
		linalg.Sum2(it.Space, departure, s, to.Control, -it.spreadAdjoint()/s, to.Adjoint)
		for plane := 0; it.Reference != nil && plane < it.Planes(); plane++ {
			kernel.Axpy(it.Plane(departure, plane), -s, it.Plane(it.Reference, plane))
		}
		it.Controlled.Multiply(it.Space, v, 1, departure, 0)
		for i := range v {
			if weight := it.Controlled.Lumped[i%len(it.Controlled.Lumped)]; weight > 0 {
				v[i] = departure[i] - v[i]/weight
			}
		}
	}
	linalg.Axpy(it.Space, step, -1, it.X)
}

// ResidualOf returns the relative residual of the optimality system for any method's solution.
// It is collective.
func ResidualOf(p *discrete.Problem, solution Solution) (float64, error) {
	it, err := New(p)
	if err != nil {
		return 0, err
	}
	step := linalg.New[float64](len(it.X))
	it.StepTo(step, solution)
	Advance(it, 1, step)
	norms := Residual[float64](it, nil, 0)
	// The projection has replaced the control, so its distance from the given one is a residual too.
	gap := step[:it.FieldLen()]
	linalg.Sum2(p.Space, gap, it.Root(), it.Control(), -it.Root(), solution.Control)
	linalg.MulAdd(p.Space, gap, 1, p.Controlled.Lumped, gap, 0, gap)
	return math.Hypot(norms.Relative, math.Sqrt(linalg.Dot(p.Space, gap, gap))/norms.reference), p.Space.Comm.Err()
}

// ControlMultiplier returns the density that holds the control away from reference + adjoint/cost:
// positive at upper bounds, and with an L1 cost that cost's subgradient too. It is collective.
func ControlMultiplier(p *discrete.Problem, solution Solution) []float64 {
	cost, pull, density := p.Model.Control.Cost, p.NewField(), p.NewField()
	linalg.Scale(p.Space, pull, -cost, solution.Control)
	if p.Tied == nil {
		linalg.Axpy(p.Space, pull, 1, solution.Adjoint)
	}
	for plane := 0; p.Reference != nil && plane < p.Planes(); plane++ {
		kernel.Axpy(p.Plane(pull, plane), cost, p.Plane(p.Reference, plane))
	}
	p.Controlled.Multiply(p.Space, density, 1, pull, 0)
	for i := range density {
		if weight := p.Controlled.Lumped[i%len(p.Controlled.Lumped)]; weight > 0 {
			density[i] /= weight
		}
	}
	p.EachTied(func(i int, _ float64) { density[i] += solution.Adjoint[i] })
	return density
}
