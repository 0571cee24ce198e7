package discrete

import (
	"math"

	"github.com/saddle-solver/saddle/internal/fem"
	"github.com/saddle-solver/saddle/internal/input/geom"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
	"github.com/saddle-solver/saddle/internal/model"
)

// massAt returns the mass matrix of a place, and drops a region that has every element. It is collective.
func (p *Problem) massAt(place *model.Place) (fem.Mass, error) {
	if place.On != nil {
		return p.Domain.BoundaryMass(*place.On)
	}
	mass, err := fem.RegionMass(p.Domain, place.Region, p.Whole)
	if err == nil && mass.Same(p.Whole) {
		place.Region = nil
	}
	return mass, err
}

func (p *Problem) assembleControl() (err error) {
	if p.Model.Control.Absent {
		p.Controlled = fem.Mass{Lumped: linalg.New[float64](p.Space.Len)}
		return nil
	}
	p.Controlled, err = p.massAt(&p.Model.Control.Place)
	return err
}

func (p *Problem) assembleCapacity() error {
	p.Capacity = p.Whole
	if p.Model.Equation.Capacity == nil {
		return nil
	}
	density, err := p.Domain.Evaluate(p.Model.Equation.Capacity, fem.Positive)
	if err == nil {
		p.Capacity = p.Domain.Mass(density.Values)
	}
	return err
}

// SquaredDistance returns the sum over all planes of |x - from|² in the norm of the mass matrix.
// From is a Series. It is collective.
func (p *Problem) SquaredDistance(m fem.Mass, x []float64, from Series) float64 {
	return p.weightedSquares(m, x, from, []float64{1})
}

// weightedSquares is like SquaredDistance, with a weight for each step. The weights repeat.
func (p *Problem) weightedSquares(m fem.Mass, x []float64, from Series, weights []float64) float64 {
	weight := func(plane int) float64 { return weights[plane/p.Width%len(weights)] }
	n, tally := p.Space.Len, p.Space.NewTally(1)
	if m.Consistent != nil {
		difference, product := linalg.New[float64](n), linalg.New[float64](n)
		for plane := range len(x) / n {
			copy(difference, p.Plane(x, plane))
			if from != nil {
				linalg.Axpy(p.Space, difference, -1, p.Plane(from, plane))
			}
			m.Multiply(p.Space, product, weight(plane), difference, 0)
			tally.Of(0)[0] += kernel.Dot(difference, product)
		}
		return p.Space.Sum(tally.Total()...)[0]
	}
	p.Space.Blocks(n, func(thread, lo, hi int) {
		for plane := range len(x) / n {
			tally.Of(thread)[0] += weight(plane) * kernel.WeightedSquare(p.Plane(m.Lumped, plane)[lo:], p.Plane(x, plane)[lo:hi], p.Part(from, plane, lo, hi))
		}
	})
	return p.Space.Sum(tally.Total()...)[0]
}

// LumpingBound returns the least eigenvalue that a consistent mass matrix can have relative to its
// lumped form, whose largest is one (Wathen, 1987).
func (p *Problem) LumpingBound() float64 {
	dim := float64(p.Dim)
	if p.Model.Domain.Element == geom.P1 {
		return 1 / (dim + 2)
	}
	return math.Pow(3, -dim)
}
