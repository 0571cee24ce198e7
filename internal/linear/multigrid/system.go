// Package multigrid is distributed multigrid for scalar and coupled systems.
//
// A hierarchy is a list of levels of one spatial matrix K, made by [BoxLevels], by mesh
// refinement or by aggregation. Any number of cycles share it, each for a [System] of its own.
// All smoothers are of Jacobi type, so the iterates do not depend on the partition.
package multigrid

import (
	"slices"

	"github.com/saddle-solver/saddle/internal/linalg"
)

// System describes a linear system around a level's matrix K. With B = Scale·K + Shift·E, it is B
// itself, or if Coupled
//
//	[ B  -C  ] [y]
//	[ A   Bᴴ ] [q]
//
// Its vectors have the slices of y and then those of q. Each has Steps slices, or if Complex a
// real and an imaginary one. In a coupled system with a Link term L, B also has
// (Lag·Scale·K - L) y[k-1] in the row of step k; in a scalar one, the steps are independent.
type System struct {
	Coupled, Complex bool
	// Steps is taken as 1 if it is zero.
	Steps int
	// Periodic links the first step to the last.
	Periodic bool
	// Slab, if not nil, says that other groups of ranks have further steps. Periodic is then false.
	Slab *Slab
	// Cautious smooths with equal, moderate weights, for systems on which the usual ones diverge.
	Cautious bool
	// NearlySingular makes a coarse last level of a coupled system add a trace of control at every node.
	NearlySingular bool
	// Transposed replaces K by its transpose in a scalar system.
	Transposed bool
	Scale      float64
	Lag        float64
	Shift      complex128
	A, C, E, L Term
	// Convex, if not nil, is the diagonal that stands for A's in a cycle, which needs one without negative entries.
	Convex []float64
	// Soft, if not nil, is the part of A's diagonal that coarse levels lump. The rest stems from the stiff
	// springs of state bounds, and needs a Layering.
	Soft    []float64
	Balance Balance
	// Layering is for a real coupled system. A cycle needs lumped terms with it.
	Layering Layering
}

// Term is Factor·(Diagonal + the Masses less their lumped forms). It is zero if Diagonal is nil.
// Coarse levels see only the diagonal, so that should dominate the rest, as the row sums of a mass
// matrix do.
type Term struct {
	Factor float64
	// Diagonal has one plane, one for each component, or one for each of those at each step. That of
	// L at a step links it to the next.
	Diagonal []float64
	Masses   []Mass
}

// Mass is a scalar matrix within a [Term].
type Mass struct {
	Matrix linalg.Matrix
	// Lumped is the plane that stands for it within the term's diagonal.
	Lumped []float64
	// Rows, if not nil, has a factor for each row of Matrix - Lumped, with planes like the diagonal's.
	Rows []float64
	// Steps, if not nil, has a factor for each step.
	Steps []float64
}

func (s *System) terms() [4]*Term { return [4]*Term{&s.A, &s.C, &s.E, &s.L} }

func (s *System) steps() int { return max(s.Steps, 1) }

// fields is the number of slices that couple at one node and step.
func (s *System) fields() int {
	switch {
	case s.Complex:
		return 4
	case s.Coupled:
		return 2
	}
	return 1
}

// Slices returns the number of slices in the system's vectors.
func (s *System) Slices() int { return s.slices() }

func (s *System) slices() int { return s.fields() * s.steps() }

// uniform reports whether the system is coupled, and observes just what it controls.
func (s *System) uniform() bool {
	return s.Coupled && len(s.A.Diagonal) > 0 && len(s.C.Diagonal) > 0 && &s.A.Diagonal[0] == &s.C.Diagonal[0]
}

// steady reports whether the system has one real step. A slab of one step is still a part of many.
func (s *System) steady() bool { return s.steps() == 1 && !s.Complex && s.Slab == nil }

func (s *System) linked() bool { return s.Coupled && s.L.Diagonal != nil }

func (s *System) transposeFrom() int {
	switch {
	case s.Coupled:
		return s.slices() / 2
	case s.Transposed:
		return 0
	}
	return linalg.NoTranspose
}

// IsLumped reports whether all terms are diagonal.
func (s *System) IsLumped() bool {
	terms := s.terms()
	return !slices.ContainsFunc(terms[:], func(term *Term) bool { return term.Masses != nil })
}

// Lumped returns the system with only the diagonals of its terms.
func (s System) Lumped() System {
	for _, term := range s.terms() {
		term.Masses = nil
	}
	return s
}

// coupling adds factor times a term, applied to one slice, to the equations of another.
type coupling struct {
	to, from int
	factor   float64
}

// stepOf returns the step whose diagonal a coupling takes: the earlier one, if it links two.
func (s *System) stepOf(c coupling) int {
	if c.to < s.steps() {
		return c.from % s.steps()
	}
	return c.to % s.steps()
}

// couplings lists where one of the system's own terms acts, without the term's Factor.
func (s *System) couplings(term *Term) []coupling {
	var list []coupling
	half := s.slices() / 2
	for k := range s.slices() {
		switch {
		case term == &s.A && s.Coupled && k < half:
			list = append(list, coupling{k + half, k, 1})
		case term == &s.C && s.Coupled && k < half:
			list = append(list, coupling{k, k + half, -1})
		case term == &s.L && s.Coupled && k < half && (k > 0 || s.Periodic):
			before := (k + half - 1) % half
			list = append(list, coupling{k, before, -1}, coupling{half + before, half + k, -1})
		case term == &s.E:
			list = append(list, coupling{k, k, real(s.Shift)})
			if s.Complex {
				list = append(list, coupling{k, k ^ 1, imag(s.Shift) * [4]float64{-1, 1, 1, -1}[k]})
			}
		}
	}
	return list
}

// couplingsOfK lists where K acts, or from [System.transposeFrom] on its transpose.
func (s *System) couplingsOfK() (list []coupling) {
	for slice := range s.slices() {
		list = append(list, coupling{slice, slice, s.Scale})
	}
	if s.Lag != 0 {
		for _, link := range s.couplings(&s.L) {
			list = append(list, coupling{link.to, link.from, s.Lag * s.Scale})
		}
	}
	return list
}
