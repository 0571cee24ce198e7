package schwarz

import (
	"slices"

	"github.com/saddle-solver/saddle/internal/linalg/kernel"
)

const (
	// height is the number of rows in a panel.
	height = kernel.Chunk
	// leafSize is the most vertices that are eliminated together without a look at their graph.
	leafSize = 16
)

// tree is the order of elimination of a subdomain, by nested dissection.
type tree struct {
	// vertices is in that order, and a vertex's place is its position in it.
	vertices []int32
	// fronts has each after its children, and borders has their borders one after another.
	fronts  []front
	borders []int32
	// size is the number of entries in the factors.
	size int
	// widest is the most rows of a front, and stacked the most entries of updates that wait at a time.
	widest, stacked int
}

// front is a dense block of the factorisation. It eliminates the places from start to end, and updates
// those of its border. Each of the two groups is padded to whole panels.
type front struct{ start, end, children, borderStart, borderEnd int }

func padded(vertices int) int { return (2*vertices + height - 1) / height * height }

// triangle returns the entries in the first rows of a lower triangle, each up to the end of its panel.
func triangle(rows int) int { return rows * (rows + height) / 2 }

func (f *front) pivotRows() int  { return padded(f.end - f.start) }
func (f *front) borderRows() int { return padded(f.borderEnd - f.borderStart) }

// size returns the number of its entries of L.
func (f *front) size() int { return triangle(f.pivotRows()) + f.pivotRows()*f.borderRows() }

func (t *tree) border(f *front) []int32 { return t.borders[f.borderStart:f.borderEnd] }

// dissect orders the vertices from start to end, and returns how many of its fronts still lack a parent.
func (t *tree) dissect(g *graph, start, end int) (roots int) {
	pivots := start
	if end-start > leafSize {
		if middle, stop := g.separate(t.vertices[start:end]); stop > 0 {
			roots, pivots = t.dissect(g, start, start+middle)+t.dissect(g, start+middle, start+stop), start+stop
		}
	}
	if pivots == end {
		return roots
	}
	t.fronts = append(t.fronts, front{start: pivots, end: end, children: roots})
	return 1
}

// place sets the vertices' entries of a list to their places, and unplace back to -1.
func (t *tree) place(places []int32) {
	for place, vertex := range t.vertices {
		places[vertex] = int32(place)
	}
}

func (t *tree) unplace(places []int32) {
	for _, vertex := range t.vertices {
		places[vertex] = -1
	}
}

// findBorders lays out the factors. It returns the stack of fronts that it is given, for reuse.
func (t *tree) findBorders(g *graph, places []int32, waiting []*front) []*front {
	t.borders, t.size, t.widest, t.stacked, waiting = t.borders[:0], 0, 0, 0, waiting[:0]
	stacked := 0
	for i := range t.fronts {
		f := &t.fronts[i]
		f.borderStart = len(t.borders)
		g.latest++
		add := func(place int32) {
			if int(place) >= f.end && g.marks[place] != g.latest {
				t.borders, g.marks[place] = append(t.borders, place), g.latest
			}
		}
		for _, child := range waiting[len(waiting)-f.children:] {
			stacked -= triangle(child.borderRows())
			for _, place := range t.border(child) {
				add(place)
			}
		}
		for _, vertex := range t.vertices[f.start:f.end] {
			for _, other := range g.around(vertex) {
				add(places[other])
			}
		}
		f.borderEnd = len(t.borders)
		slices.Sort(t.border(f))
		stacked += triangle(f.borderRows())
		t.size, t.widest, t.stacked = t.size+f.size(), max(t.widest, f.pivotRows()+f.borderRows()), max(t.stacked, stacked)
		waiting = append(waiting[:len(waiting)-f.children], f)
	}
	return waiting
}
