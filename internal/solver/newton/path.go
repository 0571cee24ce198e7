package newton

import (
	"cmp"
	"math"
	"runtime"

	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/solver/checkpoint"
	"github.com/saddle-solver/saddle/internal/solver/kkt"
	"github.com/saddle-solver/saddle/internal/solver/method"
)

const (
	pathStage = "path"
	// A path ends after mostPathSteps, or after stuckSteps that have not halved the gap.
	mostPathSteps = 120
	stuckSteps    = 30
	// Damped steps get dampedPatience times as many.
	dampedPatience = 6
	// shiftTolerance is how far the projection may move the control at the end, in units of the tolerance. At a
	// small cost, the residual alone would allow much more.
	shiftTolerance = 10
	// Once the path's own residual is farBeyond the tolerance, what still moves it is mostly the adjoint's
	// rounding error over the cost, and roundingShift is enough.
	farBeyond     = 1e-2
	roundingShift = 50
	// mostPasses is how many passes of the corrector one step may take.
	mostPasses = 4
	// If the strain on the bounds is infeasibleStrain times the objective and still grows, no control can
	// hold them. Where the path goes no further, lastStrain is enough.
	infeasibleStrain = 1e6
	lastStrain       = 100
	// A step's error may be stepError times the root of the gap, in the mean.
	stepError = 0.1
	// The end is near once the path's own residual is below nearEnd times the tolerance. The iterate is
	// off the path if it has offPath times that residual.
	nearEnd = 30
	offPath = 10
	// passReduction is the most that one pass is trusted to gain.
	passReduction = 1e-3
)

// path is the optimality system on the springs of a barrier, which are linear.
type path[T linalg.Real] struct {
	*optimality[T]
	barrier  *kkt.Barrier
	books    *Books
	standing kkt.Standing
	// figures are those at figuresGap, the last gap that was larger, once the end is near.
	figures    kkt.Figures
	figuresGap float64
	// released has those of the last step's projection, if that was tried. They differ from the barrier's
	// where a control has bounds but no effect.
	released *kkt.Figures
	// strain is that on the bounds, over the objective.
	strain float64
	// aimed tells that the barrier is set for a step that has not been solved.
	aimed bool
}

// FollowPath follows the central path of an interior-point method with full Newton steps. It goes on from
// the job's checkpoint if that was saved on the path, or undamped from a step that failed, and else starts afresh. Its progress
// does not depend on guessing the active sets. The corrector must work from [kkt.Iterate.Linearise], and honour a [Request]'s Error.
func FollowPath[T linalg.Real](s *Solver, newCorrector NewCorrector[T]) (method.Ending, error) {
	runtime.GC() // so that the path's fields take the place of what semismooth Newton has left
	o, err := newOptimality(s.it, newCorrector, s.books, s.job.Checkpoints)
	if err != nil {
		return method.Stalled, err
	}
	p := &path[T]{optimality: o, barrier: s.unsolved, books: s.books}
	if p.barrier != nil && !s.it.Plan.Damped {
		p.barrier.Resume()
		p.aimed = true
	} else {
		p.barrier, err = kkt.NewBarrier(s.it)
		if err != nil {
			return method.Stalled, err
		}
		p.barrier.Damped = s.it.Plan.Damped
		s.books.StartPath()
	}
	if s.OnPath() {
		s.onPath = false
		if err := p.load(); err != nil {
			return method.Stalled, err
		}
	}
	ending, err := p.follow()
	s.unsolved = nil
	if p.aimed {
		s.unsolved = p.barrier
	}
	if ending == method.Stalled && p.strain > lastStrain {
		ending = method.Infeasible
	}
	if ending != method.Converged {
		p.barrier.Release()
		p.driver.Evaluate()
	}
	return ending, err
}

// StepFailed reports whether the last path ended at a step that its corrector could not solve.
func (s *Solver) StepFailed() bool { return s.unsolved != nil }

func (p *path[T]) follow() (method.Ending, error) {
	b, tolerance := p.barrier, p.it.Model.Solver.Tolerance
	milestone, idle, patience := b.Gap, 0, 1
	if b.Damped {
		patience = dampedPatience
	}
	for step := 0; step < patience*mostPathSteps && idle < patience*stuckSteps; step++ {
		if !p.aimed {
			p.aim()
		}
		solved, err := p.stride()
		p.aimed = !solved
		switch {
		case err != nil || p.books.Err() != nil:
			return method.Stalled, cmp.Or(err, p.books.Err())
		case p.books.Remaining() <= 0:
			return method.OutOfIterations, nil
		case !solved:
			return method.Stalled, nil
		}
		left := p.measure()
		if p.isInfeasible() {
			return method.Infeasible, nil
		}
		if left < tolerance && p.finish() {
			return method.Converged, nil
		}
		idle++
		if b.Gap < milestone/2 {
			milestone, idle = b.Gap, 0
		}
		if err := p.save(); err != nil {
			return method.Stalled, err
		}
	}
	return method.Stalled, nil
}

// aim sets the barrier for the next step.
func (p *path[T]) aim() {
	factor, central := p.shrink(), p.norms.Share(p.standing.Central)
	if factor < 1 && central < 1e3*p.it.Model.Solver.Tolerance {
		if p.released == nil {
			p.released = new(kkt.Measure(p.it.Problem, p.it.Y(), p.it.U))
		}
		p.figures, p.figuresGap = *p.released, p.barrier.Gap
	}
	p.released = nil
	p.barrier.Aim(factor * p.barrier.Gap)
}

// shrink returns the next factor on the gap.
func (p *path[T]) shrink() float64 {
	if p.standing.Shortened {
		return 1
	}
	// Near the end, a smaller gap than the answer needs would only bring the last few nodes
	// that are off the path into the range of rounding errors.
	tolerance := p.it.Model.Solver.Tolerance
	left, central := p.norms.Share(p.standing.Residual), p.norms.Share(p.standing.Central)
	if p.standing.Restless && central < nearEnd*tolerance && left > max(offPath*central, tolerance) {
		return 1
	}
	factor := p.it.Plan.GapFactor(p.standing.Miss)
	if central > tolerance {
		factor = max(factor, tolerance/central/3) // a third of the tolerance is near enough
	}
	return factor
}

// stride takes one step towards the gap, with an error that is small beside it, and reports whether it could.
func (p *path[T]) stride() (solved bool, err error) {
	p.books.CountStep()
	if err := p.corrector.Linearise(); err != nil {
		return false, err
	}
	for pass := 0; pass < mostPasses && p.books.Remaining() > 0 && !solved; pass++ {
		solved = p.pass(stepError, passReduction, false).Final
	}
	return solved, nil
}

// scale makes a residual's norm its mean size in units of the gap's root.
func (p *path[T]) scale() float64 {
	return 1 / (p.it.Unit * math.Sqrt(p.barrier.Gap*float64(p.it.Space.Nodes)*float64(p.it.Planes())))
}

// pass corrects the iterate until its error, in units of the gap's root, or the reduction of that is small
// enough. On request, it reduces the residual instead.
func (p *path[T]) pass(enough, reduction float64, byResidual bool) Correction {
	it, scale := p.it, p.scale()
	p.norms = kkt.Residual(it, p.residual, scale)
	request := Request[T]{Residual: p.residual, Scale: scale, Error: enough, Stop: p.books.Stop(reduction)}
	if byResidual {
		request.Norm = scale * p.norms.Euclidean
	}
	correction := p.corrector.Correct(p.step, request)
	p.books.Cycles += correction.Cycles
	if !math.IsNaN(correction.Reduction) {
		share, obstacle := kkt.DefinedShare(it, correction.Factor, p.step)
		p.books.Obstacle = obstacle
		kkt.Follow(p.barrier, share*correction.Factor, p.step)
	}
	return correction
}

// measure finds the standing, and returns the relative residual that complementarity leaves.
func (p *path[T]) measure() float64 {
	p.standing = p.barrier.Standing()
	left := p.norms.Share(p.standing.Residual)
	p.books.Approach(left, p.norms.Share(p.standing.Central))
	return left
}

func (p *path[T]) isInfeasible() bool {
	it, before := p.it, p.strain
	gaps := p.barrier.Gap * it.Unit * float64(it.Space.Nodes) * float64(it.Planes()) * it.StepSize
	if p.standing.Miss >= 1 {
		return false // far from the path, the multipliers say nothing
	}
	if it.Xi == nil || it.Penalty > 0 || !(p.standing.Strain > infeasibleStrain*gaps) {
		p.strain = 0
		return false
	}
	p.strain = p.standing.Strain / (kkt.Measure(it.Problem, it.Y(), it.U).Objective + gaps)
	return p.strain > before && before > infeasibleStrain
}

// finish solves the last step accurately, for as long as that may be all that is missing. If the residual
// of the iterate's own projection is then small, and the figures have settled, it leaves the iterate there.
func (p *path[T]) finish() bool {
	it, tolerance := p.it, p.it.Model.Solver.Tolerance
	best, allowedShift := math.Inf(1), shiftTolerance*tolerance
	if p.norms.Share(p.standing.Central) < farBeyond*tolerance {
		allowedShift = roundingShift * tolerance
	}
	for failures := 0; ; {
		p.barrier.Release()
		if scale := p.scale(); it.Xi != nil {
			kkt.Residual(it, p.residual, scale)
			kkt.RecoverMultipliers(it, p.residual, scale)
		}
		residual := kkt.Residual[T](it, nil, 0).Relative
		figures := kkt.Measure(it.Problem, it.Y(), it.U)
		p.released = &figures
		// The figures approach their limit at least as fast as the root of the gap.
		shrink := math.Sqrt(min(p.barrier.Gap/p.figuresGap, 0.5))
		drift := it.ChangeBetween(p.figures, figures).Lenient * shrink / (1 - shrink)
		settled := p.barrier.Shift(figures) <= allowedShift && drift <= figureTolerance*tolerance
		// A small residual may hide a smooth error, so the step is refined at least once.
		if residual <= tolerance && settled && !math.IsInf(best, 1) {
			p.books.Residual, p.books.Figures = residual, &figures
			return true
		}
		p.barrier.Resume()
		if !(residual < best/2) {
			failures++
		}
		if !settled || failures >= 2 || p.books.Remaining() <= 0 {
			return false
		}
		best = min(best, residual)
		// Around states that are held far from any free control, the cycle's estimate hides some errors.
		p.pass(0, min(max(0.3*tolerance/residual, 1e-4), 0.03), failures > 0)
		if !(p.measure() < tolerance) {
			return false
		}
	}
}

func (p *path[T]) blocks() []checkpoint.Block {
	space := p.it.Space
	list := []checkpoint.Block{{Name: "iterate", Runs: space.Owned, Values: p.it.X, PlaneLen: space.Len}}
	p.barrier.Fields(func(name string, field []float64) {
		list = append(list, checkpoint.Block{Name: name, Runs: space.Owned, Values: field, PlaneLen: space.Len})
	})
	return list
}

func (p *path[T]) save() error {
	if !p.store.Due() {
		return nil
	}
	numbers := map[string]float64{"gap": p.barrier.Gap, "previous gap": p.barrier.Previous}
	return p.store.Save(checkpoint.Progress{Stage: pathStage, Numbers: numbers}, p.blocks()...)
}

func (p *path[T]) load() error {
	if err := p.store.Load(p.blocks()...); err != nil {
		return err
	}
	progress, _ := p.store.Latest()
	p.barrier.Gap, p.barrier.Previous = progress.Numbers["gap"], progress.Numbers["previous gap"]
	p.barrier.Continue()
	p.norms = kkt.Residual[T](p.it, nil, 0)
	p.measure()
	return nil
}
