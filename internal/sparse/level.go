package sparse

import (
	"math"

	"github.com/saddle-solver/saddle/halo"
	"github.com/saddle-solver/saddle/internal/linalg"
)

// NewLevel returns the multigrid level of k, without its transfer. An unknown is free if its
// diagonal entry is positive, so Dirichlet nodes are known by their empty rows. It is collective.
func NewLevel(k linalg.Matrix) linalg.Level {
	return linalg.Level{K: k, Majorant: rowBounds(k, inverseRoots(k))}
}

// inverseRoots returns the reciprocal square roots of the diagonal, ghosts included, and zero
// where an unknown is not free.
func inverseRoots(k linalg.Matrix) []float64 {
	n, width := k.Space().Len, k.Width()
	roots := make([]float64, width*n)
	k.Rows(false, func(slot int, columns []int32, blocks []float64) {
		for e, j := range columns {
			if int(j) != slot {
				continue
			}
			for r := range width {
				if d := blocks[(e*width+r)*width+r]; d > 0 {
					roots[r*n+slot] = 1 / math.Sqrt(d)
				}
			}
		}
	})
	exchange := halo.NewExchange[float64](k.Space().Halo)
	exchange.Begin(roots, width)
	exchange.End(roots)
	return roots
}

// rowBounds returns Gershgorin's majorant, taken after scaling k to a unit diagonal.
func rowBounds(k linalg.Matrix, roots []float64) []float64 {
	n, width := k.Space().Len, k.Width()
	bounds := linalg.New[float64](width * n)
	sides := []bool{false, true}
	if k.Symmetric() {
		sides = sides[:1]
	}
	for _, transposed := range sides {
		k.Rows(transposed, func(slot int, columns []int32, blocks []float64) {
			for r := range width {
				if roots[r*n+slot] == 0 {
					continue
				}
				sum := 0.0
				for e, j := range columns {
					for c, v := range blocks[(e*width+r)*width:][:width] {
						sum += math.Abs(v) * roots[c*n+int(j)]
					}
				}
				bounds[r*n+slot] += sum / (roots[r*n+slot] * float64(len(sides)))
			}
		})
	}
	return bounds
}
