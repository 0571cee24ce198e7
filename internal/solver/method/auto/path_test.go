package auto_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/saddle-solver/saddle/internal/input/problem"
	"github.com/saddle-solver/saddle/internal/run/solve"
	"github.com/saddle-solver/saddle/internal/run/solve/solvetest"
	"github.com/saddle-solver/saddle/internal/solver/method"
	"github.com/saddle-solver/saddle/internal/solver/strategy"
)

const limits = `
domain = { box = [[0, 1], [0, 1]], cells = 64 }
boundary = [{ on = "all", dirichlet = 0 }]
objective.target = "(x < 0.5) + sin(5*y)"
control = { cost = 1e-6, lower = 0, upper = 100 }
state = { upper = 1.2, regularization = "none" }`

func tookPath(o *solve.Outcome) bool {
	return slices.ContainsFunc(o.Problem.Plan.Changes, func(d strategy.Decision) bool { return strings.Contains(d.Choice, "interior-point") })
}

// The expected figures are those of an independent direct solver.
func TestBothKindsOfBoundTakeFewCyclesOnAnyRanks(t *testing.T) {
	for _, c := range []struct {
		overrides []string
		want      []float64
	}{
		{nil, []float64{0.18078145719, 0.69571176222, 48.946497206}},
		{[]string{"state.regularization=moreau-yosida"}, []float64{0.18078137142, 0.69571216785, 48.946603976}},
		{[]string{cube, "domain.cells=14"}, []float64{0.21991097174, 0.63520047915, 49.065274906}},
		{[]string{"domain.cells=32", "domain.mass=consistent"}, []float64{0.17951036707, 0.68970832344, 48.848303274}},
		{[]string{"domain.cells=48", "state.regularization=mixed", "state.epsilon=1e-4"}, []float64{0.18136535268, 0.69416125859, 48.110540916}},
	} {
		for _, ranks := range []int{1, 3} {
			o := solvetest.Text(t, ranks, limits, c.overrides...)
			solvetest.Expect(t, o, c.want...)
			if !tookPath(o) || o.Cycles > 150 {
				t.Errorf("%v on %d ranks: %d cycles after %v", c.overrides, ranks, o.Cycles, o.Problem.Plan.Changes)
			}
		}
	}
}

// On a plateau at the limit, the state bound implies that of the control. A trace of a source takes
// that away, and hardly changes the optimum.
func TestImpliedBoundsChangeTheStepsButNotTheOptimum(t *testing.T) {
	mirrored := []string{"objective.target=-(x < 0.5) - sin(5*y)", "control.lower=-100", "control.upper=0", "state.lower=-1.2", "state.upper=10"}
	for name, c := range map[string]struct {
		overrides []string
		source    string
	}{
		"square":      {[]string{"domain.cells=128"}, "1e-9"},
		"cube":        {[]string{cube, "domain.cells=40"}, "1e-9"},
		"lower limit": {append(mirrored, "domain.cells=128"), "-1e-9"},
	} {
		implied := solvetest.Text(t, 3, limits, c.overrides...)
		plain := solvetest.Text(t, 3, limits, append(c.overrides, "pde.source="+c.source)...)
		solvetest.Expect(t, implied, solvetest.Figures(plain)...)
		if implied.NewtonSteps >= plain.NewtonSteps {
			t.Errorf("%s: %d steps, against %d", name, implied.NewtonSteps, plain.NewtonSteps)
		}
	}
}

// Where little holds the state, bounds that give way as much as between firm walls make the path swing.
func TestImpliedBoundsUnderWeakBoundaryConditions(t *testing.T) {
	for _, boundary := range []string{`{ on = "xmin", dirichlet = 0 }`, `{ on = "ymax", robin = 0.4 }`} {
		o := solvetest.Text(t, 2, limits, "boundary=["+boundary+"]", "domain.cells=72", "pde.diffusion=0.01", "control.cost=1e-5", "state.upper=0.4")
		if o.Problem.Plan.Damped || o.Cycles > 150 {
			t.Errorf("%s: %d cycles after %v", boundary, o.Cycles, o.Problem.Plan.Changes)
		}
	}
}

// On these grids, the states touch their limits at a few nodes that no free control is near.
func TestIsolatedContactsNeedNoSecondStart(t *testing.T) {
	for file, sizes := range map[string][]int{"mittelmann-semilinear": {100, 180}, "mittelmann-dirichlet": {150, 170}} {
		for _, cells := range sizes {
			o := solvetest.File(t, 1, "../../../../test/reference/testdata/"+file+".toml", set("domain.cells", cells))
			if o.Problem.Plan.Damped || o.Cycles > 400 {
				t.Errorf("%s with %d cells: %d cycles after %v", file, cells, o.Cycles, o.Problem.Plan.Changes)
			}
		}
	}
}

func TestBoundsThatDoNotHoldKeepSemismoothNewton(t *testing.T) {
	if o := solvetest.Text(t, 2, limits, "state.upper=10", "control.cost=1e-4"); tookPath(o) || o.NewtonSteps > 6 {
		t.Errorf("%d steps after %v", o.NewtonSteps, o.Problem.Plan.Changes)
	}
}

func TestThePathSplitsIntoSlabs(t *testing.T) {
	for _, c := range []struct {
		ranks, groups int
		overrides     []string
	}{
		{6, 3, []string{"time.initial=0"}},
		{5, 2, []string{"time.initial=0", "domain.mass=consistent"}},
		{7, 7, []string{periodic, crankNicolson}},
		{2, 2, []string{periodic, "control.sparsity=1e-4"}},
	} {
		inTime := append([]string{"domain.cells=16", "time.end=0.5", "time.steps=7"}, c.overrides...)
		alone := solvetest.Text(t, 1, limits, inTime...)
		split := solvetest.Text(t, c.ranks, limits, append(inTime, set("solver.time_groups", c.groups))...)
		solvetest.Expect(t, split, solvetest.Figures(alone)...)
		if !tookPath(split) || split.Details["time_groups"] != c.groups || split.Cycles > alone.Cycles*3/2 {
			t.Errorf("%v: %d cycles, and in %d groups %d after %v",
				c.overrides, alone.Cycles, split.Details["time_groups"], split.Cycles, split.Problem.Plan.Changes)
		}
	}
}

func TestThePathResumesFromACheckpoint(t *testing.T) {
	overrides := []string{"domain.cells=32", "control.sparsity=1e-4"}
	whole := solvetest.Text(t, 1, limits, overrides...)
	resumed := solvetest.Resumed(t, func(e method.Event) bool { return e.Stage == "interior-point step 15" }, limits, overrides...)
	solvetest.Expect(t, resumed, solvetest.Figures(whole)...)
	if resumed.NewtonSteps > whole.NewtonSteps-10 {
		t.Errorf("%d steps after the checkpoint, against %d in all", resumed.NewtonSteps, whole.NewtonSteps)
	}
}

// A unit source heats the middle of the unit square to 0.0737.
func TestThePathTellsInfeasibleFromTight(t *testing.T) {
	for upper, want := range map[float64]method.Ending{0.01: method.Infeasible, 0.073: method.Infeasible, 0.0745: method.Converged} {
		source := &problem.Source{Text: limits, Overrides: []string{"domain.cells=24", "control.lower=1", set("state.upper", upper)}}
		o, err := solvetest.Try(2, 1, source)
		if err != nil {
			t.Fatal(err)
		}
		if o.Ending != want {
			t.Errorf("a limit of %g ends with %d, want %d: %s", upper, o.Ending, want, o.Reason)
		}
	}
}
