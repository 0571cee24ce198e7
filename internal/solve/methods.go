package solve

import (
	"github.com/saddle-solver/saddle/internal/method"
	"github.com/saddle-solver/saddle/internal/method/auto"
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
	case name == "auto" && !spec.Control.EnergyNorm:
		return choice{auto.Solve, "GMRES with multigrid on the whole optimality system", 14}, nil
	case name == "sz-cg":
		return choice{szcg.Solve, "conjugate gradients in a non-standard inner product", szcg.Fields(spec)}, szcg.Check(spec)
	default:
		return choice{}, problem.Errorf("solver.method", "%q does not solve this problem", name)
	}
}
