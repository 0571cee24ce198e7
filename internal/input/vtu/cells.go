package vtu

import (
	"fmt"

	"github.com/saddle-solver/saddle/internal/input/gmsh"
)

// cellType is one of VTK's.
type cellType struct {
	shape gmsh.Shape
	// order has the places of the corners in Gmsh's order, where VTK's is another.
	order []int
}

// The types of VTK that a number of nodes does not pin down.
const emptyCell, polygon = 0, 7

// cellTypes has the linear, quadratic, Lagrange and Bézier cells. All list their corners first.
var cellTypes = func() map[int64]cellType {
	types := map[int64]cellType{8: {gmsh.Quadrilateral, []int{0, 1, 3, 2}}, 11: {gmsh.Hexahedron, []int{0, 1, 3, 2, 4, 5, 7, 6}}}
	for shape, codes := range [][]int64{
		gmsh.Point: {1}, gmsh.Line: {3, 21, 35, 68, 75}, gmsh.Triangle: {5, 22, 34, 69, 76}, gmsh.Quadrilateral: {9, 23, 28, 30, 70, 77},
		gmsh.Tetrahedron: {10, 24, 71, 78}, gmsh.Hexahedron: {12, 25, 29, 33, 72, 79}, gmsh.Prism: {13, 26, 31, 32, 73, 80},
		gmsh.Pyramid: {14, 27, 37, 74, 81},
	} {
		for _, code := range codes {
			types[code] = cellType{shape: gmsh.Shape(shape)}
		}
	}
	return types
}()

// typeOf returns the type of a cell with some number, code and count of nodes.
func typeOf(number, code int64, nodes int) (cellType, error) {
	kind, known := cellTypes[code]
	if code == polygon && (nodes == 3 || nodes == 4) {
		kind, known = cellType{shape: gmsh.Triangle + gmsh.Shape(nodes-3)}, true
	}
	switch corners := kind.shape.Corners(); {
	case !known:
		return kind, fmt.Errorf("cell %d has VTK's type %d with %d points, which is not supported; in ParaView, use Tetrahedralize", number, code, nodes)
	case nodes < corners || nodes > corners && code < 21:
		return kind, fmt.Errorf("cell %d is a %s, but has %d points", number, kind.shape, nodes)
	}
	return kind, nil
}

// run is some consecutive cells of a batch that have one type, one number of nodes and one group.
type run struct {
	cellType
	first, end, block int
}

// runs leaves out empty cells. It also returns the blocks that the runs belong to, with room for them.
func (b *batch) runs() (runs []run, blocks []gmsh.Block, err error) {
	type key struct {
		shape gmsh.Shape
		group int64
	}
	places, counts := map[key]int{}, []int(nil)
	for first, end := 0, 0; first < len(b.codes); first = end {
		code, nodes, group := b.codes[first], len(b.nodesOf(first)), b.groupOf(first)
		for end < len(b.codes) && b.codes[end] == code && len(b.nodesOf(end)) == nodes && b.groupOf(end) == group {
			end++
		}
		if code == emptyCell {
			continue
		}
		kind, err := typeOf(b.firstCell+int64(first), code, nodes)
		if err != nil {
			return nil, nil, err
		}
		place, found := places[key{kind.shape, group}]
		if !found {
			place, blocks, counts = len(blocks), append(blocks, gmsh.Block{Shape: kind.shape}), append(counts, 0)
			places[key{kind.shape, group}] = place
		}
		if !found && group >= 0 {
			blocks[place].Groups = []int{int(group)}
		}
		runs, counts[place] = append(runs, run{kind, first, end, place}), counts[place]+end-first
	}
	for i, count := range counts {
		blocks[i].Numbers, blocks[i].Corners = make([]int64, 0, count), make([]int64, 0, count*blocks[i].Shape.Corners())
	}
	return runs, blocks, nil
}

// blocks returns the cells by shape and group, and whether any has more nodes than corners.
func (b *batch) blocks() (blocks []gmsh.Block, higherOrder bool, err error) {
	runs, blocks, err := b.runs()
	for _, r := range runs {
		block, corners := &blocks[r.block], r.shape.Corners()
		for i := r.first; i < r.end; i++ {
			nodes := b.nodesOf(i)
			block.Numbers, higherOrder = append(block.Numbers, b.firstCell+int64(i)), higherOrder || len(nodes) > corners
			if r.order == nil {
				block.Corners = append(block.Corners, nodes[:corners]...)
			}
			for _, k := range r.order {
				block.Corners = append(block.Corners, nodes[k])
			}
		}
	}
	return blocks, higherOrder, err
}
