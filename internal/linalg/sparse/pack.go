package sparse

import (
	"math"
	"slices"

	"github.com/saddle-solver/saddle/internal/base/alloc"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
	"github.com/saddle-solver/saddle/internal/team"
)

// newCompact packs scalar rows that have some number of columns. A square matrix keeps its row sums free
// of bias, as in [rounded].
func newCompact(a *CSR, threads *team.Team, plan schedule, columns int, square bool) *compact {
	tiles := slices.Concat(plan.inner, plan.border)
	c := &compact{tiles: make([]compactTile, len(tiles)), scratch: make([]compactScratch, threads.Size()), assembly: compactAssembly[kernel.Name()]}
	threads.For(len(tiles), threadTiles, func(_, lo, hi int) {
		for _, t := range tiles[lo:hi] {
			c.tiles[t.number].sortRows(a, t)
		}
	})
	total := 0
	for _, part := range c.tiles {
		total += part.size()
	}
	places, values := alloc.Slice[uint16](total), alloc.Slice[float32](total)
	for _, t := range tiles { // in the order of a sweep
		part := &c.tiles[t.number]
		n := part.size()
		part.places, part.values, places, values = places[:n], values[:n], places[n:], values[n:]
	}
	threads.For(len(tiles), threadTiles, func(_, lo, hi int) {
		p := packer{rows: a, placeOf: make([]int32, columns)}
		for _, t := range tiles[lo:hi] {
			c.tiles[t.number].window = square
			p.fill(&c.tiles[t.number], t)
		}
	})
	operands := 0
	for _, part := range c.tiles {
		operands = max(operands, len(part.columns))
		if part.steps == nil {
			c.rows = a
		}
	}
	for thread := range c.scratch {
		c.scratch[thread] = compactScratch{alloc.Slice[pair](tileRows + operands), alloc.Slice[pair](tileRows), alloc.Slice[float32](tileRows)}
	}
	return c
}

// sortRows sets ranks and steps. Rows of longestSorted entries or more keep their order.
func (p *compactTile) sortRows(a *CSR, t tile) {
	const longestSorted = 255
	var next [longestSorted + 2]uint16
	for i := t.lo; i < t.hi; i++ {
		next[min(a.length(i), longestSorted)+1]++
	}
	for length := range longestSorted {
		next[length+1] += next[length]
	}
	p.ranks, p.steps = make([]uint16, t.hi-t.lo), make([]int32, (t.hi-t.lo)/lanes)
	for i := range p.ranks {
		length := a.length(t.lo + i)
		rank := &next[min(length, longestSorted)]
		p.ranks[i], p.steps[*rank/lanes] = *rank, max(p.steps[*rank/lanes], int32(length))
		*rank++
	}
}

func (p *compactTile) size() (entries int) {
	for _, steps := range p.steps {
		entries += int(steps) * lanes
	}
	return entries
}

// packer fills tiles.
type packer struct {
	rows *CSR
	// placeOf has one more than the place of each of the current tile's operands, and is otherwise zero.
	placeOf  []int32
	operands []int32
}

func (p *packer) fill(part *compactTile, t tile) {
	own := 0
	if part.window {
		own = t.hi - t.lo
	}
	operands := p.number(t, own)
	if len(operands) > math.MaxUint16 {
		*part = compactTile{}
	} else {
		part.columns = append(make([]int32, 0, len(operands)-own+fetchGroup), operands[own:]...)
		for len(part.columns)%fetchGroup != 0 {
			part.columns = append(part.columns, part.columns[0])
		}
		p.copyRows(part, t)
	}
	for _, j := range operands {
		p.placeOf[j] = 0
	}
}

// number returns a tile's operands, of which some come first that are its own slots, and sets their places.
func (p *packer) number(t tile, own int) []int32 {
	columns, placeOf := p.rows.columnsOf(t.lo, t.hi), p.placeOf
	p.operands = slices.Grow(p.operands[:0], own+len(columns))
	operands, count := p.operands[:own+len(columns)], int32(own)
	for i := range own {
		operands[i], placeOf[t.lo+i] = int32(t.lo+i), int32(i+1)
	}
	for _, j := range columns { // without a branch, which would often be mispredicted
		place := placeOf[j]
		isNew := (place - 1) >> 31
		operands[count] = j
		count -= isNew
		placeOf[j] = place | count&isNew
	}
	return operands[:count]
}

func (p *packer) copyRows(part *compactTile, t tile) {
	var starts [tileRows / lanes]int
	for chunk := 1; chunk < len(part.steps); chunk++ {
		starts[chunk] = starts[chunk-1] + int(part.steps[chunk-1])*lanes
	}
	carry := 0.0
	for i, rank := range part.ranks {
		columns, entries := p.rows.Row(t.lo + i)
		if len(columns) == 0 {
			continue
		}
		start, lane := starts[rank/lanes], int(rank%lanes)
		values := part.values[start+valueLane(lane):]
		lost, diagonal := copyRow(part.places[start+lane:], values, columns, entries, p.placeOf, int32(t.lo+i))
		if part.window && diagonal >= 0 {
			values[diagonal*lanes], carry = compensated(values[diagonal*lanes], lost+carry)
		}
	}
}

// copyRow returns the sum of the rounding errors, and the index of the row's own column or -1.
func copyRow(places []uint16, values []float32, columns []int32, entries []float64, placeOf []int32, row int32) (lost float64, diagonal int) {
	diagonal, entries = -1, entries[:len(columns)]
	for k, j := range columns {
		v := float32(entries[k])
		places[k*lanes], values[k*lanes] = uint16(placeOf[j]-1), v
		lost += entries[k] - float64(v)
		if j == row {
			diagonal = k
		}
	}
	return lost, diagonal
}
