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

func loescher() paper {
	method := []string{"solver.method=energy-cg", "solver.damping=0.1", "solver.tolerance=1e-3"}
	t := table{
		title: "Table 1: state bounds, with under-relaxation 0.1", problem: loescherProblem, heading: "n", auto: stepsCyclesAndSeconds,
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
			set: []string{fmt.Sprint("domain.cells=", n+1), fmt.Sprint("time.steps=", n)},
		})
	}
	return paper{
		name: "loescher", title: "Löscher, Reichelt and Steinbach: the energy norm with state bounds", tables: []table{t},
		notes: []string{"The paper's n counts the time steps and the interior nodes on each axis. " +
			"The cost is h², as in the paper. It does not describe its mesh, and ours has six tetrahedra to a cell. " +
			"On the two smallest grids CG ends once it has found the few distinct eigenvalues, so its count depends on the mesh's symmetry."},
	}
}
