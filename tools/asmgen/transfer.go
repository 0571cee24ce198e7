package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// windowRows is how many rows share each load of a window's permutation and weights.
const windowRows = 4

// window sums, for each output vector of some rows, weighted permutations of some windows of the input.
// The permutations pick 32-bit words, which serves both precisions. Strides are in bytes.
func window(t target) {
	rowsOf := func(name string) []reg.Register {
		rows := []reg.Register{argument(name)}
		for len(rows) < windowRows {
			row := build.GP64()
			build.MOVQ(rows[len(rows)-1], row)
			build.ADDQ(onStack(name+"Stride"), row)
			rows = append(rows, row)
		}
		return rows
	}
	dst, x := rowsOf("dst"), rowsOf("x")
	starts, picks, weights := argument("starts"), argument("picks"), argument("weights")
	loop("entry", 0, t.lanes(), onStack("n"), func(i reg.Register) {
		var totals []vector
		for range windowRows {
			totals = append(totals, t.zero())
		}
		loop("tap", 0, 1, onStack("taps"), func(reg.Register) {
			start, pick, weight := build.GP64(), t.load(operand.Mem{Base: picks}), t.load(operand.Mem{Base: weights})
			build.MOVLQSX(operand.Mem{Base: starts}, start)
			for row, total := range totals {
				picked := t.vector()
				build.VPERMPS(t.at(x[row], start), pick, picked)
				t.addProduct(total, picked, weight)
			}
			build.ADDQ(operand.U8(4), starts)
			build.ADDQ(operand.U8(t.bytes), picks)
			build.ADDQ(operand.U8(t.bytes), weights)
		})
		for row, total := range totals {
			t.store(total, t.at(dst[row], i))
		}
	})
}

// blendTaps is the number of rows that blend adds to each.
const blendTaps = 3

// blend adds a weighted sum of rows of x to each row of dst, which it fetches some entries ahead.
// The offsets of the rows count from the first of them.
func blend(t target) {
	dst, x, offsets, weights := argument("dst"), argument("x"), argument("offsets"), argument("weights")
	n, ahead, first := argument("n"), argument("ahead"), build.GP64()
	build.IMUL3Q(operand.U8(t.size), operand.Mem{Base: offsets}, first)
	build.SUBQ(first, x)
	build.LEAQ(t.at(dst, ahead), ahead)
	loop("row", 0, 1, onStack("rows"), func(reg.Register) {
		var rows [blendTaps]reg.Register
		var factors [blendTaps]vector
		for k := range rows {
			rows[k], factors[k] = build.GP64(), t.vector()
			build.MOVQ(operand.Mem{Base: offsets, Disp: 8 * k}, rows[k])
			build.LEAQ(t.at(x, rows[k]), rows[k])
			t.pick(build.VBROADCASTSS, build.VBROADCASTSD)(operand.Mem{Base: weights, Disp: k * t.size}, factors[k])
		}
		loop("entry", 0, t.lanes(), n, func(i reg.Register) {
			build.PREFETCHT0(t.at(ahead, i))
			total := t.mul(factors[0], t.at(rows[0], i))
			for k := 1; k < blendTaps; k++ {
				t.addProduct(total, factors[k], t.at(rows[k], i))
			}
			t.store(t.add(total, t.at(dst, i)), t.at(dst, i))
		})
		build.LEAQ(t.at(dst, n), dst)
		build.LEAQ(t.at(ahead, n), ahead)
		build.ADDQ(operand.U8(8*blendTaps), offsets)
		build.ADDQ(operand.U8(t.size*blendTaps), weights)
	})
}
