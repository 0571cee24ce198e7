package main

import (
	"slices"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// cellSums forms a stencil's weights from the coefficients of the cells around a vector of nodes.
type cellSums struct {
	product
	coefficients reg.Register
	// known has the sums that are in registers. Only AVX-512 has enough of those to keep any.
	known map[cellKey]vector
}

// cellKey names the cells that a node shares with a line, on its right (0) or its left (1).
type cellKey struct {
	line
	left int
}

func (p product) newCellSums() cellSums { return cellSums{p, argument("extra"), map[cellKey]vector{}} }

func (c cellSums) sum(key cellKey) vector {
	if v, ok := c.known[key]; ok {
		return v
	}
	var v vector
	switch solid := len(c.lines) == len(cube); {
	case key.y == 0:
		v = c.add(c.sum(cellKey{line{-1, key.z}, key.left}), c.sum(cellKey{line{1, key.z}, key.left}))
	case key.z == 0 && solid:
		v = c.add(c.sum(cellKey{line{key.y, -1}, key.left}), c.sum(cellKey{line{key.y, 1}, key.left}))
	default: // a cell is stored with its lowest node
		row := slices.Index(c.lines, line{min(key.y, 0), min(key.z, 0)})
		v = c.load(c.at(c.coefficients, c.position(row)).Offset(-key.left * c.size))
	}
	if c.wide() {
		c.known[key] = v
	}
	return v
}

// times weighs each group of mirrored lines once, after the cells' coefficients.
func (c cellSums) times(x reg.Register) sums {
	total, weights := sums{c.vector(), c.vector(), c.vector()}, operand.Mem{Base: argument("weights")}
	for group, lines := range c.mirrored() {
		if lines == nil {
			continue
		}
		sides := [2]vector{c.vector(), c.vector()}
		for k, l := range lines {
			input := c.at(x, c.position(l))
			for left, side := range sides {
				c.accumulate(side, k == 0, c.sum(cellKey{c.lines[l], left}), input)
			}
		}
		c.accumulate(total[0], group == 0, sides[0], c.row(weights, 2*group+1))
		c.accumulate(total[2], group == 0, sides[1], c.row(weights, 2*group+1))
		c.accumulate(total[1], group == 0, c.add(sides[0], sides[1]), c.row(weights, 2*group))
	}
	return total
}
