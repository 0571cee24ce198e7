package auto

import (
	"github.com/saddle-solver/saddle/internal/krylov"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/mgpar"
)

// lumpedFrom is the ratio of stiffness to mass from which the modes that see the mass are so
// smooth that the cycle may lump it.
const lumpedFrom = 50

// Linear is a coupled system and the cycle that preconditions it. Its methods are collective.
type Linear[T linalg.Real] struct {
	// K is the true matrix, for which the first of the Levels may only stand in.
	K      linalg.Matrix
	Levels []linalg.Level

	cycle *mgpar.Cycle[T]
	// exact is the system where the cycle's finest level only approximates it.
	exact *mgpar.Operator[T]
}

// Update takes over a system, given the ratio of its stiffness to its masses.
func (l *Linear[T]) Update(system mgpar.System, stiffness float64) {
	smoothed, approximate := system, l.Levels[0].K != l.K
	if system.A.Mass != nil && stiffness > lumpedFrom {
		smoothed, approximate = system.Lumped(), true
	}
	if l.cycle == nil {
		l.cycle = mgpar.NewCycle[T](l.Levels, smoothed, 0)
	} else {
		l.cycle.Update(smoothed)
	}
	switch {
	case !approximate:
		l.exact = nil
	case l.exact == nil:
		l.exact = mgpar.NewOperator[T](linalg.Level{K: l.K, Majorant: l.Levels[0].Majorant}, system)
	default:
		l.exact.Update(system)
	}
}

// Retune changes the system's Scale and Shift.
func (l *Linear[T]) Retune(scale float64, shift complex128) {
	l.cycle.Retune(scale, shift)
	if l.exact != nil {
		l.exact.Retune(scale, shift)
	}
}

// Operators returns the product with the system, and the cycle.
func (l *Linear[T]) Operators() (apply, precondition krylov.Operator[T]) {
	if l.exact != nil {
		return l.exact.Apply, l.cycle.Apply
	}
	return l.cycle.Operator().Apply, l.cycle.Apply
}
