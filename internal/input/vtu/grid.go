package vtu

import (
	"fmt"
	"math"

	"github.com/saddle-solver/saddle/internal/input/gmsh"
)

// grid is a part of a piece, or all of it, with its geometry decoded.
type grid struct {
	*file
	*piece
	points [][3]float64
	// blocks has the cells by shape and group. Their numbers and corners count from the piece's first.
	blocks      []gmsh.Block
	higherOrder bool
}

// readGrids returns the pieces of a file that have cells. Groups names the cell array that has their groups, or is empty.
func readGrids(data []byte, groups string) (grids []*grid, err error) {
	f, err := parseWhole(data, "UnstructuredGrid")
	if err != nil {
		return nil, err
	}
	for _, p := range f.solidPieces() {
		r, err := f.openPiece(p, groups)
		var whole batch
		if err == nil {
			err = r.read(&whole, 1, 1)
		}
		g := &grid{file: f, piece: p}
		if err == nil {
			err = g.decode(&whole)
		}
		if err != nil {
			return nil, err
		}
		grids = append(grids, g)
	}
	return grids, nil
}

// solidPieces returns those that have cells.
func (f *file) solidPieces() (pieces []*piece) {
	for i := range f.Pieces {
		if f.Pieces[i].NumberOfCells != 0 {
			pieces = append(pieces, &f.Pieces[i])
		}
	}
	return pieces
}

// decode sets the grid's geometry to that of a batch.
func (g *grid) decode(b *batch) (err error) {
	g.points = make([][3]float64, len(b.coordinates)/3)
	for k, x := range b.coordinates {
		if !(math.Abs(x) <= gmsh.MaxCoordinate) {
			return fmt.Errorf("point %d has the coordinate %v", b.firstPoint+int64(k/3), x)
		}
		g.points[k/3][k%3] = x
	}
	g.blocks, g.higherOrder, err = b.blocks()
	return err
}
