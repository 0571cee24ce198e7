// Package amg coarsens multigrid levels by distributed smoothed aggregation (Vaněk, Mandel and
// Brezina, Computing 56, 1996).
//
// The interpolation is not normalised: it reproduces constants, or rigid motions, so that masses
// can be lumped on every level. Each aggregate lies within one group of consecutive ranks, whose
// first rank owns it; groups grow as the levels shrink.
package amg

import (
	"fmt"

	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/sparse"
)

// The last level has at most this many nodes, by the number of axes along which a node moves:
// 60 unknowns for scalar problems, and 150 for elasticity.
var lastNodes = [...]int64{1: 60, 2: 50, 3: 25}

// Aggregates are about three nodes wide, which leaves the smoother a wide part of the spectrum. On
// the first level of a scalar problem, where steps cost most, covering all of it saves no cycles.
const (
	spread            = 14
	firstScalarSpread = 6
)

// affineFrom is the anisotropy from which elastic aggregates also take uniform strains. Rigid ones
// cannot shear without changing the volume between them, which a nearly incompressible solid resists.
const affineFrom = 30

// Extend appends algebraic levels to a hierarchy, until the last is small and owned by rank 0.
// A width of 2 or 3 means elasticity in as many dimensions, and needs the position of each owned
// node of the given last level; position may be nil for a width of 1. It is collective.
func Extend(levels []linalg.Level, position func(slot int) [3]float64) ([]linalg.Level, error) {
	last := levels[len(levels)-1]
	space, width := last.K.Space(), last.K.Width()
	if width >= len(lastNodes) {
		return nil, fmt.Errorf("algebraic multigrid cannot coarsen %d components a node", width)
	}
	if isLast(space, width) {
		return levels, space.Comm.Err()
	}
	for g := newGrid(last, position); ; {
		coarse, down, err := g.coarsen()
		if err != nil {
			return nil, err
		}
		fine := &levels[len(levels)-1]
		fine.Down, fine.Spread, fine.Shortfall, fine.Anisotropy = down, spread, 0, last.Anisotropy
		if g.space == space && width == 1 {
			fine.Spread = max(last.Spread, firstScalarSpread)
		}
		levels = append(levels, coarse.level)
		g = coarse
		if isLast(g.space, width) {
			return levels, space.Comm.Err()
		}
	}
}

// isLast reports whether a level can end the hierarchy. It is collective.
func isLast(space *linalg.Space, axes int) bool {
	if space.Nodes > lastNodes[axes] {
		return false
	}
	elsewhere := 0.0
	if space.Comm.Rank() != 0 {
		elsewhere = float64(len(space.Owned))
	}
	return space.Sum(elsewhere)[0] == 0
}

// modesOf returns how many motions some aggregates take. Those that only span a thin part's
// thickness have too few nodes for strains.
func (g *grid) modesOf(parts *aggregates) int {
	count := parts.numbers.offsets[g.space.Comm.Size()]
	if g.axes > 1 && g.level.Anisotropy > affineFrom && g.space.Nodes > count*int64(g.axes+1) {
		return affineModes(g.axes)
	}
	return rigidModes(g.axes)
}

// coarsen returns the next grid and the transfer to it. It is collective.
func (g *grid) coarsen() (*grid, linalg.Transfer, error) {
	strength := newStrength(g)
	groups, err := newGroups(g)
	if err != nil {
		return nil, nil, err
	}
	parts, err := newAggregates(g, strength, groups)
	if err != nil {
		return nil, nil, err
	}
	if g.modes == 0 {
		g.modes = g.modesOf(parts)
	}
	p := smoothedInterpolation(g, strength, parts)
	symmetric, skew, err := galerkin(g, p, parts.numbers)
	if err != nil {
		return nil, nil, err
	}
	space, reach, err := parts.numbers.spaces(g.space.Team, symmetric, p)
	if err != nil {
		return nil, nil, err
	}
	coarse := &grid{space: space, axes: g.axes, modes: g.modes, symmetric: symmetric, skew: skew, rankLimit: groups.nextLimit(space.Nodes)}
	coarse.inherit(g, p, reach, parts.ownCentres)
	coarse.assembleLevel()
	return coarse, sparse.NewTransfer(g.space, reach, p), g.space.Comm.Err()
}
