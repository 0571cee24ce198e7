package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// evenRows is where the weights for the sum and the difference of a cell's two sides start.
const evenRows = 8

// byCells is like [walker.tabled] for the input's own vector.
func (w walker) byCells(planes int) (products []vector, step func()) {
	var carried []vector
	for range planes {
		carried, products = append(carried, w.zero()), append(products, w.vector())
	}
	return products, func() {
		own, before := w.cellRows()
		for plane, shares := range w.cellShares(planes, own, before, argument("weights")) {
			w.pick(build.VADDPS, build.VADDPD)(shares[0], w.shifted(carried[plane], shares[1], w.lanes()-1), products[plane])
			build.VMOVAPS(shares[1], carried[plane])
		}
	}
}

// cellShares returns, for each plane, what the cells at the input add to the nodes on their left and on their right.
// It sums their mean and half their difference, so the planes can share the coefficients.
func (w walker) cellShares(planes int, own, before, weights reg.Register) (shares [][2]vector) {
	cells := map[line]vector{} // by the corner of the node's surroundings that they lie in
	for _, l := range w.lines {
		if l.y != 0 && (l.z != 0 || len(w.lines) == len(flat)) {
			cells[l] = w.load(operand.Mem{Base: w.layers[min(l.z, 0)], Index: map[int]reg.Register{-1: before, 1: own}[l.y], Scale: 1, Disp: w.past})
		}
	}
	var even, odd []vector
	for range planes {
		even, odd = append(even, w.vector()), append(odd, w.vector())
	}
	for group, lines := range w.mirrored() {
		if lines == nil {
			continue
		}
		sides := w.sumSides(planes, lines, cells)
		for parity, totals := range [][]vector{even, odd} {
			weight := w.load(w.row(operand.Mem{Base: weights}, evenRows+2*group+parity))
			combine := []func(vector, operand.Op) vector{w.add, w.sub}[parity]
			for plane, total := range totals {
				w.accumulate(total, group == 0, combine(sides[plane][0], sides[plane][1]), weight)
			}
		}
	}
	for plane := range planes {
		shares = append(shares, [2]vector{w.add(even[plane], odd[plane]), w.sub(even[plane], odd[plane])})
	}
	return shares
}

// cellRows returns the distances from a layer to the cells of the input's row, and to those of the row before.
func (w walker) cellRows() (own, before reg.Register) {
	own, before = build.GP64(), build.GP64()
	build.MOVQ(w.outputs["extra"], own)
	build.MOVQ(own, before)
	build.SUBQ(w.stride, before)
	return own, before
}

// completeCells applies a block's factor and diagonal to the sums over cells, some entries behind the input.
func (w walker) completeCells(products []vector, block operand.Mem, lag int) {
	for plane, product := range products {
		w.accumulate(product, true, product, w.row(block, 0))
		w.addProduct(product, w.load(w.input(plane, line{}).Offset(-lag*w.size)), w.row(block, 1))
	}
}

// sumSides returns, for each plane and each side of the cells, the sum over some lines of the input
// times the coefficients that the line shares with the node.
func (w walker) sumSides(planes int, lines []int, cells map[line]vector) (sides [][2]vector) {
	var shared func(l line) vector
	shared = func(l line) vector {
		switch v, isCorner := cells[l]; {
		case isCorner:
			return v
		case l.y == 0:
			return w.add(shared(line{-1, l.z}), shared(line{1, l.z}))
		}
		return w.add(shared(line{l.y, -1}), shared(line{l.y, 1}))
	}
	for range planes {
		sides = append(sides, [2]vector{w.vector(), w.vector()})
	}
	for k, l := range lines {
		coefficient := shared(w.lines[l])
		for plane := range planes {
			for side, sum := range sides[plane] {
				w.accumulate(sum, k == 0, coefficient, w.input(plane, w.lines[l]).Offset(side*w.size))
			}
		}
	}
	return sides
}
