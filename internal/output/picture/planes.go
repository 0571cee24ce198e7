package picture

import (
	"math"
	"slices"

	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
)

// Planes are a subject's Values, less Minus unless that is nil. Only what is drawn of a difference is ever stored.
type Planes struct{ Values, Minus []float64 }

func (p Planes) part(start, n int) Planes {
	if p.Minus != nil {
		p.Minus = p.Minus[start:][:n]
	}
	return Planes{p.Values[start:][:n], p.Minus}
}

func (p Planes) at(i int) float64 {
	if p.Minus == nil {
		return p.Values[i]
	}
	return p.Values[i] - p.Minus[i]
}

// in returns the numbers, in place or in some room.
func (p Planes) in(room []float64) []float64 {
	if p.Minus == nil {
		return p.Values
	}
	room = room[:len(p.Values)]
	kernel.Sum2(room, 1, p.Values, -1, p.Minus)
	return room
}

// ranges returns that of each component on this rank, and for a vector then that of its magnitude.
// They leave out what is not finite, as a run that diverged may have.
func (p Planes) ranges(space *linalg.Space) (ranges []Range) {
	const block = linalg.BlockLen
	width := len(p.Values) / space.Len
	extremes, ones := make([]kernel.Extremes, width+1), slices.Repeat([]float64{1}, block)
	room, squares := make([]float64, block), make([]float64, block)
	for _, run := range space.Owned {
		for slot, end := int(run.Slot), int(run.Slot+run.Len); slot < end; slot += block {
			n := min(block, end-slot)
			for component := range width {
				values := p.part(component*space.Len+slot, n).in(room)
				extremes[component].Add(values, ones)
				if width > 1 {
					kernel.MulAdd(squares[:n], 1, values, values, 1, squares)
				}
			}
			if width > 1 {
				extremes[width].Add(squares[:n], ones)
				clear(squares[:n])
			}
		}
	}
	for i := range width {
		low, high := extremes[i].Range()
		ranges = append(ranges, Range{low, high})
	}
	if width == 1 {
		return ranges
	}
	if low, high := extremes[width].Range(); low <= high {
		return append(ranges, Range{math.Sqrt(low), math.Sqrt(high)})
	}
	return append(ranges, noValues)
}
