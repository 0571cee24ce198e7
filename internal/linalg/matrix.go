package linalg

import (
	"math"

	"github.com/saddle-solver/saddle/internal/linalg/kernel"
)

// Matrix is a distributed square matrix on a Space. It couples Width planes, called a slice;
// applied to a taller vector, it multiplies each slice.
type Matrix interface {
	Space() *Space
	Width() int
	// Symmetric reports whether the matrix, before any rows were emptied, equals its transpose.
	Symmetric() bool
	// Double and Single return the product in each precision. They cache what they build.
	Double() Product[float64]
	Single() Product[float32]
	// Rows calls visit for each owned node by increasing slot, with the slots of its neighbours,
	// ghosts included, and a row-major Width × Width block for each. It reuses both slices.
	Rows(transposed bool, visit func(slot int, columns []int32, blocks []float64))
	// Row is like Rows for one owned node. It returns the slices that it is given, refilled.
	// Only one thread may call it at a time.
	Row(transposed bool, slot int, columns []int32, blocks []float64) ([]int32, []float64)
}

// NoTranspose makes [Product.Sweep] multiply every slice by the matrix itself.
const NoTranspose = math.MaxInt

// Product multiplies by a Matrix.
type Product[T Real] interface {
	// Sweep multiplies each slice of x by the matrix, or by its transpose from slice number
	// transposeFrom on. It hands the result to use in disjoint pieces that are still in the
	// cache, so that the caller's pointwise work costs no further pass through memory. Pieces
	// cover every owned slot and may come from several threads at once; use must not change x.
	// Sweep fills the ghosts of x meanwhile and zeroes them again. It is collective among the
	// ranks that own nodes, and does nothing on the others.
	//
	// Alongside may name vectors shaped like x that use goes through, to have them fetched early.
	Sweep(x []T, transposeFrom int, use func(Piece[T]), alongside ...[]T)
}

// Fuser is a Product that can do the pointwise work of a real coupled system itself.
type Fuser[T Real] interface {
	// Fuse is like Sweep on two planes, with the results of the first fusion stored in dst. Each further one
	// goes back from those results to the other vector. It does nothing, and returns false, if it cannot.
	Fuse(dst, x []T, fusions []kernel.Fusion[T]) bool
}

// Piece is the product on the slots [Lo, Hi) of every plane, zero on ghosts and padding.
// Lo and Hi are multiples of Lanes. The receiver may overwrite Values.
type Piece[T Real] struct {
	Thread, Lo, Hi int
	// Values holds plane p from index p*Stride on.
	Values []T
	Stride int
}

// Plane returns the piece's part of plane p.
func (c Piece[T]) Plane(p int) []T { return c.Values[p*c.Stride:][:c.Hi-c.Lo] }

// ProductOf returns the product with m in precision T.
func ProductOf[T Real](m Matrix) Product[T] {
	if IsSingle[T]() {
		return any(m.Single()).(Product[T])
	}
	return any(m.Double()).(Product[T])
}

// IsSingle reports whether T is float32.
func IsSingle[T Real]() bool {
	_, single := any(T(0)).(float32)
	return single
}

// AddLagged takes the piece to hold the steps of a state and then those of an adjoint, each of width
// planes. It adds factor times the step before to each step of the state, and the step after to each
// of the adjoint. Work is as long as a plane of the piece.
func (c Piece[T]) AddLagged(factor float64, steps, width int, periodic bool, work []T) {
	last := (steps - 1) * width
	for component := range width {
		for _, line := range [2]struct{ first, stride int }{{last + component, -width}, {last + width + component, width}} {
			plane := line.first
			copy(work, c.Plane(plane))
			for range steps - 1 {
				kernel.Axpy(c.Plane(plane), factor, c.Plane(plane+line.stride))
				plane += line.stride
			}
			if periodic {
				kernel.Axpy(c.Plane(plane), factor, work)
			}
		}
	}
}
