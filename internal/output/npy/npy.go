// Package npy writes fields on a box as NumPy arrays, indexed [t,] x, y[, z][, component] in C order.
//
// One rank gathers and writes a few layers of x at a time, so no rank holds a whole field, and the
// file needs no file system that supports concurrent writers. For the same reason the header is
// written here: npyio can only write an array that is in memory.
package npy

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/internal/base/alloc"
	"github.com/saddle-solver/saddle/internal/fem"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
	"github.com/saddle-solver/saddle/internal/ranks/folder"
)

// That rank gathers slabValues at once, which stay in the cache, but at least one layer. Thin slabs would use little
// of each cache line that they read, so it takes a line's worth of layers if those fit in a slabShare of a rank's part of a field.
const (
	slabValues = 1 << 18
	slabShare  = 6
)

// tag marks the messages that carry slabs.
const tag = 0x4e5059

// Writer appends the steps of one field to a file. All its methods are collective.
type Writer struct {
	space  *linalg.Space
	folder *folder.Folder
	name   string
	width  int
	grid   *fem.GridPiece
	nodes  [3]int
	// scribe is the rank that writes the file, and blocks has every rank's owned nodes there.
	scribe                  int
	blocks                  []block
	packed, received, layer []float64
}

// block is the nodes lo[a] <= i < hi[a].
type block struct{ lo, hi [3]int }

// layers returns the part of a block with from <= i < to on the first axis.
func (b block) layers(from, to int) block {
	b.lo[0], b.hi[0] = max(b.lo[0], from), min(b.hi[0], to)
	return b
}

func (b block) len(axis int) int { return max(0, b.hi[axis]-b.lo[axis]) }

func (b block) nodes() int { return b.len(0) * b.len(1) * b.len(2) }

// Create starts the file of a field on a box. It has an axis for time, and one for components,
// only where there are several instants or components. Files are numbered, so that different ranks write them.
func Create(into *folder.Folder, name string, number int, domain fem.Domain, width, instants int) (*Writer, error) {
	w := &Writer{space: domain.Space(), folder: into, name: name, width: width, grid: domain.Piece().Grid}
	w.scribe = into.Direct()[number%len(into.Direct())]
	var corners []int64
	for a, cells := range w.grid.Cells {
		w.nodes[a] = cells + 1
		corners = append(corners, int64(w.grid.Lo[a]), int64(w.grid.Hi[a]))
	}
	all, err := dist.Gather(w.space.Comm, w.scribe, corners)
	if err != nil {
		return nil, err
	}
	w.blocks = make([]block, len(all))
	for rank, c := range all {
		for a := range 3 {
			w.blocks[rank].lo[a], w.blocks[rank].hi[a] = int(c[2*a]), int(c[2*a+1])
		}
	}
	return w, into.Append(w.ownName(), func(out io.Writer) error {
		folder.Announce(out, 8*w.space.Nodes*int64(width*instants))
		_, err := out.Write(header(instants, w.nodes[0], w.nodes[1], w.nodes[2], width))
		return err
	})
}

// header describes an array with those of the axes that are longer than 1. It fills 128 bytes, of
// which the dictionary has 0x76.
func header(axes ...int) []byte {
	var shape []string
	for _, n := range axes {
		if n > 1 {
			shape = append(shape, strconv.Itoa(n))
		}
	}
	if len(shape) == 1 {
		shape[0] += "," // or Python would not see a tuple
	}
	dictionary := "{'descr': '<f8', 'fortran_order': False, 'shape': (" + strings.Join(shape, ", ") + "), }"
	return fmt.Appendf(nil, "\x93NUMPY\x01\x00\x76\x00%-117s\n", dictionary)
}

// ownName returns the file's name on its scribe, and "" on other ranks.
func (w *Writer) ownName() string {
	if w.space.Comm.Rank() != w.scribe {
		return ""
	}
	return w.name
}

// Instant is the planes that are next in a file.
type Instant struct {
	File   *Writer
	Planes []float64
}

// Add appends an instant to each of some files of one domain and folder. Their scribes write at the same time.
func Add(instants []Instant) error {
	for len(instants) > 0 {
		count := 1
		for count < len(instants) && instants[count].File.scribe > instants[count-1].File.scribe {
			count++
		}
		if err := addTogether(instants[:count]); err != nil {
			return err
		}
		instants = instants[count:]
	}
	return nil
}

// addTogether is Add for files with different scribes.
func addTogether(instants []Instant) error {
	w := instants[0].File
	thickness := w.thickness()
	for from := -1; from < w.nodes[0]; from += thickness { // a row's first cache line starts with a ghost
		slab, name, write := block{hi: w.nodes}.layers(from, from+thickness), "", func(io.Writer) error { return nil }
		for _, instant := range instants {
			file := instant.File
			parts, err := file.gather(file.pack(instant.Planes, slab), slab)
			if err != nil {
				return err
			}
			if file.ownName() != "" {
				name, write = file.name, func(out io.Writer) error { return file.join(out, parts, slab) }
			}
		}
		// This also keeps the other ranks from running ahead of the scribes and filling their memory.
		if err := w.folder.Append(name, write); err != nil {
			return err
		}
	}
	return nil
}

// thickness returns the number of layers in a slab: whole cache lines of a row, if it has one.
func (w *Writer) thickness() int {
	part, layer := int(w.space.Nodes)*w.width/w.space.Comm.Size(), w.nodes[1]*w.nodes[2]*w.width
	layers := max(1, slabValues/layer, min(part/slabShare/layer, tileRows))
	if layers < tileRows {
		return layers
	}
	return layers / tileRows * tileRows
}

// tileRows is how many rows, one behind the other along the last axis, fill a cache line of the file together.
const tileRows = 8

// pack copies this rank's nodes of a slab, in C order.
func (w *Writer) pack(planes []float64, slab block) []float64 {
	g := w.grid
	own := block{g.Lo, g.Hi}.layers(slab.lo[0], slab.hi[0])
	w.packed = resized(w.packed, w.width*own.nodes())
	if own.nodes() == 0 {
		return w.packed
	}
	middle, last, lead := 1, 2, g.Stride[1] // from a row to one that is needed soon
	if w.nodes[2] == 1 {
		middle, last, lead = 2, 1, tileRows*g.Stride[1]
	}
	layer := own.len(1) * own.len(2) * w.width
	for component := range w.width {
		corner := component*w.space.Len + g.Origin + own.lo[0] + own.lo[1]*g.Stride[1] + own.lo[2]*g.Stride[2]
		for j := range own.len(middle) {
			for k := 0; k < own.len(last); k += tileRows {
				slot, rows := corner+j*g.Stride[middle]+k*g.Stride[last], min(tileRows, own.len(last)-k)
				for row := range rows {
					kernel.Prefetch(planes, slot+row*g.Stride[last]+lead, own.len(0))
				}
				transpose(w.packed[(j*own.len(last)+k)*w.width+component:], layer, w.width, planes[slot:], g.Stride[last], rows, own.len(0))
			}
		}
	}
	return w.packed
}

// transpose sets dst[i·layer + row·width] to entry i of each of some rows, which lie a stride apart.
func transpose(dst []float64, layer, width int, x []float64, stride, rows, n int) {
	if rows < tileRows || width > 1 {
		for row := range rows {
			for i, value := range x[row*stride:][:n] {
				dst[i*layer+row*width] = value
			}
		}
		return
	}
	row := func(k int) []float64 { return x[k*stride:][:n] }
	a, b, c, d, e, f, g, h := row(0), row(1), row(2), row(3), row(4), row(5), row(6), row(7)
	for i := range a {
		out := (*[tileRows]float64)(dst[i*layer:])
		out[0], out[1], out[2], out[3], out[4], out[5], out[6], out[7] = a[i], b[i], c[i], d[i], e[i], f[i], g[i], h[i]
	}
}

// gather returns, on the scribe, each rank's part of a slab. Unlike [dist.Gather], it reuses its memory.
func (w *Writer) gather(own []float64, slab block) (parts [][]float64, err error) {
	comm := w.space.Comm
	if comm.Rank() != w.scribe {
		if len(own) > 0 {
			err = dist.Send(comm, w.scribe, tag, own)
		}
		return nil, err
	}
	w.received = resized(w.received, w.width*slab.nodes()-len(own))
	free := w.received
	for rank := 0; rank < len(w.blocks) && err == nil; rank++ {
		if rank == w.scribe {
			parts = append(parts, own)
			continue
		}
		size := w.width * w.blocks[rank].layers(slab.lo[0], slab.hi[0]).nodes()
		parts, free = append(parts, free[:size]), free[size:]
		if size > 0 {
			err = dist.Recv(comm, rank, tag, parts[rank])
		}
	}
	return parts, err
}

// join writes the ranks' parts of a slab, which it puts together a layer at a time.
func (w *Writer) join(out io.Writer, parts [][]float64, slab block) error {
	size := w.width
	w.layer = resized(w.layer, size*w.nodes[1]*w.nodes[2])
	for i := slab.lo[0]; i < slab.hi[0]; i++ {
		for rank := range parts {
			b := w.blocks[rank].layers(i, i+1)
			for j := b.lo[1]; j < b.hi[1] && b.nodes() > 0; j++ {
				parts[rank] = parts[rank][copy(w.layer[size*(j*w.nodes[2]+b.lo[2]):], parts[rank][:size*b.len(2)]):]
			}
		}
		if _, err := out.Write(alloc.LittleEndian(w.layer)); err != nil {
			return err
		}
	}
	return nil
}

func resized(buffer []float64, n int) []float64 { return alloc.Grow(buffer[:0], n)[:n] }
