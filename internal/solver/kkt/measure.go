package kkt

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle-solver/saddle/internal/fem"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
	"github.com/saddle-solver/saddle/internal/solver/discrete"
)

// Figures sum up a state and a control.
type Figures struct {
	Objective, StateNorm, ControlNorm float64
	// Observations, Effort, Sparsity and Penalty add up to the Objective.
	Observations     []float64
	Effort, Sparsity float64
	// MaxViolation is the furthest that any bounded quantity is out of its bounds, and
	// Penalty the Moreau-Yosida term within Objective.
	MaxViolation, Penalty float64

	// violation is that term for a parameter of one.
	violation float64
}

// Measure returns the figures of a state and a control. It is collective.
func Measure(p *discrete.Problem, y, u []float64) Figures {
	controlSquare := p.SquaredDistance(p.Controlled, u, nil)
	effort := controlSquare
	if p.Reference != nil {
		effort = p.SquaredDistance(p.Controlled, u, p.Reference)
	}
	f := Figures{Effort: p.StepSize / 2 * p.Model.Control.Cost * effort, ControlNorm: math.Sqrt(p.StepSize * controlSquare)}
	if p.Model.Control.Sparsity > 0 {
		total := 0.0
		for plane := range p.Planes() {
			weights := p.Plane(p.Controlled.Lumped, plane)
			for slot, value := range p.Plane(u, plane) {
				total += weights[slot] * math.Abs(value)
			}
		}
		f.Sparsity = p.StepSize * p.Model.Control.Sparsity * p.Space.Sum(total)[0]
	}
	f.addState(p, y, u)
	return f
}

// MeasureActuated is like Measure, for the amplitudes of actuators.
func MeasureActuated(p *discrete.Problem, y, amplitudes []float64) Figures {
	a, f := p.Actuators, Figures{ControlNorm: math.Sqrt(p.StepSize) * floats.Norm(amplitudes, 2)}
	for i, amplitude := range amplitudes {
		departure := amplitude - a.Reference[i]
		f.Effort += p.StepSize / 2 * a.Costs[i%a.Count()] * departure * departure
		f.MaxViolation = max(f.MaxViolation, a.Lower[i]-amplitude, amplitude-a.Upper[i])
	}
	f.addState(p, y, nil)
	return f
}

// addState completes the figures of a control.
func (f *Figures) addState(p *discrete.Problem, y, u []float64) {
	f.StateNorm = math.Sqrt(p.StepSize * p.SquaredDistance(p.Whole, y, nil))
	for _, o := range p.Observations {
		f.Observations = append(f.Observations, p.Misfit(o, y))
	}
	f.addViolations(p, y, u)
	f.Total()
}

// Total sets the Objective to the sum of its terms.
func (f *Figures) Total() {
	f.Objective = floats.Sum(f.Observations) + f.Effort + f.Sparsity + f.Penalty
}

func (f *Figures) addViolations(p *discrete.Problem, y, u []float64) {
	bounds := p.Model.StateBounds
	if !bounds.Any() && !p.Model.Control.Any() {
		return
	}
	squares, work := 0.0, make([]float64, 2*linalg.BlockLen)
	outside := func(values, weights, lower, upper []float64) (squares float64) {
		for side, bound := range [2][]float64{lower, upper} {
			for i, limit := range bound {
				if excess := float64(2*side-1) * (values[i] - limit); excess > 0 && weights[i] > 0 {
					f.MaxViolation, squares = max(f.MaxViolation, excess), squares+weights[i]*excess*excess
				}
			}
		}
		return squares
	}
	for plane := range p.Planes() {
		for lo := 0; lo < p.Space.Len; lo += linalg.BlockLen {
			hi := min(lo+linalg.BlockLen, p.Space.Len)
			part := func(series []float64) []float64 { return p.Part(series, plane, lo, hi) }
			if bounds.Any() {
				held, weights := part(y), work[:hi-lo]
				if bounds.Mix > 0 {
					held = work[linalg.BlockLen:][:hi-lo]
					kernel.Sum2(held, 1, part(y), bounds.Mix, part(u))
				}
				p.BoundedWithin(weights, plane, lo)
				squares += outside(held, weights, part(p.StateLower), part(p.StateUpper))
			}
			outside(part(u), part(p.Controlled.Lumped), part(p.ControlLower), part(p.ControlUpper))
		}
	}
	f.MaxViolation = p.Space.Max(f.MaxViolation)[0]
	f.violation = p.StepSize / 2 * p.Space.Sum(squares)[0]
	if bounds.Penalty > 0 {
		f.Penalty = f.violation / bounds.Penalty
	}
}

// A figure may be all rounding error below this share of the largest, in the units of the state.
const negligible = 1e-8

// Change bounds by how much a step changes the figures.
type Change struct {
	// Relative compares each figure's change with that figure. Lenient compares it with the
	// largest instead where the figure is negligible, as is a control whose exact value is zero.
	Relative, Lenient float64
}

// StepSizes bounds the changes that a step, times factor, makes to the figures, in the units of the state. It is collective.
func StepSizes[T linalg.Real](it *Iterate, factor float64, step []T) [3]float64 {
	n, tally := it.FieldLen(), it.Space.NewTally(2)
	it.Space.Blocks(it.Space.Len, func(thread, lo, hi int) {
		change, sums := it.work(thread, hi-lo), tally.Of(thread)
		for plane := range it.Planes() {
			start := plane*it.Space.Len + lo
			for field, mass := range []fem.Mass{it.Whole, it.Controlled} {
				weights, own := it.Plane(mass.Lumped, plane)[lo:], step[field*n+start:][:hi-lo]
				if it.Sets == nil && len(step) == 2*n {
					sums[field] += kernel.WeightedSquare(weights, own, nil)
					continue
				}
				clear(change)
				kernel.WidenAdd(change, 1, own)
				if field == 1 && len(step) > 2*n {
					kernel.WidenAdd(change, 1, step[2*n+start:])
				}
				// A held state's step is that of its multiplier, and a held control does not follow q.
				for i := 0; it.Sets != nil && i < len(change); i++ {
					if it.Sets[start+i]&[2]Set{StateHeld, ControlHeld}[field] != 0 {
						change[i] = 0
					}
				}
				sums[field] += kernel.WeightedSquare(weights, change, nil)
			}
		}
	})
	sums := it.Space.Sum(tally.Total()...)
	state, control := math.Abs(factor)*math.Sqrt(it.StepSize*sums[0]), math.Abs(factor)*math.Sqrt(it.StepSize*sums[1])
	return [3]float64{state, control, 2 * math.Hypot(state, control)}
}

// Compare relates changes to their figures, all in one unit.
func Compare(figures, changes [3]float64) (c Change) {
	largest := slices.Max(figures[:])
	for i, change := range changes {
		if change == 0 {
			continue
		}
		figure := figures[i]
		c.Relative = max(c.Relative, change/max(figure, negligible*largest))
		if figure < negligible*largest {
			figure = largest
		}
		c.Lenient = max(c.Lenient, change/figure)
	}
	return c
}

// ChangeBetween returns the change from some figures to others.
func (it *Iterate) ChangeBetween(before, after Figures) Change {
	old, now := it.InStateUnits(before), it.InStateUnits(after)
	return Compare(now, [3]float64{math.Abs(now[0] - old[0]), math.Abs(now[1] - old[1]), 2 * math.Abs(now[2]-old[2])})
}

// InStateUnits returns the norms of the state and the control, and the root of the objective, in one unit.
func (it *Iterate) InStateUnits(f Figures) [3]float64 {
	return [3]float64{f.StateNorm, it.Root() * f.ControlNorm, math.Sqrt(2 * f.Objective)}
}
