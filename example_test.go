package saddle_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/saddle-solver/saddle"
	"github.com/saddle-solver/saddle/dist"
)

func Example() {
	problem, err := saddle.Load("examples/poisson.toml", "domain.cells=64")
	if err != nil {
		log.Fatal(err)
	}
	result, err := saddle.Solve(context.Background(), dist.Self(), problem, saddle.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("converged: %v, objective: %.4f\n", result.Report.Converged, result.Report.Objective)
	// Output: converged: true, objective: 0.0055
}

// The optimal state for this target is sin(πx)·sin(πy).
func ExampleProblem_With() {
	problem, err := saddle.Parse(`
		domain = { box = [[0, 1], [0, 1]], cells = 64 }
		boundary = [{ on = "all", dirichlet = 0 }]
		control.cost = 1e-3
		output.probes = [[0.5, 0.5]]`)
	if err != nil {
		log.Fatal(err)
	}
	problem = problem.With("objective.target", func(x, y, _, _ float64) float64 {
		return (1 + 4e-3*math.Pow(math.Pi, 4)) * math.Sin(math.Pi*x) * math.Sin(math.Pi*y)
	})
	result, err := saddle.Solve(context.Background(), dist.Self(), problem, saddle.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("state at the centre: %.2f\n", result.Report.Probes[0].State[0][0])
	// Output: state at the centre: 1.00
}

// Each rank looks at its own part of the control, and the ranks combine what they find.
func ExampleResult_Control() {
	problem, err := saddle.Load("examples/sparse.toml", "domain.cells=32")
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	err = dist.Run(ctx, 3, func(comm *dist.Comm) error {
		result, err := saddle.Solve(ctx, comm, problem, saddle.Options{})
		if err != nil {
			return err
		}
		largest := []float64{0}
		for _, u := range result.Control(0) {
			largest[0] = max(largest[0], u)
		}
		err = dist.Allreduce(comm, dist.Max, largest)
		if comm.Rank() == 0 {
			fmt.Printf("largest control: %.3g\n", largest[0])
		}
		return err
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output: largest control: 30
}
