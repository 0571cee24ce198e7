package kernel

// The kernels in this file take slices of any length, that of dst or else of x. The output may
// be one of the inputs.

// vectorised returns the assembly for T and how many of n entries it can take, in multiples of unit.
func vectorised[T Real](n, unit int) (*table, int) {
	if t := assembly[T](); t != nil {
		return t, n - n%unit
	}
	return nil, 0
}

// Scale sets dst = a·x.
func Scale[T Real](dst []T, a float64, x []T) { Sum2(dst, a, x, 0, x) }

// Axpy adds a·x to dst.
func Axpy[T Real](dst []T, a float64, x []T) { Sum2(dst, 1, dst, a, x) }

// Sum2 sets dst = a·x + b·y.
func Sum2[T Real](dst []T, a float64, x []T, b float64, y []T) {
	t, n := vectorised[T](len(dst), Chunk)
	if n > 0 {
		t.sum2(n, address(dst, n), address(x, n), address(y, n), a, b)
	}
	x, y = x[:len(dst)], y[:len(dst)]
	for i, a, b := n, T(a), T(b); i < len(dst); i++ {
		dst[i] = a*x[i] + b*y[i]
	}
}

// Sum3 sets dst = a·x + b·y + c·z.
func Sum3[T Real](dst []T, a float64, x []T, b float64, y []T, c float64, z []T) {
	t, n := vectorised[T](len(dst), Chunk)
	if n > 0 {
		t.sum3(n, address(dst, n), address(x, n), address(y, n), address(z, n), a, b, c)
	}
	x, y, z = x[:len(dst)], y[:len(dst)], z[:len(dst)]
	for i, a, b, c := n, T(a), T(b), T(c); i < len(dst); i++ {
		dst[i] = a*x[i] + b*y[i] + c*z[i]
	}
}

// Mul sets dst = a·x·y, entry by entry.
func Mul[T Real](dst []T, a float64, x, y []T) { MulAdd(dst, a, x, y, 0, x) }

// MulAdd sets dst = a·x·y + b·z, entry by entry.
func MulAdd[T Real](dst []T, a float64, x, y []T, b float64, z []T) {
	t, n := vectorised[T](len(dst), Chunk)
	if n > 0 {
		t.mulAdd(n, address(dst, n), address(x, n), address(y, n), address(z, n), a, b)
	}
	x, y, z = x[:len(dst)], y[:len(dst)], z[:len(dst)]
	for i, a, b := n, T(a), T(b); i < len(dst); i++ {
		dst[i] = a*x[i]*y[i] + b*z[i]
	}
}

// Prefetch asks for the entries [lo, lo+n) of x, as far as it has them, to be cached soon.
func Prefetch[T Real](x []T, lo, n int) {
	if t, n := assembly[T](), min(n, len(x)-lo); t != nil && n > 0 {
		t.prefetch(n, address(x[lo:], n))
	}
}

// dotBlock is the most entries that Dot sums in T before it carries on in float64.
const dotBlock = 2048

// Dot returns the inner product of x and y.
func Dot[T Real](x, y []T) float64 {
	t, n := vectorised[T](len(x), 4*Chunk)
	total := 0.0
	for lo := 0; lo < n; lo += dotBlock {
		count := min(dotBlock, n-lo)
		total += t.dot(count, address(x[lo:], count), address(y[lo:], count))
	}
	y = y[:len(x)]
	for i := n; i < len(x); i++ {
		total += float64(x[i]) * float64(y[i])
	}
	return total
}

// WeightedSquare returns the sum of weights·(x - y)², in float64. A nil y counts as zero.
func WeightedSquare[T Real](weights []float64, x []T, y []float64) (total float64) {
	t, n := vectorised[T](len(x), Chunk)
	a := 1.0
	if y == nil {
		a, y = 0, weights
	}
	if n > 0 {
		total = t.weightedSquare(n, address(weights, n), address(x, n), address(y, n), a)
	}
	for i := n; i < len(x); i++ {
		difference := float64(x[i]) - a*y[i]
		total += weights[i] * difference * difference
	}
	return total
}

// Narrow sets dst = a·x, rounded to T.
func Narrow[T Real](dst []T, a float64, x []float64) {
	t, n := vectorised[T](len(dst), Chunk)
	if n > 0 {
		t.narrow(n, address(dst, n), address(x, n), a)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = T(a * x[i])
	}
}

// WidenAdd adds a·x to dst in float64.
func WidenAdd[T Real](dst []float64, a float64, x []T) {
	t, n := vectorised[T](len(dst), Chunk)
	if n > 0 {
		t.widenAdd(n, address(dst, n), address(x, n), a)
	}
	for i := n; i < len(dst); i++ {
		dst[i] += a * float64(x[i])
	}
}

// Spread sets dst to the larger of x and |x - inverse·kx|, and to zero where inverse is zero.
func Spread[T Real](dst, x, kx, inverse []T) {
	t, n := vectorised[T](len(dst), Chunk)
	if n > 0 {
		t.spread(n, address(dst, n), address(x, n), address(kx, n), address(inverse, n))
	}
	for i := n; i < len(dst); i++ {
		if moved := x[i] - inverse[i]*kx[i]; inverse[i] > 0 {
			dst[i] = max(x[i], moved, -moved)
		} else {
			dst[i] = 0
		}
	}
}
