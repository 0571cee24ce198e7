package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func cellRoutines() (routines []routine) {
	const signature = "func(n int, dst0, dst1, x0, x1, index, blocks, cells, weights *byte, offsets *int)"
	for _, rows := range []int{2, 4} {
		for _, planes := range []int{1, 2} {
			routines = append(routines, routine{fmt.Sprintf("cells%dx%d", rows, planes), signature, func(t target) { cells(t, rows, planes) }})
		}
	}
	return routines
}

// cells multiplies one or two planes by a stencil that it forms from cell coefficients. A node
// touches as many rows of cells as a row of cells touches rows of nodes.
func cells(t target, rows, planes int) {
	var x []reg.Register
	var pipelines []pipeline
	for p := range planes {
		x, pipelines = append(x, argument(fmt.Sprint("x", p))), append(pipelines, t.newPipeline())
	}
	coefficients, weights, offsets, end := argument("cells"), operand.Mem{Base: argument("weights")}, argument("offsets"), argument("n")
	build.INCQ(end)
	loop("entry", -t.lanes(), t.lanes(), end, func(i reg.Register) {
		shifted := func(cursor reg.Register, k int) reg.Register {
			position := build.GP64()
			build.MOVQ(operand.Mem{Base: offsets, Index: cursor, Scale: 8, Disp: 8 * k}, position)
			build.ADDQ(i, position)
			return position
		}
		// The output lags a vector behind, and the first is not kept.
		lagging := build.GP64()
		build.LEAQ(operand.Mem{Base: i, Disp: -t.lanes()}, lagging)
		block := t.block(argument("index"), argument("blocks"), lagging, operand.U32(2))
		for p := range planes {
			total := sums{t.zero(), t.zero(), t.zero()}
			loop(fmt.Sprint("cell", p), 0, rows+1, operand.U8(rows*(rows+1)), func(cursor reg.Register) {
				centre := t.load(t.at(x[p], i))
				level, beside := t.mul(centre, t.row(weights, 0)), t.mul(centre, t.row(weights, 1))
				for r := 1; r < rows; r++ {
					input := t.load(t.at(x[p], shifted(cursor, r)))
					t.addProduct(level, input, t.row(weights, 2*r))
					t.addProduct(beside, input, t.row(weights, 2*r+1))
				}
				address := t.at(coefficients, shifted(cursor, rows))
				right, left := t.load(address), t.load(address.Offset(-t.size))
				t.addProduct(total.after, beside, right)
				t.addProduct(total.before, beside, left)
				t.addProduct(total.at, level, t.add(left, right))
			})
			product := t.mul(t.advance(pipelines[p], total), t.row(block, 0))
			t.addProduct(product, t.load(t.row(block, 1)), t.at(x[p], lagging))
			t.store(product, t.at(argument(fmt.Sprint("dst", p)), lagging))
		}
	})
}
