package linalg

import (
	"iter"

	"github.com/saddle-solver/saddle/internal/base/alloc"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
)

// Grain is the least number of vector entries that is worth a thread.
const Grain = 8192

// BlockLen is the length of the blocks of [Space.Blocks]: several fit the first-level cache.
const BlockLen = 1024

// New returns a zero vector of n entries.
func New[T Real](n int) []T { return alloc.Slice[T](n) }

// Slots yields the owned slots in increasing order.
func (s *Space) Slots() iter.Seq[int] {
	return func(yield func(int) bool) {
		for _, run := range s.Owned {
			for slot := int(run.Slot); slot < int(run.Slot+run.Len); slot++ {
				if !yield(slot) {
					return
				}
			}
		}
	}
}

// Blocks calls body on blocks that cover the entries [0, n), from all the rank's threads.
// Several kernels in one body cost one pass through memory.
func (s *Space) Blocks(n int, body func(thread, lo, hi int)) {
	s.Team.For((n+BlockLen-1)/BlockLen, Grain/BlockLen, func(thread, first, end int) {
		for lo := first * BlockLen; lo < min(n, end*BlockLen); lo += BlockLen {
			body(thread, lo, min(lo+BlockLen, n))
		}
	})
}

// Tally holds partial sums, a set for each thread.
type Tally struct {
	values        []float64
	count, stride int
}

// NewTally returns zeroed sets of count sums.
func (s *Space) NewTally(count int) Tally {
	stride := count + alloc.CacheLine/8
	return Tally{make([]float64, stride*s.Team.Size()), count, stride}
}

// Of returns one thread's sums.
func (t Tally) Of(thread int) []float64 { return t.values[thread*t.stride:][:t.count] }

// Total adds up the threads' sums. Use [Space.Sum] to go on over the ranks.
func (t Tally) Total() []float64 {
	total := t.Of(0)
	for thread := 1; thread < len(t.values)/t.stride; thread++ {
		for i, v := range t.Of(thread) {
			total[i] += v
		}
	}
	return total
}

// Dot returns the inner product of x and y over all ranks. It is collective.
func Dot[T Real](s *Space, x, y []T) float64 {
	tally := s.NewTally(1)
	s.Blocks(len(x), func(thread, lo, hi int) { tally.Of(thread)[0] += kernel.Dot(x[lo:hi], y[lo:]) })
	return s.Sum(tally.Total()...)[0]
}

// IsZero reports whether all bits of x are, on all ranks. It is collective.
func IsZero(s *Space, x []float64) bool {
	var zeros [BlockLen]float64
	found := 0.0
	for lo := 0; lo < len(x) && found == 0; lo += BlockLen {
		if block := x[lo:min(lo+BlockLen, len(x))]; !kernel.Same(block, zeros[:len(block)]) {
			found = 1
		}
	}
	return s.Max(found)[0] == 0
}

// SweepZero is [Product.Sweep] for some planes of zeros.
func SweepZero(s *Space, planes int, use func(Piece[float64])) {
	const pieceEntries, shortestPiece = 2 * BlockLen, 128
	length, values := Padded(min(max(pieceEntries/planes, shortestPiece), s.Len)), make([][]float64, s.Team.Size())
	s.Blocks(s.Len, func(thread, lo, hi int) {
		if values[thread] == nil {
			values[thread] = New[float64](planes * length)
		}
		for ; lo < hi; lo += length {
			clear(values[thread])
			use(Piece[float64]{Thread: thread, Lo: lo, Hi: min(lo+length, hi), Values: values[thread], Stride: length})
		}
	})
}

// Sum2 sets dst = a·x + b·y.
func Sum2[T Real](s *Space, dst []T, a float64, x []T, b float64, y []T) {
	s.Blocks(len(dst), func(_, lo, hi int) { kernel.Sum2(dst[lo:hi], a, x[lo:], b, y[lo:]) })
}

// Sum3 sets dst = a·x + b·y + c·z.
func Sum3[T Real](s *Space, dst []T, a float64, x []T, b float64, y []T, c float64, z []T) {
	s.Blocks(len(dst), func(_, lo, hi int) { kernel.Sum3(dst[lo:hi], a, x[lo:], b, y[lo:], c, z[lo:]) })
}

// Scale sets dst = a·x.
func Scale[T Real](s *Space, dst []T, a float64, x []T) { Sum2(s, dst, a, x, 0, x) }

// Axpy adds a·x to dst.
func Axpy[T Real](s *Space, dst []T, a float64, x []T) { Sum2(s, dst, 1, dst, a, x) }

// MulAdd sets dst = a·diagonal·x + b·z. The planes of diagonal repeat if it has fewer than dst.
func MulAdd[T Real](s *Space, dst []T, a float64, diagonal, x []T, b float64, z []T) {
	s.Blocks(s.Len, func(_, lo, hi int) {
		for start := 0; start < len(dst); start += s.Len {
			kernel.MulAdd(dst[start+lo:start+hi], a, diagonal[start%len(diagonal)+lo:], x[start+lo:], b, z[start+lo:])
		}
	})
}

// Multiply sets dst = a·m·x + b·dst for each slice, with the transpose of m on request.
// The vectors must differ. It is collective.
func Multiply[T Real](m Matrix, transposed bool, dst []T, a float64, x []T, b float64) {
	MultiplyBy(ProductOf[T](m), m.Space(), transposed, dst, a, x, b)
}

// MultiplyBy is like Multiply, for one of a matrix's products.
func MultiplyBy[T Real](product Product[T], space *Space, transposed bool, dst []T, a float64, x []T, b float64) {
	from, n := NoTranspose, space.Len
	if transposed {
		from = 0
	}
	product.Sweep(x, from, func(piece Piece[T]) {
		for p := range len(x) / n {
			part := dst[p*n+piece.Lo : p*n+piece.Hi]
			kernel.Sum2(part, a, piece.Plane(p), b, part)
		}
	})
}

// Rounded returns x in precision T: x itself for float64, and otherwise a copy.
func Rounded[T Real](x []float64) []T {
	if same, ok := any(x).([]T); ok {
		return same
	}
	rounded := New[T](len(x))
	kernel.Narrow(rounded, 1, x)
	return rounded
}

// SlotsWithGhosts yields the owned slots, and then the ghosts.
func (s *Space) SlotsWithGhosts() iter.Seq[int] {
	return func(yield func(int) bool) {
		for slot := range s.Slots() {
			if !yield(slot) {
				return
			}
		}
		for _, link := range s.Halo.Receives {
			for _, span := range link.Spans {
				for slot := span.Start; slot < span.Start+span.Len; slot++ {
					if !yield(slot) {
						return
					}
				}
			}
		}
	}
}
