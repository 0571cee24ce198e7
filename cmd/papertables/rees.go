package main

import (
	"fmt"
	"strings"
)

// reesExample has the published counts at the two tolerances: for h = 2⁻², 2⁻³, …, those of
// P_D2, P_D3, P_C2 and, where it fitted in memory, G = diag(A).
type reesExample struct {
	name, problem string
	counts        [2]string
}

func reesExamples() []reesExample {
	const (
		peak   = "max(0, 1 - 2*x)^2 * max(0, 1 - 2*y)^2"
		peak3D = peak + " * max(0, 1 - 2*z)^2"
		bump   = "exp(-64*((x - 0.5)^2 + (y - 0.5)^2))"
		bump3D = bump + " * exp(-64*(z - 0.5)^2)"
	)
	return []reesExample{
		{"5.1 in 2D", reesProblem(2, peak, `"all"`, peak), [2]string{
			"7 7 2 6, 9 9 2 8, 9 9 2 8, 9 9 1 7, 9 9 1 7, 9 9 2 7, 11 9 2 7, 11 9 2",
			"12 12 4 6, 14 14 4 16, 14 14 3 17, 14 16 3 17, 16 16 3 17, 16 16 3 16, 18 16 4 16, 20 16 4",
		}},
		{"5.1 in 3D", reesProblem(3, peak3D, `"all"`, peak3D), [2]string{
			"7 8 2 6, 9 8 2 8, 8 8 2 8, 8 8 2",
			"13 11 5 6, 15 13 6 16, 16 14 5 17, 16 15 4",
		}},
		{"5.2 in 2D", reesProblem(2, bump, `"all"`, "0"), [2]string{
			"7 7 2 3, 7 7 2 3, 7 7 2 2, 9 9 2 2, 9 9 2 1, 9 9 2 1, 9 9 2 1, 11 9 3",
			"12 8 3 3, 14 12 3 9, 14 14 3 6, 14 14 3 4, 16 16 3 3, 16 16 3 2, 18 16 3 2, 20 16 4",
		}},
		{"5.2 in 3D", reesProblem(3, bump3D, `"all"`, "0"), [2]string{
			"8 8 2 4, 8 8 2 4, 8 8 2 3, 8 8 2",
			"13 11 5 4, 15 13 4 12, 15 14 5 7, 15 15 4",
		}},
		{"5.3", reesProblem(2, peak, "", ""), [2]string{
			"15 11 3 5, 14 11 3 3, 15 12 3 2, 15 17 3 2, 15 17 3 1, 15 17 3 1, 17 19 3 1, 17 21 3",
			"20 19 6 11, 22 20 6 12, 24 23 6 10, 24 26 6 9, 24 26 6 7, 24 28 6 6, 28 32 6 5, 28 32 6",
		}},
		{"5.4", reesProblem(2, peak, `["xmin", "ymin"]`, peak), [2]string{
			"9 9 3 8, 11 9 3 8, 11 11 3 8, 11 11 2 7, 11 11 1 7, 11 11 2 7, 11 11 3 7, 13 11 3",
			"16 14 4 10, 16 16 5 17, 18 16 4 17, 18 18 4 17, 18 18 4 17, 20 18 4 16, 22 20 5 16, 24 20 5",
		}},
	}
}

// reesProblem has a Dirichlet value on some sides, if any.
func reesProblem(dim int, target, sides, value string) string {
	text := fmt.Sprintf(`
domain = { box = [[0, 1]%s], cells = 4, mass = "consistent" }
objective.target = %q
control.cost = 2e-2
`, strings.Repeat(", [0, 1]", dim-1), target)
	if sides != "" {
		text += fmt.Sprintf("boundary = [{ on = %s, dirichlet = %q }]\n", sides, value)
	}
	return text
}

// reesLargest is the finest level that is run unasked.
const reesLargest = 8

func rees() paper {
	minres := []string{"solver.method=minres", "solver.preconditioner=block-diagonal"}
	columns := []column{
		{name: "MINRES, algebraic (P_D2)", set: append([]string{"solver.multigrid=algebraic"}, minres...)},
		{name: "MINRES, geometric (P_D3)", set: minres},
		{name: "PPCG, P_C2", set: []string{"solver.method=ppcg", "solver.preconditioner=constraint"}},
		{name: "PPCG, G = diag(A)", set: []string{"solver.method=ppcg", "solver.preconditioner=diagonal"}},
	}
	p := paper{name: "rees", title: "Rees, Dollar and Wathen: Poisson control", notes: []string{
		"The figures are iterations. The paper's β = 10⁻² is `control.cost = 2e-2`. The differences have these causes:",
		strings.Join([]string{
			"- P_D2: our algebraic multigrid is smoothed aggregation, whose cycle is weaker than the paper's classical one. " +
				"We accelerate it to a fixed accuracy where the paper takes two cycles.",
			"- P_C2: we recompute rᵀg from a point that meets the constraint. In 3D, 20 Chebyshev steps leave an error of 10⁻³ " +
				"in the constraint, so a tight tolerance takes a restart. We use geometric multigrid here, and the paper algebraic.",
			"- G = diag(A) in Table 4: this preconditioner has no inexact part, so the counts follow from the problem. " +
				"In 3D the mass matrix has condition number 27 against its diagonal, and 9 in 2D. " +
				"Our counts grow accordingly, while the paper prints those of its 2D Table 2. Table 8 agrees.",
			"- Example 5.3: the paper pins a node, which slows its geometric multigrid. We shift K in the preconditioner instead.",
		}, "\n"),
	}}
	for _, example := range reesExamples() {
		for i, tolerance := range []string{"1e-6", "1e-12"} {
			t := table{
				title:   fmt.Sprintf("Table %d: Example %s, tolerance %s", len(p.tables)+1, example.name, tolerance),
				problem: example.problem, heading: "h", columns: columns,
			}
			for k, counts := range strings.Split(example.counts[i], ",") {
				level := k + 2
				t.rows = append(t.rows, row{
					label: fmt.Sprintf("1/%d", 1<<level), large: level > reesLargest,
					set: []string{fmt.Sprint("domain.cells=", 1<<level)}, tune: []string{"solver.tolerance=" + tolerance},
					published: append(strings.Fields(counts), skipped)[:len(columns)],
				})
			}
			p.tables = append(p.tables, t)
		}
	}
	return p
}
