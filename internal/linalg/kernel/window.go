package kernel

import (
	"slices"
	"unsafe"
)

// Tap is one term of an output of a [Window].
type Tap struct {
	Input  int
	Weight float64
}

const mostTaps = 3

// Taps has up to three terms. It holds no pointers, so the collector need not scan those of a long axis.
type Taps struct {
	count int
	terms [mostTaps]Tap
}

// Add appends a term.
func (t *Taps) Add(input int, weight float64) {
	t.terms[t.count] = Tap{input, weight}
	t.count++
}

// List returns the terms.
func (t *Taps) List() []Tap { return t.terms[:t.count] }

// Window is a narrow banded map from one grid row to another, such as interpolation along it.
type Window[T Real] struct {
	// Only the portable form needs the outputs themselves.
	outputs []Taps
	n       int
	// The assembly reads taps windows of the input for each output vector. It permutes each by
	// picks, and multiplies it by weights.
	taps    int
	starts  []int32
	picks   []int32
	weights []T
	reach   int
}

// NewWindow returns the map whose output i is the sum of the taps outputs[i].
// Their number must be a multiple of Chunk.
func NewWindow[T Real](outputs []Taps) *Window[T] {
	t := assembly[T]()
	if t == nil {
		return &Window[T]{outputs: outputs}
	}
	w := &Window[T]{n: len(outputs), taps: 1}
	var found []gather
	for vector := range slices.Chunk(outputs, t.lanes) {
		found = gathers(found[:0], vector)
		w.taps = max(w.taps, len(found))
	}
	w.weights, w.picks = make([]T, 0, w.n*w.taps), make([]int32, 0, w.n*w.taps*int(unsafe.Sizeof(T(0)))/4)
	for vector := range slices.Chunk(outputs, t.lanes) {
		found = gathers(found[:0], vector)
		for len(found) < w.taps {
			found = append(found, gather{})
		}
		for _, g := range found {
			w.record(g.start, g.lanes[:t.lanes])
		}
	}
	return w
}

// gather is one window of the input, with the tap that each lane takes from it.
type gather struct {
	start int
	lanes [Chunk]Tap
}

// gathers appends few windows that cover the taps of one output vector, greedily from the left.
func gathers(found []gather, outputs []Taps) []gather {
	var taken [Chunk]int
	for {
		g := gather{start: -1}
		for lane := range outputs {
			taps := outputs[lane].List()
			if k := taken[lane]; k < len(taps) && (g.start < 0 || taps[k].Input < g.start) {
				g.start = taps[k].Input
			}
		}
		if g.start < 0 {
			return found
		}
		for lane := range outputs {
			taps := outputs[lane].List()
			if k := taken[lane]; k < len(taps) && taps[k].Input < g.start+len(outputs) {
				g.lanes[lane] = Tap{taps[k].Input - g.start, taps[k].Weight}
				taken[lane]++
			}
		}
		found = append(found, g)
	}
}

func (w *Window[T]) record(start int, lanes []Tap) {
	words := int(unsafe.Sizeof(T(0))) / 4
	w.starts = append(w.starts, int32(start))
	w.reach = max(w.reach, start+len(lanes))
	for _, tap := range lanes {
		w.weights = append(w.weights, T(tap.Weight))
		for word := range words {
			w.picks = append(w.picks, int32(tap.Input*words+word))
		}
	}
}

// windowRows is how many rows the assembly takes at once.
const windowRows = 4

// Apply maps some rows of x to those of dst. It may read Chunk entries past the last input, which must be finite.
func (w *Window[T]) Apply(dst, x Stack[T], rows int) {
	if w.taps == 0 {
		for row := range rows {
			w.applyPortably(dst.plane(row), x.plane(row))
		}
		return
	}
	window, size := assembly[T]().window, int(unsafe.Sizeof(T(0)))
	_, _ = dst.plane(rows - 1)[w.n-1], x.plane(rows - 1)[w.reach-1]
	together := windowRows
	if rows < windowRows {
		together, size = 1, 0 // the same row four times over
	}
	for first := 0; first < rows; first += together {
		row := min(first, rows-together)
		window(w.n, address(dst.plane(row), 1), address(x.plane(row), 1), w.taps,
			address(w.starts, 1), address(w.picks, 1), address(w.weights, 1), dst.Stride*size, x.Stride*size)
	}
}

func (w *Window[T]) applyPortably(dst, x []T) {
	for i := range w.outputs {
		var total T
		for _, tap := range w.outputs[i].List() {
			total += T(tap.Weight) * x[tap.Input]
		}
		dst[i] = total
	}
}
