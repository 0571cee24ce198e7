package stencil

import (
	"slices"
	"sort"

	"github.com/saddle-solver/saddle/halo"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
	"github.com/saddle-solver/saddle/partition"
)

// axisMap gives, for each index of an axis, its one to three taps on another, in increasing order.
type axisMap []kernel.Taps

// Transfer is multilinear interpolation from a grid whose marks are a subset of another's.
type Transfer struct {
	fine, coarse *Grid
	// local holds the coarse nodes that coincide with this rank's fine ones. If the coarse grid is
	// gathered onto fewer ranks, it differs from that grid's own layout.
	local    Layout
	gathered bool
	// toCoarse moves local to the coarse grid, and fromCoarse fills local and its ghosts.
	toCoarse, fromCoarse       halo.Plan
	prolong, restrict, average [3]axisMap
	double                     *interpolation[float64]
	single                     *interpolation[float32]
}

// Coincident returns the partition of coarser axes in which each node stays with its owner.
func (g *Grid) Coincident(axes [3]Axis) partition.Blocks {
	var blocks partition.Blocks
	for a, cuts := range g.Blocks {
		for _, cut := range cuts {
			coarse := len(axes[a].Marks)
			if cut < len(g.Axes[a].Marks) {
				coarse = sort.SearchInts(axes[a].Marks, g.Axes[a].Marks[cut])
			}
			blocks[a] = append(blocks[a], coarse)
		}
	}
	return blocks
}

// NewTransfer links a grid to a coarser one. It does not communicate.
func NewTransfer(fine, coarse *Grid) *Transfer {
	t := &Transfer{fine: fine, coarse: coarse, local: coarse.Layout, fromCoarse: coarse.Space.Halo}
	blocks := fine.Coincident(coarse.Axes)
	for a := range 3 {
		t.prolong[a], t.restrict[a], t.average[a] = axisMaps(fine.Axes[a], coarse.Axes[a])
		emptied := len(slices.Compact(slices.Clone(blocks[a]))) < len(slices.Compact(slices.Clone(fine.Blocks[a])))
		t.gathered = t.gathered || emptied || !slices.Equal(blocks[a], coarse.Blocks[a])
	}
	if t.gathered {
		comm := fine.Space.Comm
		owned := partition.Box{}
		if fine.Holds(comm.Rank()) {
			owned = blocks.Owned(comm.Rank())
		}
		t.local = NewLayout(fine.Dim, owned)
		local := share{blocks, t.local}
		t.toCoarse = copyPlan(comm, local, coarse.share(), 0, coarse.Holds)
		t.fromCoarse = copyPlan(comm, coarse.share(), local, 1, fine.Holds)
	}
	return t
}

func axisMaps(fine, coarse Axis) (prolong, restrict, average axisMap) {
	prolong, restrict, average = make(axisMap, len(fine.Marks)), make(axisMap, len(coarse.Marks)), make(axisMap, len(coarse.Marks))
	c := 0
	for i, mark := range fine.Marks {
		if c < coarse.Cells() && coarse.Marks[c+1] == mark {
			c++
		}
		if mark > coarse.Marks[c] && c < coarse.Cells() {
			w := float64(mark-coarse.Marks[c]) / float64(coarse.Marks[c+1]-coarse.Marks[c])
			prolong[i].Add(c, 1-w)
			prolong[i].Add(c+1, w)
		} else {
			prolong[i].Add(c, 1)
		}
		for _, tap := range prolong[i].List() {
			restrict[tap.Input].Add(i, tap.Weight)
		}
		share := 0.0
		if fine.Width(i) > 0 {
			share = fine.Width(i) / coarse.Width(c)
		}
		average[c].Add(i, share)
	}
	return prolong, restrict, average
}

// Double implements [linalg.Transfer].
func (t *Transfer) Double() linalg.Interpolation[float64] { return t.inDouble() }

func (t *Transfer) inDouble() *interpolation[float64] {
	if t.double == nil {
		t.double = newInterpolation[float64](t)
	}
	return t.double
}

// Single implements [linalg.Transfer].
func (t *Transfer) Single() linalg.Interpolation[float32] {
	if t.single == nil {
		t.single = newInterpolation[float32](t)
	}
	return t.single
}

// Lump implements [linalg.Transfer].
func (t *Transfer) Lump(coarse, fine []float64) { t.Double().Restrict(coarse, fine) }

// Restricted returns Pᵀ times a plane. It is collective.
func (t *Transfer) Restricted(fine []float64) []float64 {
	coarse := linalg.New[float64](t.coarse.Len)
	t.Lump(coarse, fine)
	return coarse
}

// AverageCells returns the means over coarse cells of a plane that holds each fine cell's value
// in the slot of its lowest node, ghosts included. The result is stored likewise. It is collective.
func (t *Transfer) AverageCells(fine []float64) []float64 {
	coarse, in := linalg.New[float64](t.coarse.Len), t.inDouble()
	in.reduce(coarse, fine, newDirectedMaps[float64](&t.average, t.local, t.fine.Layout, t.fine.Stride[1]))
	t.fine.FillGhosts(fine)
	t.coarse.FillGhosts(coarse)
	return coarse
}

// FillGhosts copies the entries of a plane to the ghosts of other ranks. It is collective.
func (g *Grid) FillGhosts(plane []float64) {
	halo.Fill(g.Space.Halo, plane, 1)
}
