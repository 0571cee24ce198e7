package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/saddle-solver/saddle"
)

const schielaProblem = `
domain = { box = [[0, 4], [0, 1], [0, 0.5]], cells = [16, 4, 2], element = "p1", mass = "consistent" }
pde = { young = 100, poisson = 0.3 }
boundary = [{ on = "xmax", dirichlet = 0 }]
objective.target = [0, 0, 0.1]
control = { cost = 1e-3, on = "zmax" }
`

func iterationsAndCycles(r *saddle.Report) string {
	return fmt.Sprintf("%d (%d)", r.Iterations, r.Cycles)
}

func schiela() paper {
	return paper{
		name: "schiela", title: "Schiela, Stöcklein and Weiser: primal-dual projection",
		notes: []string{
			"The figures are outer iterations and, in brackets, all multigrid cycles. The paper gives neither the size of its body " +
				"nor its material. Ours is a beam of 4 × 1 × 0.5 with Young's modulus 100 and Poisson's ratio 0.3, so only the trends " +
				"can be compared: how much the state responds to the control sets the number of inner iterations. " +
				"Our cycles also include the solves that confirm the result.",
		},
		tables: []table{schielaRefinement(), schielaInnerTolerance(), schielaCost()},
	}
}

func schielaRefinement() table {
	condition := func(r *saddle.Report) string { return strconv.Itoa(r.Details["multigrid_condition"]) }
	cycle, bpx := []string{"solver.method=pdp"}, []string{"solver.method=pdp", "solver.multigrid=bpx"}
	t := table{
		title: "Table 1: refinement, at cost 1e-3 and Λ = 1e-2", problem: schielaProblem, heading: "refinements",
		columns: []column{
			{"state unknowns", cycle, func(r *saddle.Report) string { return fmt.Sprint(3 * r.Nodes) }},
			{"V-cycle", cycle, iterationsAndCycles}, {"its κ", cycle, condition},
			{"BPX", bpx, iterationsAndCycles}, {"its κ", bpx, condition},
		},
		notes: []string{"The paper's unrefined grid is its coarsest level, which it solves directly. Ours is coarsened further. " +
			"The condition numbers κ depend on the grids and on the smoother's damping, which the paper does not give."},
	}
	for refine, published := range []string{
		"471, 5 (74), 1.0, 4 (56), 1.0", "2469, 5 (558), 5.2, 5 (769), 17.6", "15681, 6 (652), 7.3, 6 (1427), 40",
		"111225, 6 (727), 8.2, 7 (1970), 60.7", "836841, 6 (759), 8.5, 7 (2278), 79.5",
	} {
		t.rows = append(t.rows, row{
			label: strconv.Itoa(refine), set: []string{fmt.Sprint("domain.refine=", refine)},
			published: strings.Split(published, ", "), large: refine > 3,
		})
	}
	return t
}

const schielaGridNote = "The paper's grid has 836,841 state unknowns, and ours 4,455. Table 1 shows how little that matters."

func schielaInnerTolerance() table {
	t := table{
		title: "Table 2: the inner tolerance, at cost 1e-3", problem: schielaProblem, heading: "Λ",
		columns: []column{{"PDP", []string{"solver.method=pdp"}, iterationsAndCycles}}, notes: []string{schielaGridNote},
	}
	for _, entry := range [][2]string{
		{"0.3", "22 (828)"}, {"1e-1", "11 (699)"}, {"3e-2", "7 (707)"}, {"1e-2", "6 (759)"},
		{"3e-3", "7 (988)"}, {"1e-3", "4 (863)"}, {"3e-4", "3 (883)"}, {"1e-4", "3 (924)"},
	} {
		t.rows = append(t.rows, row{
			label: entry[0], set: []string{"domain.refine=1"}, tune: []string{"solver.inner_tolerance=" + entry[0]}, published: entry[1:],
		})
	}
	return t
}

func schielaCost() table {
	t := table{
		title: "Table 3: the control cost", problem: schielaProblem, heading: "cost",
		notes: []string{schielaGridNote, "Q₁ with one cycle is `riesz` as it comes. Its runs with a Chebyshev surrogate take the most cycles, and are left out. " +
			"Q₂ with Λ = 1e-1 is far less sensitive here than in the paper. It depends on the error of Ã⁻¹ in L², " +
			"which Λ, a bound in the energy norm, does not fix. The more the state responds to the control, " +
			"the sooner PDP with Λ = 1e-1 slows down as the cost falls (Proposition 5.2)."},
	}
	add := func(name, inner string, set ...string) {
		if inner != "1" {
			set = append(set, "solver.inner_tolerance="+inner)
		}
		t.columns = append(t.columns, column{name + ", Λ = " + inner, set, iterationsAndCycles})
	}
	for _, inner := range []string{"1e-1", "1e-2", "1e-3"} {
		add("PDP", inner, "solver.method=pdp")
	}
	add("Q₁", "1", "solver.method=minres", "solver.preconditioner=riesz")
	for _, inner := range []string{"1e-1", "1e-2", "1e-3"} {
		add("Q₂", inner, "solver.method=minres", "solver.preconditioner=block-diagonal")
	}
	for i, published := range []string{
		"8 (266), 4 (320), 3 (381), 217 (434), 875 (8750), 77 (1232), 27 (594)",
		"9 (411), 4 (398), 3 (445), 575 (1150), 700 (7000), 74 (1184), 32 (704)",
		"11 (699), 6 (759), 4 (863), 2851 (5702), 557 (5570), 77 (1232), 47 (1034)",
		"17 (1232), 8 (1355), 7 (2055), 18k (35k), 500 (5000), 108 (1728), 93 (2046)",
		"26 (3704), 8 (2580), 7 (3473), " + skipped + ", 599 (5990), 209 (3344), 176 (3872)",
		"33 (8768), 10 (6427), 6 (8323), " + skipped + ", 1208 (12k), 528 (8448), 438 (9636)",
	} {
		cost := fmt.Sprint("1e-", i+1)
		t.rows = append(t.rows, row{
			label: cost, set: []string{"domain.refine=1", "control.cost=" + cost}, published: strings.Split(published, ", "), large: i == 5,
		})
	}
	return t
}
