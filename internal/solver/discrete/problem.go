// Package discrete turns a model into distributed matrices and vectors, on any kind of domain.
package discrete

import (
	"cmp"
	"math"

	"github.com/saddle-solver/saddle/internal/fem"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linear/multigrid"
	"github.com/saddle-solver/saddle/internal/model"
	"github.com/saddle-solver/saddle/internal/solver/strategy"
)

// Series is data at the nodes, with the planes of a slice for each time step. Its planes repeat,
// so it has one slice if it does not vary in time. It is nil if it is absent or zero.
type Series = []float64

// Problem is the discrete optimal control problem. With steps k = 0 … Steps-1, it is to minimise the
// Observations plus the sum over k of StepSize times
//
//	Cost/2 |u - Reference|²_Controlled + Sparsity |u|₁
//
// where L y + Sinks = Load + Controlled·u at the free nodes. L is K, combined with Capacity·dy/dt by the time scheme.
type Problem struct {
	// Model lacks what assembly has shown to have no effect: zero terms, and regions that have every element.
	Model *model.Model
	Plan  *strategy.Plan
	// Domain is nil for a problem on a coarse level.
	Domain fem.Domain
	Space  *linalg.Space
	Dim    int
	fem.Operator
	// Steps and StepSize are 1 for a steady problem.
	Width, Steps int
	StepSize     float64
	// Unit is the size of a nodal mass, and OperatorScale that of L's diagonal over Unit. Of that,
	// RateScale comes from the time derivative.
	Unit, OperatorScale, RateScale float64
	// The masses share their memory where they are equal.
	Whole, Capacity, Controlled fem.Mass
	Observations                []Observation
	// Observed is the mass of a sole observation of weight one, which is all that the papers know, and
	// Target is that observation's. Otherwise Observed is the Series of all weighted lumped masses.
	Observed fem.Mass
	Target   Series
	// Actuators is nil without any.
	Actuators *Actuators
	// Fixed lists, for each component, the nodes at which it is given, by increasing slot. Dirichlet has
	// their values, laid out like a Series whose planes have an entry for each of those.
	Fixed     [][]int32
	Dirichlet []float64
	// Tied lists, like Fixed, the nodes at which the state equals a Dirichlet control. It is nil without one.
	Tied [][]int32
	// EquationScale is the factor that brings the state equation to the size of those ties, or else 1.
	EquationScale float64
	// Bounded is the lumped mass of the region in which the state bounds hold.
	Bounded []float64
	// Initial has one slice.
	Load, Reference, Initial                           Series
	ControlLower, ControlUpper, StateLower, StateUpper Series
	// Sinks is nil without any, and until the data are sampled.
	Sinks *Sinks
	// Slabs is nil unless groups of ranks share out the steps of the linear systems.
	Slabs *Slabs

	// start is the state from which the user wants a nonlinear solve to start, or nil.
	start Series
	// levels is the hierarchy for the coarsening that the plan had when it was built.
	levels      []linalg.Level
	coarsening  multigrid.Coarsening
	differences linalg.Product[float64]
}

// NewOperators discretises the matrices of a problem, but not its data. It is collective.
func NewOperators(domain fem.Domain, given *model.Model) (p *Problem, err error) {
	m := new(*given)
	p = &Problem{Model: m, Domain: domain, Space: domain.Space(), Dim: m.Geometry.Dim, Width: m.Equation.Width, Steps: m.Steps(), StepSize: 1}
	if m.Time != nil {
		p.StepSize = m.Time.StepSize()
	}
	p.Operator, m.Equation.Form, err = fem.Assemble(domain, m.Equation.Form)
	if err != nil {
		return nil, err
	}
	p.Whole = domain.Mass(fem.Constant(1))
	for _, part := range []func() error{p.assembleCapacity, p.assembleObservations, p.assembleControl, p.findFixed, p.assembleBounded} {
		if err := part(); err != nil {
			return nil, err
		}
	}
	p.findScales()
	if err := p.assembleTies(); err != nil {
		return nil, err
	}
	p.Plan = strategy.Choose(m, strategy.Size{Nodes: p.Space.Nodes, Ranks: p.Space.Comm.Size()},
		strategy.Measures{Contrast: p.Contrast, Shape: p.Shape, Inflow: p.inflow(), Unit: p.Unit, OperatorScale: p.OperatorScale})
	if p.Plan.Differences {
		p.differences, err = p.Differences()
	}
	return p, cmp.Or(err, p.Space.Comm.Err())
}

// New discretises a problem, and refuses data that are not finite or bounds that cross.
// It is collective.
func New(domain fem.Domain, m *model.Model) (*Problem, error) {
	p, err := NewOperators(domain, m)
	if err != nil {
		return nil, err
	}
	return p, p.sampleData()
}

// findScales sets Unit, OperatorScale and RateScale. It is collective.
func (p *Problem) findScales() {
	meanSquare := func(x []float64) float64 { return linalg.Dot(p.Space, x, x) / float64(len(x)/p.Space.Len) }
	mass := meanSquare(p.Whole.Lumped)
	p.Unit = math.Sqrt(mass / float64(p.Space.Nodes))
	if time := p.Model.Time; time != nil {
		p.RateScale = time.Rate().Now * math.Sqrt(meanSquare(p.Capacity.Lumped)/mass)
	}
	p.OperatorScale = math.Sqrt(meanSquare(p.Majorant)/mass) + p.RateScale
}

// inflow returns [strategy.Measures.Inflow]. The columns of K sum to the flow out of each node, less
// that into it. It is collective.
func (p *Problem) inflow() float64 {
	const clearly = 0.05 // of what convection adds to the diagonal
	if p.Model.Equation.Symmetric() {
		return 0
	}
	ones, sums, found := linalg.New[float64](p.Space.Len), linalg.New[float64](p.Space.Len), 0.0
	for slot := range p.Space.Slots() {
		ones[slot] = 1
	}
	linalg.Multiply(p.K, true, sums, 1, ones, 0)
	for slot, sum := range sums {
		if sum < -clearly*min(p.Peclet, 1)*p.Majorant[slot] {
			found = 1
		}
	}
	return p.Space.Max(found)[0] * 2 * p.Peclet * math.Pow(float64(p.Space.Nodes), 1/float64(p.Dim))
}

// ResidualProduct returns the product with K that is accurate enough for residuals.
func (p *Problem) ResidualProduct() linalg.Product[float64] {
	if p.differences != nil {
		return p.differences
	}
	return p.K.Double()
}

// Strip leaves a solved problem with just what it takes to place values in space and time. It returns
// the problem as it was, but for K and its levels.
func (p *Problem) Strip() *Problem {
	posed := *p
	posed.K, posed.Majorant, posed.Differences, posed.Hierarchy, posed.differences, posed.levels = nil, nil, nil, nil, nil, nil
	*p = Problem{Model: p.Model, Plan: p.Plan, Domain: p.Domain, Space: p.Space, Dim: p.Dim,
		Width: p.Width, Steps: p.Steps, StepSize: p.StepSize, Initial: p.Initial}
	return &posed
}

// Levels returns the multigrid hierarchy that the plan asks for. It is collective the first time,
// and after the plan has changed.
func (p *Problem) Levels() (_ []linalg.Level, err error) {
	if p.Hierarchy != nil && (p.levels == nil || p.coarsening != p.Plan.Coarsening) {
		p.coarsening = p.Plan.Coarsening
		p.levels, err = p.Hierarchy(p.coarsening)
	}
	return p.levels, err
}

// Planes returns the number of planes in a field such as the state.
func (p *Problem) Planes() int { return p.Steps * p.Width }

// FieldLen returns the length of such a field on this rank.
func (p *Problem) FieldLen() int { return p.Planes() * p.Space.Len }

// NewField returns such a field, set to zero.
func (p *Problem) NewField() []float64 { return linalg.New[float64](p.FieldLen()) }

// Plane returns one plane of a field or a Series, and nil if that is nil.
func (p *Problem) Plane(series Series, plane int) []float64 {
	if series == nil {
		return nil
	}
	return series[plane*p.Space.Len%len(series):][:p.Space.Len]
}

// Part returns some slots of one plane of a field or Series, and nil if that is nil.
func (p *Problem) Part(series []float64, plane, lo, hi int) []float64 {
	if series == nil {
		return nil
	}
	return p.Plane(series, plane)[lo:hi]
}

// WithDefaultLimit returns the problem with a limit on iterations, unless its settings have one.
func (p *Problem) WithDefaultLimit(iterations int) *Problem {
	limited, m := *p, *p.Model
	m.Solver.MaxIterations = cmp.Or(m.Solver.MaxIterations, iterations)
	limited.Model = &m
	return &limited
}
