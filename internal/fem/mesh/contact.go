package mesh

import (
	"math"
	"slices"

	"github.com/saddle-solver/saddle/internal/base/alloc"
	"github.com/saddle-solver/saddle/internal/base/spatial"
	"gonum.org/v1/gonum/spatial/r3"
)

// finding is one kind of fault in a mesh.
type finding struct {
	Found bool
	// Place is the least of its places, so that it does not depend on the ranks.
	Place [3]float64
}

func (f *finding) note(place [3]float64) {
	if !f.Found || slices.Compare(place[:], f.Place[:]) < 0 {
		*f = finding{true, place}
	}
}

// The kinds of fault, the more telling ones first.
const (
	folded = iota
	overlapping
	hanging
	doubled
	touching
	faultKinds
)

type findings [faultKinds]finding

const glue = "in Gmsh, use BooleanFragments or Coherence before meshing"

var faultWarnings = [faultKinds]string{
	folded: "cells overlap at %s: two lie on the same side of the face that they share, so one is turned inside out; " +
		"in Gmsh, mesh more finely there, or use Mesh.Optimize",
	overlapping: "parts of the mesh overlap at %s: they are not joined, and the overlap counts twice; " + glue,
	hanging: "the mesh has hanging nodes near %s: the sides of the cells do not match, so they are not joined and act as a slit; " +
		"remesh so that neighbours share whole sides; " + glue,
	doubled:  "two nodes lie at %s, so the cells there are not joined; unless that is meant, use Coherence or BooleanFragments in Gmsh",
	touching: "parts of the mesh touch at %s but are not joined, so nothing passes between them; unless that is meant, " + glue,
}

// doubledNodes finds the nodes that lie where the one before them on the curve does.
func (t *table) doubledNodes(bounds spatial.Box) (found finding) {
	for i, least := 1, 1e-22*squaredDistance(&bounds.Lo, &bounds.Hi); i < len(t.points); i++ {
		if squaredDistance(&t.points[i-1], &t.points[i]) <= least {
			found.note(t.points[i])
		}
	}
	return found
}

// check looks for parts that are not joined, and warns of all that any rank has found.
func (b *builder) check(found *findings) error {
	if err := b.part.findContacts(b.LongestEdge, found); err != nil {
		return err
	}
	type report struct {
		Found findings
		Stray int64
	}
	reports, err := fromAll(b.comm, report{*found, b.stray})
	var whole report
	for _, r := range reports {
		whole.Stray += r.Stray
		for kind, f := range r.Found {
			if f.Found {
				whole.Found[kind].note(f.Place)
			}
		}
	}
	// Each of these brings about those that it silences.
	is := func(kind int) bool { return whole.Found[kind].Found }
	whole.Found[touching].Found = is(touching) && !is(folded) && !is(overlapping) && !is(hanging)
	whole.Found[overlapping].Found, whole.Found[hanging].Found = is(overlapping) && !is(folded), is(hanging) && !is(folded)
	for kind, f := range whole.Found {
		if f.Found {
			b.warnf(faultWarnings[kind], b.part.Place(f.Place))
		}
	}
	if whole.Stray > 0 {
		b.warnf("boundary groups have %d elements that are not sides, edges or corners of cells and are "+
			"left out; in Gmsh, embed their point, curve or surface in the domain", whole.Stray)
	}
	return err
}

// feeler reaches a little way out of the boundary, from the centre of a facet. In a sound mesh its
// tip lies in no cell.
type feeler struct {
	centre, step [3]float64
	// corner is one of the facet's, and nodes has the global numbers of all.
	corner [3]float64
	nodes  [3]int64
}

func (f *feeler) at(steps float64) [3]float64 {
	return [3]float64{f.centre[0] + steps*f.step[0], f.centre[1] + steps*f.step[1], f.centre[2] + steps*f.step[2]}
}

// Outward returns the unit normal of a facet on the boundary.
func (m *Mesh) Outward(facet []int32) r3.Vec {
	a, b := &m.Points[facet[0]], &m.Points[facet[1]]
	normal := r3.Vec{X: b[1] - a[1], Y: a[0] - b[0]}
	if len(facet) == 3 {
		normal = m.normal(facet[0], facet[1], facet[2])
	}
	return r3.Scale(1/math.Sqrt(r3.Norm2(normal)), normal)
}

// feelerOf reaches further than rounding to single precision moves a node, but far less than any gap
// that the facet could resolve.
func (p *part) feelerOf(facet []int32) feeler {
	f, width := feeler{centre: p.Centre(facet), corner: p.Points[facet[0]]}, p.Area(facet)
	if len(facet) == 3 {
		width *= 2 / p.Diameter(facet)
	}
	rounding := 3e-7 * math.Sqrt(squaredDistance(&f.centre, &[3]float64{}))
	step := r3.Scale(1e-4*width+min(rounding, 1e-2*width), p.Outward(facet))
	f.step, f.nodes = [3]float64{step.X, step.Y, step.Z}, [3]int64{-1, -1, -1}
	for k, node := range facet {
		f.nodes[k] = p.global[node]
	}
	return f
}

// findContacts sends a feeler from each facet on the boundary to the ranks whose cells may hold its
// tip. It is collective.
func (p *part) findContacts(longestEdge float64, found *findings) error {
	bounds := p.Bounds()
	boxes, err := fromAll(p.comm, bounds)
	if err != nil {
		return err
	}
	feelers, destinations := large[feeler](p.Facets.Len())[:0], make([]int, 0, p.Facets.Len())
	ranks, outer := spatial.NewTree(boxes), p.Facets.Groups.Outer()
	for i, class := range p.Facets.Class {
		if facet := p.Facets.At(i); outer[class] && p.holds(facet) {
			f := p.feelerOf(facet)
			ranks.Search(spatial.Around(f.at(1), 0), func(rank int) { feelers, destinations = append(feelers, f), append(destinations, rank) })
		}
	}
	r, err := newRoute(p.comm, len(feelers), func(i int) int { return destinations[i] })
	if err != nil {
		return err
	}
	feelers, err = forward(r, func(i int) feeler { return feelers[i] })
	if err != nil || len(feelers) == 0 {
		return err
	}
	// Most cells are far from the boundary, and need no place in the index.
	tips, near := spatial.NewRaster(bounds, longestEdge), Simplices{Corners: p.Cells.Corners}
	for i := range feelers {
		tips.MarkAround(feelers[i].at(1))
	}
	marked := make([]bool, len(p.Points))
	for i, point := range p.Points {
		marked[i] = tips.Has(point)
	}
	for i := range p.Cells.Len() {
		if cell := p.Cells.At(i); marked[cell[0]] && marked[cell[1]] && marked[cell[2]] && marked[cell[p.Dim]] {
			near.Nodes = append(alloc.Grow(near.Nodes, len(cell)), cell...)
		}
	}
	cells := spatial.NewCells(p.Points, near.Nodes, near.Corners)
	for i := range feelers {
		p.feel(cells, &feelers[i], found)
	}
	return nil
}

// feel notes what a feeler's tip lies in.
func (p *part) feel(cells *spatial.Cells, f *feeler, found *findings) {
	cells.Near(f.at(1), 0, func(hit spatial.Hit) {
		if !(hit.Depth >= -1e-12) {
			return
		}
		// If a side of the cell has the facet's centre and corner, its nodes are twins of the facet's.
		shared, centred, twin, cornered := 0, 0, int32(0), false
		middle, corner := cells.Weigh(hit.Cell, f.centre), cells.Weigh(hit.Cell, f.corner)
		for k, node := range hit.Nodes {
			isShared := slices.Contains(f.nodes[:], p.global[node])
			if isShared {
				shared++
			}
			if math.Abs(middle.Weights[k]*float64(p.Dim)-1) < 1e-2 {
				centred, cornered = centred+1, cornered || math.Abs(corner.Weights[k]-1) < 1e-2 && corner.Depth > -1e-2
				if !isShared {
					twin = node
				}
			}
		}
		switch {
		case shared == p.Dim: // the facet's own cell
		case cells.Weigh(hit.Cell, f.at(-1)).Depth > 0:
			found[overlapping].note(f.centre)
		case centred == p.Dim && cornered:
			found[doubled].note(p.Points[twin])
		case shared > 0:
			found[hanging].note(f.centre)
		default:
			found[touching].note(f.centre)
		}
	})
}
