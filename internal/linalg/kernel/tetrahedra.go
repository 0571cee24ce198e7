package kernel

import "math"

// cellLanes is how many tetrahedra the assembly takes at once.
const cellLanes = 4

// Tetrahedra are some cells of a mesh. Nodes has four valid indices of Points for each.
type Tetrahedra struct {
	Points [][3]float64
	Nodes  []int32
}

// Measure sets six times each cell's signed volume, and the square of its longest edge.
func (c Tetrahedra) Measure(volumes, longest []float64) {
	t, n := vectorised[float64](len(c.Nodes)/4, cellLanes)
	if n > 0 {
		t.measureCells(n, address(volumes, n), address(longest, n), address(c.Points, 1), address(c.Nodes, 4*n))
	}
	for i := n; i < len(c.Nodes)/4; i++ {
		u, v, w := c.edges(i)
		volumes[i] = u.cross(v).dot(w)
		longest[i] = math.Float64frombits(max(u.size(), v.size(), w.size(), u.minus(v).size(), u.minus(w).size(), v.minus(w).size()))
	}
}

// EdgeTerms are numbers to add to edges, each of which joins a lower node to a higher.
type EdgeTerms struct {
	Lowers, Highers []int32
	Entries         []float64
}

// NewEdgeTerms returns room for those of some tetrahedra.
func NewEdgeTerms(cells int) *EdgeTerms {
	return &EdgeTerms{make([]int32, 6*cells), make([]int32, 6*cells), make([]float64, 6*cells)}
}

// Stiffness sets terms to the cells' entries in the Laplacian of linear elements, each with its diffusion.
func (c Tetrahedra) Stiffness(terms *EdgeTerms, diffusion []float64) {
	cells := len(c.Nodes) / 4
	*terms = EdgeTerms{terms.Lowers[:6*cells], terms.Highers[:6*cells], terms.Entries[:6*cells]}
	t, n := vectorised[float64](cells, cellLanes)
	if n > 0 {
		t.edgeStiffness(n, address(terms.Entries, 1), address(terms.Lowers, 1), address(terms.Highers, 1),
			address(diffusion, n), address(c.Points, 1), address(c.Nodes, 1))
	}
	for i := n; i < cells; i++ {
		a, b, d := c.edges(i)
		// These normals are the gradients of the hat functions, times six volumes.
		u, v, w := b.cross(d), d.cross(a), a.cross(b)
		o, scale := arrow{}.minus(u).minus(v).minus(w), diffusion[i]/(6*math.Abs(a.dot(u)))
		*(*[6]float64)(terms.Entries[6*i:]) = [6]float64{
			scale * o.dot(u), scale * o.dot(v), scale * o.dot(w), scale * u.dot(v), scale * u.dot(w), scale * v.dot(w),
		}
		p, q, r, s := c.Nodes[4*i], c.Nodes[4*i+1], c.Nodes[4*i+2], c.Nodes[4*i+3]
		*(*[6]int32)(terms.Lowers[6*i:]) = [6]int32{min(p, q), min(p, r), min(p, s), min(q, r), min(q, s), min(r, s)}
		*(*[6]int32)(terms.Highers[6*i:]) = [6]int32{max(p, q), max(p, r), max(p, s), max(q, r), max(q, s), max(r, s)}
	}
}

// AddTo adds those terms to the values of their edges whose lower node is in [lo, hi), and uses the terms up.
// A node's edges lead to the ends from its start on. Each term's must exist, and ends must have room for a Chunk more.
func (e *EdgeTerms) AddTo(values []float64, starts, ends []int32, lo, hi int) {
	edges, entries := e.Lowers, e.Entries[:len(e.Lowers)]
	if t, n := assembly[float64](), len(edges); t != nil && n > 0 {
		t.findEdges(n, address(starts, 1), address(ends[:cap(ends)], len(ends)+Chunk), address(edges, n), address(e.Highers, n))
	} else {
		for k, higher := range e.Highers {
			edge := starts[edges[k]]
			for ends[edge] != higher {
				edge++
			}
			edges[k] = edge
		}
	}
	// With their places known early, the sums do not wait for each other.
	first, own := int(starts[lo]), values[starts[lo]:starts[hi]]
	for k, edge := range edges {
		if at := uint(int(edge) - first); at < uint(len(own)) {
			own[at] += entries[k]
		}
	}
}

// edges returns those from a cell's first corner.
func (c Tetrahedra) edges(i int) (u, v, w arrow) {
	cell := (*[4]int32)(c.Nodes[4*i:])
	at := func(corner int) arrow {
		p := &c.Points[cell[corner]]
		return arrow{p[0], p[1], p[2]}
	}
	origin := at(0)
	return at(1).minus(origin), at(2).minus(origin), at(3).minus(origin)
}

// arrow is a vector in space.
type arrow struct{ x, y, z float64 }

func (a arrow) minus(b arrow) arrow { return arrow{a.x - b.x, a.y - b.y, a.z - b.z} }
func (a arrow) dot(b arrow) float64 { return a.x*b.x + a.y*b.y + a.z*b.z }

func (a arrow) cross(b arrow) arrow {
	return arrow{a.y*b.z - a.z*b.y, a.z*b.x - a.x*b.z, a.x*b.y - a.y*b.x}
}

// size returns the bits of the squared length, which compare without branches.
func (a arrow) size() uint64 { return math.Float64bits(a.dot(a)) }
