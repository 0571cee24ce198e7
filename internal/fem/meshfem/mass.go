package meshfem

import (
	"github.com/saddle-solver/saddle/internal/fem"
	"github.com/saddle-solver/saddle/internal/fem/mesh"
	"github.com/saddle-solver/saddle/internal/linalg"
)

func (d *meshDomain) Mass(density fem.Values) fem.Mass {
	mass := fem.Mass{Lumped: lumpedVolumes(d.fine, density)}
	if d.consistent {
		a := newAssembly(d.fine, 1, true)
		a.addMass(&a.Cells, true, weightedVolumes(d.fine, density))
		mass.Consistent = a.matrix(a.untouched())
	}
	return mass
}

// lumpedVolumes returns a plane with the row sums of the mass matrix of a density.
func lumpedVolumes(level *mesh.Level, density fem.Values) []float64 {
	sums, corners := linalg.New[float64](level.Space.Len), level.Cells.Corners
	level.Space.Team.For(level.Owned, mesh.Grain, func(_, lo, hi int) {
		rows, part := share{uint32(lo), uint32(hi - lo)}, 1/float64(corners*(corners-1)*(corners-2))
		var measures mesh.Measures
		for first, nodes := range level.Cells.Batches() {
			if !rows.hasAny(nodes) {
				continue
			}
			level.Measure(&measures, nodes)
			for k := 0; len(nodes) > 0; k, nodes = k+1, nodes[corners:] {
				weight := part * density.At(first+k) * measures.Determinants[k]
				for _, node := range nodes[:corners] {
					if rows.has(node) {
						sums[node] += weight
					}
				}
			}
		}
	})
	return sums
}

// weightedVolumes returns the weights for the mass matrix of a density.
func weightedVolumes(level *mesh.Level, density fem.Values) func(int, []int32) float64 {
	return func(i int, cell []int32) float64 {
		if value := density.At(i); value != 0 {
			return value * level.Volume(cell)
		}
		return 0
	}
}

// untouched marks the owned nodes that a scalar mass matrix does not reach.
func (a *assembly) untouched() [][]bool {
	outside := make([]bool, a.Owned)
	for slot := range outside {
		outside[slot] = a.diagonal[slot] == 0
	}
	return [][]bool{outside}
}
