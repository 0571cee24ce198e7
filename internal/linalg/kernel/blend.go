package kernel

import "github.com/saddle-solver/saddle/internal/base/alloc"

// Blend is a narrow banded map between whole grid rows, such as interpolation across them.
type Blend[T Real] struct {
	// Each output row has mostTaps of these. An offset is that of an input row from row 0.
	offsets []int
	weights []T
	length  int
}

// NewBlend returns the map whose output row j is the sum of the taps outputs[j], which are in increasing
// order. Rows have some length, a multiple of Chunk, and follow each other.
func NewBlend[T Real](outputs []Taps, length int) *Blend[T] {
	b := &Blend[T]{offsets: alloc.Slice[int](mostTaps * len(outputs)), weights: alloc.Slice[T](mostTaps * len(outputs)), length: length}
	for j := range outputs {
		taps := outputs[j].List()
		for k := range mostTaps {
			b.offsets[mostTaps*j+k] = length * taps[min(k, len(taps)-1)].Input
			if k < len(taps) {
				b.weights[mostTaps*j+k] = T(taps[k].Weight)
			}
		}
	}
	return b
}

// Add adds the output rows [lo, hi) to dst, which starts with the first of them. So does x with the
// first input that they need. Ahead is the distance from dst to memory that is needed soon.
func (b *Blend[T]) Add(dst, x []T, lo, hi, ahead int) {
	offsets, weights := b.offsets[mostTaps*lo:mostTaps*hi], b.weights[mostTaps*lo:mostTaps*hi]
	n, first := b.length, offsets[0]
	if t := assembly[T](); t != nil {
		t.blend(n, address(dst, (hi-lo)*n), address(x, offsets[len(offsets)-1]-first+n), hi-lo, &offsets[0], address(weights, 1), ahead)
		return
	}
	for ; len(offsets) > 0; dst, offsets, weights = dst[n:], offsets[mostTaps:], weights[mostTaps:] {
		u, v, w := x[offsets[0]-first:][:n], x[offsets[1]-first:][:n], x[offsets[2]-first:][:n]
		for i := range dst[:n] {
			dst[i] += weights[0]*u[i] + weights[1]*v[i] + weights[2]*w[i]
		}
	}
}
