package newton

import (
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linear/krylov"
	"github.com/saddle-solver/saddle/internal/solver/checkpoint"
	"github.com/saddle-solver/saddle/internal/solver/kkt"
	"github.com/saddle-solver/saddle/internal/solver/method"
)

// Corrector solves the linearised equations of a [kkt.Iterate].
type Corrector[T linalg.Real] interface {
	// Linearise takes over the iterate's current sets, cost and penalty.
	Linearise() error
	// Correct computes a step for [kkt.Advance].
	Correct(step []T, request Request[T]) Correction
}

// NewCorrector makes the corrector for an iterate, which may be that of a coarse level.
type NewCorrector[T linalg.Real] func(*kkt.Iterate) (Corrector[T], error)

// Request is what a Corrector is asked for. One that follows a paper may keep to a tolerance of its
// own, and work from the iterate instead of the residual.
type Request[T linalg.Real] struct {
	// Residual is that of [kkt.Residual] for Scale, and Norm is its norm. It must not be changed.
	Residual    []T
	Scale, Norm float64
	// Error is for steps along the central path, which reduce the error in the norm of the linearised
	// masses rather than the residual. A step is Final, and may end early, once its error is at most this.
	// They come without a Norm.
	Error float64
	krylov.Stop
}

// optimality is the optimality system on one level, as [Equations].
type optimality[T linalg.Real] struct {
	driver    Driver
	it        *kkt.Iterate
	corrector Corrector[T]
	// store is nil on coarse levels, which are quick to solve again.
	store          *checkpoint.Store
	residual, step []T
	// scale keeps the squares of the residual's entries within the range of float32.
	scale float64
	norms kkt.Norms
	// factor turns the step into the iterate's units, and taken is the share of it that the iterate holds.
	factor, taken float64
}

func newOptimality[T linalg.Real](it *kkt.Iterate, newCorrector NewCorrector[T], books *Books, store *checkpoint.Store) (*optimality[T], error) {
	it.Settle()
	corrector, err := newCorrector(it)
	o := &optimality[T]{
		it: it, corrector: corrector, store: store, scale: 1 / max(it.DataNorm(), 1e-300),
		residual: linalg.New[T](len(it.X)), step: kkt.NewStep[T](it),
	}
	o.driver = Driver{Equations: o, Books: books}
	return o, err
}

// solve runs the driver, with some patience for the sets.
func (o *optimality[T]) solve(goal Goal, patience int) (method.Ending, error) {
	if o.it.Sinks != nil {
		return o.minimise(goal, patience)
	}
	return o.solveProgramme(goal, patience)
}

// solveProgramme does so for a linear state equation.
func (o *optimality[T]) solveProgramme(goal Goal, patience int) (method.Ending, error) {
	search := &SlopeSearch{Patience: patience, Spent: o.driver.Books.spent}
	// Without state bounds, and once a full step has met the adjoint equation, the method minimises
	// a convex dual objective, and a line search makes it converge from any start.
	if o.it.Sets != nil && o.it.Xi == nil {
		search.Slope = o.dualSlope
	}
	o.driver.Globalisation = search
	return o.driver.Solve(goal)
}

func (o *optimality[T]) dualSlope() float64 {
	n := o.it.FieldLen()
	return (linalg.Dot(o.it.Space, o.step[n:2*n], o.residual[:n]) - linalg.Dot(o.it.Space, o.step[:n], o.residual[n:2*n])) / o.scale
}

func (o *optimality[T]) Evaluate() Residual {
	o.driver.Books.Figures = nil
	o.norms = kkt.Residual(o.it, o.residual, o.scale)
	if size := o.norms.Euclidean * o.scale; o.norms.Euclidean > 0 && (size < 1e-11 || size > 1e8) {
		o.scale = 1 / o.norms.Euclidean
		kkt.Residual(o.it, o.residual, o.scale)
	}
	return Residual{Relative: o.norms.Relative, Norm: o.norms.Euclidean}
}

func (o *optimality[T]) Correct(linearise bool, stop krylov.Stop) (Correction, error) {
	if linearise {
		if err := o.corrector.Linearise(); err != nil {
			return Correction{}, err
		}
	}
	o.it.ReadyStep()
	correction := o.corrector.Correct(o.step, Request[T]{Residual: o.residual, Scale: o.scale, Norm: o.norms.Euclidean * o.scale, Stop: stop})
	o.factor, o.taken = correction.Factor, 0
	return correction, nil
}

func (o *optimality[T]) MoveTo(share float64) (changed int) {
	changed = kkt.Advance(o.it, (share-o.taken)*o.factor, o.step)
	o.taken = share
	return changed
}

func (o *optimality[T]) Effect(share float64) kkt.Change {
	sizes := kkt.StepSizes(o.it, share*o.factor, o.step) // before the control takes the step's place
	o.driver.Books.Figures = new(kkt.Measure(o.it.Problem, o.it.Y(), o.it.Control()))
	return kkt.Compare(o.it.InStateUnits(*o.driver.Books.Figures), sizes)
}

// Tighten answers the softened linearisation of exact bounds, which is all that keeps a step on
// fixed sets from its promise.
func (o *optimality[T]) Tighten() bool { return o.it.Tighten() }

func (o *optimality[T]) Save() error {
	if !o.store.Due() {
		return nil
	}
	return Save(o.store, o.it)
}
