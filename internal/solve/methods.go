package solve

import (
	"github.com/saddle-solver/saddle/internal/method"
	"github.com/saddle-solver/saddle/internal/method/auto"
	"github.com/saddle-solver/saddle/internal/method/energy"
	"github.com/saddle-solver/saddle/internal/method/pdp"
	"github.com/saddle-solver/saddle/internal/method/periodic"
	"github.com/saddle-solver/saddle/internal/method/rees"
	"github.com/saddle-solver/saddle/internal/method/stoll"
	"github.com/saddle-solver/saddle/internal/method/szcg"
	"github.com/saddle-solver/saddle/internal/problem"
)

// choice is the solver for a problem.
type choice struct {
	solve method.Solver
	// description says in a few words how it works.
	description string
	// fields is about how many float64 numbers it holds at its peak for each node, component and step.
	fields float64
}

func choose(spec *problem.Spec) (choice, error) {
	switch name := spec.Solver.Method; {
	case name == "auto" && spec.Control.EnergyNorm:
		return choice{energy.Solve, "conjugate gradients with multigrid, in the eigenmodes of the energy norm", energy.Fields(spec)}, nil
	case name == "energy-cg":
		return choice{energy.SolveByCG, "the active-set method with diagonally preconditioned conjugate gradients", 20}, nil
	case name == "minres" && spec.Time != nil:
		return choice{stoll.Solve, "MINRES with a block-diagonal preconditioner in space and time", 52}, nil
	case name == "auto" && periodic.Applies(spec):
		return choice{periodic.Solve, "GMRES with multigrid at each frequency", 8}, nil
	case name == "auto" && !spec.Control.EnergyNorm:
		return choice{auto.Solve, "GMRES with multigrid on the whole optimality system", 21}, nil
	case name == "sz-cg":
		return choice{szcg.Solve, "conjugate gradients in a non-standard inner product", szcg.Fields(spec)}, szcg.Check(spec)
	case name == "minres" && spec.Time == nil:
		return choice{rees.MINRES, "MINRES with a block-diagonal preconditioner", byMass(spec, 47, 62)}, nil
	case name == "ppcg" && spec.Solver.Preconditioner == "diagonal":
		return choice{rees.PPCG, "projected CG with inner MINRES solves", byMass(spec, 51, 54)}, nil
	case name == "ppcg":
		return choice{rees.PPCG, "projected CG with a constraint preconditioner", byMass(spec, 30, 45)}, nil
	case name == "pdp":
		return choice{pdp.Solve, "primal-dual projection around projected CG", byMass(spec, 37, 48)}, nil
	default:
		return choice{}, problem.Errorf("solver.method", "%q does not solve this problem", name)
	}
}

func byMass(spec *problem.Spec, lumped, consistent float64) float64 {
	if spec.Domain.Consistent {
		return consistent
	}
	return lumped
}
