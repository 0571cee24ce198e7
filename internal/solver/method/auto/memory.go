package auto

import (
	"math"

	"github.com/saddle-solver/saddle/internal/model"
	"github.com/saddle-solver/saddle/internal/solver/strategy"
)

// Bytes returns about how much [Solve] holds at its peak for each slot, component and step, data
// aside. It does not foresee longer restarts, wider layers, or a late turn to the interior-point method.
func Bytes(m *model.Model, plan *strategy.Plan) float64 {
	bytes := 24 + SolverBytes(m, plan) // the state, adjoint and control
	if !m.IsLinear() {
		bytes += 24 // sets, their diagonals, and the coarse problems
	} else if plan.Single && !m.Control.Dirichlet {
		bytes -= 8 // the step shares the control's memory
	}
	if m.StateBounds.Any() {
		bytes += 30
	}
	if plan.WatchesSets() {
		bytes = max(bytes, pathBytes(m, plan))
	}
	if m.Equation.Sinks != nil {
		bytes += 140 // their expansion, its point, and the line search
	}
	if m.Domain.Consistent {
		bytes += 50
	}
	if m.Domain.Consistent && m.LimitsControl() {
		bytes += 130 // the auxiliary field
	}
	return bytes
}

// SolverBytes is the part of Bytes that a real [Linear] and its two vectors take.
func SolverBytes(m *model.Model, plan *strategy.Plan) float64 {
	vectors := 3.7 // with those of the coarse levels
	if !plan.Stationary {
		vectors += 2*basisLength(m, plan) - 1
	}
	if !plan.Single {
		vectors *= 2
	}
	if !m.IsLinear() || !m.IsUniform() && m.Time == nil {
		vectors += 3.5 // the smoother's damping
	}
	return 8 * vectors
}

// basisLength guesses the length of the longest pass of GMRES.
func basisLength(m *model.Model, plan *strategy.Plan) float64 {
	switch {
	case plan.Restart == strategy.LongRestart:
		return 50
	case plan.Revisits:
		return 12
	case m.StateBounds.Any():
		// The iterations grow with the digits by which the penalty outweighs cost·L².
		softness := m.StateBounds.Penalty*m.Control.Cost + m.StateBounds.Mix*m.StateBounds.Mix
		return min(max(7+2*math.Log10(math.Pow(m.Geometry.H, 4)/softness/10), 4), strategy.EarlyRestart)
	case !m.IsLinear():
		return 3
	case m.Equation.Width > 1 || !m.IsUniform():
		return 7.5
	case m.Domain.Mesh != "" || m.Solver.Multigrid == model.Algebraic:
		return 5.5
	}
	return 4
}

// StepBytes is what a cycle needs for each step besides, whatever the nodes: the scratch space of the time
// lines, the padding of the small levels, and the band of the last level's factors.
func StepBytes(m *model.Model, plan *strategy.Plan) float64 {
	scratch, unknowns := 42e3*float64(m.Equation.Width), 8.0
	if !plan.Single {
		scratch *= 2
	}
	if plan.Nested {
		scratch *= 2
	}
	switch {
	case m.Equation.Width > 1:
		unknowns = 200
	case m.Domain.Mesh != "" || plan.Coarsening.Floor > 0:
		unknowns = 45
	}
	band := 2 * unknowns
	if m.IsPeriodic() {
		band *= 2
	}
	return scratch + 2*unknowns*3*band*8
}

// SlabBytes returns what a [Linear] holds for each slot, component and step of a slab, and how much
// of [Bytes] that replaces.
func SlabBytes(m *model.Model, plan *strategy.Plan) (inSlab, moved float64) {
	vectors, diagonals := 16.0, 0.0
	if !plan.Single {
		vectors *= 2
	}
	if !m.IsLinear() || !m.IsTimeInvariant() {
		diagonals = 16
	}
	if m.Equation.Sinks != nil {
		diagonals += 24
	}
	return SolverBytes(m, plan) + diagonals, SolverBytes(m, plan) - vectors
}

// FrequencyBytes is what GMRES adds, for each slot, component and step, where frequencies precondition it.
func FrequencyBytes(m *model.Model, plan *strategy.Plan) float64 {
	const vectors = 2 * 11
	switch {
	case m.IsPeriodic():
		return 0
	case plan.Single:
		return 8 * vectors
	}
	return 16 * vectors
}

// pathBytes is what the interior-point method holds in place of semismooth Newton: the iterate, slacks, slopes,
// vectors, and the layer's factors. Those are a guess, since only the solve finds the layer.
func pathBytes(m *model.Model, plan *strategy.Plan) float64 {
	const fields = 160
	vectors, layer := 130.0, 60.0
	if m.Geometry.Dim > 2 || m.Time != nil {
		layer = 110
	}
	if !plan.Single {
		vectors, layer = 2*vectors, 1.5*layer
	}
	return fields + vectors + layer
}
