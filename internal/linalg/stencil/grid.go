package stencil

import (
	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/halo"
	"github.com/saddle-solver/saddle/internal/base/alloc"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/team"
	"github.com/saddle-solver/saddle/partition"
)

// Axis places the nodes along one direction of a grid.
type Axis struct {
	// Marks gives each node's position in cells of the finest grid. An axis with one node is
	// collapsed: functions are constant along it. So is the third axis in 2D.
	Marks []int
	// Length is the extent of the axis, and Finest its number of cells on the finest grid.
	Length float64
	Finest int
	// Fixed tells which ends have a Dirichlet condition.
	Fixed [2]bool
}

// UniformAxis returns an axis of the finest grid.
func UniformAxis(length float64, cells int) Axis {
	axis := Axis{Marks: make([]int, cells+1), Length: length, Finest: cells}
	for i := range axis.Marks {
		axis.Marks[i] = i
	}
	return axis
}

// Cells returns the number of cells, which is zero on a collapsed axis.
func (a Axis) Cells() int { return len(a.Marks) - 1 }

// Width returns the width of the cell that starts at node c, and zero if there is none.
// A collapsed axis counts as one cell.
func (a Axis) Width(c int) float64 {
	switch {
	case c == 0 && a.Cells() == 0:
		return a.Length
	case c < 0 || c >= a.Cells():
		return 0
	}
	return float64(a.Marks[c+1]-a.Marks[c]) * (a.Length / float64(a.Finest))
}

// IsFixed reports whether node i is at an end with a Dirichlet condition.
func (a Axis) IsFixed(i int) bool { return a.Fixed[0] && i == 0 || a.Fixed[1] && i == a.Cells() }

// Grid is a tensor-product grid, cut into blocks.
type Grid struct {
	Dim    int
	Axes   [3]Axis
	Blocks partition.Blocks
	Layout
	Space *linalg.Space
	// inner and outer cover the owned rows, in an order that reuses the cache. Products on the
	// inner spans need no ghosts.
	inner, outer []halo.Span
	// legs has those of a relay that have been needed so far.
	legs []leg
}

// NewGrid returns this rank's part of a grid. It does not communicate.
func NewGrid(comm *dist.Comm, threads *team.Team, dim int, axes [3]Axis, blocks partition.Blocks) *Grid {
	g := &Grid{Dim: dim, Axes: axes, Blocks: blocks}
	owned := blocks.Owned(comm.Rank())
	if owned.Count() == 0 {
		owned = partition.Box{}
	}
	g.Layout = NewLayout(dim, owned)
	plan := copyPlan(comm, g.share(), g.share(), 1, g.Holds)
	nodes := g.All().Hi
	g.Space = &linalg.Space{Comm: comm, Team: threads, Len: g.Len, Nodes: int64(g.All().Count()), Halo: plan}
	g.Space.Owned = alloc.Slice[linalg.Run](RowCount(owned))[:0]
	for j, k := range Rows(owned) {
		g.Space.Owned = append(g.Space.Owned, linalg.Run{
			Global: int64(owned.Lo[0] + nodes[0]*(j+nodes[1]*k)),
			Slot:   int32(g.Slot(owned.Lo[0], j, k)),
			Len:    int32(owned.Hi[0] - owned.Lo[0]),
		})
	}
	g.planSweeps()
	return g
}

// All returns the nodes of all ranks.
func (g *Grid) All() partition.Box {
	return partition.Box{Hi: [3]int{len(g.Axes[0].Marks), len(g.Axes[1].Marks), len(g.Axes[2].Marks)}}
}

// Holds reports whether a rank owns any node.
func (g *Grid) Holds(rank int) bool { return g.Blocks.Owned(rank).Count() > 0 }

func (g *Grid) share() share { return share{g.Blocks, g.Layout} }

// stripSlots bounds the slots in a strip of rows. Three layers of a strip, in a few planes,
// stay in the second-level cache while a sweep moves along the third axis.
const stripSlots = 8192

func (g *Grid) planSweeps() {
	inner := g.within(1)
	// The chunks of an inner row from left up to right read no ghost.
	left, right := 0, g.Stride[1]
	if inner.Lo[0] > g.Owned.Lo[0] {
		left = linalg.Lanes
	}
	if inner.Hi[0] < g.Owned.Hi[0] {
		right = max(left, (g.Owned.Hi[0]-g.Owned.Lo[0])/linalg.Lanes*linalg.Lanes)
	}
	rows := g.Owned.Hi[1] - g.Owned.Lo[1]
	strips := 1 + rows*g.Stride[1]/stripSlots
	for s := range strips {
		strip := g.Owned
		strip.Lo[1], strip.Hi[1] = g.Owned.Lo[1]+rows*s/strips, g.Owned.Lo[1]+rows*(s+1)/strips
		for j, k := range Rows(strip) {
			start := g.RowStart(j, k)
			if j < inner.Lo[1] || j >= inner.Hi[1] || k < inner.Lo[2] || k >= inner.Hi[2] {
				g.outer = extended(g.outer, start, start+g.Stride[1])
				continue
			}
			g.outer = extended(g.outer, start, start+left)
			g.inner = extended(g.inner, start+left, start+right)
			g.outer = extended(g.outer, start+right, start+g.Stride[1])
		}
	}
}

// extended adds the slots [lo, hi) to spans, joining them to the last while that stays short.
func extended(spans []halo.Span, lo, hi int) []halo.Span {
	if lo == hi {
		return spans
	}
	if n := len(spans) - 1; n >= 0 && spans[n].Start+spans[n].Len == lo && spans[n].Len < stripSlots {
		spans[n].Len += hi - lo
		return spans
	}
	return append(spans, halo.Span{Start: lo, Len: hi - lo})
}
