package vtu

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// batch is some consecutive points of a piece, and some consecutive cells, which may use other points.
type batch struct {
	firstPoint, firstCell int64
	// coordinates has three for each point.
	coordinates []float64
	// ends has the place in nodes where each cell ends. Groups is empty if no array gives them.
	ends, codes, groups, nodes []int64
}

func (b *batch) nodesOf(cell int) []int64 {
	if cell == 0 {
		return b.nodes[:b.ends[0]]
	}
	return b.nodes[b.ends[cell-1]:b.ends[cell]]
}

// groupOf returns -1 for a cell that has no group.
func (b *batch) groupOf(cell int) int64 {
	if len(b.groups) == 0 {
		return -1
	}
	return max(b.groups[cell], -1)
}

// pieceReader reads the arrays of a piece side by side.
type pieceReader struct {
	*piece
	// groups is nil if no array gives them.
	coordinates, ends, codes, groups, nodes *arrayReader
	// These count what has been read.
	pointsDone, cellsDone int
	nodesDone             int64
}

var errOffsets = errors.New(`array "offsets" must increase`)

// openPiece takes the name of the cell array that has the groups, or none.
func (f *file) openPiece(p *piece, groups string) (r *pieceReader, err error) {
	if len(p.Points.Arrays) == 0 || p.Points.Arrays[0].width() != 2 && p.Points.Arrays[0].width() != 3 {
		return nil, errors.New("<Points> must have an array with three components")
	}
	r = &pieceReader{piece: p}
	r.coordinates, err = f.open(&p.Points.Arrays[0], p.NumberOfPoints)
	cellArray := func(name string, count int) (opened *arrayReader) {
		if a := p.Cells.find(name); a == nil {
			err = cmp.Or(err, fmt.Errorf("<Cells> has no array %q", name))
		} else if err == nil {
			opened, err = f.openWholes(a, count)
		}
		return opened
	}
	var nodes int64
	if ends := cellArray("offsets", p.NumberOfCells); err == nil {
		nodes, err = ends.last()
	}
	if nodes < 0 {
		return nil, errOffsets
	}
	r.ends, r.nodes, r.codes = cellArray("offsets", p.NumberOfCells), cellArray("connectivity", int(nodes)), cellArray("types", p.NumberOfCells)
	if err != nil || groups == "" {
		return r, err
	}
	a := p.CellData.find(groups)
	if a == nil {
		return nil, fmt.Errorf("domain.groups names %.60q, but there is no such cell array; %s", groups, hint(groups, p.CellData.names()))
	}
	r.groups, err = f.openWholes(a, p.NumberOfCells)
	return r, err
}

// last reads through an array of whole numbers that is not empty, and returns the last.
func (r *arrayReader) last() (_ int64, err error) {
	var numbers []int64
	for left := r.count; left > 0; left -= stride {
		numbers, err = r.appendWholes(numbers[:0], min(left, stride))
		if err != nil {
			return 0, err
		}
	}
	return numbers[len(numbers)-1], nil
}

// read fills a batch with what follows the last, up to the end of some of the piece's equal parts. It reuses the batch's memory.
func (r *pieceReader) read(b *batch, done, parts int) error {
	upTo := func(count int) int { return count/parts*done + count%parts*done/parts }
	points, cells := upTo(r.NumberOfPoints)-r.pointsDone, upTo(r.NumberOfCells)-r.cellsDone
	b.firstPoint, b.firstCell = int64(r.pointsDone), int64(r.cellsDone)
	r.pointsDone, r.cellsDone = r.pointsDone+points, r.cellsDone+cells
	if err := r.readPoints(b, points); err != nil {
		return err
	}
	return r.readCells(b, cells)
}

func (r *pieceReader) readPoints(b *batch, count int) (err error) {
	b.coordinates = b.coordinates[:0]
	if r.Points.Arrays[0].width() == 3 {
		b.coordinates, err = r.coordinates.appendValues(b.coordinates, 3*count)
		return err
	}
	pairs, err := r.coordinates.appendValues(nil, 2*count)
	for k := 0; k+1 < len(pairs); k += 2 {
		b.coordinates = append(b.coordinates, pairs[k], pairs[k+1], 0)
	}
	return err
}

func (r *pieceReader) readCells(b *batch, count int) (err error) {
	b.ends, err = r.ends.appendWholes(b.ends[:0], count)
	if err != nil {
		return err
	}
	first := r.nodesDone
	for i, end := range b.ends {
		if end < r.nodesDone || end > int64(r.nodes.count) {
			return errOffsets
		}
		b.ends[i], r.nodesDone = end-first, end
	}
	b.nodes, err = r.nodes.appendWholes(b.nodes[:0], int(r.nodesDone-first))
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(b.nodes, func(node int64) bool { return node < 0 || node >= int64(r.NumberOfPoints) }); i >= 0 {
		return fmt.Errorf("a cell uses point %d, which does not exist", b.nodes[i])
	}
	b.codes, err = r.codes.appendWholes(b.codes[:0], count)
	if err == nil && r.groups != nil {
		b.groups, err = r.groups.appendWholes(b.groups[:0], count)
	}
	return err
}
