package main

import (
	"context"
	"fmt"
	"math"

	"github.com/saddle-solver/saddle"
	"github.com/saddle-solver/saddle/dist"
)

func solveOnce(problem *saddle.Problem) (*saddle.Result, error) {
	return saddle.Solve(context.Background(), dist.Self(), problem, saddle.Options{})
}

// solve solves a variant of the table's problem. If the table has a reference, the report's errors
// are the distances from its "control" and its "objective".
func (t table) solve(set []string) (*saddle.Result, error) {
	problem, err := saddle.Parse(t.problem, set...)
	if err != nil {
		return nil, err
	}
	if t.reference == nil {
		return solveOnce(problem)
	}
	reference, err := table{problem: t.problem}.solve(t.reference)
	if err != nil {
		return nil, err
	} else if !reference.Report.Converged {
		return nil, fmt.Errorf("the reference solution: %s", reference.Report.Reason)
	}
	result, err := solveOnce(problem.With("exact.control", controlAtNodes(reference)))
	if err != nil {
		return nil, err
	}
	result.Report.Errors["objective"] = math.Abs(result.Report.Objective - reference.Report.Objective)
	return result, nil
}

// controlAtNodes returns a steady scalar control as a function, which is NaN off its nodes.
func controlAtNodes(result *saddle.Result) saddle.Func {
	key := func(x, y, z float64) [3]float32 { return [3]float32{float32(x), float32(y), float32(z)} }
	values, control := map[[3]float32]float64{}, result.Control(0)
	for i, node := range result.Nodes() {
		values[key(node.Position[0], node.Position[1], node.Position[2])] = control[i]
	}
	return func(x, y, z, _ float64) float64 {
		if value, found := values[key(x, y, z)]; found {
			return value
		}
		return math.NaN()
	}
}
