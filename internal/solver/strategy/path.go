package strategy

import (
	"fmt"
	"math"

	"github.com/saddle-solver/saddle/internal/linear/krylov"
	"github.com/saddle-solver/saddle/internal/linear/multigrid"
	"github.com/saddle-solver/saddle/internal/model"
)

const interiorPoint = "an interior-point method"

// verdict is what the coarse levels have shown of a problem with both kinds of bound.
type verdict int

const (
	unseen verdict = iota
	suitsNewton
	needsPath
)

// WatchesSets reports whether the method depends on which bounds hold. With both kinds, the multipliers
// are far from unique, and the sets of semismooth Newton wander for ever more steps as the grid is refined.
func (p *Plan) WatchesSets() bool {
	m := p.model
	return m.Solver.Method == model.Auto && p.Route == AllAtOnce && m.StateBounds.Any() && (m.LimitsControl() || p.touchesAtPoints())
}

// touchesAtPoints reports whether exact state bounds are met only from afar. They then hold at isolated nodes, whose
// neighbours the control can hardly tell from them, so the sets wander as they do with both kinds of bound.
func (p *Plan) touchesAtPoints() bool {
	return p.model.Control.Dirichlet && p.model.StateBounds.Penalty == 0
}

// SeesSets notes which kinds of bound hold on a coarse level, and whether the sets wander there, and reports
// whether that settles the method.
func (p *Plan) SeesSets(control, state, wander bool, nodes int64) bool {
	switch {
	case state && p.touchesAtPoints():
		p.Change("bounds", interiorPoint, fmt.Sprintf("a Dirichlet control meets exact state bounds on a level of %d nodes", nodes))
	case state && control:
		p.Change("bounds", interiorPoint, fmt.Sprintf("control and state bounds both hold on a level of %d nodes", nodes))
	case wander:
		p.Change("bounds", interiorPoint, fmt.Sprintf("the active sets did not come to rest on a level of %d nodes", nodes))
	default:
		p.sets = suitsNewton
		return false
	}
	p.sets = needsPath
	return true
}

// StartsOnPath reports whether to leave out semismooth Newton, once the coarse levels have had their say.
func (p *Plan) StartsOnPath() bool {
	if p.WatchesSets() && p.sets == unseen {
		p.sets = needsPath
		p.Change("bounds", interiorPoint, "the active sets may wander, and there is no coarse level to tell")
	}
	return p.sets == needsPath
}

// Sets that still move after settlingCycles are left to the interior-point method. A bang-bang control
// gets only switchingCycles, which is about what that method takes for it in all.
const (
	settlingCycles  = 300
	switchingCycles = 45
	// A control counts as bang-bang if it switches within a cell, or if its sets take more steps than this.
	switchingSteps = 12
)

// GivesUpSets reports whether semismooth Newton has had its chance, when its sets move after some steps and cycles.
func (p *Plan) GivesUpSets(steps, cycles int) bool {
	m := p.model
	if m.Solver.Method != model.Auto || p.Route != AllAtOnce || m.Equation.Sinks != nil || !m.HasInequalities() {
		return false
	}
	bangBang := m.LimitsControl() && (math.Sqrt(m.Control.Cost)*p.OperatorScale < 1 || steps > switchingSteps)
	return cycles > settlingCycles || bangBang && cycles > switchingCycles
}

// TurnsToPath notes that the interior-point method takes over, from a checkpoint or else from semismooth
// Newton, and chooses its Layering.
func (p *Plan) TurnsToPath(resumed bool) {
	switch {
	case resumed:
		p.Change("bounds", interiorPoint, "the checkpoint was saved by it")
	case p.sets != needsPath:
		p.Change("bounds", interiorPoint, "the active sets did not come to rest")
	}
	p.Layering = multigrid.Layering{Reach: stripReach, Gain: stripGain, Margin: stripMargin, Overlap: stripOverlap}
	if p.extent() > 2 {
		p.Layering = multigrid.Layering{Reach: sheetReach, Gain: sheetGain, Blocking: sheetBlocking, Margin: sheetMargin, Overlap: sheetOverlap}
	}
}

const (
	// missingGapFactor follows a step that missed the path by as much as the gap.
	missingGapFactor = 0.85
	boldGapFactor    = 0.2
)

// GapFactor returns the factor on the gap for the next step, after one that missed the path by some share.
func (p *Plan) GapFactor(miss float64) float64 {
	return min(max(missingGapFactor*math.Sqrt(miss), boldGapFactor), 1)
}

// extent counts the dimensions of space and time. From three on, a layer is a sheet, and dear to factorise.
func (p *Plan) extent() int {
	if p.model.Steps() > 1 {
		return p.model.Geometry.Dim + 1
	}
	return p.model.Geometry.Dim
}

const (
	// A layer starts as wide as pays: more so if it is a strip than if it is a sheet.
	stripReach    = 2
	stripGain     = 0.5
	stripMargin   = 4
	stripOverlap  = 8
	sheetReach    = 3
	sheetGain     = 0.5
	sheetBlocking = 0.1
	sheetMargin   = 0
	sheetOverlap  = 4
	// slowStep is the number of iterations from which a step along the path counts as slow.
	slowStep     = 12
	widestMargin = 8
	// A level of wholePlane or wholeSolid values factorises in about a tenth of a second.
	wholePlane = 20_000
	wholeSolid = 5_000
)

// WidensLayer answers a pass of GMRES along the path, and reports whether it has widened the Layering.
func (p *Plan) WidensLayer(pass krylov.Result) bool {
	slow := slowStep
	if p.extent() > 2 && p.values() > wholeSolid { // a wider sheet costs as much as dozens of cycles
		slow = p.PathRestart()
	}
	if pass.Iterations < slow && pass.Reduction >= 0 {
		return false
	}
	return p.widenLayer()
}

func (p *Plan) values() int64 { return p.size.Nodes * int64(p.model.Equation.Width*p.model.Steps()) }

func (p *Plan) widenLayer() bool {
	l, values, whole := &p.Layering, p.values(), int64(wholePlane)
	if p.extent() > 2 {
		whole = wholeSolid
	}
	switch {
	case values <= l.Whole || l.Margin >= widestMargin:
		return false
	case values <= whole:
		l.Whole = whole
		p.Change("layer", "solve each step directly", "GMRES was slow, and the problem is small")
		return true
	}
	l.Margin, l.Overlap, l.Whole = l.Margin+1+l.Margin/3, l.Overlap+1, min(whole, values/coarseShare)
	p.Change("layer", fmt.Sprintf("solve directly up to %d nodes from the edges of the active sets", l.Margin), "GMRES was slow")
	return true
}

// coarseShare is by how much a level has to be smaller than the finest for its factors to cost little beside a cycle.
const coarseShare = 50

// RetryStep prepares for going on from a step along the path that GMRES could not solve.
func (p *Plan) RetryStep() {
	p.widenLayer()
	p.Change("precision", "float64", "a step of the interior-point method failed")
}

// RetryPath prepares for following a path again that has stalled.
func (p *Plan) RetryPath() {
	p.widenLayer()
	p.Damped = true
	p.Change("bounds", "damped steps in float64, from the start of the path", "the interior-point method stalled")
}

// PathRestart returns the length of a pass of GMRES along the path. It is short while the layer can
// still be widened.
func (p *Plan) PathRestart() int {
	if p.Layering.Margin < widestMargin {
		return slowStep + 4
	}
	return ShortRestart
}
