package kernel

import "slices"

// SparseRows has the entries Begins[i] <= e < Ends[i] in row i.
type SparseRows struct {
	Begins, Ends, Columns []int32
	Values                []float64
}

const (
	// termGroup is how many entries the assembly copies at once.
	termGroup = 8
	// listedTerms fit the first-level cache beside the sums.
	listedTerms = 512
)

// RowSum adds up multiples of sparse rows in an array over all columns.
type RowSum struct {
	sums []float64
	// fresh is one at the columns that have no sum yet, and otherwise zero.
	fresh []uint8
	// columns lists count columns, and has room for one more than all.
	columns []int32
	count   int
	taken   []float64
	// The assembly strings short rows together here, since a loop over each would mostly miss its end.
	termColumns [listedTerms + termGroup]int32
	termValues  [listedTerms + termGroup]float64
}

// NewRowSum returns an empty sum for rows whose columns are all below some number.
func NewRowSum(columns int) *RowSum {
	return &RowSum{sums: make([]float64, columns), fresh: slices.Repeat([]uint8{1}, columns), columns: make([]int32, columns+1)}
}

// Add adds some rows of a matrix, which must exist, each times a factor.
func (r *RowSum) Add(a *SparseRows, rows []int32, factors []float64) {
	t, readable := assembly[float64](), min(cap(a.Columns), cap(a.Values))-termGroup
	for len(rows) > 0 {
		var taken, count int
		if t != nil && len(a.Columns) > 0 {
			taken, count = t.listTerms(len(rows), address(rows, 1), address(factors, len(rows)), address(a.Begins, 1), address(a.Ends, 1),
				address(a.Columns, 1), address(a.Values, 1), readable, address(r.termColumns[:], 1), address(r.termValues[:], 1), listedTerms)
			r.addListed(t, count)
		}
		if taken == 0 {
			begin, end := a.Begins[rows[0]], a.Ends[rows[0]]
			r.addRow(factors[0], a.Columns[begin:end], a.Values[begin:end])
			taken = 1
		}
		rows, factors = rows[taken:], factors[taken:]
	}
}

// addListed fills the last turn of four terms with zeros.
func (r *RowSum) addListed(t *table, count int) {
	if count == 0 {
		return
	}
	for k := count; k < count+3; k++ {
		r.termColumns[k], r.termValues[k] = r.termColumns[0], 0
	}
	r.count += t.sumTerms(count, address(r.termColumns[:], 1), address(r.termValues[:], 1), address(r.sums, 1), address(r.fresh, 1), address(r.columns[r.count:], 1))
}

func (r *RowSum) addRow(factor float64, columns []int32, values []float64) {
	sums, list, count := r.sums, r.columns, r.count
	values, fresh := values[:len(columns)], r.fresh[:len(sums)]
	for k, j := range columns {
		sums[j] += factor * values[k]
		list[count] = j
		count += int(fresh[j])
		fresh[j] = 0
	}
	r.count = count
}

// Take returns the sum, with its columns in the order of their first terms, and starts a new one.
// The results last until the next Add or Take.
func (r *RowSum) Take() (columns []int32, values []float64) {
	columns, r.taken = r.columns[:r.count], slices.Grow(r.taken[:0], r.count)
	values, sums, fresh := r.taken[:len(columns)], r.sums, r.fresh[:len(r.sums)]
	for k, j := range columns {
		values[k], sums[j], fresh[j] = sums[j], 0, 1
	}
	r.count = 0
	return columns, values
}
