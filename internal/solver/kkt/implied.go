package kkt

import (
	"math"
	"slices"

	"github.com/saddle-solver/saddle/internal/base/alloc"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
)

// implication is a control bound that an exact state bound implies wherever that holds. By the maximum
// principle, a node at the highest temperature allowed needs no cooling, so a heater's lower bound of
// zero says nothing new there. On such a plateau both bounds hold, their multipliers are not unique, and
// the steps are many and dear. So the control bound gives way in proportion to the multiplier of the
// state bound. That leaves the optimum as it is, and only one of the two holds at a node.
type implication struct {
	control *inequality
	// proportion is that of the room to the multiplier.
	proportion float64
	// holds has the unknowns at which it is true.
	holds []bool
}

const (
	// givingWay is that proportion, over the smallest eigenvalue of L. The rooms follow the multipliers
	// a step late, and from about 1 on they swing.
	givingWay = 0.35
	// rowRounding is the rounding error of a row of K, over its size.
	rowRounding = 4e-15
	// noLimit stands for an infinite bound in a product.
	noLimit = 1e100
)

// findImplications needs an iterate that is still zero, and leaves it so.
func (b *Barrier) findImplications() error {
	it := b.it
	if it.Plan.Damped || it.Penalty > 0 || it.Mix > 0 || it.Width > 1 || it.Sinks != nil || it.Tied != nil || it.Model.Domain.Consistent || it.Blend().Before != 0 {
		return nil
	}
	for _, state := range b.bounds {
		opposite := slices.IndexFunc(b.bounds, func(q *inequality) bool { return q.quantity == onControl && q.sign != state.sign })
		if state.quantity != onState || opposite < 0 {
			continue
		}
		levels, err := it.Levels()
		if err != nil {
			return err
		}
		holds := b.sustained(state, b.bounds[opposite], levels[0].Majorant)
		b.keepMonotone(holds, levels[0].Majorant)
		state.implies = &implication{control: b.bounds[opposite], proportion: givingWay * b.resistance(levels), holds: holds}
		state.implies.giveWay(b.Previous, state.slack, 0)
	}
	return nil
}

// resistance estimates the smallest eigenvalue of L. The typical sizes take the boundary for firmly held,
// and the Rayleigh quotient of an even rise on the last level shows where it is not.
func (b *Barrier) resistance(levels []linalg.Level) float64 {
	it := b.it
	mass, last := it.Whole.Lumped, levels[len(levels)-1]
	for l, level := range levels[1:] {
		coarse := linalg.New[float64](len(level.Majorant))
		levels[l].Down.Lump(coarse, mass)
		mass = coarse
	}
	rise, heat := linalg.New[float64](len(mass)), linalg.New[float64](len(mass))
	for i, k := range last.Majorant {
		if k > 0 {
			rise[i] = 1
		}
	}
	linalg.Multiply(last.K, false, heat, 1, rise, 0)
	sums, least := last.K.Space().Sum(kernel.Dot(rise, heat), kernel.Dot(rise, mass)), 0.0
	if sums[0] > 0 {
		least = sums[0] / sums[1]
	}
	if it.Model.HasInitialValue() {
		least += it.RateScale / float64(it.Steps)
	}
	return min(least, b.sizes[onControl]/b.sizes[onState])
}

// sustained returns the unknowns at which a state that lies on its bound all around needs a control within the other bound.
func (b *Barrier) sustained(state, control *inequality, majorant []float64) []bool {
	it, sign, holds := b.it, state.sign, alloc.Slice[bool](b.it.FieldLen())
	limit, heat := it.Y(), it.Q()
	for i, slack := range state.slack {
		limit[i] = sign * noLimit
		if slack > 0 {
			limit[i] = sign * state.room[i]
		}
	}
	it.SetDirichlet(limit)
	it.Operate(false, heat, 1, limit, 0, it.Initial, b.slopes.gain)
	b.each(func(_, plane, lo, hi int) {
		load, start := it.Part(it.Load, plane, lo, hi), plane*it.Space.Len+lo
		for i, mass := range it.Part(it.Controlled.Lumped, plane, lo, hi) {
			if j := start + i; state.slack[j] > 0 && control.slack[j] > 0 {
				spare := sign*(heat[j]-valueOr(load, i, 0)) + mass*control.room[j]
				holds[j] = spare >= -rowRounding*(majorant[lo+i]+it.Unit*it.RateScale)*math.Abs(limit[j])
			}
		}
	})
	it.Reset()
	return holds
}

// keepMonotone drops the unknowns whose rows of K break the maximum principle.
func (b *Barrier) keepMonotone(holds []bool, majorant []float64) {
	b.it.K.Rows(false, func(slot int, columns []int32, values []float64) {
		for e, value := range values {
			if value > rowRounding*majorant[slot] && int(columns[e]) != slot {
				for i := slot; i < len(holds); i += b.it.Space.Len {
					holds[i] = false
				}
				return
			}
		}
	})
}

// giveWay adds to the rooms their share of the multipliers, given a gap and the state's slacks from some
// unknown on. A negative gap takes it back.
func (m *implication) giveWay(gap float64, slack []float64, start int) {
	if m == nil {
		return
	}
	factor, room := m.proportion*gap, m.control.room[start:][:len(slack)]
	for i, holds := range m.holds[start:][:len(slack)] {
		if holds {
			room[i] += factor / slack[i]
		}
	}
}
