package main

import (
	"fmt"
	"strconv"
)

const loescherProblem = `
domain = { box = [[0, 1], [0, 1], [0, 1]], cells = 3, element = "p1", mass = "consistent" }
time.steps = 2
boundary = [{ on = "all", dirichlet = 0 }]
objective.target = "sin(pi*x) * sin(pi*y) * sin(pi*z) * sin(pi*t)"
control = { cost = "h^2", norm = "energy" }
state = { lower = 0, upper = 0.8 }
`

// loescherTable has n + extraCells cells on each axis.
func loescherTable(title string, extraCells int) table {
	method := []string{"solver.method=energy-cg", "solver.damping=0.1", "solver.tolerance=1e-3"}
	t := table{
		title: title, problem: loescherProblem, heading: "n", auto: stepsCyclesAndSeconds,
		columns: []column{
			{"Newton steps", method, newtonSteps}, {"CG iterations", method, iterations}, {"CG iterations a step", method, iterationsPerStep},
		},
	}
	for i, published := range [][]string{
		{"36", "36", "1"}, {"36", "612", "17"}, {"36", "1296", "36"}, {"38", "2173", "57"}, {"64", "3814", "60"},
	} {
		n := 2 << i
		t.rows = append(t.rows, row{
			label: strconv.Itoa(n), published: published, large: n > 16,
			set: []string{fmt.Sprint("domain.cells=", n+extraCells), fmt.Sprint("time.steps=", n)},
		})
	}
	return t
}

func loescher() paper {
	return paper{
		name: "loescher", page: "../time.md#energy-cg", title: "Löscher, Reichelt and Steinbach: the energy norm with state bounds",
		tables: []table{loescherTable("Table 1, with n interior nodes on each axis", 1), loescherTable("Table 1, with n cells on each axis", 0)},
		notes: []string{"There are n time steps, the cost is h², and steps are under-relaxed by 0.1. The paper does not describe its mesh; " +
			"ours has six tetrahedra to a cell. Its count of n⁴ unknowns suggests n interior nodes on each axis, but its iterations " +
			"are nearer to those with n cells, so both are shown. On the smallest grids CG ends after about as many iterations as " +
			"there are distinct eigenvalues, which depends on the mesh."},
	}
}
