package multigrid_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/internal/fem/boxfem"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linear/multigrid"
	"github.com/saddle-solver/saddle/internal/model/modeltest"
	"github.com/saddle-solver/saddle/internal/solver/discrete"
	"github.com/saddle-solver/saddle/internal/team"
)

const unitSquare = `
domain = { box = [[0, 1], [0, 1]], cells = 32 }
boundary = [{ on = "xmin", dirichlet = 0 }]
objective.target = 0
control.cost = 1
solver.multigrid = "geometric"`

const cube = "domain.box=[[0,1],[0,1],[0,1]]"

// onBox runs body on each rank's part of a discretised box.
func onBox(tb testing.TB, ranks, threads int, overrides []string, body func(*discrete.Problem, []linalg.Level)) {
	tb.Helper()
	spec := modeltest.Box(tb, unitSquare, overrides...)
	err := dist.Run(context.Background(), ranks, func(comm *dist.Comm) error {
		workers := team.New(threads)
		defer workers.Close()
		p, err := discrete.NewOperators(boxfem.New(comm, workers, spec.Domain), spec)
		if err != nil {
			return err
		}
		levels, err := p.Levels()
		if err == nil {
			body(p, levels)
		}
		return err
	})
	if err != nil {
		tb.Fatal(err)
	}
}

// roughVector does not depend on the partition, and is zero at Dirichlet nodes.
func roughVector(p *discrete.Problem, planes, seed int) []float64 {
	x := linalg.New[float64](planes * p.Space.Len)
	for plane := range planes {
		for _, run := range p.Space.Owned {
			for i := range run.Len {
				phase := float64(run.Global+int64(i)) + 0.37*float64(plane+seed)
				p.Plane(x, plane)[run.Slot+i] = 0.3 + math.Sin(phase*phase)
			}
		}
	}
	p.ClearFixed(x)
	return x
}

func systemsOf(p *discrete.Problem) map[string]multigrid.System {
	mass := p.Whole.Term(1)
	coupled := multigrid.System{Coupled: true, Scale: 1e-2, A: mass, C: mass}
	frequency, line := coupled, coupled
	frequency.Complex, frequency.Shift, frequency.E = true, 0.3+0.8i, mass
	line.Steps, line.Shift, line.E, line.L = 5, 1, p.Whole.Term(2), p.Whole.Term(2)
	ring := line
	ring.Periodic = true
	return map[string]multigrid.System{
		"scalar": {Scale: 1, Shift: 3, E: mass, Steps: 2}, "coupled": coupled, "complex": frequency, "line": line, "ring": ring,
	}
}

func TestCyclesContractAlikeOnAnyRanks(t *testing.T) {
	const cycles = 5
	for _, grid := range []struct {
		overrides []string
		rate      float64
	}{
		{[]string{"domain.cells=[37,45]"}, 0.15},
		{[]string{"domain.cells=[300,5]", "domain.element=fd"}, 0.15},
		{[]string{"domain.cells=[3,1]"}, 1e-2},
		{[]string{"domain.mass=consistent", "pde.convection=[3,-2]", "pde.diffusion=1+x*y"}, 0.15},
		{[]string{cube, "domain.cells=[13,9,11]"}, 0.1},
		{[]string{"domain.box=[[0,1],[0,1],[0,0.001]]", "domain.cells=[12,12,3]"}, 0.2},
	} {
		serial := map[string]float64{}
		for _, ranks := range []int{1, 3, 12} {
			onBox(t, ranks, 1+ranks%2, grid.overrides, func(p *discrete.Problem, levels []linalg.Level) {
				systems := systemsOf(p)
				for _, name := range []string{"scalar", "coupled", "complex", "line", "ring"} {
					cycle := multigrid.NewCycle[float64](levels, systems[name], 0)
					b := roughVector(p, cycle.Operator().Len()/p.Space.Len, 0)
					x, r := slices.Clone(b), slices.Clone(b)
					cycle.Solve(x, b, cycles)
					cycle.Operator().Residual(r, b, x)
					rate := math.Pow(linalg.Dot(p.Space, r, r)/linalg.Dot(p.Space, b, b), 0.5/cycles)
					if ranks == 1 {
						serial[name] = rate
					}
					if p.Space.Comm.Rank() == 0 && (!(rate < grid.rate) || rate > 0.02 && math.Abs(rate/serial[name]-1) > 1e-2) {
						t.Errorf("%v, %s on %d ranks: rate %.4g, and %.4g on one", grid.overrides, name, ranks, rate, serial[name])
					}
				}
			})
		}
	}
}

// On any ranks, a small grid is then solved exactly.
func TestShortenedCycles(t *testing.T) {
	for _, overrides := range [][]string{
		{"domain.cells=[9,14]", "domain.element=fd", "pde.convection=[30,-20]"},
		{"domain.cells=[110,3]", "domain.box=[[0,30],[0,1]]"},
		{"domain.cells=[13,9]", "pde.young=1", "pde.poisson=0.3"},
		{"domain.cells=[20,17]", "solver.multigrid=algebraic"},
	} {
		for _, ranks := range []int{1, 2, 7} {
			onBox(t, ranks, 1, overrides, func(p *discrete.Problem, levels []linalg.Level) {
				systems := systemsOf(p)
				for _, name := range []string{"scalar", "coupled", "complex", "line", "ring"} {
					cycle := multigrid.NewCycle[float64](levels, systems[name], 0)
					cycle.Shorten(math.Inf(1), 160e6, levels[0].K)
					if left := cycle.LastResidual(); cycle.Depth() != 1 || !(left < 1e-9) {
						t.Errorf("%v, %s on %d ranks: %d levels, whose last leaves %g", overrides, name, ranks, cycle.Depth(), left)
					}
				}
			})
		}
	}
}

func TestLargeLevelsAreNeverGathered(t *testing.T) {
	for _, ranks := range []int{1, 3} {
		onBox(t, ranks, 1, []string{cube, "domain.cells=20"}, func(p *discrete.Problem, levels []linalg.Level) {
			cycle := multigrid.NewCycle[float64](levels, systemsOf(p)["coupled"], 0)
			if nodes := multigrid.NewCycle[float64](levels, systemsOf(p)["coupled"], 0).Shorten(math.Inf(1), 1e3, levels[0].K); nodes != 0 {
				t.Errorf("a level of %d nodes fits into a kilobyte", nodes)
			}
			if nodes := cycle.Shorten(math.Inf(1), 160e6, levels[0].K); nodes != 11*11*11 {
				t.Errorf("on %d ranks, the last level has %d nodes", ranks, nodes)
			}
		})
	}
}

// The first cycle counts the visits. Those after it have to be linear, or GMRES would suffer.
func TestRevisitsBeatLockingAndAreLinear(t *testing.T) {
	onBox(t, 3, 1, []string{"pde.young=1", "pde.poisson=0.499", "domain.cells=64"}, func(p *discrete.Problem, levels []linalg.Level) {
		system := multigrid.System{Scale: 1}
		u, v, x, y := roughVector(p, 2, 1), roughVector(p, 2, 2), p.NewField(), p.NewField()
		left := func(cycle *multigrid.Cycle[float64]) float64 {
			cycle.Solve(x, u, 12)
			cycle.Operator().Residual(y, u, x)
			return math.Sqrt(linalg.Dot(p.Space, y, y))
		}
		cycle := multigrid.NewCycle[float64](levels, system, 0)
		plain := left(cycle)
		cycle.Revisit()
		if revisited := left(cycle); !(revisited < plain/10) {
			t.Errorf("W-cycles leave %g, and V-cycles %g", revisited, plain)
		}
		cycle.Apply(x, u)
		cycle.Apply(y, v)
		linalg.Axpy(p.Space, x, 1, y)
		linalg.Axpy(p.Space, u, 1, v)
		cycle.Apply(y, u)
		linalg.Axpy(p.Space, y, -1, x)
		if defect := math.Sqrt(linalg.Dot(p.Space, y, y) / linalg.Dot(p.Space, x, x)); !(defect < 1e-9) {
			t.Errorf("the cycle of a sum is off by %g", defect)
		}
	})
}

func TestTransposedCycleIsTheTranspose(t *testing.T) {
	onBox(t, 3, 1, []string{"domain.cells=[21,30]", "domain.element=fd", "pde.convection=[\"90*y\",-40]"}, func(p *discrete.Problem, levels []linalg.Level) {
		u, v, image := roughVector(p, 1, 1), roughVector(p, 1, 2), p.NewField()
		multigrid.NewCycle[float64](levels, multigrid.System{Scale: 1}, 0).Apply(image, u)
		forward := linalg.Dot(p.Space, image, v)
		multigrid.NewCycle[float64](levels, multigrid.System{Scale: 1, Transposed: true}, 0).Apply(image, v)
		if backward := linalg.Dot(p.Space, image, u); !(math.Abs(forward/backward-1) < 1e-12) {
			t.Errorf("v·Cu = %v, but u·Cᵀv = %v", forward, backward)
		}
	})
}

// A rank has at most 26 neighbours. With a fixed block on each rank, eight times the ranks add one
// level, and so a fixed number of messages.
func TestMessagesInACycleGrowLikeLogP(t *testing.T) {
	const perLevel = (8 + 1 + 3) * 26 // exchanges for smoothing, the residual, and the transfers with gathering
	most := map[int]float64{}
	for _, side := range []int{2, 4, 8} {
		ranks := side * side * side
		overrides := []string{"domain.box=[[0,4],[0,1],[0,1]]", fmt.Sprintf("domain.cells=[%d,%d,%d]", 24*side, 6*side, 6*side)}
		onBox(t, ranks, 1, overrides, func(p *discrete.Problem, levels []linalg.Level) {
			cycle := multigrid.NewCycle[float32](levels, systemsOf(p)["coupled"], 0)
			x, b := linalg.New[float32](cycle.Operator().Len()), linalg.New[float32](cycle.Operator().Len())
			before := p.Space.Comm.Stats().Messages
			cycle.Apply(x, b)
			if sent := p.Space.Max(float64(p.Space.Comm.Stats().Messages - before))[0]; p.Space.Comm.Rank() == 0 {
				most[ranks] = sent
			}
		})
	}
	if most[8] == 0 || most[64]-most[8] > perLevel || most[512]-most[64] > perLevel {
		t.Errorf("most messages of a rank, by rank count: %v", most)
	}
}

func TestSmoothingLateLeavesLessResidualOnTrilinearElements(t *testing.T) {
	for _, ranks := range []int{1, 3} {
		onBox(t, ranks, 1, []string{cube, "domain.cells=32", `boundary=[{on="all",dirichlet=0}]`}, func(p *discrete.Problem, levels []linalg.Level) {
			b := append(linalg.New[float64](p.Space.Len), p.Whole.Lumped...)
			p.ClearFixed(b)
			residual := func() float64 {
				cycle, x, r := multigrid.NewCycle[float64](levels, systemsOf(p)["coupled"], 0), linalg.New[float64](len(b)), linalg.New[float64](len(b))
				cycle.Solve(x, b, 2)
				cycle.Operator().Residual(r, b, x)
				return math.Sqrt(linalg.Dot(p.Space, r, r))
			}
			late := residual()
			levels[0].SmoothsLate = false
			if even := residual(); !(late < even/2) {
				t.Errorf("%d ranks: the residual is %.2g, and %.2g with as many steps before as after", ranks, late, even)
			}
		})
	}
}
