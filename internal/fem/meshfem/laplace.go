package meshfem

import (
	"github.com/saddle-solver/saddle/internal/fem"
	"github.com/saddle-solver/saddle/internal/fem/mesh"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
)

// addLaplacian adds the integral of gradients on tetrahedra to an empty matrix. It is what
// [assembly.addDiffusion] does for this commonest case, a batch of cells at a time.
func (a *assembly) addLaplacian(gradients []*fem.Integral) {
	starts, ends, upper := a.Edges.Starts, a.Edges.Ends, a.upper
	a.Space.Team.For(a.Owned, mesh.Grain, func(_, lo, hi int) {
		rows, terms, diffusion := share{uint32(lo), uint32(hi - lo)}, kernel.NewEdgeTerms(mesh.Batch), make([]float64, mesh.Batch)
		for first, nodes := range a.Cells.Batches() {
			if !rows.hasAny(nodes) {
				continue
			}
			clear(diffusion)
			for _, integral := range gradients {
				for k := range len(nodes) / 4 {
					diffusion[k] += integral.Coefficient.At(first + k)
				}
			}
			kernel.Tetrahedra{Points: a.Points, Nodes: nodes}.Stiffness(terms, diffusion)
			terms.AddTo(upper, starts, ends, lo, hi)
		}
	})
	for node := range a.Owned { // each row sums to zero
		sum := 0.0
		for edge := starts[node]; edge < starts[node+1]; edge++ {
			sum += upper[edge]
			a.diagonal[ends[edge]] -= upper[edge]
		}
		a.diagonal[node] -= sum
	}
	clear(a.diagonal[a.Owned:])
}
