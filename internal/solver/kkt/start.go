package kkt

import (
	"math"

	"github.com/saddle-solver/saddle/internal/linalg"
)

// firstGap is the share of the objective's typical density at which the path starts.
const firstGap = 0.1

// NewBarrier starts afresh from zero, with slacks of the sizes that the data suggest.
func NewBarrier(it *Iterate) (*Barrier, error) {
	it.Reset()
	clear(it.U)
	b := &Barrier{it: it, slopes: newNodalSlopes(it)}
	sizes, sparsity := it.typicalSizes(), it.Model.Control.Sparsity
	b.Gap = firstGap * (sizes[onState]*sizes[onState] + it.Cost*sizes[onControl]*sizes[onControl] + sparsity*sizes[onControl])
	b.Previous, b.first, b.sizes = b.Gap, b.Gap, sizes
	b.bound("control", onControl, it.ControlLower, it.ControlUpper, it.Controlled.Lumped)
	b.bound("state", onState, it.StateLower, it.StateUpper, it.stateWeights)
	for k := 0; sparsity > 0 && k < len(b.parts); k++ {
		b.parts[k], b.partExcess[k] = it.NewField(), linalg.New[float32](it.FieldLen())
		b.each(func(_, plane, lo, hi int) {
			for i, weight := range it.Part(it.Controlled.Lumped, plane, lo, hi) {
				if weight > 0 {
					b.parts[k][plane*it.Space.Len+lo+i] = b.Gap / sparsity
				}
			}
			b.clearIdle(it.Part(b.parts[k], plane, lo, hi), plane, lo)
		})
	}
	if err := b.findImplications(); err != nil {
		return nil, err
	}
	b.Continue()
	return b, nil
}

// bound adds the inequalities of a quantity that is zero. Their slacks are those of the nearest value
// that lies well within the bounds.
func (b *Barrier) bound(name string, quantity int, lower, upper, weights []float64) {
	it, size := b.it, b.sizes[quantity]
	for side, given := range [2][]float64{lower, upper} {
		if given == nil {
			continue
		}
		q := &inequality{name: name + [2]string{"-lower", "-upper"}[side], quantity: quantity, sign: float64(2*side - 1), slack: it.NewField(), room: it.NewField()}
		q.excess = linalg.New[float32](it.FieldLen())
		b.bounds = append(b.bounds, q)
		b.each(func(_, plane, lo, hi int) {
			lower, upper := it.Part(lower, plane, lo, hi), it.Part(upper, plane, lo, hi)
			slack, room := it.Part(q.slack, plane, lo, hi), it.Part(q.room, plane, lo, hi)
			for i, weight := range it.Part(weights, plane, lo, hi) {
				ends := [2]float64{valueOr(lower, i, math.Inf(-1)), valueOr(upper, i, math.Inf(1))}
				if weight > 0 && !math.IsInf(ends[side], 0) {
					margin := min(size, (ends[1]-ends[0])/2)
					inside := min(max(0, ends[0]+margin), ends[1]-margin)
					slack[i], room[i] = max(q.sign*(ends[side]-inside), size/firmness), q.sign*ends[side]
				}
			}
			b.clearIdle(slack, plane, lo)
		})
	}
}

// clearIdle zeroes some values, from a slot on, where the control affects nothing: at Dirichlet nodes, with a lumped mass.
func (b *Barrier) clearIdle(values []float64, plane, lo int) {
	if b.it.Controlled.Consistent != nil {
		return
	}
	for _, slot := range b.it.FixedWithin(plane, lo, lo+len(values)) {
		values[int(slot)-lo] = 0
	}
}

// typicalSizes guesses how large the control and the state are.
func (it *Iterate) typicalSizes() [2]float64 {
	largest := func(sign float64, data ...[]float64) (size float64) {
		for _, values := range data {
			for _, v := range values {
				if sign*v > size {
					size = sign * v
				}
			}
		}
		return size
	}
	either := func(data ...[]float64) float64 { return max(largest(1, data...), largest(-1, data...)) }
	state := max(either(it.Dirichlet, it.Initial), largest(1, it.StateLower), largest(-1, it.StateUpper))
	for _, o := range it.Observations {
		state = max(state, either(o.Target))
	}
	forced := max(either(it.Reference), largest(1, it.ControlLower), largest(-1, it.ControlUpper))
	sizes := it.Space.Max(state, forced, either(it.Load)/it.Unit)
	// This is about the smallest eigenvalue of L.
	resistance := (it.OperatorScale-it.RateScale)*math.Pi*math.Pi/math.Pow(float64(it.Space.Nodes), 2/float64(it.Dim)) + it.RateScale/float64(it.Steps)
	state = max(sizes[0], max(sizes[1], sizes[2])/resistance)
	if state == 0 {
		state = 1
	}
	return [2]float64{max(sizes[1], state*min(resistance, 1/it.Root())), state}
}
