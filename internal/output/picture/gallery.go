package picture

import (
	"bytes"
	"cmp"
	"image"
	"image/png"
	"math"
	"slices"

	"github.com/saddle-solver/saddle/dist"
)

// Gallery is the finished pictures.
type Gallery struct {
	// Times has the time of each frame.
	Times   []float64
	Views   []View
	Figures []Figure
	// Frame, View and Slice pick the picture that is best shown first.
	Frame, View, Slice int
}

// Figure shows one component of a subject.
type Figure struct {
	Name string
	// Component is empty for a scalar, and otherwise "magnitude", "x", "y" or "z".
	Component string
	// Least and Greatest are the extremes over all nodes and steps.
	Least, Greatest float64
	Scale           Scale
	// Sheets has a PNG image for each view: slices from left to right, and frames downwards.
	Sheets [][]byte
}

// Gallery draws the pictures on rank 0. It is collective.
func (a *Album) Gallery() (Gallery, error) {
	if err := a.joinRanges(); err != nil || a.space.Comm.Rank() != 0 {
		return Gallery{}, err
	}
	slices.SortStableFunc(a.films, func(f, g *film) int { return cmp.Compare(f.Order, g.Order) })
	g := Gallery{Times: a.times, Views: a.views}
	a.chooseFirst(&g)
	for _, f := range a.films {
		// The magnitude comes first.
		for i := range f.layers {
			component := (i + f.Width) % len(f.layers)
			l := f.layers[component]
			figure := Figure{Name: f.Name, Least: l.low, Greatest: l.high, Scale: a.scale(f, component)}
			if f.Width > 1 {
				figure.Component = []string{"magnitude", "x", "y", "z"}[i]
			}
			for _, v := range a.views {
				figure.Sheets = append(figure.Sheets, sheet(v, l.frames, figure.Scale))
			}
			g.Figures = append(g.Figures, figure)
		}
	}
	return g, nil
}

func (a *Album) joinRanges() error {
	var extremes []float64
	for _, f := range a.films {
		for _, l := range f.layers {
			extremes = append(extremes, -l.low, l.high)
		}
	}
	err := dist.Allreduce(a.space.Comm, dist.Max, extremes)
	for _, f := range a.films {
		for i := range f.layers {
			f.layers[i].low, f.layers[i].high, extremes = -extremes[0], extremes[1], extremes[2:]
		}
	}
	return err
}

func (a *Album) scale(f *film, component int) Scale {
	if f.Classes != nil {
		return classScale(f.Classes, f.layers[component].frames)
	}
	own := f.layers[component]
	for _, other := range a.films {
		if other.Width != f.Width || other.Name != f.ComparedWith && other.ComparedWith != f.Name {
			continue
		}
		theirs := other.layers[component]
		low, high := min(own.low, theirs.low), max(own.high, theirs.high)
		if 3*min(own.high-own.low, theirs.high-theirs.low) >= high-low {
			return newScale(low, high)
		}
	}
	return newScale(own.low, own.high)
}

// classScale keeps the first class, and those that appear.
func classScale(classes []Class, frames [][]float64) Scale {
	var s Scale
	for i, class := range classes {
		if i == 0 || slices.ContainsFunc(frames, func(frame []float64) bool { return slices.Contains(frame, class.Value) }) {
			s.Classes, s.Colours = append(s.Classes, class), append(s.Colours, distinct[i])
		}
	}
	return s
}

// chooseFirst picks the frame in which the first subject is strongest, and the middle slice,
// unless there is a subject on the boundary that only another slice shows.
func (a *Album) chooseFirst(g *Gallery) {
	g.Slice = a.views[0].Normal.Count / 2
	if len(a.films) == 0 {
		return
	}
	g.Frame = strongest(a.films[0].overall().frames)
	i := slices.IndexFunc(a.films, func(f *film) bool { return f.Boundary })
	if i < 0 {
		return
	}
	var pictures [][]float64
	var places [][2]int
	for view, v := range a.views {
		for slice := range v.Normal.Count {
			pictures = append(pictures, a.films[i].overall().frames[g.Frame][v.pixel(0, 0, slice):v.pixel(0, 0, slice+1)])
			places = append(places, [2]int{view, slice})
		}
	}
	best := places[strongest(pictures)]
	g.View, g.Slice = best[0], best[1]
}

func (f *film) overall() layer { return f.layers[len(f.layers)-1] }

// strongest returns the picture with the largest mean size of its values; among equals, the last.
func strongest(pictures [][]float64) int {
	best, largest := 0, 0.0
	for i, picture := range pictures {
		sum := 0.0
		for _, value := range picture {
			if !math.IsNaN(value) {
				sum += math.Abs(value)
			}
		}
		if mean := sum / float64(len(picture)); mean >= largest {
			best, largest = i, mean
		}
	}
	return best
}

func sheet(v View, frames [][]float64, scale Scale) []byte {
	width, height := v.Across.Count, v.Up.Count
	all := image.NewPaletted(image.Rect(0, 0, width*v.Normal.Count, height*len(frames)), scale.palette())
	for frame, values := range frames {
		for slice := range v.Normal.Count {
			for up := range height {
				row := all.Pix[all.PixOffset(slice*width, (frame+1)*height-1-up):]
				for across, value := range values[v.pixel(0, up, slice):][:width] {
					row[across] = scale.index(value)
				}
			}
		}
	}
	var encoded bytes.Buffer
	_ = (&png.Encoder{CompressionLevel: png.BestSpeed}).Encode(&encoded, all) // fails only for an empty image
	return encoded.Bytes()
}
