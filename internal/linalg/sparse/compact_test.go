package sparse

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/saddle-solver/saddle/internal/team"
)

// narrowerKernels returns those of AVX2, which every processor with other kernels has too.
func narrowerKernels(active *compactKernels) *compactKernels {
	if active == nil {
		return nil
	}
	return compactAssembly["avx2"]
}

// The rows are ragged, some tiles are empty, and one row has more columns than 16 bits can count.
func TestCompactRowsMatchPlainSums(t *testing.T) {
	const rows, columns, count = 4000, 70_000, 3
	random, a := rand.New(rand.NewPCG(7, 8)), &CSR{Height: 1, Width: 1, Starts: []int32{0}}
	for i := range rows {
		length := random.IntN(20)
		switch {
		case i == 700:
			length = 300
		case i == 3000:
			length = columns
		case i/tileRows == 1:
			length = 0
		}
		for k := range length {
			a.Columns = append(a.Columns, int32((i+k*k*min(columns-length, 1)+k)%columns))
			a.Blocks = append(a.Blocks, random.NormFloat64()/float64(length))
		}
		a.Starts = append(a.Starts, int32(len(a.Columns)))
	}
	x, want := make([]float32, count*columns), make([]float32, count*rows)
	for i := range x {
		x[i] = random.Float32()
	}
	for at := range want {
		js, values := a.Row(at % rows)
		sum := 1.0
		for k, j := range js {
			sum += values[k] * float64(x[at/rows*columns+int(j)])
		}
		want[at] = float32(sum)
	}
	threads := team.New(2)
	defer threads.Close()
	plan := newSchedule(a, rows, func(int) bool { return true }, func(t tile) bool { return t.number%3 == 0 })
	for _, square := range []bool{false, true} {
		c := newCompact(a, threads, plan, columns, square)
		if c.rows == nil {
			t.Error("no tile has too many operands")
		}
		for _, kernels := range []*compactKernels{c.assembly, narrowerKernels(c.assembly), nil} {
			c.assembly = kernels
			got := slices.Repeat([]float32{1}, len(want))
			for _, part := range slices.Concat(plan.inner, plan.border) {
				c.addProduct(1, planes[float32]{got[part.lo:], rows}, planes[float32]{x, columns}, part, 0, count)
			}
			expectClose(t, fmt.Sprint("square ", square, ", assembly ", kernels != nil), got, want)
		}
	}
}
