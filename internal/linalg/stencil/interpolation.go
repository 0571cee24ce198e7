package stencil

import (
	"github.com/saddle-solver/saddle/halo"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
	"github.com/saddle-solver/saddle/partition"
)

// transferSlots is about the size of the strips of rows that pass through the cache together.
const transferSlots = 4096

// interpolation applies a Transfer one axis at a time, a strip of rows at a time.
type interpolation[T linalg.Real] struct {
	*Transfer
	fineHalo, gather, scatter *halo.Exchange[T]
	up, down                  directedMaps[T]
	stripRows                 int
	scratch                   [][2][]T // for each thread
	buffer                    []T      // in the local layout
}

func newInterpolation[T linalg.Real](t *Transfer) *interpolation[T] {
	in := &interpolation[T]{
		Transfer:  t,
		fineHalo:  halo.NewExchange[T](t.fine.Space.Halo),
		gather:    halo.NewExchange[T](t.toCoarse),
		scatter:   halo.NewExchange[T](t.fromCoarse),
		up:        newDirectedMaps[T](&t.prolong, t.fine.Layout, t.local, t.fine.Stride[1]),
		down:      newDirectedMaps[T](&t.restrict, t.local, t.fine.Layout, t.fine.Stride[1]),
		stripRows: min(max(8, transferSlots/t.fine.Stride[1]), t.fine.Owned.Hi[1]-t.fine.Owned.Lo[1]+1),
	}
	size := (2*in.stripRows+2)*t.fine.Stride[1] + guard
	for range t.fine.Space.Team.Size() {
		in.scratch = append(in.scratch, [2][]T{linalg.New[T](size), linalg.New[T](size)})
	}
	return in
}

// directedMaps are those of the three axes, for the nodes that this rank owns of their outputs.
type directedMaps[T linalg.Real] struct {
	axes *[3]axisMap
	// along is for the first axis. Across is for the second, between fine rows, from the first owned one on.
	along  *kernel.Window[T]
	across *kernel.Blend[T]
}

func newDirectedMaps[T linalg.Real](axes *[3]axisMap, to, from Layout, fineRow int) directedMaps[T] {
	return directedMaps[T]{axes, newRowMap[T](axes[0], to, from), kernel.NewBlend[T](axes[1][to.Owned.Lo[1]:to.Owned.Hi[1]], fineRow)}
}

// rowsOf returns the rows of a layout from the start of some values on.
func rowsOf[T linalg.Real](values []T, l Layout) kernel.Stack[T] {
	return kernel.Stack[T]{Data: values, Stride: l.Stride[1]}
}

// newRowMap applies the map of the first axis to whole rows, and zeroes their ghosts and padding.
func newRowMap[T linalg.Real](taps axisMap, to, from Layout) *kernel.Window[T] {
	outputs := make([]kernel.Taps, to.Stride[1])
	for i := to.Owned.Lo[0]; i < to.Owned.Hi[0]; i++ {
		lane := i - to.Owned.Lo[0] + 1
		for _, tap := range taps[i].List() {
			outputs[lane].Add(tap.Input-from.Owned.Lo[0]+1, tap.Weight)
		}
	}
	return kernel.NewWindow[T](outputs)
}

// localPlanes returns where the coarse planes lie in the local layout.
func (in *interpolation[T]) localPlanes(coarse []T, planes int) []T {
	if !in.gathered {
		return coarse
	}
	if len(in.buffer) < planes*in.local.Len {
		in.buffer = linalg.New[T](planes * in.local.Len)
	}
	return in.buffer
}

// eachStrip shares the strips of a box's rows, in every plane, among the threads.
func (in *interpolation[T]) eachStrip(box partition.Box, planes int, body func(scratch [2][]T, plane, k, j0, j1 int)) {
	if box.Count() == 0 {
		return
	}
	strips, layers := (box.Hi[1]-box.Lo[1]+in.stripRows-1)/in.stripRows, box.Hi[2]-box.Lo[2]
	in.fine.Space.Team.For(strips*layers*planes, linalg.Grain/(in.stripRows*in.fine.Stride[1]), func(thread, lo, hi int) {
		for item := lo; item < hi; item++ {
			// The order is that of a sweep, so that threads meet the data that they last wrote.
			j := box.Lo[1] + item/planes/layers*in.stripRows
			body(in.scratch[thread], item%planes, box.Lo[2]+item/planes%layers, j, min(j+in.stripRows, box.Hi[1]))
		}
	})
}

// combine returns the sum of the tapped runs of x, which start at base + input·stride and are as
// long as dst. It uses dst unless there is just one run to be taken as it is.
func combine[T linalg.Real](dst []T, taps []kernel.Tap, x []T, base, stride int) []T {
	run := func(k int) []T { return x[base+taps[k].Input*stride:] }
	switch len(taps) {
	case 1:
		if taps[0].Weight == 1 {
			return run(0)
		}
		kernel.Scale(dst, taps[0].Weight, run(0))
	case 2:
		kernel.Sum2(dst, taps[0].Weight, run(0), taps[1].Weight, run(1))
	default:
		kernel.Sum3(dst, taps[0].Weight, run(0), taps[1].Weight, run(1), taps[2].Weight, run(2))
	}
	return dst[:cap(dst)]
}

// inputs returns the range of indices that the outputs [lo, hi) of a map read.
func (m axisMap) inputs(lo, hi int) (int, int) {
	last := m[hi-1].List()
	return m[lo].List()[0].Input, last[len(last)-1].Input + 1
}

// Restrict implements [linalg.Interpolation].
func (in *interpolation[T]) Restrict(coarse, fine []T) {
	in.reduce(coarse, fine, in.down)
}

func (in *interpolation[T]) reduce(coarse, fine []T, maps directedMaps[T]) {
	from, to := in.fine.Layout, in.local
	planes := len(fine) / from.Len
	in.fineHalo.Begin(fine, planes)
	in.fineHalo.End(fine)
	local, row := in.localPlanes(coarse, planes), from.Stride[1]
	in.eachStrip(to.Owned, planes, func(scratch [2][]T, plane, k, j0, j1 int) {
		first, end := maps.axes[1].inputs(j0, j1)
		layer := combine(scratch[0][:(end-first)*row], maps.axes[2][k].List(), fine, plane*from.Len+from.RowStart(first, 0), from.Stride[2])
		sums := scratch[1][:(j1-j0)*row]
		clear(sums)
		maps.across.Add(sums, layer, j0-to.Owned.Lo[1], j1-to.Owned.Lo[1], 0)
		maps.along.Apply(rowsOf(local[plane*to.Len+to.RowStart(j0, k):], to), rowsOf(scratch[1], from), j1-j0)
	})
	in.fineHalo.Clear(fine, planes)
	if in.gathered {
		in.gather.BeginTo(coarse, local, planes)
		in.gather.End(coarse)
	}
}

// Prolong implements [linalg.Interpolation].
func (in *interpolation[T]) Prolong(fine, coarse []T) {
	from, to := in.local, in.fine.Layout
	planes := len(fine) / to.Len
	local, row := in.localPlanes(coarse, planes), to.Stride[1]
	in.scatter.BeginTo(local, coarse, planes)
	in.scatter.End(local)
	next := to.Stride[2] // from a row to its like in the plane's next strip
	if in.fine.Dim == 2 {
		next = in.stripRows * row
	}
	in.eachStrip(to.Owned, planes, func(scratch [2][]T, plane, k, j0, j1 int) {
		first, end := in.prolong[1].inputs(j0, j1)
		layer := combine(scratch[0][:(end-first)*from.Stride[1]], in.prolong[2][k].List(), local,
			plane*from.Len+from.RowStart(first, 0), from.Stride[2])
		in.up.along.Apply(rowsOf(scratch[1], to), rowsOf(layer, from), end-first)
		in.up.across.Add(fine[plane*to.Len+to.RowStart(j0, k):], scratch[1], j0-to.Owned.Lo[1], j1-to.Owned.Lo[1], next)
	})
	in.scatter.Clear(local, planes)
}
