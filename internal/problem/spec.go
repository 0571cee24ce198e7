// Package problem reads and validates problem files.
//
// Reading has two steps, because formulas may use the mesh size h and regions may name mesh
// groups: parsing gives the [Domain], and binding to that domain's [Geometry] gives the [Spec].
package problem

// Element selects the discretisation in space.
type Element string

// The values of domain.element.
const (
	Q1 Element = "q1"
	P1 Element = "p1"
	FD Element = "fd"
)

// Domain is the [domain] table: all that is needed to build the grid or mesh.
type Domain struct {
	// Box has one interval per axis, and is nil for a mesh.
	Box [][2]float64
	// Cells has one count per axis of Box, before refinement.
	Cells []int
	// Mesh is the Gmsh file's name, and empty for a box.
	Mesh       string
	Refine     int
	Snap       []Snap
	Element    Element
	Consistent bool
}

// Snap moves the nodes that refinement adds to a boundary onto the zero set of a formula.
type Snap struct {
	On Names
	To Field
}

// Geometry is what formulas and names need to know of the refined domain.
type Geometry struct {
	Dim int
	// Lo and Hi are the corners of the bounding box.
	Lo, Hi [3]float64
	// H is the largest grid spacing or mesh edge.
	H float64
	// CellGroups and BoundaryGroups list every valid name, numbers and "all" included.
	CellGroups, BoundaryGroups []string
}

// Names selects the union of some boundaries or cell groups.
type Names struct {
	Key  string
	List []string
}

// Coefficient is constant on each element. It is either one Field or a table of cell groups.
type Coefficient struct {
	Key string
	// Field is nil where Groups is used.
	Field Field
	// Groups is sorted by name. The values of overlapping groups add up.
	Groups []GroupValue
}

// GroupValue is a coefficient's value on one cell group.
type GroupValue struct {
	Group string
	Value Field
}

// Region is the set of elements on which a coefficient is not zero. Nil means everywhere.
type Region = *Coefficient

// Vector has one Field for each component of the state. It is nil where an optional key is absent.
type Vector []Field

// Spec is a valid problem with every default filled in.
type Spec struct {
	// File names the problem in messages.
	File   string
	Domain Domain
	// H is that of the Geometry to which the problem is bound.
	H float64
	// Width is the number of components of the state: 1, or the dimension for elasticity.
	Width    int
	PDE      PDE
	Boundary []Boundary
	// Time is nil for a steady problem.
	Time      *Time
	Objective Objective
	Control   Control
	State     State
	Solver    Solver
	Probes    [][3]float64
	Exact     Exact
}

// IsLinear reports whether the problem has neither bounds nor an L1 cost.
func (s *Spec) IsLinear() bool {
	return s.Control.Sparsity == 0 && s.Control.Lower == nil && s.Control.Upper == nil && s.State.Lower == nil && s.State.Upper == nil
}

// IsEverywhere reports whether the whole domain is both observed and controlled.
func (s *Spec) IsEverywhere() bool {
	return s.Objective.Region == nil && s.Control.Region == nil && s.Control.On == nil
}

// PDE is the [pde] table. Absent coefficients are nil; Diffusion is nil only for elasticity.
type PDE struct {
	Diffusion, Reaction *Coefficient
	Young, Poisson      *Coefficient
	// Convection has one entry per axis.
	Convection []*Coefficient
	Source     Vector
}

// Boundary is one [[boundary]] entry: a Dirichlet condition, or else flux + Robin·y = Neumann.
type Boundary struct {
	On                 Names
	Dirichlet, Neumann Vector
	Robin              float64
}

// Time is the [time] table.
type Time struct {
	Steps    int
	End      float64
	Periodic bool
	Initial  Vector
}

// Objective is the [objective] table.
type Objective struct {
	Target Vector
	Region Region
}

// Control is the [control] table.
type Control struct {
	Cost, Sparsity float64
	Region         Region
	// On is nil unless the control acts on the boundary.
	On                      *Names
	Reference, Lower, Upper Vector
	EnergyNorm              bool
}

// Regularization says how state bounds are held.
type Regularization string

// The values of state.regularization.
const (
	MoreauYosida Regularization = "moreau-yosida"
	Mixed        Regularization = "mixed"
	Unrelaxed    Regularization = "none"
)

// State is the [state] table.
type State struct {
	Lower, Upper   Vector
	Regularization Regularization
	Epsilon        float64
}

// Solver is the [solver] table. Method and Tolerance are always set, and Preconditioner for the
// methods that have a choice; another zero value leaves the choice to the method.
type Solver struct {
	Method, Preconditioner, Multigrid, Time string
	Tolerance, InnerTolerance, Damping      float64
	MaxIterations                           int
	Nested                                  bool
	// TimeGroups is the number of groups of ranks that share out the frequencies.
	TimeGroups int
	// Precision is that of auto's preconditioner: "single" or "double".
	Precision string
}

// Exact is the [exact] table.
type Exact struct {
	State, Control Vector
}
