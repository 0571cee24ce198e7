package schwarz

import (
	"slices"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/halo"
	"github.com/saddle-solver/saddle/internal/base/alloc"
)

// Address names a vertex by its owner, and by its number there.
type Address struct{ Rank, Vertex int32 }

// Matrix is one rank's rows of a symmetric matrix. Vertex v has the unknowns 2v and 2v+1, whose
// 2 × 2 blocks must serve as pivots in any order, as they do in an optimality system.
// Entries in the same place add up.
type Matrix struct {
	owned   int32
	starts  []int32
	columns []int32
	values  []float64
	// remote lists the vertices of other ranks, which are numbered after the owned ones.
	remote  []Address
	numbers map[Address]int32
	// lent and borrowed have the room for the rows that go to each rank, and for those that come from it.
	lent, borrowed [][]float64
}

// Reset empties the matrix for a rank that owns some vertices, and keeps its memory.
func (m *Matrix) Reset(owned int) {
	m.owned, m.starts = int32(owned), append(m.starts[:0], 0)
	m.columns, m.values, m.remote = m.columns[:0], m.values[:0], m.remote[:0]
	if m.numbers == nil {
		m.numbers = map[Address]int32{}
	}
	clear(m.numbers)
}

// Remote returns this rank's number for another rank's vertex.
func (m *Matrix) Remote(address Address) int32 {
	vertex, known := m.numbers[address]
	if !known {
		vertex = m.owned + int32(len(m.remote))
		m.numbers[address], m.remote = vertex, append(m.remote, address)
	}
	return vertex
}

// Add puts an entry in the current row.
func (m *Matrix) Add(column int32, value float64) {
	if len(m.columns) == cap(m.columns) {
		m.columns, m.values = alloc.Grow(m.columns, 1), alloc.Grow(m.values, 1)
	}
	m.columns, m.values = append(m.columns, column), append(m.values, value)
}

// EndRow goes on to the next row.
func (m *Matrix) EndRow() { m.starts = append(m.starts, int32(len(m.columns))) }

// vertices counts those whose rows are here.
func (m *Matrix) vertices() int32 { return int32(len(m.starts) / 2) }

// reach returns the columns of both rows of a vertex.
func (m *Matrix) reach(vertex int32) []int32 {
	return m.columns[m.starts[2*vertex]:m.starts[2*vertex+2]]
}

// borrow fetches the rows of the remote vertices up to some distance, and returns the plan that
// fetches their entries of a vector. It is collective.
func (m *Matrix) borrow(comm *dist.Comm, distance int) halo.Plan {
	sends, receives := make([][]halo.Span, comm.Size()), make([][]halo.Span, comm.Size())
	for round := 0; round < distance && comm.Size() > 1; round++ {
		wanted := m.remote[m.vertices()-m.owned:]
		most := []int64{int64(len(wanted))}
		if dist.Allreduce(comm, dist.Max, most) != nil || most[0] == 0 {
			break
		}
		requests := make([][]int32, comm.Size())
		for i, address := range wanted {
			requests[address.Rank] = append(requests[address.Rank], address.Vertex)
			receives[address.Rank] = withVertex(receives[address.Rank], m.vertices()+int32(i))
		}
		asked, _ := dist.AllToAll(comm, requests) // the communicator keeps a failure
		for rank, vertices := range asked {
			for _, vertex := range vertices {
				sends[rank] = withVertex(sends[rank], vertex)
			}
		}
		rows := m.swapRows(comm, asked)
		if comm.Err() != nil {
			break
		}
		for _, address := range wanted {
			rows[address.Rank] = m.unpackRow(m.unpackRow(rows[address.Rank], comm.Rank()), comm.Rank())
		}
	}
	length := 2 * int(m.vertices())
	if comm.Err() != nil {
		return halo.Plan{Comm: comm}
	}
	return halo.Plan{Comm: comm, Sends: links(sends), Receives: links(receives), SourceLen: length, DestinationLen: length}
}

// swapRows sends each rank the rows of the vertices that it has asked for, and returns those from each.
func (m *Matrix) swapRows(comm *dist.Comm, asked [][]int32) [][]float64 {
	m.lent, m.borrowed = resized(m.lent, comm.Size()), resized(m.borrowed, comm.Size())
	lengths := make([][]int64, comm.Size())
	for rank, vertices := range asked {
		message := m.lent[rank][:0]
		for _, vertex := range vertices {
			message = alloc.Grow(message, 2+packedEntry*len(m.reach(vertex)))
			message = m.packRow(m.packRow(message, comm.Rank(), 2*vertex), comm.Rank(), 2*vertex+1)
		}
		m.lent[rank], m.borrowed[rank] = message, m.borrowed[rank][:0]
		if len(message) > 0 {
			lengths[rank] = []int64{int64(len(message))}
		}
	}
	lengths, _ = dist.AllToAll(comm, lengths) // the communicator keeps a failure
	for rank, length := range lengths {
		if len(length) > 0 {
			m.borrowed[rank] = resized(m.borrowed[rank], int(length[0]))
		}
	}
	_ = dist.AllToAllInto(comm, m.lent, m.borrowed)
	return slices.Clone(m.borrowed)
}

func withVertex(spans []halo.Span, vertex int32) []halo.Span {
	if last := len(spans) - 1; last >= 0 && spans[last].Start+spans[last].Len == 2*int(vertex) {
		spans[last].Len += 2
		return spans
	}
	return append(spans, halo.Span{Start: 2 * int(vertex), Len: 2})
}

func links(byRank [][]halo.Span) (list []halo.Link) {
	for rank, spans := range byRank {
		if spans != nil {
			list = append(list, halo.Link{Rank: rank, Spans: spans})
		}
	}
	return list
}

// A row travels as its length, and then the place and the value of each entry. A place is the owner
// times rankPlace, plus the owner's column.
const (
	packedEntry = 2
	rankPlace   = 1 << 31
)

func (m *Matrix) packRow(message []float64, rank int, row int32) []float64 {
	message = append(message, float64(m.starts[row+1]-m.starts[row]))
	for e := m.starts[row]; e < m.starts[row+1]; e++ {
		address := Address{int32(rank), m.columns[e] / 2}
		if address.Vertex >= m.owned {
			address = m.remote[address.Vertex-m.owned]
		}
		message = append(message, float64(int64(address.Rank)*rankPlace+int64(2*address.Vertex+m.columns[e]%2)), m.values[e])
	}
	return message
}

// unpackRow adds the first row of a message, and returns the rest.
func (m *Matrix) unpackRow(message []float64, rank int) []float64 {
	end := 1 + packedEntry*int(message[0])
	for entry := range slices.Chunk(message[1:end], packedEntry) {
		owner, column := int32(int64(entry[0])/rankPlace), int32(int64(entry[0])%rankPlace)
		if int(owner) != rank {
			column = 2*m.Remote(Address{owner, column / 2}) + column%2
		}
		m.Add(column, entry[1])
	}
	m.EndRow()
	return message[end:]
}
