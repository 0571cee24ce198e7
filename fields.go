package saddle

import (
	"math"
	"slices"

	"github.com/saddle-solver/saddle/internal/fem"
	"github.com/saddle-solver/saddle/internal/output"
	"github.com/saddle-solver/saddle/internal/run/answer"
	"github.com/saddle-solver/saddle/internal/solver/discrete"
	"github.com/saddle-solver/saddle/internal/solver/kkt"
)

// fields lists what the VTK files hold and the page draws. It is collective.
func (r *Result) fields(p *discrete.Problem) []output.Field {
	o, m := r.outcome, p.Model
	stored := func(name string, values []float64) output.Field {
		return output.Field{Name: name, Width: p.Width, Planes: func(step int) []float64 { return r.at(values, step) }}
	}
	where := answer.Controlled(p)
	controlled := func(field output.Field) output.Field {
		if where != nil {
			field.Where, field.Boundary = func(int) []float64 { return where }, m.Control.On != nil
		}
		return field
	}
	control := controlled(stored(output.Control, o.Control))
	if m.Actuators != nil {
		control.Title = "actuators' source"
	}
	fields := append(r.targetFields(p), output.Field{Name: output.State, Width: p.Width, Planes: r.stateAt}, control)
	if o.Adjoint != nil {
		fields = append(fields, stored("adjoint", o.Adjoint))
	}
	if o.Sets != nil && m.LimitsControl() {
		fields = append(fields,
			controlled(r.activeSet("control_active", "where the control is held", kkt.ControlHeld)),
			stored("control_multiplier", kkt.ControlMultiplier(p, o.Solution)))
	}
	if o.Sets != nil && m.StateBounds.Any() {
		held := r.activeSet("state_active", "where the state is held", kkt.StateHeld)
		if m.StateBounds.Region != nil {
			held.Where = func(int) []float64 { return p.Plane(p.Bounded, 0) }
		}
		fields = append(fields, held, stored("state_multiplier", o.StateMultiplier))
	}
	return fields
}

// targetFields returns the target, the state's difference from it, and where it is observed.
// Sensors have no field.
func (r *Result) targetFields(p *discrete.Problem) []output.Field {
	t := &targets{Result: r, problem: p}
	boundary, always := true, true
	for i, o := range p.Model.Observations {
		if o.Points == nil {
			t.spread = append(t.spread, i)
			boundary, always = boundary && o.On != nil, always && o.IsEverywhere() && !o.AtEnd
		}
	}
	if t.spread == nil {
		return nil
	}
	target := output.Field{Name: output.Target, Width: p.Width, Planes: t.at}
	difference := output.Field{Name: output.Difference, Title: "state − target", Width: p.Width, Planes: r.stateAt, Minus: t.at}
	if always {
		return []output.Field{target, difference}
	}
	target.Where, difference.Where, target.Boundary, difference.Boundary = t.observed, t.observed, boundary, boundary
	return []output.Field{target, difference, {Name: "observed", Width: 1, Flags: true, Planes: t.observed}}
}

// targets puts those of several observations together. Where they overlap, the first one counts.
type targets struct {
	*Result
	problem *discrete.Problem
	// spread lists the observations of regions and boundaries.
	spread          []int
	numbers, joined []float64
}

// counts reports whether an observation looks at a step.
func (t *targets) counts(observation, step int) bool {
	return !t.problem.Model.Observations[observation].AtEnd || step == t.Steps()
}

// observed returns the number of the observation that looks at each node, from 1 to 127, or 0.
func (t *targets) observed(step int) []float64 {
	p := t.problem
	t.numbers = append(t.numbers[:0], make([]float64, p.Space.Len)...)
	for _, i := range slices.Backward(t.spread) {
		for slot, weight := range p.Plane(p.Observations[i].Mass.Lumped, 0) {
			if weight > 0 && t.counts(i, step) {
				t.numbers[slot] = float64(min(i+1, math.MaxInt8))
			}
		}
	}
	return t.numbers
}

// at has the first observation's target at the nodes that none looks at.
func (t *targets) at(step int) []float64 {
	p, first := t.problem, t.of(t.spread[0], step)
	if len(t.spread) == 1 {
		return first
	}
	t.joined = append(t.joined[:0], first...)
	for _, i := range slices.Backward(t.spread) {
		for at, value := range t.of(i, step) {
			if p.Observations[i].Mass.Lumped[at%p.Space.Len] > 0 && t.counts(i, step) {
				t.joined[at] = value
			}
		}
	}
	return t.joined
}

func (t *targets) of(observation, step int) []float64 {
	p := t.problem
	if !t.isInitial(step) {
		return t.Result.at(p.Observations[observation].Target, step)
	}
	planes := t.Result.at(nil, step)
	for c, field := range p.Model.Observations[observation].Target {
		p.Domain.Sample(p.Plane(planes, c), field, 0)
	}
	for i, value := range planes {
		// Backward Euler does not look at t = 0, so the target need not be defined there.
		if !fem.Finite.Holds(value) {
			planes[i] = 0
		}
	}
	return planes
}

func (r *Result) activeSet(name, title string, among kkt.Set) output.Field {
	p := r.outcome.Problem
	planes := r.at(nil, 0)
	return output.Field{Name: name, Title: title, Width: p.Width, ActiveSet: true, Planes: func(step int) []float64 {
		for i, set := range r.outcome.Sets[r.firstPlane(step)*p.Space.Len:][:len(planes)] {
			switch set &= among; {
			case set&(kkt.ControlAtLower|kkt.StateAtLower) != 0:
				planes[i] = output.AtLower
			case set&(kkt.ControlAtUpper|kkt.StateAtUpper) != 0:
				planes[i] = output.AtUpper
			case set != 0:
				planes[i] = output.AtZero
			default:
				planes[i] = 0
			}
		}
		return planes
	}}
}
