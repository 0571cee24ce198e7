package solve

import (
	"github.com/saddle-solver/saddle/internal/method/periodic"
	"github.com/saddle-solver/saddle/internal/method/split"
	"github.com/saddle-solver/saddle/internal/method/stoll"
	"github.com/saddle-solver/saddle/internal/problem"
)

// groupBytesPerUnknown is about what the operators and solver for one temporal mode take.
const groupBytesPerUnknown = 320

// groupBytes returns a rank's share of its group's memory, and zero if time is not split by mode.
func groupBytes(spec *problem.Spec, nodes int64, ranks int) float64 {
	var tasks int
	switch name := spec.Solver.Method; {
	case name == "auto" && periodic.Applies(spec), name == "minres" && spec.Time != nil && stoll.UsesFFT(spec):
		tasks = periodic.Tasks(spec.Time.Steps)
	case name == "auto" && spec.Control.EnergyNorm && spec.State.Lower == nil && spec.State.Upper == nil:
		tasks = spec.Time.Steps
	default:
		return 0
	}
	members := max(ranks/split.Count(spec, nodes, ranks, tasks), 1)
	return groupBytesPerUnknown * float64(nodes) * float64(spec.Width) / float64(members)
}
