package timepar

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// EulerShifts returns, for each slice of a [NewFourier] transform, the eigenvalue at its frequency
// of the periodic backward difference (y[j] - y[j-1]) / tau.
func EulerShifts(steps int, tau float64) []complex128 {
	shifts := []complex128{0}
	if steps%2 == 0 {
		shifts = append(shifts, complex(2/tau, 0))
	}
	for k := 1; 2*k < steps; k++ {
		sin, cos := math.Sincos(math.Pi * float64(k) / float64(steps))
		shift := complex(2*sin*sin/tau, 2*sin*cos/tau) // 1 - exp(-2πi·k/N) without cancellation
		shifts = append(shifts, shift, shift)
	}
	return shifts
}

// HilbertModes returns the diagonals to which a [NewSine] transform S reduces two matrices of the
// piecewise linear functions φ that vanish at t = 0: S M Sᵀ = diag(mass) for <φi, φj>, and
// S A Sᵀ = diag(mass·eigenvalue) for <dφi/dt, H φj>, with Steinbach and Zank's modified Hilbert
// transform H. The sines of H that agree at the steps fall on one mode, and sum to zeta functions.
func HilbertModes(steps int, tau float64) (mass, eigenvalue []float64) {
	for k := range steps {
		s := (float64(k) + 0.5) / float64(2*steps)
		aliases := func(power float64) float64 { return mathext.Zeta(power, s) + mathext.Zeta(power, 1-s) }
		mass = append(mass, tau*(2+math.Cos(2*math.Pi*s))/3)
		eigenvalue = append(eigenvalue, 2*math.Pi/tau*aliases(3)/aliases(4))
	}
	return mass, eigenvalue
}
