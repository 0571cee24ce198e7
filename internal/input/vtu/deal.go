package vtu

import (
	"cmp"
	"io"
	"slices"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/internal/input/rangefile"
	"github.com/saddle-solver/saddle/internal/ranks/fault"
)

const (
	// batchLen is about the most points or cells in a batch.
	batchLen = 1 << 15
	// batchTag marks the batches that rank 0 sends.
	batchTag = 0x767475
)

// envelope comes before a batch, with its first point, its first cell and the lengths of its lists.
type envelope [7]int64

// noMore ends a rank's batches.
var noMore = envelope{-1}

// deal makes this piece share number index of count, of the file that rank 0 passes. Rank 0 decodes it a batch at a
// time, so no rank holds more than its share. It reports false for a file with several pieces. It is collective.
func (m *meshPiece) deal(comm *dist.Comm, whole *rangefile.File, index, count int) (dealt bool, err error) {
	wishes, err := dist.Gather(comm, 0, []int64{int64(index), int64(count)})
	if err != nil {
		return false, err
	}
	pieces := []int64{0}
	if comm.Rank() == 0 {
		pieces[0], err = m.dealFile(comm, whole, wishes)
		for rank := 1; rank < comm.Size(); rank++ {
			err = cmp.Or(err, dist.Send(comm, rank, batchTag, noMore[:]))
		}
	} else {
		err = m.receive(comm)
	}
	if err := fault.Agree(comm, err); err != nil {
		return false, err
	}
	pieces, err = dist.Broadcast(comm, 0, pieces)
	return err == nil && pieces[0] <= 1, err
}

// dealFile returns the number of pieces, and deals out the piece if there is just one.
func (m *meshPiece) dealFile(comm *dist.Comm, whole *rangefile.File, wishes [][]int64) (pieces int64, err error) {
	// takers has the ranks that want each share, by the number of shares.
	takers := map[int64][][]int{}
	for rank, wish := range wishes {
		index, count := wish[0], wish[1]
		if takers[count] == nil {
			takers[count] = make([][]int, count)
		}
		takers[count][index] = append(takers[count][index], rank)
	}
	whole, err = whole.Decoded()
	if err != nil {
		return 0, err
	}
	err = whole.Use(func(source *io.SectionReader) error {
		f, err := parse(source, "UnstructuredGrid")
		if err != nil {
			return err
		}
		solid, budget := f.solidPieces(), f.budget
		pieces = int64(len(solid))
		for _, ranks := range takers {
			if pieces == 1 && err == nil {
				f.budget = budget
				err = m.dealPiece(comm, f, solid[0], ranks)
			}
		}
		return err
	})
	return pieces, err
}

// dealPiece cuts a piece into equal shares, and gives each to its takers.
func (m *meshPiece) dealPiece(comm *dist.Comm, f *file, p *piece, takers [][]int) error {
	r, err := f.openPiece(p, m.groups)
	if err != nil {
		return err
	}
	var b batch
	batches := 1 + max(p.NumberOfPoints, p.NumberOfCells)/(len(takers)*batchLen) // in each share
	for k := 0; k < len(takers)*batches && err == nil; k++ {
		err = r.read(&b, k+1, len(takers)*batches)
		for _, rank := range takers[k/batches] {
			switch {
			case err != nil:
			case rank == 0:
				err = m.addBatch(&b)
			default:
				err = b.send(comm, rank)
			}
		}
	}
	return err
}

// receive takes all batches for this rank, even after a flaw in one.
func (m *meshPiece) receive(comm *dist.Comm) (flaw error) {
	for b := new(batch); ; {
		var e envelope
		if err := dist.Recv(comm, 0, batchTag, e[:]); err != nil || e == noMore {
			return cmp.Or(err, flaw)
		}
		if err := b.receive(comm, e); err != nil {
			return err
		}
		if flaw == nil {
			flaw = m.addBatch(b)
		}
	}
}

func (m *meshPiece) addBatch(b *batch) error {
	var g grid
	if err := g.decode(b); err != nil {
		return err
	}
	for i := range int64(len(g.points)) {
		m.Numbers = append(m.Numbers, b.firstPoint+i)
	}
	m.add(&g)
	return nil
}

func (b *batch) lists() [4]*[]int64 { return [4]*[]int64{&b.ends, &b.codes, &b.groups, &b.nodes} }

func (b *batch) send(comm *dist.Comm, rank int) error {
	e := envelope{b.firstPoint, b.firstCell, int64(len(b.coordinates))}
	for i, list := range b.lists() {
		e[3+i] = int64(len(*list))
	}
	err := cmp.Or(dist.Send(comm, rank, batchTag, e[:]), dist.Send(comm, rank, batchTag, b.coordinates))
	for _, list := range b.lists() {
		err = cmp.Or(err, dist.Send(comm, rank, batchTag, *list))
	}
	return err
}

// receive reuses the batch's memory.
func (b *batch) receive(comm *dist.Comm, e envelope) error {
	b.firstPoint, b.firstCell, b.coordinates = e[0], e[1], slices.Grow(b.coordinates[:0], int(e[2]))[:e[2]]
	err := dist.Recv(comm, 0, batchTag, b.coordinates)
	for i, list := range b.lists() {
		*list = slices.Grow((*list)[:0], int(e[3+i]))[:e[3+i]]
		err = cmp.Or(err, dist.Recv(comm, 0, batchTag, *list))
	}
	return err
}
