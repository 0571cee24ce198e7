// Package npy writes fields on a box as NumPy arrays, indexed [t,] x, y[, z] in C order.
//
// Rank 0 gathers and writes a few layers of x at a time, so no rank holds a whole field, and the
// file needs no file system that supports concurrent writers. For the same reason the header is
// written here: npyio can only write an array that is in memory.
package npy

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/internal/discrete"
	"github.com/saddle-solver/saddle/internal/folder"
)

// slabValues is how many values rank 0 gathers at once, unless one layer has more.
const slabValues = 1 << 18

// Writer appends planes to .npy files. All its methods are collective.
type Writer struct {
	comm   *dist.Comm
	folder *folder.Folder
	grid   *discrete.GridPiece
	nodes  [3]int
	// blocks has every rank's owned nodes, on rank 0.
	blocks       []block
	packed, slab []byte
}

// block is the nodes lo[a] <= i < hi[a].
type block struct{ lo, hi [3]int }

// layers returns the part of a block with from <= i < to on the first axis.
func (b block) layers(from, to int) block {
	b.lo[0], b.hi[0] = max(b.lo[0], from), min(b.hi[0], to)
	return b
}

func (b block) len(axis int) int { return max(0, b.hi[axis]-b.lo[axis]) }

func (b block) bytes() int { return 8 * b.len(0) * b.len(1) * b.len(2) }

// NewWriter prepares to write the fields of a grid into a folder.
func NewWriter(comm *dist.Comm, into *folder.Folder, grid *discrete.GridPiece) (*Writer, error) {
	w := &Writer{comm: comm, folder: into, grid: grid}
	var corners []int64
	for a, cells := range grid.Cells {
		w.nodes[a] = cells + 1
		corners = append(corners, int64(grid.Lo[a]), int64(grid.Hi[a]))
	}
	all, err := dist.Gather(comm, 0, corners)
	w.blocks = make([]block, len(all))
	for rank, c := range all {
		for a := range 3 {
			w.blocks[rank].lo[a], w.blocks[rank].hi[a] = int(c[2*a]), int(c[2*a+1])
		}
	}
	return w, err
}

// Begin starts a file that will get a plane for each of some instants, or with 0 a single plane
// and no axis for time.
func (w *Writer) Begin(name string, instants int) error {
	shape := fmt.Sprintf("%d, %d", w.nodes[0], w.nodes[1])
	if w.nodes[2] > 1 {
		shape = fmt.Sprintf("%s, %d", shape, w.nodes[2])
	}
	if instants > 0 {
		shape = fmt.Sprintf("%d, %s", instants, shape)
	}
	// The header fills 128 bytes: 10 before the dictionary, whose length is 118 or "v".
	header := fmt.Appendf(nil, "\x93NUMPY\x01\x00v\x00%-117s\n", "{'descr': '<f8', 'fortran_order': False, 'shape': ("+shape+"), }")
	return w.append(name, header)
}

// Add appends the next plane to a file.
func (w *Writer) Add(name string, plane []float64) error {
	thickness := max(1, slabValues/(w.nodes[1]*w.nodes[2]))
	for from := 0; from < w.nodes[0]; from += thickness {
		slab := block{hi: w.nodes}.layers(from, from+thickness)
		parts, err := dist.Gather(w.comm, 0, w.pack(plane, slab))
		if err != nil {
			return err
		}
		if err := w.append(name, w.join(parts, slab)); err != nil {
			return err
		}
	}
	return nil
}

// pack encodes this rank's nodes of a slab, in C order.
func (w *Writer) pack(plane []float64, slab block) []byte {
	g := w.grid
	own := block{g.Lo, g.Hi}.layers(slab.lo[0], slab.hi[0])
	w.packed = resized(w.packed, own.bytes())
	layer := own.len(1) * own.len(2)
	for k := range own.len(2) {
		for j := range own.len(1) {
			slot := g.Origin + own.lo[0]*g.Stride[0] + (own.lo[1]+j)*g.Stride[1] + (own.lo[2]+k)*g.Stride[2]
			for i := range own.len(0) {
				at := i*layer + j*own.len(2) + k
				binary.LittleEndian.PutUint64(w.packed[8*at:], math.Float64bits(plane[slot+i*g.Stride[0]]))
			}
		}
	}
	return w.packed
}

// join puts the ranks' parts of a slab together.
func (w *Writer) join(parts [][]byte, slab block) []byte {
	if w.comm.Rank() != 0 {
		return nil
	}
	w.slab = resized(w.slab, slab.bytes())
	for rank, part := range parts {
		b := w.blocks[rank].layers(slab.lo[0], slab.hi[0])
		for i := b.lo[0]; i < b.hi[0] && len(part) > 0; i++ {
			for j := b.lo[1]; j < b.hi[1]; j++ {
				at := ((i-slab.lo[0])*w.nodes[1]+j)*w.nodes[2] + b.lo[2]
				part = part[copy(w.slab[8*at:], part[:8*b.len(2)]):]
			}
		}
	}
	return w.slab
}

// append also keeps the other ranks from running ahead of rank 0 and filling its memory.
func (w *Writer) append(name string, data []byte) error {
	if w.comm.Rank() != 0 {
		name = ""
	}
	return w.folder.Append(name, func(out io.Writer) error {
		_, err := out.Write(data)
		return err
	})
}

func resized(buffer []byte, n int) []byte {
	if cap(buffer) < n {
		return make([]byte, n)
	}
	return buffer[:n]
}
