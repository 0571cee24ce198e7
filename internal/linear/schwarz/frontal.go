package schwarz

import (
	"math"

	"github.com/saddle-solver/saddle/internal/linalg/kernel"
	"github.com/saddle-solver/saddle/internal/team"
)

// factors is L·D·Lᵀ with 2 × 2 pivots, by the multifrontal method.
type factors[T kernel.Real] struct {
	tree
	// lower has the rows of L by front and panel. A panel of pivots has its square block after the rest.
	lower [][]T
	// inverses has the entries 00, 01 and 11 of the inverse of each pivot.
	inverses [][3]float64
}

// eliminator is the work space of a factorisation.
type eliminator struct {
	team *team.Team
	// dense is the lower triangle of the current front, by panels and then by columns. The elimination
	// turns the pivots' columns into those of L·D.
	dense []float64
	// rows has that front's rows of L.
	rows           []float64
	pivots, padded int
	// updates has what the waiting fronts leave for their parents, one after another, laid out like dense.
	updates []float64
	waiting []*front
	// local has the row of dense for each place, or -1.
	local []int32
	// inverses is the current front's part of those of the factors.
	inverses [][3]float64
	// These are method values, kept so that no front allocates.
	divideBorder, updateBorder func(thread, lo, hi int)
	borderPanels               int
}

func newEliminator(threads *team.Team) *eliminator {
	e := &eliminator{team: threads}
	e.divideBorder, e.updateBorder = e.dividePanels, e.updatePanels
	return e
}

// at returns the index of an entry in a triangle.
func at(row, column int) int { return triangle(row&^(height-1)) + column*height + row&(height-1) }

// threadWork is the number of products that pays for waking a thread.
const threadWork = 200_000

// compute factorises the rows and columns of the tree's vertices, given their places.
func (d *factors[T]) compute(e *eliminator, m *Matrix, places []int32) {
	d.inverses, e.local = resized(d.inverses, len(d.vertices)), resized(e.local, len(d.vertices))
	fill(e.local, -1)
	e.dense, e.updates, e.waiting = resized(e.dense, triangle(d.widest)), resized(e.updates, d.stacked)[:0], e.waiting[:0]
	for i := range d.fronts {
		f := &d.fronts[i]
		e.assemble(&d.tree, f, m, places)
		e.inverses = d.inverses[f.start:f.end]
		for start := 0; start < e.padded; start += height {
			e.divide(start)
		}
		grain := threadWork / (height * e.padded * e.padded)
		e.team.For(e.borderPanels, grain, e.divideBorder)
		e.team.For(e.borderPanels, grain, e.updateBorder)
		keep(e, f, d.lower[i])
	}
}

// assemble adds up a front from the matrix and its children's updates.
func (e *eliminator) assemble(t *tree, f *front, m *Matrix, places []int32) {
	e.pivots, e.padded, e.borderPanels = 2*(f.end-f.start), f.pivotRows(), f.borderRows()/height
	size := e.padded + f.borderRows()
	e.dense, e.rows = e.dense[:triangle(size)], resized(e.rows, size*e.padded)
	clear(e.dense)
	for place := f.start; place < f.end; place++ {
		e.local[place] = int32(2 * (place - f.start))
	}
	for k, place := range t.border(f) {
		e.local[place] = int32(e.padded + 2*k)
	}
	for column := range e.pivots {
		row := 2*t.vertices[f.start+column/2] + int32(column%2)
		values := m.values[m.starts[row]:m.starts[row+1]]
		for entry, other := range m.columns[m.starts[row]:m.starts[row+1]] {
			if place := places[other>>1]; place >= 0 && int(e.local[place]+other&1) >= column && e.local[place] >= 0 {
				e.dense[at(int(e.local[place]+other&1), column)] += values[entry]
			}
		}
	}
	for range f.children {
		child := e.waiting[len(e.waiting)-1]
		rest := len(e.updates) - triangle(child.borderRows())
		e.extend(t.border(child), e.updates[rest:])
		e.updates, e.waiting = e.updates[:rest], e.waiting[:len(e.waiting)-1]
	}
	fill(e.local[f.start:f.end], -1)
	for _, place := range t.border(f) {
		e.local[place] = -1
	}
}

// extend adds a child's update to the front.
func (e *eliminator) extend(border []int32, update []float64) {
	const pairs = height / 2
	var rows [pairs]int
	for first := 0; first < len(border); first += pairs {
		count := min(pairs, len(border)-first)
		for r := range count {
			rows[r] = at(int(e.local[border[first+r]]), 0)
		}
		panel := update[triangle(2*first):]
		for c, place := range border[:first+count] {
			from, column := (*[2 * height]float64)(panel[2*c*height:]), int(e.local[place])*height
			for r := max(c-first, 0); r < count && r < pairs; r++ {
				to := (*[height + 2]float64)(e.dense[rows[r]+column:])
				to[0], to[1] = to[0]+from[2*r], to[1]+from[2*r+1]
				to[height], to[height+1] = to[height]+from[height+2*r], to[height+1]+from[height+2*r+1]
			}
		}
	}
}

// divide finds the rows of L of the panel that begins at some row.
func (e *eliminator) divide(start int) {
	panel, rows := e.dense[triangle(start):], e.rows[start*e.padded:][:height*e.padded]
	clear(rows)
	for j := 0; j < min(e.pivots, start+height); j += 2 {
		pair, first := (*[2 * height]float64)(panel[j*height:]), j-j%kernel.BlockColumns
		if j == first {
			e.eliminateBlock(panel, j, j)
		}
		kernel.Eliminate(pair, panel[first*height:], e.rows[j*e.padded:][first:j], e.rows[(j+1)*e.padded+first:])
		if j >= start {
			e.inverses[j/2] = invert(pair[j-start], pair[j-start+1], pair[height+j-start+1])
		}
		d := e.inverses[j/2]
		for i := max(j+2-start, 0); i < height; i++ {
			*(*[2]float64)(rows[i*e.padded+j:]) = [2]float64{pair[i]*d[0] + pair[height+i]*d[1], pair[i]*d[1] + pair[height+i]*d[2]}
		}
	}
}

// eliminateBlock takes the first pivots out of some columns of a panel.
func (e *eliminator) eliminateBlock(panel []float64, column, pivots int) {
	kernel.EliminateBlock((*[kernel.BlockColumns * height]float64)(panel[column*height:]), panel, e.rows[column*e.padded:], pivots, e.padded)
}

func (e *eliminator) dividePanels(_, lo, hi int) {
	for panel := lo; panel < hi; panel++ {
		e.divide(e.padded + panel*height)
	}
}

// updatePanels subtracts L·D·Lᵀ from the border's block. It takes short and long panels in turn, which
// evens out the threads' work.
func (e *eliminator) updatePanels(_, lo, hi int) {
	for turn := lo; turn < hi; turn++ {
		start := e.padded + height*[2]int{turn / 2, e.borderPanels - 1 - turn/2}[turn%2]
		panel := e.dense[triangle(start):]
		for j := e.padded; j < start+height; j += kernel.BlockColumns {
			e.eliminateBlock(panel, j, e.pivots)
		}
	}
}

// keep stores a front's rows of L, and its update.
func keep[T kernel.Real](e *eliminator, f *front, lower []T) {
	for row := range e.padded {
		start, values := row&^(height-1), e.rows[row*e.padded:]
		panel := lower[triangle(start):]
		kernel.Narrow(panel[(row-start)*start:][:start], 1, values)
		kernel.Narrow(panel[row*height:][:height], 1, values[start:])
	}
	kernel.Narrow(lower[triangle(e.padded):][:e.padded*f.borderRows()], 1, e.rows[e.padded*e.padded:])
	e.waiting = append(e.waiting, f)
	for start := e.padded; start < e.padded+f.borderRows(); start += height {
		e.updates = append(e.updates, e.dense[at(start, e.padded):triangle(start+height)]...)
	}
}

// invert returns the inverse of [a b; b c], or zero, which drops the unknowns, if there is none.
func invert(a, b, c float64) [3]float64 {
	scale := 1 / (a*c - b*b)
	if math.IsInf(scale, 0) || math.IsNaN(scale) {
		return [3]float64{}
	}
	return [3]float64{c * scale, -b * scale, a * scale}
}

// solve overwrites x, which is in the order of elimination. Work must be as long as any front.
func (d *factors[T]) solve(x, work []T) {
	for i := range d.fronts {
		d.forward(&d.fronts[i], d.lower[i], x, work)
	}
	for i := len(d.fronts) - 1; i >= 0; i-- {
		d.backward(&d.fronts[i], d.lower[i], x, work)
	}
}

// load copies a front's pivots into work, and returns them and the zeroed room for its border.
func load[T kernel.Real](f *front, x, work []T) (pivots, border []T) {
	work = work[:f.pivotRows()+f.borderRows()]
	clear(work[copy(work, x[2*f.start:2*f.end]):])
	return work[:f.pivotRows()], work[f.pivotRows():]
}

func (d *factors[T]) forward(f *front, lower, x, work []T) {
	pivots, border := load(f, x, work)
	for start := 0; start < len(pivots); start += height {
		last, panel := (*[height]T)(pivots[start:]), lower[triangle(start):]
		kernel.SubtractRowDots(last, pivots[:start], panel)
		square := (*[height * height]T)(panel[start*height:])
		for i := 2; i < height; i += 2 {
			first, second := last[i], last[i+1]
			for k := range i {
				first, second = first-square[i*height+k]*last[k], second-square[(i+1)*height+k]*last[k]
			}
			last[i], last[i+1] = first, second
		}
	}
	for start := 0; start < len(border); start += height {
		kernel.SubtractRowDots((*[height]T)(border[start:]), pivots, lower[triangle(len(pivots))+start*len(pivots):])
	}
	for k, place := range d.border(f) {
		x[2*place] += border[2*k]
		x[2*place+1] += border[2*k+1]
	}
	for k, inverse := range d.inverses[f.start:f.end] {
		a, b := float64(pivots[2*k]), float64(pivots[2*k+1])
		*(*[2]T)(x[2*(f.start+k):]) = [2]T{T(inverse[0]*a + inverse[1]*b), T(inverse[1]*a + inverse[2]*b)}
	}
}

func (d *factors[T]) backward(f *front, lower, x, work []T) {
	pivots, border := load(f, x, work)
	for k, place := range d.border(f) {
		*(*[2]T)(border[2*k:]) = [2]T(x[2*place:])
	}
	for start := 0; start < len(border); start += height {
		kernel.SubtractRowSums((*[height]T)(border[start:]), pivots, lower[triangle(len(pivots))+start*len(pivots):])
	}
	for start := len(pivots) - height; start >= 0; start -= height {
		last, panel := (*[height]T)(pivots[start:]), lower[triangle(start):]
		square := (*[height * height]T)(panel[start*height:])
		for i := height - 2; i > 0; i -= 2 {
			first, second := last[i], last[i+1]
			for k := range i {
				last[k] -= square[i*height+k]*first + square[(i+1)*height+k]*second
			}
		}
		kernel.SubtractRowSums(last, pivots[:start], panel)
	}
	copy(x[2*f.start:2*f.end], pivots)
}
