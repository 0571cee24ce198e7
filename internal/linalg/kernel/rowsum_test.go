package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// Rows are empty, short, or longer than the list of terms, and the last ends with its memory.
func TestRowSumsMatchPlainSums(t *testing.T) {
	defer func(set instructionSet) { active = set }(active)
	const rows, columns = 200, 700
	random, starts := rand.New(rand.NewPCG(5, 6)), []int32{0}
	var a SparseRows
	for i := range rows {
		for range []int{random.IntN(4), random.IntN(20), random.IntN(2*listedTerms) * (i % 9 / 8)}[i%3] + i/(rows-1) {
			a.Columns, a.Values = append(a.Columns, random.Int32N(columns)), append(a.Values, float64(random.IntN(9)-4))
		}
		starts = append(starts, int32(len(a.Columns)))
	}
	a = SparseRows{starts[:rows], starts[1:], slices.Clip(a.Columns), slices.Clip(a.Values)}
	for _, active = range append(supported(), portable) {
		sum := NewRowSum(columns)
		for _, count := range []int{0, 1, 7, rows} {
			var chosen, order []int32
			var factors, want []float64
			for _, i := range random.Perm(rows)[:count] {
				chosen, factors = append(chosen, int32(i)), append(factors, float64(i%5-2))
				for e := starts[i]; e < starts[i+1]; e++ {
					if !slices.Contains(order, a.Columns[e]) {
						order, want = append(order, a.Columns[e]), append(want, 0)
					}
					want[slices.Index(order, a.Columns[e])] += float64(i%5-2) * a.Values[e]
				}
			}
			sum.Add(&a, chosen, factors)
			if listed, got := sum.Take(); !slices.Equal(listed, order) || !slices.Equal(got, want) {
				t.Errorf("%s: the sum of %d rows is wrong", active.name, count)
			}
		}
	}
}
