package kernel

// Margin is the number of entries before a stencil's output that it may overwrite.
const Margin = 2 * Chunk

// Stencil is a matrix whose rows reach one entry to each side along some grid rows.
//
// A block has three rows for each offset, stored by input: lane i holds the weights with which
// x[i+offset] enters the products at i+1, i and i-1.
type Stencil[T Real] struct {
	// Offsets increase and are multiples of Chunk.
	Offsets []int
	Table[T]
}

// Apply multiplies the entries [lo, hi) of each plane of x, and stores them in dst from index
// Margin on. It reads one chunk beyond each end of that range, in the table and at every offset.
func (s *Stencil[T]) Apply(dst, x Stack[T], planes, lo, hi int) {
	t := assembly[T]()
	if t == nil {
		for p := range planes {
			s.applyPortably(dst.plane(p)[Margin:], x.plane(p), lo, hi)
		}
		return
	}
	n, rows := hi-lo, len(s.Offsets)
	_, _ = x.Data[lo-Chunk+s.Offsets[0]], s.Index[lo/Chunk-1]
	index, reach := address(s.Index[lo/Chunk:], n/Chunk+1), n+Chunk+s.Offsets[rows-1]
	for p := 0; p < planes; p += 2 {
		multiply, second := t.stencil2, p+1
		if second == planes {
			multiply, second = t.stencil1, p
		}
		multiply(n, address(dst.plane(p)[Margin:], n), address(dst.plane(second)[Margin:], n),
			address(x.plane(p)[lo:], reach), address(x.plane(second)[lo:], reach),
			index, address(s.Blocks, 1), &s.Offsets[0], rows, 3*rows)
	}
}

func (s *Stencil[T]) applyPortably(dst, x []T, lo, hi int) {
	size := 3 * len(s.Offsets) * Chunk
	var fromLeft T
	for start := lo - Chunk; start <= hi; start += Chunk {
		var after, at, before [Chunk]T
		block := s.Blocks[int(s.Index[start/Chunk])*size:]
		for row, offset := range s.Offsets {
			weights, input := (*[3 * Chunk]T)(block[3*Chunk*row:]), (*[Chunk]T)(x[start+offset:])
			for i, v := range input {
				after[i] += weights[i] * v
				at[i] += weights[Chunk+i] * v
				before[i] += weights[2*Chunk+i] * v
			}
		}
		if start > lo {
			dst[start-lo-1] += before[0]
		}
		if start >= lo && start < hi {
			out := (*[Chunk]T)(dst[start-lo:])
			out[0] = fromLeft + at[0] + before[1]
			for i := 1; i < Chunk-1; i++ {
				out[i] = after[i-1] + at[i] + before[i+1]
			}
			out[Chunk-1] = after[Chunk-2] + at[Chunk-1]
		}
		fromLeft = after[Chunk-1]
	}
}

// Lines returns the offsets of the grid rows that the stencil reaches.
func (s *Stencil[T]) Lines() []int { return s.Offsets }

// Weight returns the factor of x[i + Lines()[row] + side - 1] in the product at i.
func (s *Stencil[T]) Weight(i, row, side int) T {
	input := i + side - 1
	return s.Blocks[((int(s.Index[input/Chunk])*len(s.Offsets)+row)*3+side)*Chunk+input%Chunk]
}
