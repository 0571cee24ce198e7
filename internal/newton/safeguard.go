package newton

import (
	"math"

	"github.com/saddle-solver/saddle/internal/kkt"
	"github.com/saddle-solver/saddle/internal/linalg"
)

// safeguard decides when full steps may no longer be trusted.
type safeguard struct {
	steps int
}

func newSafeguard(*kkt.Iterate) *safeguard { return &safeguard{} }

// slope is the derivative, along the step, of the dual objective.
func (r *run[T]) slope() float64 {
	n := r.it.FieldLen()
	return (linalg.Dot(r.it.Space, r.step[n:2*n], r.residual[:n]) - linalg.Dot(r.it.Space, r.step[:n], r.residual[n:2*n])) / r.scale
}

// move adds the step, or as much of it as is safe, and reports whether that was all of it.
func (r *run[T]) move(factor float64, guard *safeguard) (full bool) {
	search := r.it.Sets != nil && r.it.Xi == nil && guard.steps > 1
	start := 0.0
	if search {
		start = r.slope()
	}
	r.changed = kkt.Advance(r.it, factor, r.step)
	r.evaluate()
	if !search || r.changed == 0 || !(start < 0) {
		return true
	}
	lo, hi, atLo, atHi, t := 0.0, 1.0, start, r.slope(), 1.0
	if atHi < -0.5*start {
		return true
	}
	for range 12 {
		next := lo + (hi-lo)*min(max(atLo/(atLo-atHi), 0.1), 0.9)
		kkt.Advance(r.it, (next-t)*factor, r.step)
		r.evaluate()
		t = next
		slope := r.slope()
		if math.Abs(slope) < -0.2*start {
			break
		}
		if slope < 0 {
			lo, atLo = t, slope
		} else {
			hi, atHi = t, slope
		}
	}
	debugf("    t=%g", t)
	return false
}
