package kkt

import (
	"math"

	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
)

// Barrier replaces an iterate's pointwise projection by that of a primal-dual interior-point method.
// Each inequality has a slack s and a multiplier z with s·z = Gap. Linearised there, it acts like a
// spring, so the equations keep their form and the same solvers serve. After each full step, slack and
// multiplier are put back on that hyperbola, node by node. Its methods are collective.
type Barrier struct {
	it *Iterate
	// Gap is the product that the springs aim at, Previous that of the slacks, and first that of the start.
	Gap, Previous, first float64
	bounds               []*inequality
	// parts has the positive and the negative part of the control, which are the slacks of an L1 cost.
	parts      [2][]float64
	partExcess [2][]float32
	slopes     nodalSlopes
	// Damped shortens the moves of all slacks alike, which is slow but cannot cycle. Farthest is the
	// longest move that the last Standing found.
	Damped   bool
	farthest float64
	// sizes are typical of the control and of the state.
	sizes [2]float64
}

// The quantities that an inequality may bound.
const (
	onControl = iota
	onState
)

// inequality is sign·(quantity - bound) ≤ 0 at each unknown.
type inequality struct {
	name     string
	quantity int
	sign     float64
	// slack is zero where there is no inequality. Room is sign·(bound - quantity), which is
	// updated rather than recomputed, since it may be far below the quantity's rounding error.
	slack, room []float64
	// excess is what the last step was allowed beyond the path's own pace, with its sign, or zero if it kept within that.
	excess []float32
	// spring is for the step towards Gap, and last for the one before.
	spring, last kernel.Spring
	// implies is nil unless the inequality makes one on the control redundant.
	implies *implication
}

// firmness is the multiplier, over that of the start, from which a bound gives way. That ensures a
// central path even where no point lies strictly within the bounds.
const firmness = 1e3

// stateInertia holds back the multipliers of state bounds, as in the proximal method of multipliers.
// Where the control is held too, they are far from unique, and would otherwise jump about.
const stateInertia = 5e-5

// spring returns the linearisation of an inequality. The slack after a step is the room, plus a softness
// times the multiplier, plus an inertia times its change. They vanish like the gap and its root.
func (b *Barrier) spring(q *inequality) kernel.Spring {
	unit, progress := b.sizes[q.quantity]*b.sizes[q.quantity]/b.first, b.Gap/b.first
	s := kernel.Spring{Reach: 1 + b.Gap/b.Previous, Floor: unit * progress / (firmness * firmness) * b.Previous, Gap: b.Previous, Sign: q.sign}
	if q.quantity == onState {
		s.Anchor = stateInertia * unit * math.Sqrt(progress) * b.Previous
		s.Floor += s.Anchor + b.it.Penalty*b.Previous
	}
	return s
}

// linearise prepares the springs for Gap and Previous.
func (b *Barrier) linearise() {
	for _, q := range b.bounds {
		q.last, q.spring = q.spring, b.spring(q)
	}
}

// each calls body on blocks of unknowns, from all threads.
func (b *Barrier) each(body func(thread, plane, lo, hi int)) {
	b.it.Space.Blocks(b.it.Space.Len, func(thread, lo, hi int) {
		for plane := range b.it.Planes() {
			body(thread, plane, lo, hi)
		}
	})
}

// Aim makes the iterate's residual and derivative those of a step towards a gap.
func (b *Barrier) Aim(gap float64) {
	last, rule := *b, b.recentring()
	b.Gap, b.Previous = gap, b.Gap
	b.linearise()
	b.each(func(thread, plane, lo, hi int) {
		last.recentre(&rule, thread, plane, lo, hi)
		b.respond(thread, plane, lo, hi)
	})
}

// Follow adds factor·step to the iterate.
func Follow[T linalg.Real](b *Barrier, factor float64, step []T) {
	it := b.it
	b.each(func(thread, plane, lo, hi int) {
		start := plane*it.Space.Len + lo
		for field := start; field < len(step); field += it.FieldLen() {
			kernel.WidenAdd(it.X[field:][:hi-lo], factor, step[field:])
		}
		for _, q := range b.bounds {
			if q.quantity == onState {
				kernel.WidenAdd(q.room[start:][:hi-lo], -q.sign*factor, step[start:])
			}
		}
		b.respond(thread, plane, lo, hi)
	})
}

// Continue brings the iterate in line with X and the barrier's Fields, after they were set from outside.
func (b *Barrier) Continue() {
	b.linearise()
	b.it.jacobian.nodal = &b.slopes
	b.each(b.respond)
}

// respond brings the control, the multiplier, their slopes and the rooms in line with X.
func (b *Barrier) respond(thread, plane, lo, hi int) {
	it, n := b.it, hi-lo
	part := func(field []float64) []float64 { return it.Part(field, plane, lo, hi) }
	work, u := it.work(thread, 4*n), part(it.U)
	pull, rate := [2][]float64{work[:n], part(it.Xi)}, [2][]float64{work[n : 2*n], part(b.slopes.gain)}
	clear(work[:2*n])
	clear(pull[onState])
	clear(rate[onState])
	for _, q := range b.bounds {
		q.spring.Pull(pull[q.quantity], rate[q.quantity], part(q.slack), part(q.room))
	}
	negative := part(b.parts[1])
	for i, plus := range part(b.parts[0]) {
		if plus > 0 {
			subgradient, stiffness := b.subgradient(u[i], plus, negative[i])
			pull[onControl][i], rate[onControl][i] = pull[onControl][i]+subgradient, rate[onControl][i]+stiffness
		}
	}
	moves, inverse, stiffness, mix := work[2*n:3*n], work[3*n:], rate[onControl], it.Mix
	if mix > 0 {
		stiffness = inverse
		kernel.Sum2(stiffness, 1, rate[onControl], mix*mix, rate[onState])
		kernel.Axpy(pull[onControl], mix, pull[onState])
	}
	kernel.Invert(inverse, it.Cost, stiffness, part(it.Controlled.Lumped))
	kernel.Scale(part(b.slopes.inactive), it.Cost, inverse)
	it.unconstrained(moves, plane, lo)
	kernel.Axpy(moves, -1, u)
	kernel.Sum2(moves, it.Cost, moves, -1, pull[onControl])
	kernel.Mul(moves, 1, moves, inverse)
	kernel.Axpy(u, 1, moves)
	if mix > 0 {
		kernel.MulAdd(pull[onState], mix, rate[onState], moves, 1, pull[onState])
		kernel.Mul(part(b.slopes.mixed), it.Root()*mix, rate[onState], inverse)
		for i, share := range inverse {
			if share > 0 {
				rate[onState][i] *= (it.Cost + rate[onControl][i]) * share
			}
		}
	}
	for _, q := range b.bounds {
		if factor := [2]float64{1, mix}[q.quantity]; factor != 0 {
			kernel.Axpy(part(q.room), -q.sign*factor, moves)
		}
	}
}

// subgradient returns that of the L1 cost by the linearisation at two parts, and its slope.
func (b *Barrier) subgradient(u, plus, minus float64) (value, slope float64) {
	inverse := 1 / (plus*plus + minus*minus)
	value = b.Previous*u + (plus-minus)*(b.it.Model.Control.Sparsity*(plus+minus)-b.Previous-b.Gap)
	return value * inverse, b.Previous * inverse
}

// partRatios returns the positive and the negative part of a control over those at which the L1 cost
// was linearised.
func (b *Barrier) partRatios(u, plus, minus float64) (float64, float64) {
	if plus < minus {
		ofMinus, ofPlus := b.partRatios(-u, minus, plus)
		return ofPlus, ofMinus
	}
	subgradient, _ := b.subgradient(u, plus, minus)
	ofMinus := (b.Previous + b.Gap - minus*(b.it.Model.Control.Sparsity+subgradient)) / b.Previous
	return (u + ofMinus*minus) / plus, ofMinus
}

// partMultipliers sets the ratios by which a step has changed the multipliers of the control's two parts.
func (b *Barrier) partMultipliers(ratios [2][]float64, plane, lo, hi int) {
	it, reach := b.it, 1+b.Gap/b.Previous
	u, negative := it.Part(it.U, plane, lo, hi), it.Part(b.parts[1], plane, lo, hi)
	for i, plus := range it.Part(b.parts[0], plane, lo, hi) {
		ratios[0][i], ratios[1][i] = 0, 0
		if plus > 0 {
			ofPlus, ofMinus := b.partRatios(u[i], plus, negative[i])
			ratios[0][i], ratios[1][i] = reach-ofPlus, reach-ofMinus
		}
	}
}

// dampedMove is the longest move of a damped step.
const dampedMove = 2

// recentring returns the rule for the last step. That may move a slack along its hyperbola at the pace of the gap,
// and by some excess, which grows while the steps press on in one direction and shrinks when they turn back.
func (b *Barrier) recentring() kernel.Recentring {
	if b.Damped {
		return kernel.Recentring{Shrink: b.Gap / b.Previous, Damping: 1 / max(1, b.farthest/dampedMove), First: math.Inf(1)}
	}
	return kernel.Recentring{Shrink: b.Gap / b.Previous, Damping: 1, First: 1.7, Least: 0.6, Most: 16, Growth: 3, Decay: 0.55}
}

// recentre restores the products of slacks and multipliers after the step of the last springs.
func (b *Barrier) recentre(rule *kernel.Recentring, thread, plane, lo, hi int) {
	it, n, start := b.it, hi-lo, plane*b.it.Space.Len+lo
	work := it.work(thread, 2*n)
	ratios := [2][]float64{work[:n], work[n:]}
	for _, q := range b.bounds { // the control's come first, so they still see the rooms of that step
		slack := it.Part(q.slack, plane, lo, hi)
		q.last.Ratios(ratios[0], slack, it.Part(q.room, plane, lo, hi))
		q.implies.giveWay(-b.Previous, slack, start)
		rule.Apply(slack, ratios[0], q.excess[start:])
		q.implies.giveWay(b.Gap, slack, start)
	}
	if b.parts[0] != nil {
		b.partMultipliers(ratios, plane, lo, hi)
		for k, part := range b.parts {
			rule.Apply(it.Part(part, plane, lo, hi), ratios[k], b.partExcess[k][start:])
		}
	}
}

// Release hands the iterate to its own projection, until Resume takes it back. Meanwhile the slopes
// are idle, and keep the barrier's own control and state. Only state bounds let the projection change the state.
func (b *Barrier) Release() {
	it := b.it
	copy(b.slopes.gain, it.Y())
	copy(b.slopes.inactive, it.U)
	it.jacobian.nodal = nil
	it.Settle()
}

// Shift returns how far a Release has moved the control, relative to some figures. A control that is negligible
// beside them may still move the state far. If it is small because its bounds are, it is compared with their span.
func (b *Barrier) Shift(f Figures) float64 {
	it, tally := b.it, b.it.Space.NewTally(2)
	b.each(func(thread, plane, lo, hi int) {
		part := func(field []float64) []float64 { return it.Part(field, plane, lo, hi) }
		work := it.work(thread, 2*(hi-lo))
		distance, weighted := work[:hi-lo], work[hi-lo:]
		for k, ends := range [2][2][]float64{{it.U, b.slopes.inactive}, {it.ControlUpper, it.ControlLower}} {
			if ends[0] != nil && ends[1] != nil {
				kernel.Sum2(distance, 1, part(ends[0]), -1, part(ends[1]))
				b.clearIdle(distance, plane, lo)
				kernel.Mul(weighted, it.StepSize, part(it.Controlled.Lumped), distance)
				tally.Of(thread)[k] += kernel.Dot(weighted, distance)
			}
		}
	})
	sums := it.Space.Sum(tally.Total()...)
	moved, span := math.Sqrt(sums[0]), math.Sqrt(sums[1])
	shift := Compare(it.InStateUnits(f), [3]float64{1: it.Root() * moved}).Lenient
	if span > 0 {
		return max(shift, moved/max(span, f.ControlNorm))
	}
	return shift
}

// Resume undoes a Release.
func (b *Barrier) Resume() {
	copy(b.it.Y(), b.slopes.gain)
	copy(b.it.U, b.slopes.inactive)
	b.Continue()
}

// Fields calls visit for those that, with X, Gap and Previous, make up the barrier's state. The excesses
// are left out, since they adapt within a few steps.
func (b *Barrier) Fields(visit func(name string, field []float64)) {
	visit("control", b.it.U)
	for _, q := range b.bounds {
		visit(q.name+"-slack", q.slack)
		visit(q.name+"-room", q.room)
	}
	if b.parts[0] != nil {
		visit("positive-part", b.parts[0])
		visit("negative-part", b.parts[1])
	}
}
