package picture

import (
	"math"
	"slices"
	"testing"

	"github.com/saddle-solver/saddle/internal/linalg"
)

func TestRangesOfADifferenceCoverOwnedFiniteValues(t *testing.T) {
	const n = 3 * linalg.BlockLen
	space := &linalg.Space{Len: n, Owned: []linalg.Run{{Slot: 1, Len: 5}, {Slot: 20, Len: n - 30}}}
	p := Planes{Values: slices.Repeat([]float64{2}, 2*n), Minus: slices.Repeat([]float64{1}, 2*n)}
	p.Values[10], p.Values[40], p.Values[n+41] = 99, math.NaN(), math.Inf(1) // the first is not owned
	p.Values[n-12], p.Minus[2*n-12] = 4, 6
	want := []Range{{1, 3}, {-4, 1}, {math.Sqrt2, 5}}
	if got := p.ranges(space); !slices.Equal(got, want) {
		t.Errorf("the ranges are %v, want %v", got, want)
	}
}
