package random

import (
	"errors"
	"fmt"
	"math"
)

const (
	// figureTolerance is the promised 1e-6, with room for the checker's own error.
	figureTolerance = 1e-6 + 2*certainty
	// recomputedTolerance allows for rounding alone.
	recomputedTolerance = 1e-8
	// feasibilityTolerance is for the bounds and the state equation, relative to the size of the field.
	feasibilityTolerance = 1e-5
	// fieldTolerance is the root of the promise: an error at right angles to a field changes its norm by its square.
	fieldTolerance = 1e-3
)

// answer is a solution in the numbering of a programme, with the figures reported for it.
type answer struct {
	state, control, adjoint []float64
	reported                figures
}

// check returns nil for a right answer, errUndecided if it cannot tell, and else all that is wrong.
func (d *programme) check(a *answer) error {
	own := d.figuresOf(a.state, a.control)
	if err := errors.Join(d.checkFeasible(a, own), d.compare("recomputed", a.reported, own, recomputedTolerance)); err != nil {
		return err
	}
	if own.objective == 0 { // no term is negative, so that is the optimum
		return nil
	}
	y, u, err := d.optimum(a)
	if err != nil {
		return err
	}
	best := d.figuresOf(y, u)
	floor := d.negligible(best)
	return errors.Join(
		d.compare("optimal", a.reported, best, figureTolerance),
		within("the state's distance from the optimum", d.stateMass.norm(difference(a.state, y)),
			allowance(best.stateNorm, floor.stateNorm, fieldTolerance)),
		within("the control's distance from the optimum", d.controlMass.norm(difference(a.control, u)),
			allowance(best.controlNorm, floor.controlNorm, fieldTolerance)),
	)
}

func (d *programme) checkFeasible(a *answer, own figures) error {
	var stray, controlExcess, stateExcess float64
	for k, weight := range d.controlled {
		if weight == 0 {
			stray = max(stray, math.Abs(a.control[k]))
		}
	}
	for _, b := range d.controlBounds {
		controlExcess = max(controlExcess, b.excess(a.control[b.at]))
	}
	for _, b := range d.stateBounds {
		if b.compliance == 0 {
			stateExcess = max(stateExcess, b.excess(a.state[b.at]+d.mixing[b.at]*a.control[b.at]))
		}
	}
	floor := d.negligible(own)
	return errors.Join(
		within("the control where it does not act", stray, 0),
		within("the violation of the control bounds", controlExcess, allowance(largest(a.control), floor.controlNorm, feasibilityTolerance)),
		within("the violation of the state bounds", stateExcess, allowance(largest(a.state), floor.stateNorm, feasibilityTolerance)),
		within("the state's distance from that of the control", d.stateMass.norm(difference(a.state, d.stateOf(a.control))),
			allowance(own.stateNorm, floor.stateNorm, feasibilityTolerance)),
	)
}

func (d *programme) compare(kind string, got, want figures, tolerance float64) error {
	one := func(name string, got, want, floor float64) error {
		what := fmt.Sprintf("the distance of %s %.10g from the %s %.10g", name, got, kind, want)
		return within(what, math.Abs(got-want), allowance(want, floor, tolerance))
	}
	floor := d.negligible(want)
	return errors.Join(
		one("objective", got.objective, want.objective, floor.objective),
		one("state_norm", got.stateNorm, want.stateNorm, floor.stateNorm),
		one("control_norm", got.controlNorm, want.controlNorm, floor.controlNorm),
	)
}

// allowance is relative, but a negligible size need only stay negligible.
func allowance(size, negligible, tolerance float64) float64 {
	if size < negligible {
		return negligible
	}
	return tolerance * size
}

func within(what string, value, limit float64) error {
	if value <= limit {
		return nil
	}
	return fmt.Errorf("%s is %.3g, above %.3g", what, value, limit)
}
