// Package newton is the inexact semismooth Newton method. A linear problem is the case in which no
// active set ever changes; its steps are iterative refinement.
//
// One [Driver] serves all [Equations], with any [Globalisation]. The rest of the package poses the
// optimality system of package kkt in those terms. Residuals are always evaluated in float64, and
// steps may be computed in float32. All functions are collective.
package newton

import (
	"math"

	"github.com/saddle-solver/saddle/internal/linear/krylov"
	"github.com/saddle-solver/saddle/internal/solver/kkt"
	"github.com/saddle-solver/saddle/internal/solver/method"
)

// Equations are a piecewise smooth system, with an iterate.
type Equations interface {
	// Evaluate measures the residual of the iterate.
	Evaluate() Residual
	// Correct computes a step for that residual. It need not linearise again unless it is told to.
	Correct(linearise bool, stop krylov.Stop) (Correction, error)
	// MoveTo puts the iterate at a share of that step, and returns how many unknowns changed set.
	MoveTo(share float64) (changed int)
	// Effect bounds by how much a share of the step changes the figures.
	Effect(share float64) kkt.Change
	// Tighten tries to make the linearisation truer, after a step that fell short of its promise.
	Tighten() bool
	// Save writes a checkpoint if one is due.
	Save() error
}

// Residual measures how far an iterate is from solving its equations.
type Residual struct{ Relative, Norm float64 }

// Correction describes a step.
type Correction struct {
	krylov.Result
	// Factor turns the step into the iterate's units.
	Factor float64
	Cycles int
	// Final says that the step met the corrector's own tolerance, in a residual that it recomputed.
	// The method then ends as soon as the sets repeat.
	Final bool
}

// Goal says when a run has done enough.
type Goal struct {
	Tolerance float64
	// Accurate asks for the figures too. Otherwise the run only prepares a start for another.
	Accurate bool
}

const (
	// deepestReduction is the most that one step is asked for. Float32 can give it, and it makes
	// for at least two steps, so that the size of the last tells how accurate the answer is.
	deepestReduction = 2e-5
	// MovingReduction is enough while the sets still change.
	MovingReduction = 1e-2
	// figureTolerance is the estimated error allowed in the figures, in units of the tolerance.
	figureTolerance = 10
	// quickRate is the contraction in one iteration beyond which a corrector counts as slow.
	quickRate = 0.15
	// stallLimit is how many steps on fixed sets may fail to halve the residual.
	stallLimit = 4
	// unlinearised stands for the count of changed sets where there is no linearisation to compare with.
	unlinearised = -1
)

var unknownError = kkt.Change{Relative: math.Inf(1), Lenient: math.Inf(1)}

// Driver takes Newton steps.
type Driver struct {
	Equations     Equations
	Globalisation Globalisation
	Books         *Books

	residual Residual
	// changed counts the sets that differ from those of the linearisation.
	changed int
	// rate is the slowest contraction in one iteration of the steps on this linearisation.
	rate float64
	// estimate is the error left in the figures.
	estimate kkt.Change
}

// Solve takes steps until the goal is met on sets that repeat.
func (d *Driver) Solve(goal Goal) (method.Ending, error) {
	d.changed, d.estimate = unlinearised, unknownError
	d.Evaluate()
	best, failures := math.Inf(1), 0
	for {
		relative := d.residual.Relative
		switch moving := d.changed > 0 && relative > goal.Tolerance; {
		case d.Books.Err() != nil:
			return method.Stalled, d.Books.Err()
		case relative == 0 || d.meets(goal):
			return method.Converged, nil
		case math.IsNaN(relative) || math.IsInf(d.residual.Norm, 0):
			return method.Stalled, nil
		case d.Books.Remaining() <= 0:
			return method.OutOfIterations, nil
		case moving && d.Globalisation.GivesUp(d.changed):
			return method.Cycling, nil
		case moving || d.changed == unlinearised:
			best, failures = math.Inf(1), 0
		case relative < best/2:
			best, failures = relative, 0
		default:
			failures++
			if failures >= stallLimit {
				return d.stall(goal), nil
			}
		}
		final, err := d.advance(goal)
		if err != nil || final && d.changed == 0 {
			return method.Converged, err
		}
		if err := d.Equations.Save(); err != nil {
			return method.Stalled, err
		}
	}
}

// Evaluate measures the residual, and keeps it in the books.
func (d *Driver) Evaluate() Residual {
	d.residual = d.Equations.Evaluate()
	d.Books.Residual = d.residual.Relative
	return d.residual
}

func (d *Driver) meets(goal Goal) bool {
	small := d.residual.Relative <= goal.Tolerance
	if !goal.Accurate {
		return d.changed == 0 || d.changed > 0 && small
	}
	return small && d.estimate.Relative <= figureTolerance*goal.Tolerance
}

// stall accepts an iterate whose residual is small enough and whose figures only rounding moves.
func (d *Driver) stall(goal Goal) method.Ending {
	if d.residual.Relative <= goal.Tolerance && d.estimate.Lenient <= 5*figureTolerance*max(goal.Tolerance, 1e-8) {
		return method.Converged
	}
	return method.Stalled
}

// advance takes one step, and reports whether the corrector called it final.
func (d *Driver) advance(goal Goal) (final bool, err error) {
	before := d.residual
	correction, err := d.Correct(d.changed != 0, d.reduction(goal))
	if err != nil {
		return false, err
	}
	if math.IsNaN(correction.Reduction) {
		d.changed = 0 // a breakdown: the iterate stays, and the caller runs out of patience
		return false, nil
	}
	full := d.Globalisation.Search(func(share float64) int {
		changed := d.Equations.MoveTo(share)
		if share == 1 {
			d.changed = changed
		}
		d.Evaluate()
		return changed
	})
	fellShort := d.residual.Norm > before.Norm*max(0.1, 10*correction.Reduction)
	if d.changed == 0 && fellShort && d.residual.Relative > goal.Tolerance && d.Equations.Tighten() {
		d.changed = unlinearised
	}
	d.estimate = unknownError
	if goal.Accurate && d.residual.Relative <= goal.Tolerance {
		d.estimate = d.Equations.Effect(d.errorShare(correction, d.residual.Norm/before.Norm))
	}
	return correction.Final && full, nil
}

// Correct computes a step that reduces the linearised residual by some factor, and keeps the books.
func (d *Driver) Correct(linearise bool, reduction float64) (Correction, error) {
	if linearise {
		d.Books.CountStep()
	}
	correction, err := d.Equations.Correct(linearise, d.Books.Stop(reduction))
	d.Books.Cycles += correction.Cycles
	if linearise {
		d.rate = 0
	}
	if correction.Iterations > 0 && correction.Reduction > 0 {
		d.rate = max(d.rate, math.Pow(correction.Reduction, 1/float64(correction.Iterations)))
	}
	return correction, err
}

// errorShare returns what is left of the error, as a share of the last step. It takes the error to
// have fallen as the residual did. The slower the corrector, the more of the error its residual
// may hide, and the fewer digits are trusted, down to half of them.
func (d *Driver) errorShare(correction Correction, reduction float64) float64 {
	reduction = min(max(reduction, correction.Reduction), 1)
	return math.Pow(reduction, min(max(math.Log(d.rate)/math.Log(quickRate), 0.5), 1))
}

// reduction chooses how well to solve for the next step.
func (d *Driver) reduction(goal Goal) float64 {
	needed := goal.Tolerance / d.residual.Relative
	if d.estimate != unknownError {
		needed = min(needed, figureTolerance*goal.Tolerance/d.estimate.Relative)
	}
	needed = min(needed*0.7, 0.1)
	if d.Books.Nonlinear && d.changed != 0 {
		return max(needed, deepestReduction, d.Globalisation.Forcing(d.residual.Relative))
	}
	return math.Pow(needed, 1/math.Ceil(math.Log(needed)/math.Log(deepestReduction)))
}
