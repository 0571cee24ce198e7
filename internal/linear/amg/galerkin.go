package amg

import (
	"slices"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
	"github.com/saddle-solver/saddle/internal/linalg/sparse"
)

// galerkin returns this rank's rows of Pᵀ K P, split as in a grid, with local numbers as columns.
// It is collective.
func galerkin(g *grid, p *sparse.CSR, numbers *numbering) (symmetric *sparse.CSR, skew []float64, err error) {
	whole, err := withGhostRows(g, p, numbers)
	if err != nil {
		return nil, nil, err
	}
	restriction := p.Transposed(numbers.len())
	symmetric, err = sumAtOwners(g, tripleProduct(g, restriction, g.symmetric, whole, numbers.len()), numbers)
	if err != nil || g.skew == nil {
		return symmetric, nil, err
	}
	// No step drops an entry, so the same steps give the same pattern.
	other := *g.symmetric
	other.Blocks = g.skew
	product, err := sumAtOwners(g, tripleProduct(g, restriction, &other, whole, numbers.len()), numbers)
	if err != nil {
		return nil, nil, err
	}
	return symmetric, append([]float64{}, product.Blocks...), nil
}

// tripleProduct returns r·a·p. It forms r·a one row at a time, and so never stores it.
func tripleProduct(g *grid, r, a *sparse.CSR, p *ghostedRows, columns int) *sparse.CSR {
	size := r.Height * r.Width
	var joined *kernel.SparseRows
	if size == 1 {
		joined = p.joined()
	}
	return buildRows(g.space.Team, shape{r.Len(), columns, r.Height, r.Height, len(r.Columns) * 2}, func() func(*accumulator, int) {
		if size == 1 {
			return scalarProductRows(r, a, joined, columns)
		}
		left := newAccumulator(size, g.space.Len)
		return func(row *accumulator, coarse int) {
			nodes, blocks := r.Row(coarse)
			for k, i := range nodes {
				left.addProduct(blocks[k*size:], r.Height, a, i)
			}
			for k, j := range left.columns {
				source, i := p.row(j)
				row.addProduct(left.blocks[k*size:], r.Height, source, i)
			}
			left.reset()
		}
	})
}

// ghostedRows is a matrix with the rows of the ghosts.
type ghostedRows struct {
	own, ghosts *sparse.CSR
	// ghostRow has one more than the row in ghosts of each ghost slot, and zero for other slots.
	ghostRow []int32
}

// row tells where the row of a slot is.
func (p *ghostedRows) row(slot int32) (*sparse.CSR, int32) {
	if at := p.ghostRow[slot]; at != 0 {
		return p.ghosts, at - 1
	}
	return p.own, slot
}

// joined returns scalar rows for all slots. It may put those of the ghosts into the room after the own.
func (p *ghostedRows) joined() *kernel.SparseRows {
	starts, own := p.own.Starts, int32(len(p.own.Columns))
	rows := &kernel.SparseRows{Begins: slices.Clone(starts[:len(p.ghostRow)]), Ends: slices.Clone(starts[1:]),
		Columns: append(p.own.Columns, p.ghosts.Columns...), Values: append(p.own.Blocks, p.ghosts.Blocks...)}
	for slot, at := range p.ghostRow {
		if at != 0 {
			rows.Begins[slot], rows.Ends[slot] = own+p.ghosts.Starts[at-1], own+p.ghosts.Starts[at]
		}
	}
	return rows
}

// withGhostRows is collective.
func withGhostRows(g *grid, p *sparse.CSR, numbers *numbering) (*ghostedRows, error) {
	mail := newRowMail(numbers)
	for _, link := range g.space.Halo.Sends {
		for _, span := range link.Spans {
			for slot := span.Start; slot < span.Start+span.Len; slot++ {
				mail.post(link.Rank, 0, p, slot)
			}
		}
	}
	ghosts, _, firstFrom, err := mail.deliver(p.Height, p.Width)
	if err != nil {
		return nil, err
	}
	whole := &ghostedRows{own: p, ghosts: ghosts, ghostRow: make([]int32, g.space.Len)}
	for _, link := range g.space.Halo.Receives {
		row := firstFrom[link.Rank]
		for _, span := range link.Spans {
			for slot := span.Start; slot < span.Start+span.Len; slot++ {
				row++
				whole.ghostRow[slot] = row
			}
		}
	}
	return whole, nil
}

// sumAtOwners returns the owned rows of the sum over all ranks of matrices by local number. It is collective.
func sumAtOwners(g *grid, a *sparse.CSR, numbers *numbering) (*sparse.CSR, error) {
	mail := newRowMail(numbers)
	for local := numbers.owned; local < a.Len(); local++ {
		if a.Starts[local] < a.Starts[local+1] {
			global := numbers.global(int32(local))
			mail.post(numbers.owner(global), global, a, local)
		}
	}
	arrived, labels, _, err := mail.deliver(a.Height, a.Width)
	if err != nil {
		return nil, err
	}
	if len(labels) == 0 && a.Len() == numbers.owned {
		return a, nil
	}
	// Each owned row gets a list of the rows that arrived for it.
	head, next := make([]int32, numbers.owned), make([]int32, len(labels))
	for k, global := range labels {
		local := numbers.local(global)
		next[k], head[local] = head[local], int32(k+1)
	}
	return buildRows(g.space.Team, shape{numbers.owned, numbers.len(), a.Height, a.Width, len(a.Columns) + len(arrived.Columns)}, func() func(*accumulator, int) {
		return func(row *accumulator, i int) {
			if head[i] == 0 {
				row.set(a.Row(i))
				return
			}
			row.add(a.Row(i))
			for k := head[i]; k != 0; k = next[k-1] {
				row.add(arrived.Row(int(k - 1)))
			}
		}
	}), nil
}

// rowMail carries labelled rows, whose columns are coarse nodes, to other ranks.
type rowMail struct {
	numbers *numbering
	// For each rank, headers has the label, length and global columns of each row.
	headers [][]int64
	blocks  [][]float64
}

func newRowMail(numbers *numbering) *rowMail {
	ranks := numbers.comm.Size()
	return &rowMail{numbers, make([][]int64, ranks), make([][]float64, ranks)}
}

func (m *rowMail) post(rank int, label int64, a *sparse.CSR, i int) {
	columns, blocks := a.Row(i)
	m.headers[rank] = append(m.headers[rank], label, int64(len(columns)))
	for _, local := range columns {
		m.headers[rank] = append(m.headers[rank], m.numbers.global(local))
	}
	m.blocks[rank] = append(m.blocks[rank], blocks...)
}

// deliver returns the rows that were posted to this rank, their labels, and the first row from
// each rank. It is collective.
func (m *rowMail) deliver(height, width int) (rows *sparse.CSR, labels []int64, firstFrom []int32, err error) {
	headers, err := dist.AllToAll(m.numbers.comm, m.headers)
	if err != nil {
		return nil, nil, nil, err
	}
	blocks, err := dist.AllToAll(m.numbers.comm, m.blocks)
	if err != nil {
		return nil, nil, nil, err
	}
	rows = &sparse.CSR{Height: height, Width: width, Starts: []int32{0}}
	for rank, header := range headers {
		firstFrom = append(firstFrom, int32(len(labels)))
		rows.Blocks = append(rows.Blocks, blocks[rank]...)
		for ; len(header) > 0; header = header[2+header[1]:] {
			labels = append(labels, header[0])
			for _, global := range header[2:][:header[1]] {
				rows.Columns = append(rows.Columns, m.numbers.local(global))
			}
			rows.Starts = append(rows.Starts, int32(len(rows.Columns)))
		}
	}
	return rows, labels, firstFrom, nil
}
