package vtu

import (
	"fmt"
	"math"
	"slices"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/internal/base/spatial"
	"github.com/saddle-solver/saddle/internal/base/suggest"
	"github.com/saddle-solver/saddle/internal/input/gmsh"
	"github.com/saddle-solver/saddle/internal/input/rangefile"
	"github.com/saddle-solver/saddle/internal/ranks/fault"
)

// ReadMesh returns piece number index of count, of the grid or the index of grids that rank 0 passes. The ranks'
// counts may differ. Groups names the cell array that has the groups, or is empty. It is collective.
func ReadMesh(comm *dist.Comm, whole *rangefile.File, groups string, index, count int) (*gmsh.Piece, error) {
	var files []*rangefile.File
	var names []string
	var sizes []int64
	if comm.Rank() == 0 {
		files = whole.Parts
		if files == nil {
			files = []*rangefile.File{whole}
		}
		for _, f := range files {
			names, sizes = append(names, f.Name), append(sizes, f.Size())
		}
	}
	names, err := fault.ShareStrings(comm, 0, names)
	if err != nil {
		return nil, err
	}
	sizes, err = dist.Broadcast(comm, 0, sizes)
	if err != nil {
		return nil, err
	}
	files = append(files, make([]*rangefile.File, len(sizes)-len(files))...)
	m := &meshPiece{groups: groups}
	if len(sizes) == 1 {
		if dealt, err := m.deal(comm, files[0], index, count); dealt || err != nil {
			return &m.Piece, inFile(names[0], err)
		}
	}
	// The cells of a piece name its own points, and pieces are joined by what those are. So one rank takes all of a file.
	if slices.Max(sizes) > maxFile {
		return nil, fmt.Errorf("a file with a part of the mesh, or with several, may have %d GiB: save the mesh in one piece, or in more files", maxFile>>30)
	}
	contents := map[int][]byte{}
	for i := 0; i < len(sizes) && err == nil; i++ {
		var ranges []rangefile.Range
		if i%count == index {
			ranges = []rangefile.Range{{Size: sizes[i]}}
		}
		err = rangefile.Fetch(comm, files[i], ranges, func(_ int, data []byte) { contents[i] = data })
	}
	for i := index; i < len(sizes) && err == nil; i += count {
		err = inFile(names[i], m.addFile(contents[i]))
		delete(contents, i)
	}
	return &m.Piece, fault.Agree(comm, err)
}

// inFile adds to an error the name of a file that an index lists.
func inFile(name string, err error) error {
	if err == nil || name == "" {
		return err
	}
	return fmt.Errorf("%s: %w", name, err)
}

type meshPiece struct {
	gmsh.Piece
	groups string
}

func (m *meshPiece) addFile(data []byte) error {
	grids, err := readGrids(data, m.groups)
	if err != nil {
		return err
	}
	m.Overlaps = true
	for _, g := range grids {
		tags, err := g.tags()
		if err != nil {
			return err
		}
		for _, block := range g.blocks {
			for k, node := range block.Corners {
				block.Corners[k] = tags[node]
			}
		}
		m.Numbers = append(m.Numbers, tags...)
		m.add(g)
	}
	return nil
}

// add takes all of a grid but the numbers of its points.
func (m *meshPiece) add(g *grid) {
	m.Points, m.Blocks, m.HigherOrder = append(m.Points, g.points...), append(m.Blocks, g.blocks...), m.HigherOrder || g.higherOrder
}

// tags numbers a grid's points so that those which it shares with other grids get the same numbers
// there: by their global ids, or else by a hash of their positions.
func (g *grid) tags() ([]int64, error) {
	if ids := g.PointData.find(g.PointData.GlobalIDs); g.PointData.GlobalIDs != "" && ids != nil {
		r, err := g.openWholes(ids, g.NumberOfPoints)
		if err != nil {
			return nil, err
		}
		return r.appendWholes(nil, g.NumberOfPoints)
	}
	tags := make([]int64, len(g.points))
	for i, point := range g.points {
		var hash uint64
		for _, x := range point {
			hash = spatial.Scramble(hash ^ math.Float64bits(x+0)) // which makes -0 into 0
		}
		tags[i] = int64(hash>>2 | 1<<62)
	}
	return tags, nil
}

func hint(name string, names []string) string {
	if len(names) == 0 {
		return "the file has none"
	}
	return suggest.Hint(name, names)
}
