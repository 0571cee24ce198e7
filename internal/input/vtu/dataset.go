package vtu

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/saddle-solver/saddle/internal/base/spatial"
	"github.com/saddle-solver/saddle/internal/input/gmsh"
	"gonum.org/v1/gonum/spatial/r3"
)

// Dataset is the cells of some files, cut into simplices in which their arrays can be looked up.
type Dataset struct {
	Dim    int
	Bounds spatial.Box

	grids []*grid
	// normal is the axis that a 2D grid lacks.
	normal int
	// The simplices are in the order of the codes of their centres, and origins has the cell of each.
	index   *spatial.Cells
	codes   []uint64
	origins []int32
	// corners lists the points that simplices use, in the order of their own codes.
	points      [][3]float64
	corners     []int32
	cornerCodes []uint64
}

// cuts has the simplices of each shape.
var cuts = [...][]int{
	gmsh.Triangle: {0, 1, 2}, gmsh.Quadrilateral: {0, 1, 2, 0, 2, 3}, gmsh.Tetrahedron: {0, 1, 2, 3},
	gmsh.Hexahedron: {0, 1, 2, 6, 0, 2, 3, 6, 0, 3, 7, 6, 0, 7, 4, 6, 0, 4, 5, 6, 0, 5, 1, 6},
	gmsh.Prism:      {0, 1, 2, 5, 0, 1, 5, 4, 0, 4, 5, 3}, gmsh.Pyramid: {0, 1, 2, 4, 0, 2, 3, 4},
}

// Decode reads a grid, or all that an index lists, from files that are known by their names.
func Decode(name string, files map[string][]byte) (d *Dataset, err error) {
	names := []string{name}
	if IsIndex(name) {
		names, err = Pieces(name, files[name])
	}
	if err != nil {
		return nil, err
	}
	d = &Dataset{Bounds: spatial.Empty()}
	for _, piece := range names {
		grids, err := readGrids(files[piece], "")
		if piece != name {
			err = inFile(piece, err)
		}
		if err != nil {
			return nil, err
		}
		d.grids = append(d.grids, grids...)
	}
	return d, d.triangulate()
}

func (d *Dataset) triangulate() error {
	var points [][3]float64
	cells := 0
	for _, g := range d.grids {
		points, cells = append(points, g.points...), cells+g.NumberOfCells
		for _, block := range g.blocks {
			d.Dim = max(d.Dim, block.Shape.Dim())
		}
	}
	if d.Dim < 2 {
		return errors.New("the file has no cells with an area or a volume; give scattered points as a CSV file")
	}
	if max(len(points), 6*cells) > math.MaxInt32 {
		return fmt.Errorf("the file has more than the limit of %d cells or %d points", math.MaxInt32/6, math.MaxInt32)
	}
	nodes, origins := d.simplices()
	d.Bounds = spatial.BoxOf(points, nodes)
	if d.Dim == 2 {
		var flat bool
		d.normal, flat = d.Bounds.FlatAxis()
		if !flat {
			return errors.New("the grid is a surface in 3D, but a 2D grid must be parallel to a coordinate plane")
		}
		for i := range points {
			points[i] = spatial.Flattened(points[i], d.normal)
		}
		d.Bounds = spatial.BoxOf(points, nodes)
	}
	d.points = points
	d.indexSimplices(nodes, origins)
	d.indexCorners(nodes)
	return nil
}

func (d *Dataset) indexCorners(nodes []int32) {
	var used []int32
	var codes []uint64
	seen := make([]bool, len(d.points))
	for _, node := range nodes {
		if !seen[node] {
			seen[node], used, codes = true, append(used, node), append(codes, d.code(d.points[node]))
		}
	}
	for _, i := range spatial.Order(codes, func(i int32) int64 { return int64(i) }) {
		d.corners, d.cornerCodes = append(d.corners, used[i]), append(d.cornerCodes, codes[i])
	}
}

func (d *Dataset) indexSimplices(nodes, origins []int32) {
	n, codes := d.Dim+1, make([]uint64, len(origins))
	for i := range codes {
		var centre [3]float64
		for _, node := range nodes[i*n:][:n] {
			for a, x := range d.points[node] {
				centre[a] += x / float64(n)
			}
		}
		codes[i] = d.code(centre)
	}
	sorted := make([]int32, 0, len(nodes))
	d.codes, d.origins = make([]uint64, 0, len(codes)), make([]int32, 0, len(codes))
	for _, i := range spatial.Order(codes, func(i int32) int64 { return int64(i) }) {
		sorted, d.codes, d.origins = append(sorted, nodes[int(i)*n:][:n]...), append(d.codes, codes[i]), append(d.origins, origins[i])
	}
	d.index = spatial.NewCells(d.points, sorted, n)
}

func (d *Dataset) code(point [3]float64) uint64 {
	return spatial.Code(&point, &d.Bounds.Lo, d.Bounds.Extent())
}

// simplices numbers points and cells through all grids.
func (d *Dataset) simplices() (nodes, origins []int32) {
	var firstPoint, firstCell int64
	for _, g := range d.grids {
		for _, block := range g.blocks {
			n, cut := block.Shape.Corners(), cuts[block.Shape]
			for i := 0; i < len(block.Numbers) && block.Shape.Dim() == d.Dim; i++ {
				corners, turn := block.Corners[i*n:][:n], 0
				if block.Shape == gmsh.Quadrilateral && g.folds(corners) {
					turn = 1
				}
				for k, corner := range cut {
					nodes = append(nodes, int32(firstPoint+corners[(corner+turn)%n]))
					if k%(d.Dim+1) == 0 {
						origins = append(origins, int32(firstCell+block.Numbers[i]))
					}
				}
			}
		}
		firstPoint, firstCell = firstPoint+int64(len(g.points)), firstCell+int64(g.NumberOfCells)
		g.points, g.blocks = nil, nil
	}
	return nodes, origins
}

// folds reports whether the diagonal from a quadrilateral's first corner lies outside it.
func (g *grid) folds(corners []int64) bool {
	at := func(k int) r3.Vec { return spatial.Vector(g.points[corners[k]]) }
	return r3.Dot(r3.Triangle{at(0), at(1), at(2)}.Normal(), r3.Triangle{at(0), at(2), at(3)}.Normal()) < 0
}

// The places that an array can have its values at.
const (
	PointData = "point"
	CellData  = "cell"
)

// Array is an array of a dataset.
type Array struct {
	Name string
	// Place is PointData or CellData.
	Place string
	// Components has the values of each.
	Components [][]float64
	// Across is the largest value in the third component of a vector in 2D, which is left out.
	Across float64
}

// Array decodes the array with a name, which is to have one component or width of them. The place
// may be empty if the name is only in one.
func (d *Dataset) Array(name, place string, width int) (*Array, error) {
	first := d.grids[0]
	inPoints, inCells := first.PointData.find(name) != nil && place != CellData, first.CellData.find(name) != nil && place != PointData
	names := slices.Concat(first.PointData.names(), first.CellData.names())
	switch {
	case name == "":
		return nil, fmt.Errorf(`choose an array with array = "NAME"; %s`, hint(name, names))
	case inPoints && inCells:
		return nil, fmt.Errorf(`both the points and the cells have an array %.60q; choose with data = "point" or "cell"`, name)
	case !inPoints && !inCells:
		return nil, fmt.Errorf("there is no %s %.60q; %s", strings.TrimSpace(place+" array"), name, hint(name, names))
	case inPoints:
		place = PointData
	default:
		place = CellData
	}
	a := &Array{Name: name, Place: place}
	for _, g := range d.grids {
		if err := a.extend(g, width, d.Dim); err != nil {
			return nil, err
		}
	}
	if len(a.Components) > width {
		for _, value := range a.Components[d.normal] {
			a.Across = max(a.Across, math.Abs(value))
		}
		a.Components = slices.Delete(a.Components, d.normal, d.normal+1)
	}
	return a, nil
}

func (a *Array) extend(g *grid, width, dim int) error {
	stored, tuples := g.PointData.find(a.Name), g.NumberOfPoints
	if a.Place == CellData {
		stored, tuples = g.CellData.find(a.Name), g.NumberOfCells
	}
	if stored == nil || a.Components != nil && stored.width() != len(a.Components) {
		return fmt.Errorf("the pieces differ in the array %.60q", a.Name)
	}
	n := stored.width()
	if n != 1 && n != width && (n != 3 || width != 2 || dim != 2) {
		return fmt.Errorf("array %.60q has %d components, but %d must be given here", a.Name, n, width)
	}
	if a.Components == nil {
		a.Components = make([][]float64, n)
	}
	values, err := g.values(stored, tuples)
	for k, value := range values {
		a.Components[k%n] = append(a.Components[k%n], value)
	}
	return err
}
