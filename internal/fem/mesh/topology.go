package mesh

import (
	"fmt"
	"math"
	"slices"

	"github.com/saddle-solver/saddle/internal/base/spatial"
)

// pair packs two nodes so that pairs sort by the first and then the second.
func pair(a, b int32) uint64 { return uint64(a)<<32 | uint64(b) }

func unpair(p uint64) (a, b int32) { return int32(p >> 32), int32(uint32(p)) }

// merge keeps a simplex that a sorted list has several times once, in all of its groups.
func (s *Simplices) merge() {
	kept, unions := 1, map[uint64]int32{}
	for i := kept; i < s.Len(); i++ {
		if !slices.Equal(s.At(i), s.At(kept-1)) {
			copy(s.At(kept), s.At(i))
			s.Class[kept] = s.Class[i]
			kept++
			continue
		}
		both := pair(s.Class[kept-1], s.Class[i])
		if _, found := unions[both]; !found {
			unions[both] = s.Groups.class(s.Groups.Classes[s.Class[kept-1]], s.Groups.Classes[s.Class[i]])
		}
		s.Class[kept-1] = unions[both]
	}
	s.Nodes, s.Class = s.Nodes[:kept*s.Corners], s.Class[:kept]
}

// cellSurvey is what one pass through the cells finds.
type cellSurvey struct {
	longestEdge float64
	// flat is set if a cell has no volume.
	flat bool
	// open marks the lowest nodes of the faces that lack a partner: a second cell, on the other side.
	open []bool
}

// orient makes the volumes of cells with increasing corners positive, by swapping the first two.
//
// On the way it sums, at the lowest node of each face, a hash of the others, with the sign of the
// cell's side. Partners cancel, so only the few faces at the other nodes have to be sorted.
func (m *Mesh) orient() cellSurvey {
	hashes, sums := large[uint64](len(m.Points)), large[uint64](len(m.Points))
	for i := range hashes {
		hashes[i] = spatial.Scramble(uint64(i)) | 1
	}
	var survey cellSurvey
	var measures Measures
	for i := range m.Cells.Len() {
		if i%Batch == 0 {
			m.Measure(&measures, m.Cells.Nodes[i*m.Cells.Corners:min(i+Batch, m.Cells.Len())*m.Cells.Corners])
		}
		cell, volume, squared := m.Cells.At(i), measures.Determinants[i%Batch], measures.Longest[i%Batch]
		if squared > survey.longestEdge {
			survey.longestEdge = squared
		}
		ample := 1e-22 * squared * squared // above this, the square of the volume leaves no doubt that the cell is solid
		if len(cell) == 4 {
			ample *= squared
		}
		if !(volume*volume > ample) && !m.solid(cell, math.Abs(m.Volume(cell))) {
			survey.flat = true
		}
		negative := int64(math.Float64bits(volume)) >> 63
		sign, b, c := uint64(negative|1), hashes[cell[1]], hashes[cell[2]]
		if len(cell) == 3 {
			sums[cell[0]] += sign * (b - c)
			sums[cell[1]] += sign * c
		} else {
			d := hashes[cell[3]]
			sums[cell[0]] += sign * (b*d - c*d - b*c)
			sums[cell[1]] += sign * c * d
		}
		swap := (cell[0] ^ cell[1]) & int32(negative)
		cell[0], cell[1] = cell[0]^swap, cell[1]^swap
	}
	survey.longestEdge, survey.open = math.Sqrt(survey.longestEdge), make([]bool, len(sums))
	for i, sum := range sums {
		survey.open[i] = sum != 0
	}
	return survey
}

// facesAt returns, sorted, the faces of the oriented cells whose lowest nodes are marked. Their
// corners increase, and their class is 1 if the normal then points out of the cell, and else -1.
func (m *Mesh) facesAt(marked []bool) Simplices {
	n, room := m.Dim, 0
	for _, mark := range marked {
		if mark {
			room += 4 * n * (n - 1) // about as many as a node has
		}
	}
	faces := Simplices{Corners: n, Nodes: large[int32](n * room)[:0], Class: large[int32](room)[:0]}
	for i := range m.Cells.Len() {
		cell := m.Cells.At(i)
		if !marked[cell[0]] && !marked[cell[1]] {
			continue
		}
		a, b, c, d, sign := min(cell[0], cell[1]), max(cell[0], cell[1]), cell[2], cell[n], int32(1)
		if a != cell[0] {
			sign = -1
		}
		switch {
		case marked[a] && n == 2:
			faces.Nodes, faces.Class = append(faces.Nodes, a, b, a, c), append(faces.Class, sign, -sign)
		case marked[a]:
			faces.Nodes, faces.Class = append(faces.Nodes, a, b, c, a, b, d, a, c, d), append(faces.Class, -sign, sign, -sign)
		}
		if marked[b] {
			faces.Nodes, faces.Class = append(faces.Nodes, b, c, d)[:len(faces.Nodes)+n], append(faces.Class, sign)
		}
	}
	faces, _ = sorted(len(m.Points), faces)
	return faces
}

// findBoundary adds the faces that have one cell to the facets, as the group "all", and drops the facets
// that are not faces. Cells and facets must be merged. It notes in folds the faces that have two
// cells on one side.
func (p *part) findBoundary(open []bool, folds *finding) error {
	listed, groups := p.Facets, p.Facets.Groups
	for i := range listed.Len() {
		open[listed.At(i)[0]] = true
	}
	p.Facets = listed.emptied(listed.Len())
	bare, outer := groups.class([]int{all}), map[int32]int32{}
	faces, next := p.facesAt(open), 0
	var cells int
	for k := 0; k < faces.Len(); k += cells {
		face := faces.At(k)
		for cells = 1; k+cells < faces.Len() && slices.Equal(faces.At(k+cells), face); {
			cells++
		}
		for next < listed.Len() && slices.Compare(listed.At(next), face) < 0 {
			next++
		}
		isListed, class := next < listed.Len() && slices.Equal(listed.At(next), face), bare
		if cells == 2 && faces.Class[k] == faces.Class[k+1] {
			folds.note(p.Centre(face))
		}
		switch {
		case cells > 2:
			return fmt.Errorf("cells overlap: %d share the side at %s", cells, p.Place(p.Centre(face)))
		case cells == 2 && !isListed, !p.touches(face): // the other cell of a face among ghosts may be elsewhere
			continue
		case cells == 2:
			class = listed.Class[next]
		case isListed:
			if _, found := outer[listed.Class[next]]; !found {
				outer[listed.Class[next]] = groups.class(groups.Classes[listed.Class[next]], []int{all})
			}
			class = outer[listed.Class[next]]
		}
		if cells == 1 && faces.Class[k] < 0 {
			face[0], face[1] = face[1], face[0]
		}
		p.Facets.add(face, class)
	}
	return nil
}

// keepEdges drops the lines that are not edges of cells.
func (p *part) keepEdges(lines *Simplices) {
	if lines.Len() > 0 {
		edges := p.Edges(nil)
		lines.filter(func(_ int, ends []int32) bool { return slices.Contains(edges.From(ends[0]), ends[1]) })
	}
}

// grouped counts the simplices below the cells that belong to this rank and to a physical group.
func (p *part) grouped() (count int64) {
	for _, list := range p.boundaries() {
		for i, class := range list.Class {
			if numbers := list.Groups.Classes[class]; numbers[len(numbers)-1] != all && p.holds(list.At(i)) {
				count++
			}
		}
	}
	return count
}
