package answer

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
	"github.com/saddle-solver/saddle/internal/output/page"
)

// tally sums over the nodes or points of one step. The means and extremes are those of the last component.
type tally struct{ weight, distance, size, state, target, largest, lowest, highest float64 }

func newTally() tally { return tally{lowest: math.Inf(1), highest: math.Inf(-1)} }

// add takes the nodes that have a weight. Their components lie as far apart as there are weights.
func (t *tally) add(weights, state, target []float64) {
	n, last := len(weights), len(state)-len(weights)
	differences, distances := make([]float64, min(n, linalg.BlockLen)), make([]float64, min(n, linalg.BlockLen))
	var levels, misses kernel.Extremes
	for lo := 0; lo < n; lo += linalg.BlockLen {
		w := weights[lo:min(lo+linalg.BlockLen, n)]
		difference, distance := differences[:len(w)], distances[:len(w)]
		clear(distance)
		for i := lo; i < len(state); i += n {
			t.size += kernel.WeightedSquare(w, target[i:][:len(w)], nil)
			kernel.Sum2(difference, 1, state[i:], -1, target[i:])
			kernel.MulAdd(distance, 1, difference, difference, 1, distance)
		}
		t.weight, t.distance = t.weight+floats.Sum(w), t.distance+kernel.Dot(w, distance)
		t.state, t.target = t.state+kernel.Dot(w, state[last+lo:]), t.target+kernel.Dot(w, target[last+lo:])
		levels.Add(state[last+lo:][:len(w)], w)
		misses.Add(distance, w)
	}
	lowest, highest := levels.Range()
	_, largest := misses.Range()
	t.largest, t.lowest, t.highest = max(t.largest, largest), min(t.lowest, lowest), max(t.highest, highest)
}

func (t *tally) nearness(weight float64) page.Nearness {
	return page.Nearness{
		Weight: weight, Distance: math.Sqrt(t.distance / t.weight), Size: math.Sqrt(t.size / t.weight), Largest: math.Sqrt(t.largest),
		Lowest: t.lowest, Highest: t.highest, Mean: t.state / t.weight, Target: t.target / t.weight,
	}
}
