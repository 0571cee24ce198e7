package rees

import (
	"math"

	"github.com/saddle-solver/saddle/internal/krylov"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/method"
	"github.com/saddle-solver/saddle/internal/method/blocks"
)

const (
	// minresLimit leaves room for the Riesz preconditioner, which needs thousands at a small cost.
	minresLimit = 20000
	// lost is the reduction at which the recurrence has surely parted from the true residual. That is
	// below rounding error, since the two norms can be orders of magnitude apart.
	lost = 1e-20
	// nearRounding is the relative residual below which rounding error may be all that is left.
	nearRounding = 1e-7
)

// minres is a solve by MINRES, which restarts where its recurrence has lost the true residual.
type minres struct {
	*blocks.Run
	preconditioner *blockDiagonal
	majorant       []float64
	// euclidean selects the norm of Rees, Dollar and Wathen over the preconditioner's.
	euclidean bool
	// data is the Euclidean norm of the right-hand side, and first its norm in the stopping rule.
	data, first float64

	krylov              krylov.MINRES
	start, step, b, now []float64
}

// MINRES implements [method.Solver] for steady problems.
func MINRES(job method.Job) (*method.Result, error) {
	run, err := blocks.NewRun(job, "MINRES", minresLimit)
	if err != nil {
		return nil, err
	}
	o, err := newOperators(run.System)
	if err != nil {
		return nil, err
	}
	m := &minres{
		Run: run, preconditioner: o.preconditioner(), majorant: o.levels[0].Majorant, krylov: krylov.MINRES{Space: run.Space},
		euclidean: run.Spec.Solver.Preconditioner != "riesz" && !o.usesSurrogate(),
		start:     run.Start(), step: run.NewVector(), b: run.NewVector(), now: run.NewVector(),
	}
	m.Residual(m.b, m.start)
	m.data, m.first = m.Norm(m.b), m.norm(m.b)
	ending, quantity := m.solve()
	return run.Result(ending, quantity, m.preconditioner.inverse.Cycles())
}

// norm returns that of the stopping rule.
func (m *minres) norm(r []float64) float64 {
	if m.euclidean {
		return m.Norm(r)
	}
	m.preconditioner.apply(m.step, r)
	return math.Sqrt(linalg.Dot(m.Space, m.step, r))
}

func (m *minres) solve() (blocks.Ending, float64) {
	if m.first == 0 {
		return blocks.Converged, 0
	}
	previous, quantity := math.Inf(1), 1.0
	for fresh := !m.Resumed; ; fresh = false {
		if !fresh {
			m.Residual(m.b, m.Z)
			quantity = m.norm(m.b) / m.first
		}
		stalled := !(quantity < previous/2)
		switch {
		case quantity <= m.Spec.Solver.Tolerance:
			return blocks.Converged, quantity
		case m.Over():
			return blocks.Interrupted, quantity
		case (m.euclidean || stalled) && m.rounded(m.b, quantity):
			return blocks.Rounded, quantity
		case stalled:
			return blocks.Stalled, quantity
		}
		previous = quantity
		m.pass(quantity)
	}
}

// rounded reports whether rounding error is all that keeps a residual of Z above the tolerance.
func (m *minres) rounded(r []float64, quantity float64) bool {
	return quantity < nearRounding && m.Excess(r, m.Z, m.majorant) <= m.Spec.Solver.Tolerance*m.data
}

// pass runs MINRES from Z, whose residual is b and has a given relative norm.
func (m *minres) pass(from float64) {
	copy(m.start, m.Z)
	m.krylov.Until(m.Apply, m.preconditioner.apply, m.step, m.b, func(reduction float64) bool {
		if math.IsNaN(reduction) {
			return true
		}
		linalg.Sum2(m.Space, m.Z, 1, m.start, 1, m.step)
		quantity := from * reduction
		if m.euclidean {
			m.Residual(m.now, m.Z)
			quantity = m.Norm(m.now) / m.first
		}
		return !m.Step(quantity) || quantity <= m.Spec.Solver.Tolerance || reduction < lost || m.euclidean && m.rounded(m.now, quantity)
	})
}
