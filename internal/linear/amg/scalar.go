package amg

import (
	"math"

	"github.com/saddle-solver/saddle/internal/linalg/kernel"
	"github.com/saddle-solver/saddle/internal/linalg/sparse"
)

// The loops of this file are those of scalar problems. They avoid branches on entries, which the
// processor cannot foresee on a mesh.

// oneIf compiles to no branch.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// scalarLinks measures a scalar grid. It compares numbers by their bits, which have the order of
// positive numbers, and are negative for the others.
type scalarLinks struct {
	strength
	rows *sparse.CSR
	// free has all bits set for free nodes, and none for the others.
	free []int8
}

func newScalarLinks(g *grid, s strength) *scalarLinks {
	free := make([]int8, g.space.Len)
	for slot, size := range g.magnitude {
		free[slot] = -int8(oneIf(size != 0))
	}
	return &scalarLinks{s, g.symmetric, free}
}

func bitsOf(v float32) int32      { return int32(math.Float32bits(v)) }
func numberOf(bits int32) float32 { return math.Float32frombits(uint32(bits)) }

// measure sets the links of row i, and reports whether it has any.
func (s *scalarLinks) measure(i int, eitherSign bool) bool {
	columns, values := s.rows.Row(i)
	values = values[:len(columns)]
	links, free := s.links[s.rows.Starts[i]:][:len(columns)], s.free
	var positive, strongest int32
	for k, j := range columns {
		bits := bitsOf(float32(values[k])) & int32(free[j]) & -int32(oneIf(int(j) != i))
		links[k], positive = numberOf(bits), max(positive, bits)
	}
	offset, kept := -cancelledShare*numberOf(positive), int32(-1)
	if eitherSign {
		offset, kept = 0, math.MaxInt32
	}
	for k, v := range links {
		bits := bitsOf(offset-v) & kept
		bits &^= bits >> 31
		links[k], strongest = numberOf(bits), max(strongest, bits)
	}
	s.strongest[i] = numberOf(strongest)
	return strongest > 0
}

// scalarProductRows returns a function that forms the rows of r·a·p.
func scalarProductRows(r, a *sparse.CSR, p *kernel.SparseRows, columns int) func(*accumulator, int) {
	left, whole := kernel.NewRowSum(len(p.Begins)), kernel.NewRowSum(columns)
	middle := &kernel.SparseRows{Begins: a.Starts, Ends: a.Starts[1:], Columns: a.Columns, Values: a.Blocks}
	return func(row *accumulator, coarse int) {
		nodes, weights := r.Row(coarse)
		left.Add(middle, nodes, weights)
		nodes, weights = left.Take()
		whole.Add(p, nodes, weights)
		row.set(whole.Take())
	}
}

// scalarSmoother is [rowSmoother] for scalar problems. Its columns are one more than the aggregates,
// so that the first collects the entries of Dirichlet nodes.
type scalarSmoother struct {
	*grid
	strength strength
	of       []int32
	// sums has a row's forces by column, and listed is one at the columns in list.
	sums   []float64
	listed []uint8
	list   []int32
}

func newScalarSmoother(g *grid, s strength, parts *aggregates) *scalarSmoother {
	columns := parts.numbers.len() + 1
	return &scalarSmoother{g, s, parts.of, make([]float64, columns), make([]uint8, columns), make([]int32, columns+1)}
}

func (w *scalarSmoother) fill(row *accumulator, i int) {
	own := w.of[i]
	if own == none || !w.isFree(i) {
		return
	}
	columns, values := w.symmetric.Row(i)
	others, total := w.sumByAggregate(columns, values, w.strength.links[w.symmetric.Starts[i]:], own, strongFrom*w.strength.strongest[i])
	sums := w.sums
	total -= sums[0]
	weight, kept := -damping/w.level.Majorant[i], (1-w.released(i, total))*total
	row.put(own, 0)
	for _, j := range others {
		row.put(j-1, weight*sums[j])
		kept, w.listed[j] = kept-sums[j], 0
	}
	row.blocks[0] = 1 + weight*kept
	for _, j := range columns {
		sums[w.of[j]+1] = 0
	}
}

// sumByAggregate lists the other aggregates to which a row has a link of some size, and returns the row's sum.
func (w *scalarSmoother) sumByAggregate(columns []int32, values []float64, links []float32, own int32, least float32) (others []int32, total float64) {
	sums, list, of, count := w.sums, w.list, w.of, 0
	listed := w.listed[:len(sums)]
	values, links = values[:len(columns)], links[:len(columns)]
	listed[0], listed[own+1], least = 1, 1, max(least, math.SmallestNonzeroFloat32)
	for k, j := range columns {
		at, strong := of[j]+1, uint8(oneIf(links[k] >= least))
		sums[at] += values[k]
		total += values[k]
		list[count] = at
		count += int(strong &^ listed[at])
		listed[at] |= strong
	}
	listed[own+1] = 0
	return list[:count], total
}
