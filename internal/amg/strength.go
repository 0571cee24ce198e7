package amg

import "math"

const (
	// aggregateFrom is the strength from which two nodes may share an aggregate. It exceeds 1/4,
	// which a diagonal neighbour reaches across the long side of stretched Q1 cells.
	aggregateFrom = 0.27
	// interpolateFrom is the strength from which a node interpolates from a neighbour's aggregate.
	interpolateFrom = 0.27
	// reactionShare is the share of the majorant from which a row counts as a mass matrix's.
	reactionShare = 0.25
)

// strength measures the links between nodes against the strongest link of each.
type strength struct {
	// links has the size of each entry of the grid. It is zero on the diagonal, and where the sign
	// shows that errors need not be smooth along the link.
	links []float32
	// strongest has the largest link of each node, ghosts included.
	strongest []float32
}

// newStrength is collective.
func newStrength(g *grid) strength {
	a := g.symmetric
	s := strength{links: make([]float32, len(a.Columns)), strongest: make([]float32, g.space.Len)}
	g.space.Team.For(a.Len(), threadRows, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			if g.reaction[i] > reactionShare*g.level.Majorant[i] || !s.measure(g, i, false) {
				s.measure(g, i, true)
			}
		}
	})
	fillGhosts(g.space, s.strongest)
	return s
}

// measure sets the links of row i, and reports whether it has any.
func (s strength) measure(g *grid, i int, eitherSign bool) bool {
	a := g.symmetric
	strongest := float32(0)
	for e := a.Starts[i]; e < a.Starts[i+1]; e++ {
		link := -g.scalar(e)
		if eitherSign {
			link = math.Abs(link)
		}
		if link > 0 && int(a.Columns[e]) != i {
			s.links[e] = float32(link)
			if s.links[e] > strongest {
				strongest = s.links[e]
			}
		}
	}
	s.strongest[i] = strongest
	return strongest > 0
}

// seenFrom returns the strength of entry e in row i, from 0 to 1.
func (s strength) seenFrom(i int, e int32) float32 { return s.links[e] / s.strongest[i] }

// mutual returns the strength of entry e between i and j as both see it. It is small across a
// jump in the coefficient.
func (s strength) mutual(i int, j, e int32) float32 {
	return float32(float64(s.links[e]) / math.Sqrt(float64(s.strongest[i])*float64(s.strongest[j])))
}
