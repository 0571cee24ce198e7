package picture

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// Role says why a place is marked.
type Role string

// The roles. The first two are those of regions and boundaries, and the others those of points.
const (
	Observed   Role = "observed"
	Controlled Role = "controlled"
	Sensor     Role = "sensor"
	Probe      Role = "probe"
	Actuator   Role = "actuator"
)

// Outline is the edge of a region, or a boundary.
type Outline struct {
	Role Role
	// Bold marks the paths that follow a boundary of a plane domain.
	Bold bool
	// Paths has SVG path data for each view, in the pixels of the first frame of its sheets.
	Paths []string
}

// Mark is a named point.
type Mark struct {
	Role  Role
	Name  string
	Point [3]float64
}

// These keep a page small and readable.
const (
	// MaxOutlines is the number of bits for a vertex.
	MaxOutlines  = 32
	maxMarks     = 200
	maxPathBytes = 30_000
)

// Mark adds a point.
func (a *Album) Mark(mark Mark) {
	if len(a.marks) < maxMarks {
		a.marks = append(a.marks, mark)
	}
}

// Outline adds the place whose nodes are not NaN in a plane with its ghosts filled, and marks its
// middle if it has a name. It is collective.
func (a *Album) Outline(role Role, name string, boundary bool, plane []float64) error {
	if name != "" {
		a.Mark(Mark{role, name, a.middle(plane)})
	}
	outline := Outline{Role: role, Bold: boundary && len(a.views) == 1}
	frame, err := a.gather(Planes{Values: plane}, true)
	if err == nil && outline.Bold {
		err = a.embolden(frame, Planes{Values: plane}, 0)
	}
	if err != nil || frame == nil {
		return err
	}
	for vertex, value := range frame[a.pixels:] {
		if !math.IsNaN(value) {
			a.surface.Outlines[vertex] |= 1 << len(a.outlines)
		}
	}
	for _, v := range a.views {
		holds := func(x, y int) bool { pixel := v.onSheet(x, y); return pixel >= 0 && !math.IsNaN(frame[pixel]) }
		if outline.Bold {
			outline.Paths = append(outline.Paths, v.links(holds))
			continue
		}
		// The place is made of the squares between four of its pixels.
		outline.Paths = append(outline.Paths, v.borders(0, func(x, y int) int32 {
			if (x+1)%v.Across.Count != 0 && holds(x, y) && holds(x+1, y) && holds(x, y+1) && holds(x+1, y+1) {
				return 0
			}
			return outside
		}))
	}
	a.outlines = append(a.outlines, outline)
	return nil
}

// middle returns the node of a place that is nearest to the centre of its bounding box. It is collective.
func (a *Album) middle(plane []float64) [3]float64 {
	var points [][3]float64
	for slot := range a.space.Slots() {
		if !math.IsNaN(plane[slot]) {
			points = append(points, a.domain.Position(slot))
		}
	}
	centre, closest := vector(a.centre(points)), math.Inf(1)
	distance := func(p [3]float64) float64 { return r3.Norm2(r3.Sub(vector(p), centre)) }
	for _, p := range points {
		closest = min(closest, distance(p))
	}
	closest = -a.space.Max(-closest)[0]
	points = slices.DeleteFunc(points, func(p [3]float64) bool { return distance(p) > closest })
	// Among equals, the one that is greatest on each axis in turn.
	var middle [3]float64
	for axis := range middle {
		middle[axis] = math.Inf(-1)
		for _, p := range points {
			middle[axis] = max(middle[axis], p[axis])
		}
		middle[axis] = a.space.Max(middle[axis])[0]
		points = slices.DeleteFunc(points, func(p [3]float64) bool { return p[axis] < middle[axis] })
	}
	return middle
}

// centre returns that of the bounding box of all ranks' points. It is collective.
func (a *Album) centre(points [][3]float64) (centre [3]float64) {
	for axis := range centre {
		span := noValues
		for _, p := range points {
			span = span.with(Range{p[axis], p[axis]})
		}
		ends := a.space.Max(-span.Low, span.High)
		centre[axis] = (ends[1] - ends[0]) / 2
	}
	return centre
}

// groupPaths returns for each view the edges of a mesh and of its groups.
func (a *Album) groupPaths() (paths []string) {
	for _, v := range a.views {
		paths = append(paths, v.borders(-0.5, func(x, y int) int32 {
			if pixel := v.onSheet(x, y); pixel >= 0 {
				return a.classes[pixel]
			}
			return outside
		}))
	}
	return paths
}

// onSheet returns the pixel in a column and row of a sheet's first frame, or -1.
func (v View) onSheet(x, y int) int {
	if x < 0 || x >= v.Across.Count*v.Normal.Count || y < 0 || y >= v.Up.Count {
		return -1
	}
	return v.pixel(x%v.Across.Count, v.Up.Count-1-y, x/v.Across.Count)
}

// borders returns the lines between squares of different labels. The square (x, y) starts at x + shift, y + shift.
func (v View) borders(shift float64, label func(x, y int) int32) string {
	return v.lines(shift, func(x, y int) bool { return label(x, y) != label(x, y-1) }, func(x, y int) bool { return label(x, y) != label(x-1, y) })
}

// links returns the lines between neighbouring pixels of a set, and a dot for each of the others.
func (v View) links(holds func(x, y int) bool) string {
	path := []byte(v.lines(0, func(x, y int) bool { return holds(x, y) && holds(x+1, y) }, func(x, y int) bool { return holds(x, y) && holds(x, y+1) }))
	for i := range v.pixels() {
		x, y := i%v.Across.Count, i/v.Across.Count
		if holds(x, y) && !holds(x-1, y) && !holds(x+1, y) && !holds(x, y-1) && !holds(x, y+1) {
			path = fmt.Appendf(path, "M%d %dh0", x, y)
		}
	}
	return string(path)
}

// lines joins the unit steps that go right or down from each point. It gives up on a pattern that is too intricate.
func (v View) lines(shift float64, right, down func(x, y int) bool) string {
	var path []byte
	for y := range v.Up.Count + 1 {
		for x := range v.Across.Count*v.Normal.Count + 1 {
			if right(x, y) && !right(x-1, y) {
				length := 1
				for right(x+length, y) {
					length++
				}
				path = fmt.Appendf(path, "M%g %gh%d", float64(x)+shift, float64(y)+shift, length)
			}
			if down(x, y) && !down(x, y-1) {
				length := 1
				for down(x, y+length) {
					length++
				}
				path = fmt.Appendf(path, "M%g %gv%d", float64(x)+shift, float64(y)+shift, length)
			}
		}
		if len(path) > maxPathBytes {
			return ""
		}
	}
	return string(path)
}
