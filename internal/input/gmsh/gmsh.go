// Package gmsh reads Gmsh mesh files, a piece on each rank: formats 1, 2 and 4, text and binary.
//
// Rank 0 skims the file. It reads the headers, and cuts the lists of nodes and elements into chunks
// without converting their numbers. Each rank then parses its own chunks.
package gmsh

import (
	"bytes"
	"cmp"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/internal/input/rangefile"
	"github.com/saddle-solver/saddle/internal/ranks/fault"
)

// Limits of a mesh file.
const (
	// MaxNodes keeps the numbers of a file's nodes within 32 bits.
	MaxNodes = math.MaxInt32 - 1
	// MaxCoordinate keeps volumes finite.
	MaxCoordinate = 1e100
)

// Piece is some of a file's nodes and some of its elements, which may use the nodes of other pieces.
type Piece struct {
	Header
	// Numbers has the file's number for each point. The pieces, in order, list the nodes as the file does.
	Numbers []int64
	Points  [][3]float64
	Blocks  []Block
	// HigherOrder reports whether some of the piece's elements have more nodes than their corners.
	HigherOrder bool
	// Overlaps is set if a node may be listed several times, in one piece or in more.
	Overlaps bool
}

// Header is what a file says of the mesh as a whole.
type Header struct {
	// Names has the physical groups that are named.
	Names map[Tag]string
	// Partitions is the number of partitions that Gmsh made, or 0 if the file does not say.
	Partitions int
	// Periodic reports whether the file links boundaries to each other.
	Periodic bool
}

// Tag identifies a physical group or an entity. Each dimension has its own numbers.
type Tag struct{ Dim, Number int }

// anyDim is the dimension of a name in format 2.0, which gives none.
const anyDim = -1

// Name returns the name of a physical group, or "".
func (h *Header) Name(group Tag) string {
	return cmp.Or(h.Names[group], h.Names[Tag{anyDim, group.Number}])
}

// Block is a set of elements with one shape and the same physical groups.
type Block struct {
	Shape  Shape
	Groups []int
	// Partition counts from 1, and is 0 in a mesh that has none.
	Partition int
	// Numbers has the file's number for each element.
	Numbers []int64
	// Corners has the numbers of Shape.Corners() nodes for each element, in Gmsh's order.
	Corners []int64
}

// share is what a rank needs to parse its piece.
type share struct {
	Header Header
	Format format
	// Stop is the offset of the flaw that ended the skim, if there is one.
	FileSize, Stop int64
	Chunks         []chunk
}

// Read returns piece number index of count, of the file that rank 0 passes. The ranks' counts
// may differ. Time and memory are bounded by the file's length, whatever its headers claim.
// It is collective.
func Read(comm *dist.Comm, file *rangefile.File, index, count int) (*Piece, error) {
	wishes, err := dist.Gather(comm, 0, []int64{int64(index), int64(count)})
	if err != nil {
		return nil, err
	}
	var whole outline
	shares := make([][]byte, comm.Size())
	if comm.Rank() == 0 {
		file, err = file.Decoded()
		if err == nil {
			err = file.Use(func(r *io.SectionReader) error {
				whole.skim(r, count)
				return nil
			})
		}
		chunks, stop := map[int64][][]chunk{}, int64(math.MaxInt64)
		if whole.flaw != nil {
			stop = whole.flaw.offset
		}
		for rank, wish := range wishes {
			if chunks[wish[1]] == nil {
				chunks[wish[1]] = deal(whole.Chunks, int(wish[1]))
			}
			var message bytes.Buffer
			err = cmp.Or(err, gob.NewEncoder(&message).Encode(share{whole.Header, whole.format, whole.end, stop, chunks[wish[1]][wish[0]]}))
			shares[rank] = message.Bytes()
		}
	}
	if err := fault.Agree(comm, err); err != nil {
		return nil, err
	}
	shares, err = dist.AllToAll(comm, shares)
	if err != nil {
		return nil, err
	}
	var own share
	if err := fault.Agree(comm, gob.NewDecoder(bytes.NewReader(shares[0])).Decode(&own)); err != nil {
		return nil, err
	}
	p := newParser(own)
	ranges := make([]rangefile.Range, len(own.Chunks))
	for i, c := range own.Chunks {
		ranges[i] = c.Range
	}
	if err := rangefile.Fetch(comm, file, ranges, func(i int, data []byte) { p.parse(own.Chunks[i], data) }); err != nil {
		return nil, err
	}
	flaw := p.flaw
	if flaw == nil || flaw.offset >= own.Stop { // the skim knows better why it stopped there
		flaw = whole.flaw
	}
	return &p.piece, firstFlaw(comm, file, own.Format, flaw)
}

// deal gives each piece consecutive chunks of nodes, and of elements, of nearly equal size.
func deal(chunks []chunk, count int) [][]chunk {
	totals, dealt := map[bool]int64{}, map[bool]int64{}
	for _, c := range chunks {
		totals[c.isNodes()] += c.Range.Size
	}
	pieces, piece := make([][]chunk, count), 0
	for _, c := range chunks {
		list := c.isNodes()
		if c.Kind != coordinates { // which stay with their numbers
			piece = int(float64(dealt[list]+c.Range.Size/2) / float64(totals[list]+1) * float64(count))
		}
		pieces[piece], dealt[list] = append(pieces[piece], c), dealt[list]+c.Range.Size
	}
	return pieces
}

// flaw is a fault at some place in the file.
type flaw struct {
	offset int64
	// section is empty for a fault of the file as a whole.
	section, cause string
}

// firstFlaw returns, on all ranks, the error for the flaw that comes first in the file. It is collective.
func firstFlaw(comm *dist.Comm, file *rangefile.File, f format, own *flaw) error {
	first := []int64{math.MaxInt64}
	if own != nil {
		first[0] = own.offset
	}
	if err := dist.Allreduce(comm, dist.Min, first); err != nil || first[0] == math.MaxInt64 {
		return err
	}
	place := fmt.Sprintf("byte %d", first[0])
	if comm.Rank() == 0 && !f.Binary {
		place = fmt.Sprintf("line %d", lineAt(file, first[0]))
	}
	places, err := fault.ShareStrings(comm, 0, []string{place})
	switch {
	case err != nil:
		return err
	case own == nil || own.offset != first[0]:
		return fault.Agree(comm, nil)
	case own.section == "":
		return fault.Agree(comm, errors.New(own.cause))
	}
	return fault.Agree(comm, fmt.Errorf("%s, in $%s: %s", places[0], own.section, own.cause))
}

func lineAt(file *rangefile.File, offset int64) int {
	line := 1
	for at := int64(0); at < offset; at += window {
		data, _ := file.Read(rangefile.Range{Offset: at, Size: min(window, offset-at)}) // the flaw matters more than its line
		line += bytes.Count(data, []byte("\n"))
	}
	return line
}
