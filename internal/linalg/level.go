package linalg

// Level is one grid of a multigrid hierarchy, which lists them from fine to coarse. Every rank
// has every level, but may own none of its nodes. Rank 0 owns all of the last one.
type Level struct {
	// K has empty rows at Dirichlet nodes, and so has its transpose. The columns of those nodes
	// may remain, since corrections vanish there.
	K Matrix
	// Majorant is a diagonal D, K.Width() planes, for which the spectrum of D⁻¹K reaches up to
	// about 1 and no further. It is positive at free unknowns, and zero at all other slots.
	Majorant []float64
	// Spread is the ratio of the largest eigenvalue of D⁻¹K to the smallest that the next level
	// cannot represent. Zero stands for a value that suits meshes of fair quality.
	Spread float64
	// SmoothsLate tells that the residual after a cycle is mostly that of the rough error which interpolation
	// leaves, so that smoothing steps do more after the coarse correction than before it.
	SmoothsLate bool
	// Shortfall is the share by which a correction from the next level is best lengthened. Zero stands
	// for a value that suits meshes and aggregates.
	Shortfall float64
	// Anisotropy is the ratio of the stiffest gradient to the softest, as far as coarsening does not
	// follow it: a nearly incompressible solid's, or that of diffusion askew to the grid. Zero stands for one.
	Anisotropy float64
	// Diffusive tells that K is near enough to symmetric for Chebyshev smoothing.
	Diffusive bool
	// Down leads to the next level, and is nil on the last.
	Down Transfer
}

// UpwindMargin is the factor by which a level's diffusion exceeds the least that makes convection upwind.
// At that least, no node feels those downstream, and K is singular if the flow enters through a free side.
const UpwindMargin = 1.1

// Transfer moves vectors between a level and the next coarser one, whose widths may differ.
// Its interpolation P reproduces constants away from Dirichlet nodes, and gives zero at those
// nodes for a coarse vector that is zero at its own. All its methods are collective among the
// ranks that own nodes of either level.
type Transfer interface {
	Double() Interpolation[float64]
	Single() Interpolation[float32]
	// Lump sets coarse to a diagonal that stands for Pᵀ diag(fine) P, for each slice. Where P has
	// no negative entries, that is Pᵀ fine. It need not be zero at coarse Dirichlet nodes.
	Lump(coarse, fine []float64)
}

// Interpolation applies a Transfer to every slice of a vector.
type Interpolation[T Real] interface {
	// Restrict sets coarse = Pᵀ fine. It need not be zero at coarse Dirichlet nodes.
	Restrict(coarse, fine []T)
	// Prolong adds P coarse to fine.
	Prolong(fine, coarse []T)
}

// InterpolationOf returns the interpolation of t in precision T.
func InterpolationOf[T Real](t Transfer) Interpolation[T] {
	if IsSingle[T]() {
		return any(t.Single()).(Interpolation[T])
	}
	return any(t.Double()).(Interpolation[T])
}
