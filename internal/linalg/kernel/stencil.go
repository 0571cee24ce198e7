package kernel

import "slices"

// Stencil is a matrix whose rows reach one entry to each side along some grid rows.
//
// A block has three rows for each offset, stored by input: lane i holds the weights with which
// x[i+offset] enters the products at i+1, i and i-1.
type Stencil[T Real] struct {
	offsets []int
	Table[T]
	// symmetries has that of each block.
	symmetries []symmetry
}

// symmetry tells which of a block's weights are equal.
type symmetry uint8

const (
	lopsided symmetry = iota
	// A mirrored block has equal weights on rows that are each other's reflections.
	mirrored
	// A centred one also weighs each input alike for the nodes before and after it.
	centred
	// A uniform one is centred, and has the same weights in all lanes.
	uniform
)

// NewStencil takes the increasing offsets, multiples of Chunk, of the 3 grid rows around a node in
// 2D, or of the 9 in 3D, or of the 5 of those that are not at its corners.
func NewStencil[T Real](offsets []int, table Table[T]) *Stencil[T] {
	s := &Stencil[T]{offsets: offsets, Table: table}
	for block := range slices.Chunk(table.Blocks, 3*len(offsets)*Chunk) {
		s.symmetries = append(s.symmetries, symmetryOf(block))
	}
	return s
}

// reflections pairs the rows that mirror each other, by the number of rows.
var reflections = [...][][2]int{3: {{0, 2}}, 5: {{0, 4}, {1, 3}}, 9: {{0, 2}, {0, 6}, {0, 8}, {1, 7}, {3, 5}}}

func symmetryOf[T Real](block []T) symmetry {
	for _, rows := range reflections[len(block)/(3*Chunk)] {
		if !slices.Equal(block[3*Chunk*rows[0]:][:3*Chunk], block[3*Chunk*rows[1]:][:3*Chunk]) {
			return lopsided
		}
	}
	for row := range slices.Chunk(block, 3*Chunk) {
		if !slices.Equal(row[:Chunk], row[2*Chunk:]) {
			return mirrored
		}
	}
	for row := range slices.Chunk(block, Chunk) {
		if !slices.Equal(row[1:], row[:Chunk-1]) {
			return centred
		}
	}
	return uniform
}

// Apply makes a pass.
func (s *Stencil[T]) Apply(p *Pass[T]) {
	t := assembly[T]()
	if t == nil {
		for plane := range p.Planes {
			s.applyPortably(p.Dst.plane(plane), p.X.plane(plane), p.Lo, p.Hi)
		}
		return
	}
	o := operands[T]{routines: [3]productFunc{t.cube1, t.cube2, t.cubeFused}, table: s.Table, offsets: s.offsets, extra: address(s.symmetries, 1)}
	switch len(s.offsets) {
	case 3:
		o.routines = [3]productFunc{t.flat1, t.flat2, t.flatFused}
	case 5:
		o.routines = [3]productFunc{t.cross1, t.cross2, t.crossFused}
	}
	p.run(&o)
}

func (s *Stencil[T]) applyPortably(dst, x []T, lo, hi int) {
	size := 3 * len(s.offsets) * Chunk
	var fromLeft T
	for start := lo - Chunk; start <= hi; start += Chunk {
		number := int(s.Index[start/Chunk])
		block := s.Blocks[number*size:][:size]
		input := func(row int) lanes[T] { return lanes[T](x[start+s.offsets[row]:]) }
		weights := func(row int) *[3 * Chunk]T { return (*[3 * Chunk]T)(block[3*Chunk*row:]) }
		var after, at, before [Chunk]T
		if len(s.offsets) == 9 && s.symmetries[number] != lopsided {
			c0, z0, c1, y0, centre, y1, c2, z1, c3 := input(0), input(1), input(2), input(3), input(4), input(5), input(6), input(7), input(8)
			wc, wz, wy, w := weights(0), weights(1), weights(3), weights(4)
			for i := range Chunk {
				c, z, y, v := c0[i]+c1[i]+c2[i]+c3[i], z0[i]+z1[i], y0[i]+y1[i], centre[i]
				after[i] = wc[i]*c + wz[i]*z + wy[i]*y + w[i]*v
				at[i] = wc[Chunk+i]*c + wz[Chunk+i]*z + wy[Chunk+i]*y + w[Chunk+i]*v
				before[i] = wc[2*Chunk+i]*c + wz[2*Chunk+i]*z + wy[2*Chunk+i]*y + w[2*Chunk+i]*v
			}
		} else {
			for row := range s.offsets {
				w := weights(row)
				for i, v := range input(row) {
					after[i] += w[i] * v
					at[i] += w[Chunk+i] * v
					before[i] += w[2*Chunk+i] * v
				}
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
func (s *Stencil[T]) Lines() []int { return s.offsets }

// Weight returns the factor of x[i + Lines()[row] + side - 1] in the product at i.
func (s *Stencil[T]) Weight(i, row, side int) T {
	input := i + side - 1
	return s.Blocks[((int(s.Index[input/Chunk])*len(s.offsets)+row)*3+side)*Chunk+input%Chunk]
}
