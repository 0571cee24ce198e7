package multigrid

import (
	"slices"

	"github.com/saddle-solver/saddle/internal/base/alloc"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
)

// nodeTable holds a system's diagonals for one plane. Equal chunks are stored once, so on a box
// they take memory and bandwidth only where coefficients or active sets change.
type nodeTable[T linalg.Real] struct {
	index []int32
	kernel.Interner[T]
	shares []kernel.Interner[T] // of the other threads
}

func (t *nodeTable[T]) fill(space *linalg.Space, rows [kernel.NodeRows]Term) {
	const size = kernel.NodeRows * kernel.Chunk
	if t.shares == nil {
		t.index = alloc.Slice[int32](space.Len / kernel.Chunk)
		t.shares = make([]kernel.Interner[T], space.Team.Size()-1)
	}
	ranges, periods := make([][2]int, space.Team.Size()), chunkPeriods(space)
	space.Team.For(len(t.index), linalg.Grain/kernel.Chunk, func(thread, first, end int) {
		blocks := &t.Interner
		if thread > 0 {
			blocks = &t.shares[thread-1]
		}
		blocks.Reset()
		ranges[thread], blocks.Most = [2]int{first, end}, (end-first)*size
		block := make([]T, size)
		copied := func(c, count int) bool {
			for _, period := range periods {
				if c-period >= first && repeats(&rows, c, c-period, count) {
					copy(t.index[c:c+count], t.index[c-period:])
					return true
				}
			}
			return false
		}
		for lo := first; lo < end; lo += periods[0] {
			hi := min(lo+periods[0], end)
			if hi > lo+1 && copied(lo, hi-lo) {
				continue
			}
			for c := lo; c < hi; c++ {
				if !copied(c, 1) {
					pack(block, &rows, c*kernel.Chunk)
					t.index[c] = blocks.Add(block)
				}
			}
		}
	})
	for i, share := range t.shares {
		if first, end := ranges[i+1][0], ranges[i+1][1]; first < end {
			for c := first; c < end; c++ {
				t.index[c] += int32(len(t.Blocks) / size)
			}
			t.Blocks = append(t.Blocks, share.Blocks...)
		}
	}
}

// fillDistinct is like fill where few chunks are equal, so that a search for those would not pay.
func (t *nodeTable[T]) fillDistinct(space *linalg.Space, rows [kernel.NodeRows]Term) {
	const size = kernel.NodeRows * kernel.Chunk
	if len(t.Blocks) != kernel.NodeRows*space.Len {
		t.index, t.Blocks = alloc.Slice[int32](space.Len/kernel.Chunk), linalg.New[T](kernel.NodeRows*space.Len)
	}
	space.Team.For(len(t.index), linalg.Grain/kernel.Chunk, func(_, first, end int) {
		for c := first; c < end; c++ {
			t.index[c] = int32(c)
			pack(t.Blocks[c*size:][:size], &rows, c*kernel.Chunk)
		}
	})
}

// at returns the entry of a row at a slot. Only after fillDistinct is it that slot's alone.
func (t *nodeTable[T]) at(row, slot int) *T {
	return &t.Blocks[(int(t.index[slot/kernel.Chunk])*kernel.NodeRows+row)*kernel.Chunk+slot%kernel.Chunk]
}

// chunkPeriods returns how far apart equal chunks are likely to be: a row of a box and a layer, or else one.
func chunkPeriods(space *linalg.Space) []int {
	runs := space.Owned
	if len(runs) < 2 || (runs[1].Slot-runs[0].Slot)%kernel.Chunk != 0 {
		return []int{1}
	}
	row := runs[1].Slot - runs[0].Slot
	for i, run := range runs {
		if distance := run.Slot - runs[0].Slot; distance != int32(i)*row {
			return []int{int(row / kernel.Chunk), int(distance / kernel.Chunk)}
		}
	}
	return []int{int(row / kernel.Chunk)}
}

// repeats reports whether two runs of some chunks are equal.
func repeats(rows *[kernel.NodeRows]Term, chunk, other, count int) bool {
	for r := len(rows) - 1; r >= 0; r-- { // the majorant is the likeliest to differ
		d := rows[r].Diagonal
		if d != nil && !kernel.Same(d[other*kernel.Chunk:][:count*kernel.Chunk], d[chunk*kernel.Chunk:][:count*kernel.Chunk]) {
			return false
		}
	}
	return true
}

// pack gathers the chunk at a slot into a block, with zeros where the unknown is not free.
func pack[T linalg.Real](block []T, rows *[kernel.NodeRows]Term, slot int) {
	for r := range rows {
		if d := rows[r].Diagonal; d != nil {
			kernel.Narrow(block[r*kernel.Chunk:][:kernel.Chunk], rows[r].Factor, d[slot:])
		}
	}
	majorant := rows[kernel.Majorant].Diagonal[slot:][:kernel.Chunk]
	for lane := slices.Index(majorant, 0); lane >= 0 && lane < kernel.Chunk; lane++ {
		if majorant[lane] == 0 {
			for r := range rows {
				block[r*kernel.Chunk+lane] = 0
			}
		}
	}
}
