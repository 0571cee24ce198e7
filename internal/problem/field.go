package problem

// TimeAxis follows the spatial axes 0, 1 and 2 in [Field.Varies].
const TimeAxis = 3

// Field is a real function of position and time: a formula, a data file or a Go function.
// The evaluators that it returns own their scratch space, so each serves one goroutine.
type Field interface {
	// Key names the field in messages, as in "objective.target".
	Key() string
	// Varies reports whether the value may depend on an axis.
	Varies(axis int) bool
	// Rows returns an evaluator for grid rows whose points have the abscissas x.
	Rows(x []float64) func(dst []float64, y, z, t float64)
	// Points returns an evaluator for scattered points. All four slices have one length.
	Points() func(dst, x, y, z []float64, t float64)
}
