package mesh

import (
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
	"github.com/saddle-solver/saddle/internal/team"
)

// Grain is the least number of cells or nodes that is worth a thread.
const Grain = 4096

// Edges lists each edge of a mesh once, under its lower node.
type Edges struct {
	// Node i has the edges Starts[i] <= e < Starts[i+1].
	Starts []int32
	// Ends has the higher node of each edge, increasing for each lower node. It has room for a kernel to read past its end.
	Ends []int32
}

// From returns the higher neighbours of a node.
func (e *Edges) From(node int32) []int32 { return e.Ends[e.Starts[node]:e.Starts[node+1]] }

// Find returns the index of the edge between two nodes, which must exist. The lower comes first.
func (e *Edges) Find(lower, higher int32) int32 {
	k := e.Starts[lower]
	for e.Ends[k] != higher {
		k++
	}
	return k
}

// Edges finds the edges of the cells.
func (m *Mesh) Edges(threads *team.Team) *Edges {
	found := make([][]uint64, threads.Size())
	threads.For(m.Cells.Len(), Grain, func(thread, lo, hi int) {
		found[thread] = m.Cells.listEdges(lo, hi)
	})
	// Sorting by the higher node and then by the lower needs no comparisons, and brings repeats together.
	n := len(m.Points)
	above, starts := large[int32](n+2), large[int32](n+2)
	for _, edges := range found {
		for _, edge := range edges {
			above[uint32(edge)+2]++
		}
	}
	accumulate(above)
	lowers, last := large[int32](int(above[n+1])), large[int32](n) // no edge ends at node 0
	for _, edges := range found {
		for _, edge := range edges {
			lower, higher := unpair(edge)
			lowers[above[higher+1]] = lower
			above[higher+1]++
		}
	}
	kept, from := int32(0), int32(0)
	for higher := range int32(n) {
		for _, lower := range lowers[from:above[higher+1]] {
			isNew := int32(uint32(last[lower]-higher) >> 31)
			lowers[kept], last[lower] = lower, higher
			kept, starts[lower+2] = kept+isNew, starts[lower+2]+isNew
		}
		from, above[higher+1] = above[higher+1], kept
	}
	accumulate(starts)
	ends := large[int32](int(kept) + kernel.Chunk)[:kept]
	for higher := range int32(n) {
		for _, lower := range lowers[above[higher]:above[higher+1]] {
			ends[starts[lower+1]] = higher
			starts[lower+1]++
		}
	}
	return &Edges{Starts: starts[:n+1], Ends: ends}
}

// listEdges returns the edges of some cells as pairs, a few of them more than once. Neighbours
// are close in the list, so a small table of recent edges catches most repeats.
func (s *Simplices) listEdges(lo, hi int) []uint64 {
	const bits, most = 12, 8
	var recent [1 << bits]uint64 // no edge is zero
	edges, n := large[uint64]((hi-lo)*7/4+most), 0
	for i := lo; i < hi; i++ {
		if n+most > len(edges) {
			edges = append(edges, make([]uint64, n/4+most)...)
		}
		simplex, into := s.At(i), (*[most]uint64)(edges[n:])
		a, b, c, found := simplex[0], simplex[1], simplex[2], 0
		list := func(a, b int32) {
			lower := b + (a-b)&((a-b)>>31)
			edge := pair(lower, a^b^lower)
			seen := &recent[edge*0x9e3779b97f4a7c15>>(64-bits)]
			difference := *seen ^ edge
			into[found&(most-1)], *seen = edge, edge
			found += int((difference | -difference) >> 63)
		}
		list(a, b)
		list(a, c)
		list(b, c)
		if len(simplex) == 4 {
			d := simplex[3]
			list(a, d)
			list(b, d)
			list(c, d)
		}
		n += found
	}
	return edges[:n]
}
