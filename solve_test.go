package saddle_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/saddle-solver/saddle"
	"github.com/saddle-solver/saddle/dist"
)

func load(t *testing.T, example string, overrides ...string) *saddle.Problem {
	t.Helper()
	p, err := saddle.Load(filepath.Join("examples", example+".toml"), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// solveOn returns each rank's result.
func solveOn(t *testing.T, ranks int, p *saddle.Problem, options saddle.Options) []*saddle.Result {
	t.Helper()
	results := make([]*saddle.Result, ranks)
	err := dist.Run(t.Context(), ranks, func(comm *dist.Comm) (err error) {
		results[comm.Rank()], err = saddle.Solve(t.Context(), comm, p, options)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	if !results[0].Report.Converged {
		t.Fatal(results[0].Report.Reason)
	}
	return results
}

func TestLocalPartsMakeUpTheKnownOptimum(t *testing.T) {
	for _, ranks := range []int{1, 5} {
		owners := make([]int, 33*33)
		for _, result := range solveOn(t, ranks, load(t, "exact"), saddle.Options{}) {
			state, control, adjoint := result.State(0), result.Control(0), result.Adjoint(0)
			for i, node := range result.Nodes() {
				owners[node.Number]++
				mode := math.Sin(math.Pi*node.Position[0]) * math.Sin(math.Pi*node.Position[1])
				if math.Abs(state[i]-mode) > 2e-3 || math.Abs(control[i]/(2*math.Pi*math.Pi)-mode) > 2e-3 || math.Abs(adjoint[i]-1e-3*control[i]) > 1e-12 {
					t.Fatalf("%d ranks, at %v: state %g, control %g, adjoint %g", ranks, node.Position, state[i], control[i], adjoint[i])
				}
			}
		}
		if slices.Min(owners) != 1 || slices.Max(owners) != 1 {
			t.Errorf("%d ranks: nodes have from %d to %d owners", ranks, slices.Min(owners), slices.Max(owners))
		}
	}
}

func TestStepsCountFromTimeZero(t *testing.T) {
	result := solveOn(t, 1, load(t, "warm-up", "domain.cells=6", "time.steps=5"), saddle.Options{})[0]
	for step := range result.Steps() + 1 {
		for i, node := range result.Nodes() {
			x, y, got := node.Position[0], node.Position[1], result.State(step)[i]
			if step == 0 && math.Abs(got-x*(1-y)) > 1e-14 || step > 0 && x == 0 && math.Abs(got-0.1*float64(step)*y) > 1e-14 {
				t.Fatalf("step %d, at %v: the state is %g", step, node.Position, got)
			}
		}
	}
	result = solveOn(t, 1, load(t, "periodic", "domain.cells=6", "time.steps=5"), saddle.Options{})[0]
	if !slices.Equal(result.State(0), result.State(5)) || slices.Equal(result.State(0), result.State(1)) {
		t.Error("a periodic state does not start where it ends")
	}
}

func TestFunctionsGiveTheAnswerOfFormulas(t *testing.T) {
	formulas := load(t, "beam", "domain.refine=0", `pde.source=["y", 0, "-x"]`, "pde.young=100 + x")
	functions := load(t, "beam", "domain.refine=0").
		With("pde.young", func(x, _, _, _ float64) float64 { return 100 + x }).
		With("pde.source", func(_, y, _, _ float64) float64 { return y }, func(_, _, _, _ float64) float64 { return 0 },
			func(x, _, _, _ float64) float64 { return -x })
	want, got := solveOn(t, 1, formulas, saddle.Options{})[0], solveOn(t, 3, functions, saddle.Options{Threads: 2})[0]
	if math.Abs(got.Report.Objective/want.Report.Objective-1) > 1e-6 || len(got.State(0)) != 3*len(got.Nodes()) {
		t.Errorf("the objective is %v, want %v", got.Report.Objective, want.Report.Objective)
	}
}

func TestResultsFedBackGiveTheSameFields(t *testing.T) {
	for example, overrides := range map[string][]string{
		"wall":    {"domain.cells=[13,7]"},
		"warm-up": {"domain.cells=[7,5]", "time.steps=3"},
		"beam":    {"domain.refine=0"},
	} {
		folder := t.TempDir()
		first := solveOn(t, 3, load(t, example, overrides...), saddle.Options{Output: folder})[0].Report
		file := func(key, name string) string { return fmt.Sprintf("%s={file='%s'}", key, filepath.Join(folder, name)) }
		again := solveOn(t, 3, load(t, example, append(overrides, file("exact.state", "state.npy"), file("exact.control", "control.npy"))...), saddle.Options{})[0].Report
		if len(again.Errors) != 2 || again.Errors["state"] > 1e-12*first.StateNorm || again.Errors["control"] > 1e-12*first.ControlNorm {
			t.Errorf("%s: the fields differ by %v", example, again.Errors)
		}
	}
}

func TestCancellingOneRankStopsAll(t *testing.T) {
	p, errs := load(t, "poisson"), make([]error, 3)
	_ = dist.Run(t.Context(), len(errs), func(comm *dist.Comm) error {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		_, errs[comm.Rank()] = saddle.Solve(ctx, comm, p, saddle.Options{Progress: func(progress saddle.Progress) {
			if comm.Rank() == 1 && progress.Iterations == 1 {
				cancel()
			}
		}})
		return nil
	})
	for rank, err := range errs {
		if !errors.Is(err, context.Canceled) || saddle.IsBadInput(err) {
			t.Errorf("rank %d: %v", rank, err)
		}
	}
}

func TestProgressEndsAtTheReportedIteration(t *testing.T) {
	var last saddle.Progress
	result := solveOn(t, 1, load(t, "exact"), saddle.Options{Progress: func(progress saddle.Progress) { last = progress }})[0]
	if last.Iterations != result.Report.Iterations || last.Fraction < 0.9 {
		t.Errorf("the last progress is %+v, after %d iterations", last, result.Report.Iterations)
	}
}

func TestBadInputReachesAllRanksAndLeavesThemUsable(t *testing.T) {
	bad, good := load(t, "exact", "objective.target=1/(x + y - 2)"), load(t, "exact")
	var messages sync.Map
	err := dist.Run(t.Context(), 4, func(comm *dist.Comm) error {
		_, err := saddle.Solve(t.Context(), comm, map[int]*saddle.Problem{0: bad}[comm.Rank()], saddle.Options{})
		if !saddle.IsBadInput(err) {
			return fmt.Errorf("got %w", err)
		}
		messages.Store(err.Error(), true)
		_, err = saddle.Solve(t.Context(), comm, good, saddle.Options{})
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for message := range messages.Range {
		if !strings.Contains(fmt.Sprint(message), "exact.toml: objective.target: must be finite, but is infinity at x = 1, y = 1") {
			t.Error(message)
		}
	}
}

func TestReportIsJSONEvenAfterDivergence(t *testing.T) {
	data, err := json.Marshal(saddle.Report{
		Residual: math.NaN(), Objective: 2, History: []float64{1, math.Inf(1)}, Details: map[string]int{"time_groups": 3},
		Probes: []saddle.Probe{
			{Point: []float64{0, 1}, State: [][]float64{{4}}, Control: [][]float64{{math.NaN()}}},
			{Point: []float64{0, 1}, Times: []float64{1}, State: [][]float64{{4, 5}}, Control: [][]float64{{6}}},
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{`"residual":null`, `"objective":2`, `"history":[1,null]`, `"time_groups":3`,
		`{"point":[0,1],"state":4,"control":null}`, `"times":[1],"state":[[4,5]],"control":[6]`} {
		if !strings.Contains(string(data), want) {
			t.Errorf("%s is not in %s", want, data)
		}
	}
}
