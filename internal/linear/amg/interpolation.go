package amg

import (
	"math"

	"github.com/saddle-solver/saddle/internal/linalg/sparse"
)

// damping is the weight of the Jacobi step that smooths the interpolation, relative to the majorant.
// It exceeds the usual 4/3 because the majorant lies about a tenth above the spectrum.
const damping = 1.5

// softRotation is the least stiffness, as a share of a typical one, with which a rotation is
// smoothed. That of a thin aggregate would otherwise get huge weights, and pass on huge masses.
const softRotation = 0.02

// smoothedInterpolation returns P = (I - damping·D⁻¹ F) T, with the local numbers of aggregates as
// its columns. T moves each aggregate rigidly, D is the majorant, and F is the symmetric part of K,
// filtered: weak links that would widen P act within the node's own aggregate instead.
func smoothedInterpolation(g *grid, s strength, parts *aggregates) *sparse.CSR {
	width := g.symmetric.Width
	size := shape{rows: g.space.Len, columns: parts.numbers.len(), height: width, width: g.modes, expected: 3 * g.space.Len}
	return buildRows(g.space.Team, size, func() func(*accumulator, int) {
		if g.axes == 1 {
			return newScalarSmoother(g, s, parts).fill
		}
		w := &rowSmoother{grid: g, strength: s, parts: parts, identity: make([]float64, width*width)}
		return w.fill
	})
}

// rowSmoother forms the rows of P for elasticity.
type rowSmoother struct {
	*grid
	strength strength
	parts    *aggregates
	identity []float64
}

func (w *rowSmoother) fill(row *accumulator, i int) {
	own := w.parts.of[i]
	if own == none || !w.isFree(i) {
		return
	}
	a, width := w.symmetric, w.symmetric.Width
	row.block(own)
	for e := a.Starts[i]; e < a.Starts[i+1]; e++ {
		if aggregate := w.parts.of[a.Columns[e]]; aggregate != none && w.strength.seenFrom(i, e) >= strongFrom {
			row.block(aggregate)
		}
	}
	w.addForces(row, i)
	modes := w.modes
	floor := 0.0
	for r := range width {
		if r == w.axes {
			floor = softRotation * w.level.Majorant[i] * w.squaredSpacing(i)
		}
		weight, present := 0.0, 0.0
		if d := w.level.Majorant[r*w.space.Len+i]; d > 0 {
			weight, present = -damping/max(d, floor), 1
		}
		w.identity[r*width+r] = present
		for at := r * modes; at < len(row.blocks); at += row.size {
			for c := range modes {
				row.blocks[at+c] *= weight
			}
		}
	}
	w.addMoved(row, own, w.identity, 1, int32(i))
}

// addForces adds row i of F·T. The force with which a reaction resists a rigid motion is taken
// out, so that P reproduces the motion; that of Dirichlet nodes stays, so that P falls towards them.
func (w *rowSmoother) addForces(row *accumulator, i int) {
	own, size := w.parts.of[i], w.symmetric.Width*w.symmetric.Width
	released := w.released(i, w.rowSum(i))
	columns, blocks := w.symmetric.Row(i)
	for k, j := range columns {
		block, share := blocks[k*size:][:size], 1-released
		if aggregate := w.parts.of[j]; aggregate != own && aggregate != none && row.has(aggregate) {
			w.addMoved(row, aggregate, block, 1, j)
			share = -released
		}
		w.addMoved(row, own, block, share, j)
	}
}

// released returns the reaction's share in what holds node i, given the sum of its row over the free nodes.
func (g *grid) released(i int, sum float64) float64 {
	reaction := math.Abs(g.reaction[i])
	if reaction == 0 {
		return 0
	}
	return reaction / (reaction + math.Abs(sum-g.reaction[i]))
}

// addMoved adds scale·block times the motion that an aggregate gives to the node in a slot.
func (w *rowSmoother) addMoved(row *accumulator, aggregate int32, block []float64, scale float64, slot int32) {
	arm := pointAt(w.positions, w.space.Len, int(slot)).minus(w.parts.centres[aggregate])
	addMotion(row.block(aggregate), block, scale, w.axes, w.symmetric.Width, arm)
}
