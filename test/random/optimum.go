package random

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// certainty is the relative accuracy of the checker's own optimum.
const certainty = 1e-7

var errUndecided = errors.New("the checker could not establish the optimum")

// optimum solves the optimality conditions by Mehrotra's interior-point method with direct solves.
//
// The residual of an answer says little about its error at a cost of 1e-10, and its multipliers need
// not be unique. But the optimal state and control are, and the duality gap is at least
// cost/2 |u - optimum|². So the answer only serves as a start, which saves most of the steps if it is right.
func (d *programme) optimum(start *answer) (y, u []float64, err error) {
	c := newConditions(d)
	x := c.pack(start)
	f := d.figuresOf(start.state, start.control)
	for _, attempt := range []struct {
		gap   float64
		steps int
	}{{c.gapSought(f) / 10, 6}, {1e6 * c.gapSought(f), 30}, {f.objective, 150}} {
		path := newPath(c, x, attempt.gap)
		for range attempt.steps {
			if path.advance() {
				y, u, _ = c.unpack(path.x)
				return y, u, nil
			}
		}
	}
	return nil, nil, errUndecided
}

func (c *conditions) gapSought(f figures) float64 {
	floor := c.negligible(f).stateNorm
	size := max(min(math.Sqrt(c.cost)*f.controlNorm, f.stateNorm, math.Sqrt(2*f.objective)), floor)
	return square(certainty*size) / 2
}

// pair is a slack and its multiplier, both positive. Each hinge has one with sign 1. A capped hinge has
// another with sign -1: how far the bound has given way, and what the multiplier lacks of the cap.
type pair struct {
	hinge                   int
	sign, slack, multiplier float64
}

// path is an iterate. Pair i is the first of hinge i.
type path struct {
	*conditions
	x     []float64
	pairs []pair
	// unmet is the share of the first residuals that the steps have left.
	unmet float64
}

// newPath reads the multipliers off the gradient at x, and moves each pair to its share of a gap.
func newPath(c *conditions, x []float64, gap float64) *path {
	p := &path{c, slices.Clone(x), make([]pair, len(c.hinges)), 1}
	gradient, curvatures, product := c.gradient(x), c.curvatures(), gap/float64(len(c.hinges))
	for i, h := range c.hinges {
		stiffness, force := 1/(1/curvatures[h.at]+h.compliance), -h.sign*gradient[h.at]
		push := force + stiffness*(h.excess(x[h.at])-h.compliance*force)
		// smooth is the positive z with z - stiffness·product/z = push.
		smooth := func(push float64) float64 {
			root := math.Sqrt(push*push + 4*stiffness*product)
			if push < 0 {
				return 2 * stiffness * product / (root - push)
			}
			return (root + push) / 2
		}
		multiplier, taken := smooth(push), max(push, 0)
		if h.cap > 0 {
			multiplier, taken = min(multiplier, h.cap/2), min(taken, h.cap)
			lack := h.cap - multiplier
			if push > h.cap/2 {
				lack = min(smooth(h.cap-push), h.cap/2)
				multiplier = h.cap - lack
			}
			p.pairs = append(p.pairs, pair{i, -1, product / lack, lack})
		}
		p.pairs[i] = pair{i, 1, product / multiplier, multiplier}
		gradient[h.at] += h.sign * taken
	}
	return p
}

// direction is a Newton step. length is how much of it, at most 1, keeps all pairs positive.
type direction struct {
	x, slack, multiplier []float64
	length               float64
}

// advance takes one step, and reports whether the optimum is established: the gap is closed, and a
// nearly full Newton step on freshly computed residuals moved neither state nor control. Where slacks
// are down to rounding, steps stay short; then those before must have left nothing of the residuals.
func (p *path) advance() bool {
	solve := p.linearise()
	products := make([]float64, len(p.pairs))
	step := solve(products)
	if len(p.pairs) > 0 {
		y, u, _ := p.unpack(p.x)
		gap := p.gapAfter(step, 0)
		aim := max(gap*math.Pow(p.gapAfter(step, step.length)/gap, 3), p.gapSought(p.figuresOf(y, u))/100)
		for i := range products {
			products[i] = aim / float64(len(p.pairs))
			if step.length > 0.1 {
				products[i] -= step.slack[i] * step.multiplier[i]
			}
		}
		step = solve(products)
	}
	length := 0.995 * step.length
	if len(p.pairs) == 0 {
		length = 1
	}
	gap := p.gapAfter(step, length)
	floats.AddScaled(p.x, length, step.x)
	p.unmet *= 1 - length
	for i := range p.pairs {
		p.pairs[i].slack += length * step.slack[i]
		p.pairs[i].multiplier += length * step.multiplier[i]
	}

	y, u, _ := p.unpack(p.x)
	dy, du, _ := p.unpack(step.x)
	f := p.figuresOf(y, u)
	floor := p.negligible(f)
	return (length > 0.9 || p.unmet < square(certainty)) && gap <= p.gapSought(f) &&
		p.stateMass.norm(dy) <= certainty*max(f.stateNorm, floor.stateNorm) &&
		p.controlMass.norm(du) <= certainty*max(f.controlNorm, floor.controlNorm)
}

func (p *path) gapAfter(step direction, length float64) (gap float64) {
	for i, q := range p.pairs {
		gap += (q.slack + length*step.slack[i]) * (q.multiplier + length*step.multiplier[i])
	}
	return gap
}

// linearise returns a function that gives the Newton step towards some products of the pairs.
func (p *path) linearise() func(products []float64) direction {
	gradient, jacobian := p.gradient(p.x), slices.Clone(p.jacobian)
	give := make([]float64, len(p.hinges))
	for _, q := range p.pairs {
		// Slacks below rounding error would make the matrix singular where bounds depend on each other.
		give[q.hinge] += (q.slack + 1e-14*math.Abs(p.x[p.hinges[q.hinge].at])) / q.multiplier
	}
	for i, h := range p.hinges {
		give[i] += h.compliance
		gradient[h.at] += h.sign * p.pairs[i].multiplier
		jacobian = append(jacobian, entry{h.at, h.at, 1 / give[i]})
	}
	lu := factorise(jacobian, len(p.x))

	return func(products []float64) direction {
		// Each hinge has excess - compliance·multiplier + Σ sign·slack = 0.
		misfit, load := make([]float64, len(p.hinges)), floats.ScaleTo(make([]float64, len(p.x)), -1, gradient)
		for i, q := range p.pairs {
			misfit[q.hinge] += q.sign * products[i] / q.multiplier
		}
		for i, h := range p.hinges {
			misfit[i] += h.excess(p.x[h.at]) - h.compliance*p.pairs[i].multiplier
			load[h.at] -= h.sign * misfit[i] / give[i]
		}
		step := direction{lu.solve(load), make([]float64, len(p.pairs)), make([]float64, len(p.pairs)), 1}
		for i, q := range p.pairs {
			h := p.hinges[q.hinge]
			step.multiplier[i] = q.sign * (misfit[q.hinge] + h.sign*step.x[h.at]) / give[q.hinge]
			step.slack[i] = (products[i]-q.slack*step.multiplier[i])/q.multiplier - q.slack
			step.length = 1 / max(1/step.length, -step.slack[i]/q.slack, -step.multiplier[i]/q.multiplier)
		}
		return step
	}
}
