// Package mesh builds meshes of triangles or tetrahedra from files, and refines them. Each rank reads
// a piece of the file and ends with a part of the mesh; none holds the whole.
//
// Three rules make refinement local and its result independent of the number of ranks:
//
//   - A rank holds the cells that touch a node it owns.
//   - A cell, or the midpoint of an edge, belongs to the owner of its lowest-numbered node.
//   - A refined mesh lists each old node, and after it the midpoints that belong to it.
//
// The file's nodes are numbered along a space-filling curve, and the last rule keeps that locality.
package mesh

import (
	"fmt"
	"iter"
	"math"

	"github.com/saddle-solver/saddle/internal/base/spatial"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
	"gonum.org/v1/gonum/spatial/r3"
)

// Mesh is a conforming mesh of positively oriented simplices, or one rank's share of it.
type Mesh struct {
	Dim    int
	Points [][3]float64
	Cells  Simplices
	// Facets are the faces of cells that lie on the boundary or in a physical group. The normals of
	// those on the boundary point outwards.
	Facets Simplices
	// Lower has the edges in 3D, and then the nodes, that lie in a physical group.
	Lower []Simplices
}

// Simplices is a list of points, lines, triangles or tetrahedra.
type Simplices struct {
	Corners int
	// Nodes has Corners entries for each simplex.
	Nodes []int32
	// Class has an index into Groups.Classes for each simplex.
	Class  []int32
	Groups *Groups
}

// Len returns the number of simplices.
func (s *Simplices) Len() int { return len(s.Class) }

// At returns the nodes of simplex i.
func (s *Simplices) At(i int) []int32 { return s.Nodes[i*s.Corners : (i+1)*s.Corners] }

// Batch is how many simplices go to a kernel at once.
const Batch = 64

// Batches yields the number of the first simplex of each batch, and the nodes of all its simplices.
func (s *Simplices) Batches() iter.Seq2[int, []int32] {
	return func(yield func(int, []int32) bool) {
		for first := 0; first < s.Len() && yield(first, s.Nodes[first*s.Corners:min(first+Batch, s.Len())*s.Corners]); {
			first += Batch
		}
	}
}

func (s *Simplices) add(nodes []int32, class int32) {
	s.Nodes, s.Class = append(s.Nodes, nodes...), append(s.Class, class)
}

// emptied returns a list of the same kind with no simplices and room for n.
func (s *Simplices) emptied(n int) Simplices {
	return Simplices{Corners: s.Corners, Nodes: make([]int32, 0, n*s.Corners), Class: make([]int32, 0, n), Groups: s.Groups}
}

// filter drops, in place, the simplices that keep rejects.
func (s *Simplices) filter(keep func(i int, nodes []int32) bool) {
	kept := Simplices{Corners: s.Corners, Nodes: s.Nodes[:0], Class: s.Class[:0], Groups: s.Groups}
	for i, class := range s.Class {
		if keep(i, s.At(i)) {
			kept.add(s.At(i), class)
		}
	}
	*s = kept
}

func (s *Simplices) renumber(numbers []int32) {
	for k, node := range s.Nodes {
		s.Nodes[k] = numbers[node]
	}
}

// Volume returns the signed area or volume of a cell.
func (m *Mesh) Volume(cell []int32) float64 {
	o, p, q := &m.Points[cell[0]], &m.Points[cell[1]], &m.Points[cell[2]]
	ax, ay, bx, by := p[0]-o[0], p[1]-o[1], q[0]-o[0], q[1]-o[1]
	if len(cell) == 3 {
		return (ax*by - ay*bx) / 2
	}
	r, az, bz := &m.Points[cell[3]], p[2]-o[2], q[2]-o[2]
	return ((ay*bz-az*by)*(r[0]-o[0]) + (az*bx-ax*bz)*(r[1]-o[1]) + (ax*by-ay*bx)*(r[2]-o[2])) * (1.0 / 6)
}

// Measures has, for each of a batch of cells, the signed determinant of its edges and the square of the longest.
type Measures struct{ Determinants, Longest [Batch]float64 }

// Measure takes the nodes of a batch of cells.
func (m *Mesh) Measure(into *Measures, nodes []int32) {
	if m.Dim == 3 {
		kernel.Tetrahedra{Points: m.Points, Nodes: nodes}.Measure(into.Determinants[:], into.Longest[:])
		return
	}
	for k := range len(nodes) / 3 {
		o, p, q := &m.Points[nodes[3*k]], &m.Points[nodes[3*k+1]], &m.Points[nodes[3*k+2]]
		into.Determinants[k] = (p[0]-o[0])*(q[1]-o[1]) - (p[1]-o[1])*(q[0]-o[0])
		into.Longest[k] = max(squaredDistance(o, p), squaredDistance(o, q), squaredDistance(p, q))
	}
}

// Area returns the area of a triangle, the length of a line, and one for a point.
func (m *Mesh) Area(facet []int32) float64 {
	switch len(facet) {
	case 1:
		return 1
	case 2:
		return m.Diameter(facet)
	}
	return math.Sqrt(r3.Norm2(m.normal(facet[0], facet[1], facet[2]))) / 2
}

// normal returns a triangle's normal, whose length is twice the area.
func (m *Mesh) normal(a, b, c int32) r3.Vec {
	at := func(node int32) r3.Vec {
		return r3.Vec{X: m.Points[node][0], Y: m.Points[node][1], Z: m.Points[node][2]}
	}
	return r3.Triangle{at(a), at(b), at(c)}.Normal()
}

// Diameter returns the largest distance between some nodes.
func (m *Mesh) Diameter(nodes []int32) float64 {
	longest := 0.0
	for k, i := range nodes {
		for _, j := range nodes[:k] {
			if d := squaredDistance(&m.Points[i], &m.Points[j]); d > longest {
				longest = d
			}
		}
	}
	return math.Sqrt(longest)
}

// Extent returns the length of a simplex along a unit vector.
func (m *Mesh) Extent(nodes []int32, direction [3]float64) float64 {
	least, most, o := 0.0, 0.0, &m.Points[nodes[0]]
	for _, node := range nodes[1:] {
		p := &m.Points[node]
		reach := (p[0]-o[0])*direction[0] + (p[1]-o[1])*direction[1] + (p[2]-o[2])*direction[2]
		least, most = min(least, reach), max(most, reach)
	}
	return most - least
}

// Centre returns the mean of some nodes.
func (m *Mesh) Centre(nodes []int32) [3]float64 {
	var x, y, z float64
	for _, i := range nodes {
		p := &m.Points[i]
		x, y, z = x+p[0], y+p[1], z+p[2]
	}
	n := float64(len(nodes))
	return [3]float64{x / n, y / n, z / n}
}

// Bounds returns the bounding box.
func (m *Mesh) Bounds() spatial.Box {
	box := spatial.Empty()
	for i := range m.Points {
		box.Add(&m.Points[i])
	}
	return box
}

// LongestEdge returns the length of the longest of some edges.
func (m *Mesh) LongestEdge(edges *Edges) float64 {
	longest := 0.0
	for i := range int32(len(m.Points)) {
		for _, j := range edges.From(i) {
			if d := squaredDistance(&m.Points[i], &m.Points[j]); d > longest {
				longest = d
			}
		}
	}
	return math.Sqrt(longest)
}

// Place writes a point for messages.
func (m *Mesh) Place(p [3]float64) string {
	if m.Dim == 2 {
		return fmt.Sprintf("(%.6g, %.6g)", p[0], p[1])
	}
	return fmt.Sprintf("(%.6g, %.6g, %.6g)", p[0], p[1], p[2])
}

// solid reports whether a cell of some volume is more than a flat one with rounding errors.
func (m *Mesh) solid(cell []int32, volume float64) bool {
	scale := 1e-13
	for _, i := range cell[1:] {
		scale *= math.Sqrt(squaredDistance(&m.Points[cell[0]], &m.Points[i]))
	}
	return volume > scale && volume < math.Inf(1)
}

func squaredDistance(p, q *[3]float64) float64 {
	x, y, z := p[0]-q[0], p[1]-q[1], p[2]-q[2]
	return x*x + y*y + z*z
}

// accumulate turns counts, shifted up by one place, into the starts of buckets.
func accumulate[T int32 | int | int64](starts []T) {
	for i := 1; i < len(starts); i++ {
		starts[i] += starts[i-1]
	}
}

// usedNodes numbers the nodes of cells in their present order, and gives -1 to the others.
func (m *Mesh) usedNodes() []int32 {
	numbers := make([]int32, len(m.Points))
	for _, node := range m.Cells.Nodes {
		numbers[node] = 1
	}
	next := int32(0)
	for node, used := range numbers {
		numbers[node] = used*(next+1) - 1
		next += used
	}
	return numbers
}

// renumber gives each node its new number, and drops those whose number is -1.
func (m *Mesh) renumber(numbers []int32) {
	m.Points = pick(m.Points, numbers)
	m.Cells.renumber(numbers)
	for _, list := range m.boundaries() {
		list.renumber(numbers)
	}
}
