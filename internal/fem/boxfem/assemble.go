package boxfem

import (
	"math"
	"slices"

	"github.com/saddle-solver/saddle/internal/base/alloc"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
	"github.com/saddle-solver/saddle/internal/linalg/stencil"
)

// matrix assembles the form, and returns its majorant too.
// Rows are empty at fixed unknowns. The grid's axes must mark the nodes that have any.
func (f *form) matrix(width int, symmetric bool) (*stencil.Matrix, []float64) {
	lines, like := f.lines(), f.likeRows()
	if width == 1 && f.grid.Dim > 1 && tableOutgrowsCache(f.grid, lines, like) {
		if diffusion, rest, ok := f.splitDiffusion(); ok {
			return compactMatrix(diffusion, rest)
		}
	}
	majorant := linalg.New[float64](width * f.grid.Len)
	var plain, transposed []stencil.Entries
	for row := range width {
		bounds, grid := majorant[row*f.grid.Len:][:f.grid.Len], holding(*f.grid, f.dirichlet, row)
		for column := range width {
			a := newAssembler(grid, lines, f.block(row, column, false))
			plain = append(plain, a.run(like, func(start int) { a.addBound(bounds[start:][:f.grid.Stride[1]], row != column || f.mixed) }))
			if !symmetric {
				transposed = append(transposed, newAssembler(grid, lines, f.block(row, column, true)).run(like, func(int) {}))
			}
		}
		repeatRows(f.grid, like, bounds)
	}
	return stencil.NewMatrix(f.grid, width, plain, transposed), majorant
}

// lineOf numbers the grid row that corner j lies on, seen from corner i, from 0 to 8.
func lineOf(i, j int) int { return 4 + (j>>1&1 - i>>1&1) + 3*(j>>2-i>>2) }

// lines returns the smallest set of neighbouring rows that the kernels know and the form fits in.
func (f *form) lines() []int {
	if f.grid.Dim < 3 {
		return []int{3, 4, 5}
	}
	for _, t := range f.terms {
		for i, row := range t.matrix {
			if row[i^6] != 0 || row[i^7] != 0 {
				return []int{0, 1, 2, 3, 4, 5, 6, 7, 8}
			}
		}
	}
	return []int{1, 3, 4, 5, 7}
}

// rowPair names an owned grid row by its first slot, and an earlier one with the same entries.
// They are equal if there is none.
type rowPair struct{ j, k, start, like int }

// likeRows finds the rows that repeat earlier ones, so that set-up takes time only where
// coefficients or cell widths change from row to row.
func (f *form) likeRows() []rowPair {
	g := f.grid
	cells := f.cellRowClasses()
	classes := [3][]int{1: f.axisClasses(1), 2: f.axisClasses(2)}
	first, previous, like := map[[6]int]int{}, [6]int{}, 0
	pairs := alloc.Slice[rowPair](stencil.RowCount(g.Owned))[:0]
	layer := g.Stride[2] / g.Stride[1]
	for j, k := range stencil.Rows(g.Owned) {
		start := g.RowStart(j, k)
		row := start / g.Stride[1]
		key := [6]int{classes[1][j], classes[2][k], cells[row]}
		if g.Dim > 1 {
			key[3] = cells[row-1]
		}
		if k > 0 {
			key[4], key[5] = cells[row-layer], cells[row-layer-1]
		}
		if key != previous || len(pairs) == 0 {
			var seen bool
			like, seen = first[key]
			if !seen {
				first[key], like = start, start
			}
		}
		pairs, previous = append(pairs, rowPair{j, k, start, like}), key
	}
	return pairs
}

// axisClasses gives equal numbers to the nodes of an axis that every term treats alike.
func (f *form) axisClasses(a int) []int {
	axis := f.grid.Axes[a]
	classes := make([]int, len(axis.Marks))
	var known kernel.Interner[float64]
	var signature []float64
	for i := f.grid.Owned.Lo[a]; i < f.grid.Owned.Hi[a]; i++ {
		signature = append(signature[:0], 0)
		if axis.IsFixed(i) {
			signature[0] = 1
		}
		for _, t := range f.terms {
			signature = append(signature, t.factor(a, i-1), t.factor(a, i))
		}
		classes[i] = int(known.Add(signature))
	}
	return classes
}

// cellRowClasses gives a row of cells the number of the one below or beside it, if all
// coefficients agree on the two. The result is indexed by first slot over row length.
func (f *form) cellRowClasses() []int {
	g := f.grid
	var planes [][]float64
	for _, t := range f.terms {
		if t.values != nil && !slices.ContainsFunc(planes, func(p []float64) bool { return samePlane(p, t.values) }) {
			planes = append(planes, t.values)
		}
	}
	length := g.Stride[1]
	classes := alloc.Slice[int](g.Len/length + 1)
	if planes == nil {
		return classes
	}
	same := func(start, other int) bool {
		return !slices.ContainsFunc(planes, func(p []float64) bool { return !kernel.Same(p[start:][:length], p[other:][:length]) })
	}
	cells := edgeBox(g)
	for j, k := range stencil.Rows(cells) {
		start := g.RowStart(j, k)
		switch class := &classes[start/length]; {
		case k > cells.Lo[2] && same(start, start-g.Stride[2]):
			*class = classes[(start-g.Stride[2])/length]
		case j > cells.Lo[1] && same(start, start-length):
			*class = classes[start/length-1]
		default:
			*class = start
		}
	}
	return classes
}

func samePlane(a, b []float64) bool { return len(a) == len(b) && (a == nil || &a[0] == &b[0]) }

func (t *term) factor(axis, cell int) float64 {
	if cell < 0 {
		return 0
	}
	return t.factors[axis][cell]
}

// assembler sums the terms of one scalar stencil, a grid row at a time. Its rows of numbers are
// laid out like those of the grid, with a spare entry at each end.
type assembler struct {
	grid    *stencil.Grid
	lines   []int
	terms   []term
	along   [][]float64 // each term's factors for the first axis
	free    []float64   // one at the owned nodes of a row that are not fixed
	weights [9][3][]float64
	cells   []float64
	symbols [8][]float64
}

func newAssembler(grid *stencil.Grid, lines []int, terms []term) *assembler {
	row := func() []float64 { return make([]float64, grid.Stride[1]+2) }
	a := &assembler{grid: grid, lines: lines, terms: terms, free: row(), cells: row()}
	lo, hi := grid.Owned.Lo[0], grid.Owned.Hi[0]
	for _, t := range terms {
		factors := row()
		for cell := lo - 1; cell < hi; cell++ {
			factors[cell-lo+2] = t.factor(0, cell)
		}
		a.along = append(a.along, factors)
	}
	for i := lo; i < hi; i++ {
		if !grid.Axes[0].IsFixed(i) {
			a.free[i-lo+2] = 1
		}
	}
	for _, line := range lines {
		a.weights[line] = [3][]float64{row(), row(), row()}
	}
	for s := range a.symbols {
		a.symbols[s] = row()[:grid.Stride[1]]
	}
	return a
}

// run returns the stencil. It calls summed while it holds each distinct row, with its first slot.
func (a *assembler) run(rows []rowPair, summed func(start int)) *kernel.Stencil[float64] {
	g, length := a.grid, a.grid.Stride[1]
	s := kernel.Table[float64]{Index: alloc.Slice[int32](g.Len / kernel.Chunk)}
	var offsets []int
	for _, line := range a.lines {
		offset := (line%3-1)*g.Stride[1] + (line/3-1)*g.Stride[2]
		if g.Dim == 1 {
			offset = 0 // there are no other rows, and their weights are zero
		}
		offsets = append(offsets, offset)
	}
	var blocks kernel.Interner[float64]
	block := make([]float64, 3*len(a.lines)*kernel.Chunk)
	blocks.Add(block) // chunks outside the owned rows have block 0
	for _, row := range rows {
		index := s.Index[row.start/kernel.Chunk:][:length/kernel.Chunk]
		if row.like != row.start {
			copy(index, s.Index[row.like/kernel.Chunk:])
			continue
		}
		a.sum(row.j, row.k)
		for c := range index {
			for l, line := range a.lines {
				for side, weights := range a.weights[line] {
					// The weight on a left neighbour is stored with that neighbour, and so on.
					copy(block[(3*l+side)*kernel.Chunk:][:kernel.Chunk], weights[c*kernel.Chunk+2-side:])
				}
			}
			index[c] = blocks.Add(block)
		}
		summed(row.start)
	}
	s.Blocks = blocks.Blocks
	return kernel.NewStencil(offsets, s)
}

// repeatRows copies into each row of a plane the earlier one that it is like.
func repeatRows(g *stencil.Grid, rows []rowPair, plane []float64) {
	g.Space.Team.For(len(rows), linalg.Grain/g.Stride[1], func(_, lo, hi int) {
		for _, row := range rows[lo:hi] {
			if row.like != row.start {
				copy(plane[row.start:][:g.Stride[1]], plane[row.like:])
			}
		}
	})
}

// sum sets the weights to those of one grid row.
func (a *assembler) sum(j, k int) {
	g, length := a.grid, a.grid.Stride[1]
	for _, line := range a.lines {
		for _, weights := range a.weights[line] {
			clear(weights)
		}
	}
	if g.Axes[1].IsFixed(j) || g.Axes[2].IsFixed(k) {
		return
	}
	for n := range a.terms {
		t := &a.terms[n]
		for across := 0; across < 8; across += 2 {
			cj, ck := j-across>>1&1, k-across>>2
			factor := t.factor(1, cj) * t.factor(2, ck)
			if factor == 0 {
				continue
			}
			cells := a.along[n]
			if t.values != nil {
				cells = a.cells
				kernel.Mul(cells[1:][:length], 1, a.along[n][1:], t.values[g.RowStart(cj, ck):])
			}
			for corner := across; corner < across+2; corner++ {
				for other, value := range t.matrix[corner] {
					if value != 0 {
						weights := a.weights[lineOf(corner, other)][1+other&1-corner&1]
						kernel.Axpy(weights[1:][:length], factor*value, cells[1-corner&1:])
					}
				}
			}
		}
	}
	for _, line := range a.lines {
		for _, weights := range a.weights[line] {
			kernel.Mul(weights[1:][:length], 1, weights[1:], a.free[1:])
		}
	}
}

// addBound adds to dst the largest response of each node's row to a checkerboard along any set of
// axes. Those are the eigenvectors of a cell's diffusion matrix, so their sum bounds the whole.
// Weights that couple two components or two axes may cancel on every checkerboard, so a share of their sizes
// is added.
func (a *assembler) addBound(dst []float64, coupling bool) {
	const couplingShare = 0.3
	for _, symbol := range a.symbols {
		clear(symbol)
	}
	for _, line := range a.lines {
		for side, weights := range a.weights[line] {
			kernel.Axpy(a.symbols[(side+1)&1|(line%3+1)&1<<1|(line/3+1)&1<<2], 1, weights[1:])
			for i := 0; coupling && i < len(dst); i++ {
				dst[i] += couplingShare * math.Abs(weights[1+i])
			}
		}
	}
	symbols := a.symbols[:1<<a.grid.Dim]
	for bit := 1; bit < len(symbols); bit *= 2 {
		for s, even := range symbols {
			if s&bit == 0 {
				odd := symbols[s|bit]
				kernel.Axpy(even, 1, odd)
				kernel.Sum2(odd, 1, even, -2, odd)
			}
		}
	}
	for i := range dst {
		largest := 0.0
		for _, symbol := range symbols {
			if v := math.Abs(symbol[i]); v > largest {
				largest = v
			}
		}
		dst[i] += largest
	}
}

// rowSums returns the plane of the form's row sums.
func (f *form) rowSums() []float64 {
	lumped := form{grid: f.grid}
	for _, t := range f.terms {
		t.matrix = t.matrix.lumped()
		lumped.terms = append(lumped.terms, t)
	}
	sums, rows := linalg.New[float64](f.grid.Len), lumped.likeRows()
	a := newAssembler(f.grid, []int{lineOf(0, 0)}, lumped.terms)
	for _, row := range rows {
		if row.like == row.start {
			a.sum(row.j, row.k)
			copy(sums[row.start:][:f.grid.Stride[1]], a.weights[4][1][1:])
		}
	}
	repeatRows(f.grid, rows, sums)
	return sums
}
