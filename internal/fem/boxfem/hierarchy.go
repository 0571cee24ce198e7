package boxfem

import (
	"math"
	"slices"

	"github.com/saddle-solver/saddle/internal/fem"
	"github.com/saddle-solver/saddle/internal/input/geom"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/stencil"
	"github.com/saddle-solver/saddle/internal/linear/amg"
	"github.com/saddle-solver/saddle/internal/linear/multigrid"
)

// diffusivePeclet is the cell Péclet number up to which Chebyshev smoothing is safe.
const diffusivePeclet = 0.3

// hierarchy discretises each coarse grid anew with averaged coefficients. For constant ones that
// is the Galerkin operator, and it needs no more than the neighbours' cells.
func (b *box) hierarchy(grid *stencil.Grid, m fem.Medium, finest linalg.Level, how multigrid.Coarsening) ([]linalg.Level, error) {
	fine := grid
	levels, grid, complete := multigrid.BoxLevels(grid, finest, how, func(coarse *stencil.Grid, transfer *stencil.Transfer) linalg.Level {
		m = m.Coarsened(func(v fem.Values) fem.Values { return averaged(fine, transfer, v) })
		fine = coarse
		// Convection is lumped across the flow, or it would hardly see modes that oscillate there.
		return smoothable(&form{grid: coarse, element: b.coarseElement(coarse, m.Width), lumped: b.lumped}, m, geom.FD)
	})
	if complete {
		return levels, nil
	}
	return amg.Extend(levels, func(slot int) [3]float64 { return b.positionOn(grid, slot) })
}

// coarseElement returns the element whose energy is nearest to that of interpolated functions.
// Simplices, like finite differences, do not couple the two sides of a cell along its edges.
func (b *box) coarseElement(coarse *stencil.Grid, width int) geom.Element {
	uncoarsened := func(axis stencil.Axis) bool { return axis.Cells() == axis.Finest }
	if b.element != geom.Q1 && (width == 1 || slices.ContainsFunc(coarse.Axes[:coarse.Dim], uncoarsened)) {
		return geom.FD
	}
	return geom.Q1
}

// smoothable assembles a medium in an empty form. Its transport uses an element of its own, and
// comes with the least diffusion along each axis that makes it upwind. It is collective.
func smoothable(f *form, m fem.Medium, transport geom.Element) linalg.Level {
	f.integrate(m)
	for integral := range m.Of(fem.Transport) {
		axis, velocity, elements := integral.Trial, integral.Coefficient, f.elements()
		h := widest(f.grid.Axes[axis])
		lacking := func(args []float64) float64 { return max(linalg.UpwindMargin*math.Abs(args[0])*h/2-args[1], 0) }
		f.volume(velocity, transport, none, axis, 0, 0)
		f.volume(elements.Map(lacking, velocity, m.DiffusionAlong(elements, axis)), transport, axis, axis, 0, 0)
	}
	return f.level(m, peclet(f, m))
}

// level assembles a form that holds a medium with some cell Péclet number.
func (f *form) level(m fem.Medium, peclet float64) linalg.Level {
	level := linalg.Level{Diffusive: peclet <= diffusivePeclet}
	level.K, level.Majorant = f.matrix(m.Width, !m.Has(fem.Transport))
	if m.Width == 1 {
		level.Spread, level.Shortfall = spread(f.element, f.grid.Dim), shortfall
		level.SmoothsLate = f.element == geom.Q1 && f.grid.Dim == 3 // elsewhere it gains nothing, and can cost a cycle
	}
	return level
}

// shortfall is measured on all three elements, in 2D and 3D.
const shortfall = 0.02

// spread comes from Fourier analysis of the Laplacian on cubes.
func spread(element geom.Element, dim int) float64 {
	if element == geom.Q1 && dim > 1 {
		return float64(dim)
	}
	return float64(2 * dim)
}
