package auto_test

import (
	"math"
	"testing"

	"github.com/saddle-solver/saddle/internal/input/problem"
	"github.com/saddle-solver/saddle/internal/run/solve/solvetest"
)

// One thread takes the smoothing steps of a large block in one pass through memory, and two take them
// one by one. A value that a step read too early or too late would change the residual.
func TestStepsInOnePassAreThoseTakenOneByOne(t *testing.T) {
	const square = `
domain = { box = [[0, 1], [0, 1]], cells = 8 }
boundary = [{ on = "xmin", dirichlet = 0 }]
objective.target = "(x < 0.5) + sin(5*y)"
control.cost = 1e-6
solver.max_iterations = 2`
	for _, c := range []struct {
		ranks     int
		overrides []string
	}{
		{1, []string{cube, "domain.cells=50"}},
		{3, []string{cube, "domain.cells=[64,64,96]", "pde.diffusion=1 + x*y*z"}},
		{4, []string{cube, "domain.cells=[40,112,112]"}},
		{3, []string{"domain.cells=[400,1100]", "domain.box=[[0,1],[0,3]]"}},
	} {
		var residuals [2]float64
		for i := range residuals {
			o, err := solvetest.Try(c.ranks, i+1, &problem.Source{Text: square, Overrides: c.overrides})
			if err != nil {
				t.Fatal(err)
			}
			residuals[i] = o.Residual
		}
		if !(math.Abs(residuals[0]/residuals[1]-1) < 1e-9) {
			t.Errorf("%v on %d ranks: the residuals are %v", c.overrides, c.ranks, residuals)
		}
	}
}
