package krylov

import "math"

// Until runs MINRES from zero for as long as the caller's own stopping rule asks. After each
// iteration it calls done with the reduction so far, and x is then the iterate. What x holds once
// Until returns is undefined.
func (m *MINRES) Until(a, precondition Operator[float64], x, b []float64, done func(reduction float64) bool) {
	finished := false
	// Operators that give zero exhaust the Krylov space, which ends the method at no cost.
	unlessFinished := func(operator Operator[float64]) Operator[float64] {
		return func(dst, x []float64) {
			if finished {
				clear(dst)
			} else {
				operator(dst, x)
			}
		}
	}
	m.Solve(unlessFinished(a), unlessFinished(precondition), x, b, Stop{
		MaxIterations: math.MaxInt,
		Watch:         func(reduction float64) { finished = finished || done(reduction) },
	})
}
