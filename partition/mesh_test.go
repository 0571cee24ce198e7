package partition

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestPointsAreBalanced(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, count := range []int{0, 1, 3, 1000} {
		points, weights, total := make([][3]float64, count), make([]float64, count), 0.0
		for i := range points { // few distinct positions, so many ties
			points[i], weights[i] = [3]float64{float64(random.IntN(9)), float64(random.IntN(3))}, 1+random.Float64()
			total += weights[i]
		}
		for parts := 1; parts <= 13; parts++ {
			loads := make([]float64, parts)
			for i, part := range Points(points, weights, parts) {
				loads[part] += weights[i]
			}
			if most := slices.Max(loads); most > total/float64(parts)+2 {
				t.Errorf("%d points in %d parts: loads %v", count, parts, loads)
			}
		}
	}
}

func TestPointsCutASlantedBarAcross(t *testing.T) {
	const length, width, parts = 100, 8, 5
	var points [][3]float64
	sin, cos := math.Sincos(0.7)
	for i := range length * width {
		along, across := float64(i/width), float64(i%width)
		points = append(points, [3]float64{cos*along - sin*across, 0, sin*along + cos*across})
	}
	owners, cut := Points(points, slices.Repeat([]float64{1}, len(points)), parts), 0
	for i := range owners {
		if i >= width && owners[i] != owners[i-width] {
			cut++
		}
		if i%width > 0 && owners[i] != owners[i-1] {
			cut++
		}
	}
	if cut != (parts-1)*width {
		t.Errorf("%d edges are cut, want %d", cut, (parts-1)*width)
	}
}
