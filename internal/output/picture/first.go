package picture

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// chooseFirst picks the time and the slice at which the subjects show the most.
func (a *Album) chooseFirst(g *Gallery) {
	// No control has acted by the first of several frames.
	if later := len(a.times) - 1; later > 0 {
		g.Frame = 1 + a.mostTelling(later, later-1, 1.02, func(l layer, i int) []float64 { return l.frames[1+i] })
	}

	var places [][2]int
	for view, v := range a.views {
		for slice := range v.Normal.Count {
			places = append(places, [2]int{view, slice})
		}
	}
	best := a.mostTelling(len(places), a.views[0].Normal.Count/2, 1.25, func(l layer, i int) []float64 {
		v, slice := a.views[places[i][0]], places[i][1]
		return l.frames[g.Frame][v.pixel(0, 0, slice):v.pixel(0, 0, slice+1)]
	})
	g.View, g.Slice = places[best][0], places[best][1]

	// A box is worth seeing from outside only if something happens there.
	g.SurfaceFirst = g.Geometry.Dim == 3 && (g.Groups != nil || slices.ContainsFunc(a.films, func(f *film) bool { return f.Boundary || f.Moves }))
}

// mostTelling returns the one of some pictures in which most subjects apply, and in which they are
// strongest and vary most. It is the usual one unless another is better by some factor.
func (a *Album) mostTelling(count, usual int, factor float64, picture func(l layer, i int) []float64) int {
	if count == 1 {
		return 0
	}
	scores := make([]float64, count)
	for _, f := range a.films {
		for i := 0; f.Classes != nil && i < count; i++ {
			if slices.ContainsFunc(picture(f.whole(), i), func(class float64) bool { return math.Abs(class) > 0 }) {
				scores[i]++
			}
		}
		if f.Classes != nil || f.Difference {
			continue
		}
		sizes, spreads := make([]float64, count), make([]float64, count)
		for i := range count {
			if size, spread := strength(picture(f.whole(), i)); !math.IsNaN(size) {
				const applies = 2
				sizes[i], spreads[i] = size, spread
				scores[i] += applies
			}
		}
		for _, measure := range [][]float64{sizes, spreads} {
			floats.AddScaled(scores, 1/max(floats.Max(measure), 1e-300), measure)
		}
	}
	if best := floats.MaxIdx(scores); scores[best] > factor*scores[usual] {
		return best
	}
	return usual
}

// strength returns the mean size and the spread of the values that can be summed. The size is NaN if there are none.
func strength(values []float64) (size, spread float64) {
	count, low, high := 0.0, math.Inf(1), math.Inf(-1)
	for _, value := range values {
		if !(math.Abs(value) < 1e150) {
			continue
		}
		count, size = count+1, size+math.Abs(value)
		if value < low || value > high {
			low, high = min(low, value), max(high, value)
		}
	}
	return size / count, high - low
}
