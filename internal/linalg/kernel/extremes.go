package kernel

import (
	"math"
	"slices"
)

// Extremes finds the least and the greatest of the finite numbers that it is shown. Its zero value has seen none.
type Extremes struct {
	// Each lane of a vector has its own.
	lows, highs []float64
}

// Add takes the entries of x that have a positive weight.
func (e *Extremes) Add(x, weights []float64) {
	if e.lows == nil {
		e.lows, e.highs = slices.Repeat([]float64{math.Inf(1)}, Chunk), slices.Repeat([]float64{math.Inf(-1)}, Chunk)
	}
	t, n := vectorised[float64](len(x), Chunk)
	if n > 0 {
		t.extremes(n, address(e.lows, Chunk), address(e.highs, Chunk), address(x, n), address(weights, n))
	}
	low, high := e.lows[0], e.highs[0]
	for i := n; i < len(x); i++ {
		if v := x[i]; (v < low || v > high) && weights[i] > 0 && !math.IsInf(v, 0) {
			low, high = min(low, v), max(high, v)
		}
	}
	e.lows[0], e.highs[0] = low, high
}

// Range returns them, or +Inf and -Inf if there are none.
func (e *Extremes) Range() (low, high float64) {
	e.Add(nil, nil)
	return slices.Min(e.lows), slices.Max(e.highs)
}
