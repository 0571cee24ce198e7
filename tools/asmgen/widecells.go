package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// wideCells is the product by cells for AVX-512. Like [product] it sums by input, so that only
// coefficients are loaded across cache lines, and its output lags one vector behind.
type wideCells struct {
	walker
	// rows has the distances from a layer to the cells before (-1) and after (1) the input's row.
	rows    map[int]reg.Register
	weights operand.Mem
}

func (c wideCells) emit(planes int) {
	c.address(planes)
	own, before := c.cellRows()
	c.rows, c.weights = map[int]reg.Register{-1: before, 1: own}, operand.Mem{Base: argument("weights")}
	if c.fused {
		c.holdRightSides()
	}
	var carried []sums
	for range planes {
		carried = append(carried, sums{c.zero(), c.zero(), c.zero()})
	}
	build.MOVQ(operand.I32(-2*c.lanes()), c.i) // the place of the output
	build.Label("entry")
	if c.fused {
		c.fetchFused()
		build.PREFETCHT0(operand.Mem{Base: c.layers[0], Index: own, Scale: 1, Disp: fusedLead})
	} else {
		c.fetch(planes)
		build.Label("fetched")
	}
	var products []vector
	for plane, total := range c.sums(planes) {
		products = append(products, c.shift(carried[plane], total))
	}
	build.TESTQ(c.i, c.i)
	build.JL(operand.LabelRef("next"))
	if block := c.outputBlock("index", "blocks", 2); c.fused {
		c.smooth(products, block)
	} else {
		c.completeCells(products, block, c.lanes())
		c.storeAll(products, c.lanes())
	}
	build.Label("next")
	c.advance()
	build.ADDQ(operand.U8(c.lanes()), c.i)
	build.CMPQ(c.i, onStack("n"))
	build.JL(operand.LabelRef("entry"))
}

// outputBlock addresses a table's lanes for the output, with the few registers that are left.
func (c wideCells) outputBlock(index, blocks string, rows int) operand.Mem {
	block := c.blockOf(c.blockNumber(argument(index), c.i), blocks, rows)
	if c.lanes() < chunk {
		block.Index, block.Scale = build.GP64(), uint8(c.size)
		build.MOVQ(c.i, block.Index)
		build.ANDQ(operand.U8(chunk-1), block.Index)
	}
	return block
}

// sums weighs each group of mirrored lines once, after the cells' coefficients.
func (c wideCells) sums(planes int) []sums {
	totals, known, started := make([]sums, planes), map[line][2]vector{}, false
	for plane := range totals {
		totals[plane] = sums{c.vector(), c.vector(), c.vector()}
	}
	groups := c.mirrored()
	for group := len(groups) - 1; group >= 0; group-- { // in this order the fewest coefficients are kept
		if groups[group] == nil {
			continue
		}
		level, beside := c.load(c.row(c.weights, 2*group)), c.load(c.row(c.weights, 2*group+1))
		for plane, total := range totals {
			sides := [2]vector{c.vector(), c.vector()}
			for k, l := range groups[group] {
				input := c.load(c.input(plane, c.lines[l]))
				for left, coefficient := range c.shared(c.lines[l], known) {
					c.accumulate(sides[left], k == 0, coefficient, input)
				}
			}
			c.accumulate(total[0], !started, sides[0], beside)
			c.accumulate(total[2], !started, sides[1], beside)
			c.accumulate(total[1], !started, c.add(sides[0], sides[1]), level)
		}
		started = true
	}
	return totals
}

// shared returns the sums over the cells that the inputs share with a line, on their right and on their left.
func (c wideCells) shared(l line, known map[line][2]vector) [2]vector {
	both := func(a, b line) [2]vector {
		x, y := c.shared(a, known), c.shared(b, known)
		return [2]vector{c.add(x[0], y[0]), c.add(x[1], y[1])}
	}
	switch _, isKnown := known[l]; {
	case isKnown:
	case l.y == 0:
		known[l] = both(line{-1, l.z}, line{1, l.z})
	case l.z == 0 && len(c.lines) == len(cube):
		known[l] = both(line{l.y, -1}, line{l.y, 1})
	default: // a cell is stored with its lowest node
		cells := operand.Mem{Base: c.layers[min(l.z, 0)], Index: c.rows[l.y], Scale: 1}
		known[l] = [2]vector{c.load(cells), c.load(cells.Offset(-c.size))}
	}
	return known[l]
}

// smooth turns the sums over cells into residuals, or into the next iterate, and stores those.
func (c wideCells) smooth(results []vector, cellBlock operand.Mem) {
	values := c.loadAll(2, c.lagging)
	factor, diagonal := c.load(c.row(cellBlock, 0)), c.load(c.row(cellBlock, 1))
	block := c.outputBlock("nodeIndex", "nodeBlocks", nodeRows)
	shifted, majorant := c.load(c.row(block, rowShifted)), c.load(c.row(block, rowMajorant))
	controlled, observed, f := c.load(c.row(block, rowControlled)), c.load(c.row(block, rowObserved)), c.fusedFactors()
	shift := c.mul(shifted, f.re)
	c.accumulate(factor, true, factor, f.signedScale)
	c.pick(build.VFMADD132PS, build.VFMADD132PD)(f.scale, shift, diagonal)
	pointwise, keep := []vector{c.mul(diagonal, values[0]), c.mul(diagonal, values[1])}, c.load(f.keep)
	c.subProduct(pointwise[0], controlled, values[1])
	c.addProduct(pointwise[1], observed, values[0])
	for plane, result := range results {
		rest := c.mul(keep, c.rightSide(plane))
		c.addProduct(rest, pointwise[plane], f.sign)
		c.pick(build.VFMADD213PS, build.VFMADD213PD)(rest, factor, result)
	}
	c.storeFused(results, "store", func() []vector {
		d := shift
		c.addProduct(d, majorant, f.root)
		determinant := c.mul(d, d)
		c.addProduct(determinant, observed, controlled)
		inverse := c.div(c.load(f.weight), c.max(determinant, f.floor))
		changes := []vector{c.mul(d, results[0]), c.mul(d, results[1])}
		c.addProduct(changes[0], controlled, results[1])
		c.subProduct(changes[1], observed, results[0])
		for plane, change := range changes {
			c.addProduct(values[plane], inverse, change)
		}
		return values
	})
}
