package mesh

import (
	"slices"

	"github.com/saddle-solver/saddle/internal/base/suggest"
	"github.com/saddle-solver/saddle/internal/input/geom"
	"github.com/saddle-solver/saddle/internal/ranks/fault"
)

// lists returns the cells and the simplices below them, by falling dimension.
func (m *Mesh) lists() []*Simplices {
	lists := []*Simplices{&m.Cells, &m.Facets}
	for i := range m.Lower {
		lists = append(lists, &m.Lower[i])
	}
	return lists
}

// boundaries returns the lists below the cells.
func (m *Mesh) boundaries() []*Simplices { return m.lists()[1:] }

// BoundaryNames returns every name that [Mesh.Boundary] takes.
func (m *Mesh) BoundaryNames() (names []string) {
	for _, list := range m.boundaries() {
		names = append(names, list.Groups.Names()...)
	}
	return slices.Compact(sortedNames(names))
}

// Boundary returns the simplices of some groups below the cells, in a list for each dimension. A name
// or number that several dimensions have means the group of the highest.
func (m *Mesh) Boundary(on geom.Names) (lists []Simplices, err error) {
	left := slices.Clone(on.List)
	for _, all := range m.boundaries() {
		var numbers []int
		left = slices.DeleteFunc(left, func(name string) bool {
			numbers = append(numbers, all.Groups.Numbers[name]...)
			return all.Groups.Numbers[name] != nil
		})
		chosen, count := all.Groups.classesOf(numbers), 0
		for _, class := range all.Class {
			if chosen[class] {
				count++
			}
		}
		list := all.emptied(count)
		for i, class := range all.Class {
			if chosen[class] {
				list.add(all.At(i), class)
			}
		}
		lists = append(lists, list)
	}
	if len(left) > 0 {
		return nil, fault.Errorf(on.Key, "unknown group %.60q; %s", left[0], suggest.Hint(left[0], m.BoundaryNames()))
	}
	return lists, nil
}
