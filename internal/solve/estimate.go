package solve

import "github.com/saddle-solver/saddle/internal/problem"

// Forecast is what can be said of a solve before it starts.
type Forecast struct {
	// Unknowns counts the state, control and adjoint over all steps, as if the control acted everywhere.
	Unknowns int64
	// Method says in a few words how the problem will be solved.
	Method string
	// BytesPerRank is the expected peak memory of the busiest rank.
	BytesPerRank float64
}

// Estimate forecasts a solve on some ranks. It does not communicate or allocate.
func Estimate(site *Site, spec *problem.Spec, ranks int) (Forecast, error) {
	chosen, err := choose(spec)
	planes := int64(spec.Width)
	if spec.Time != nil {
		planes *= int64(spec.Time.Steps)
	}
	return Forecast{
		Unknowns: 3 * site.Nodes * planes, Method: chosen.description,
		BytesPerRank: 20e6 + 8*chosen.fields*float64(site.Nodes)*float64(planes)/float64(ranks) + groupBytes(spec, site.Nodes, ranks),
	}, err
}
