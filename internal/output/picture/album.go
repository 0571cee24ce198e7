// Package picture draws distributed fields. Each rank samples the pixels in its own piece, and
// rank 0 gathers only those, so the cost does not grow with the problem.
package picture

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/internal/fem"
	"github.com/saddle-solver/saddle/internal/linalg"
)

// Subject describes a field to draw. It is NaN at the nodes where it does not apply.
type Subject struct {
	Name, Title string
	Width       int
	// Order sorts the figures.
	Order int
	// Classes lists the values of a field that takes only a few, the one for "none" first.
	Classes []Class
	// Partial marks a field that does not apply everywhere and always, and Boundary one that applies only on boundaries.
	Partial, Boundary bool
	// Difference marks that between a subject and the one that it is compared with. Its scale has zero in the middle.
	Difference bool
	// Moves marks the vector field that deforms the surface.
	Moves bool
	// ComparedWith names a subject whose colours this one shares, if their ranges are alike.
	ComparedWith string
}

// Class is one value of a subject that takes only a few.
type Class struct {
	Value float64
	Label string
}

// Album collects the pixels of some fields over time.
type Album struct {
	domain fem.Domain
	space  *linalg.Space
	views  []View
	// A frame has the pixels of all views, and then a value for each vertex of the surface.
	pixels int
	// steps and times say what each frame shows.
	steps []int
	times []float64

	sampler *sampler
	// offered has the slots of this rank's nodes that may be vertices of the surface.
	offered []int32
	films   []*film

	// The rest is filled on rank 0.

	// sampled has the place in a frame of each rank's pixels and offered nodes, or -1.
	sampled [][]int32
	// classes has the class of the element at each pixel, or outside.
	classes  []int32
	surface  Surface
	outlines []Outline
	marks    []Mark
}

// outside is the class of a pixel that is not in the domain.
const outside = -1

// film is one subject's pixels.
type film struct {
	Subject
	// layers has one entry for each component, and for a vector a last one for the magnitude.
	layers []layer
}

type layer struct {
	// overall is over all steps, and extremes has a Range for each frame.
	overall  Range
	extremes []Range
	// frames is filled on rank 0. Pixels without a value are NaN.
	frames [][]float64
}

// Range has the extremes of a field's finite values over all nodes.
type Range struct{ Low, High float64 }

var noValues = Range{math.Inf(1), math.Inf(-1)}

// IsEmpty reports whether there are no such values.
func (r Range) IsEmpty() bool { return r.Low > r.High }

func (r Range) width() float64 { return r.High - r.Low }

func (r Range) with(other Range) Range { return Range{min(r.Low, other.Low), max(r.High, other.High)} }

// NewAlbum prepares to draw fields at some of the given times. It is collective.
func NewAlbum(domain fem.Domain, times []float64) (*Album, error) {
	geometry, piece := domain.Geometry(), domain.Piece()
	d := detailFor(geometry.Dim, len(times) == 1)
	a := &Album{domain: domain, space: domain.Space(), views: newViews(geometry, piece.Grid, d)}
	for _, v := range a.views {
		a.pixels += v.pixels()
	}
	frames := min(d.frames, len(times))
	for frame := range frames {
		step := nearest(frame, frames, len(times)-1)
		a.steps, a.times = append(a.steps, step), append(a.times, times[step])
	}
	var own patch
	if piece.Grid != nil {
		a.sampler, own = newGridSampler(a.views, piece.Grid), boxPatch(domain, piece.Grid, d.vertices)
	} else {
		a.sampler, own = newMeshSampler(a.views, piece.Mesh, geometry.Dim, a.pixels), meshPatch(domain, piece.Mesh, d.vertices)
	}
	if err := a.gatherPixels(); err != nil {
		return nil, err
	}
	return a, a.gatherSurface(own)
}

func (a *Album) gatherPixels() (err error) {
	a.sampled, err = dist.Gather(a.space.Comm, 0, slices.Clone(a.sampler.pixels))
	if err != nil {
		return err
	}
	classes, err := dist.Gather(a.space.Comm, 0, a.sampler.classes)
	if err != nil || a.space.Comm.Rank() != 0 {
		return err
	}
	a.classes = slices.Repeat([]int32{outside}, a.pixels)
	for rank, pixels := range a.sampled {
		for i, pixel := range pixels {
			a.classes[pixel] = 0
			if len(classes[rank]) > 0 {
				a.classes[pixel] = classes[rank][i]
			}
		}
	}
	return nil
}

// Add takes a subject's planes, ghosts filled, for each step in turn. It is collective.
func (a *Album) Add(subject Subject, step int, planes Planes) error {
	f, shown := a.film(subject), slices.Contains(a.steps, step)
	for i, extremes := range planes.ranges(a.space) {
		l := &f.layers[i]
		l.overall = l.overall.with(extremes)
		if shown {
			l.extremes = append(l.extremes, extremes)
		}
	}
	if !shown {
		return nil
	}
	for component := range f.Width {
		plane := planes.part(component*a.space.Len, a.space.Len)
		frame, err := a.gather(plane, subject.Classes != nil)
		if err == nil && subject.Boundary && len(a.views) == 1 {
			err = a.embolden(frame, plane, min(a.views[0].Across.Count, a.views[0].Up.Count)/28)
		}
		if err != nil {
			return err
		}
		f.layers[component].frames = append(f.layers[component].frames, frame)
	}
	if f.Width > 1 {
		f.addMagnitude()
	}
	return nil
}

func (a *Album) film(subject Subject) *film {
	if i := slices.IndexFunc(a.films, func(f *film) bool { return f.Name == subject.Name }); i >= 0 {
		return a.films[i]
	}
	layers := subject.Width
	if layers > 1 {
		layers++
	}
	f := &film{Subject: subject, layers: slices.Repeat([]layer{{overall: noValues}}, layers)}
	a.films = append(a.films, f)
	return f
}

// addMagnitude combines the components of the last frame; classes, by taking any that is not zero.
func (f *film) addMagnitude() {
	frame := len(f.layers[0].frames) - 1
	combined := make([]float64, len(f.layers[0].frames[frame]))
	for _, l := range f.layers[:f.Width] {
		for i, value := range l.frames[frame] {
			if f.Classes == nil {
				combined[i] = math.Sqrt(combined[i]*combined[i] + value*value)
			} else if combined[i] == 0 {
				combined[i] = value
			}
		}
	}
	f.layers[f.Width].frames = append(f.layers[f.Width].frames, combined)
}

// gather returns the frame of one plane on rank 0. With nearest, it does not interpolate.
func (a *Album) gather(plane Planes, nearest bool) ([]float64, error) {
	own := a.sampler.sample(plane.Values, nearest)
	if plane.Minus != nil {
		floats.Sub(own, a.sampler.sample(plane.Minus, nearest))
	}
	for _, slot := range a.offered {
		own = append(own, plane.at(int(slot)))
	}
	parts, err := dist.Gather(a.space.Comm, 0, own)
	if err != nil || a.space.Comm.Rank() != 0 {
		return nil, err
	}
	frame := slices.Repeat([]float64{math.NaN()}, a.pixels+len(a.surface.Points))
	for rank, values := range parts {
		for i, value := range values {
			if place := a.sampled[rank][i]; place >= 0 {
				frame[place] = value
			}
		}
	}
	return frame, nil
}

// embolden paints a disc around each node of a plane domain that has a value, since a
// line of nodes would hardly show. It is collective.
func (a *Album) embolden(frame []float64, plane Planes, radius int) error {
	v := a.views[0]
	// Each spot is a pixel's column and row, and a value.
	var spots []float64
	seen := map[[2]float64]bool{}
	for _, run := range a.space.Owned {
		for slot := int(run.Slot); slot < int(run.Slot+run.Len); slot++ {
			if math.IsNaN(plane.at(slot)) {
				continue
			}
			p := a.domain.Position(slot)
			if at := [2]float64{math.Round(v.Across.index(p[0])), math.Round(v.Up.index(p[1]))}; !seen[at] {
				seen[at], spots = true, append(spots, at[0], at[1], plane.at(slot))
			}
		}
	}
	all, err := dist.Gather(a.space.Comm, 0, spots)
	distance := map[int]int{}
	for spot := range slices.Chunk(slices.Concat(all...), 3) {
		column, row := int(spot[0]), int(spot[1])
		for j := max(0, row-radius); j <= min(v.Up.Count-1, row+radius); j++ {
			for i := max(0, column-radius); i <= min(v.Across.Count-1, column+radius); i++ {
				pixel, d := v.pixel(i, j, 0), (i-column)*(i-column)+(j-row)*(j-row)
				if nearer, painted := distance[pixel]; d <= radius*radius && (!painted || d < nearer) && (d == 0 || a.classes[pixel] != outside) {
					distance[pixel], frame[pixel] = d, spot[2]
				}
			}
		}
	}
	return err
}
