// Package answer measures what a user asks of a solution: how near it came to the targets, where, and by which settings.
package answer

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/saddle-solver/saddle/internal/input/fields"
	"github.com/saddle-solver/saddle/internal/model"
	"github.com/saddle-solver/saddle/internal/output/page"
	"github.com/saddle-solver/saddle/internal/run/solve"
	"github.com/saddle-solver/saddle/internal/solver/discrete"
)

// Of compares a solution with its targets and bounds. It is collective.
func Of(o *solve.Outcome) (answer page.Answer) {
	p := o.Problem
	for level := 0; p.Model.Time != nil && level <= p.Steps; level++ {
		answer.Times = append(answer.Times, p.Model.Time.Time(level))
	}
	for i, given := range p.Model.Observations {
		observation := page.Observation{Name: given.Name, Place: describe(given)}
		if p.Observations[i].Sensors != nil {
			observation.Sensors, observation.Steps = atPoints(p, p.Observations[i], o.State)
		} else {
			observation.Steps, observation.Level = overNodes(p, p.Observations[i], o.State), isLevel(given.Target)
		}
		answer.Observations = append(answer.Observations, observation)
	}
	for j, given := range p.Model.Actuators {
		column := func(table []float64) (values []float64) {
			for row := range slices.Chunk(table, len(p.Model.Actuators)) {
				values = append(values, row[j])
			}
			return values
		}
		answer.Actuators = append(answer.Actuators,
			page.Actuator{Name: given.Name, Amplitudes: column(o.Amplitudes), Lower: column(p.Actuators.Lower), Upper: column(p.Actuators.Upper)})
	}
	if actsOnEnds(p) {
		answer.Actuators = ends(p, o.Control)
	}
	return answer
}

// actsOnEnds reports whether the control is one number at an end of an interval, or at both.
func actsOnEnds(p *discrete.Problem) bool { return p.Dim == 1 && p.Model.Control.On != nil }

// ends presents such a control as actuators. It is collective.
func ends(p *discrete.Problem, u []float64) (actuators []page.Actuator) {
	for _, x := range []float64{p.Model.Geometry.Lo[0], p.Model.Geometry.Hi[0]} {
		end := discrete.Point{}
		for slot := range p.Space.Slots() {
			if p.Controlled.Lumped[slot] > 0 && p.Domain.Position(slot)[0] == x {
				end = discrete.Point{Slots: []int32{int32(slot)}, Weights: []float64{1}}
			}
		}
		course := func(series discrete.Series, absent float64) []float64 {
			values := slices.Repeat([]float64{absent}, p.Steps)
			for step := 0; series != nil && step < p.Steps; step++ {
				values[step] = end.Part(p.Plane(series, step))
			}
			return p.Space.Sum(values...)
		}
		if p.Space.Sum(float64(len(end.Slots)))[0] > 0 {
			actuators = append(actuators, page.Actuator{
				Name:       fmt.Sprintf("control at x = %g", x),
				Amplitudes: course(u, 0), Lower: course(p.ControlLower, math.Inf(-1)), Upper: course(p.ControlUpper, math.Inf(1)),
			})
		}
	}
	return actuators
}

func describe(o model.Observation) string {
	text := "everywhere"
	switch {
	case len(o.Points) == 1:
		text = "at a point"
	case o.Points != nil:
		text = fmt.Sprintf("at %d points", len(o.Points))
	case o.On != nil:
		text = "on " + strings.Join(o.On.List, ", ")
	case o.Region != nil && o.Region.Groups == nil:
		text = "in a region"
	case o.Region != nil:
		var names []string
		for _, group := range o.Region.Groups {
			names = append(names, group.Group)
		}
		text = "in " + strings.Join(names, ", ")
	}
	if o.AtEnd {
		text += ", at the end"
	}
	return text
}

func isLevel(target fields.Vector) bool {
	return len(target) == 1 && !target[0].Varies(0) && !target[0].Varies(1) && !target[0].Varies(2)
}

// overNodes weights the nodes by the lumped mass. It is collective.
func overNodes(p *discrete.Problem, o discrete.Observation, y []float64) (steps []page.Nearness) {
	var sums, extremes []float64
	for step := range p.Steps {
		t, state := newTally(), p.Slice(y, step)
		target := o.Target[step*len(state)%len(o.Target):]
		t.add(o.Mass.Lumped[:p.Space.Len], state, target)
		sums, extremes = append(sums, t.weight, t.distance, t.size, t.state, t.target), append(extremes, t.largest, -t.lowest, t.highest)
	}
	sums, extremes = p.Space.Sum(sums...), p.Space.Max(extremes...)
	for step, weight := range o.Weights {
		s, e := sums[5*step:], extremes[3*step:]
		steps = append(steps, (&tally{s[0], s[1], s[2], s[3], s[4], e[0], -e[1], e[2]}).nearness(weight))
	}
	return steps
}

// atPoints is collective.
func atPoints(p *discrete.Problem, o discrete.Observation, y []float64) (sensors []page.Sensor, steps []page.Nearness) {
	points, readings := o.Sensors.Points, o.Sensors.Readings
	values := make([]float64, p.Planes()*len(points))
	for i := range values {
		values[i] = points[i%len(points)].Part(p.Plane(y, i/len(points)))
	}
	p.Space.Sum(values...)
	for _, point := range points {
		sensors = append(sensors, page.Sensor{Point: point.Position[:p.Dim]})
	}
	for step, weight := range o.Weights {
		t := newTally()
		for i := range sensors {
			var state, target []float64
			for component := range p.Width {
				at := (step*p.Width+component)*len(points) + i
				state, target = append(state, values[at]), append(target, readings[at%len(readings)])
			}
			t.add([]float64{1}, state, target)
			sensors[i].State, sensors[i].Target = append(sensors[i].State, state), append(sensors[i].Target, target)
		}
		steps = append(steps, t.nearness(weight))
	}
	return sensors, steps
}
