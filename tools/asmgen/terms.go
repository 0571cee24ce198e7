package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// termGroup is how many entries of a row listTerms copies at once.
const termGroup = 8

// termRoutines exist in float64 only.
func termRoutines(t target) []routine {
	if t.size != 8 {
		return nil
	}
	return []routine{
		{"listTerms", "func(n int, rows, factors, begins, ends, columns, values *byte, readable int, " +
			"toColumns, toValues *byte, writable int) (taken, count int)", listTerms},
		{"sumTerms", "func(n int, columns, values, sums, fresh, list *byte) int", sumTerms},
	}
}

// listTerms copies whole groups, and lets the next row overwrite the excess. It stops before a row
// that ends after the last place from which a group is readable, or would do so where it is written.
func listTerms(t target) {
	rows, factors, begins, ends := argument("rows"), argument("factors"), argument("begins"), argument("ends")
	columns, values, toColumns, toValues := argument("columns"), argument("values"), argument("toColumns"), argument("toValues")
	indices, taken, count := target{t.name, 4 * termGroup, 4}, build.GP64(), build.GP64()
	build.XORQ(taken, taken)
	build.XORQ(count, count)

	build.Label("row")
	from, end, to, factor := build.GP64(), build.GP64(), build.GP64(), t.vector()
	build.MOVLQSX(indices.at(rows, taken), end)
	build.MOVLQSX(indices.at(begins, end), from)
	build.MOVLQSX(indices.at(ends, end), end)
	build.CMPQ(end, onStack("readable"))
	build.JG(operand.LabelRef("done"))
	build.LEAQ(operand.Mem{Base: count, Index: end, Scale: 1}, to)
	build.SUBQ(from, to)
	build.CMPQ(to, onStack("writable"))
	build.JG(operand.LabelRef("done"))
	build.XCHGQ(count, to)
	build.VBROADCASTSD(t.at(factors, taken), factor)

	build.Label("group")
	indices.store(indices.load(indices.at(columns, from)), indices.at(toColumns, to))
	for offset := 0; offset < termGroup*t.size; offset += t.bytes {
		t.store(t.mul(factor, t.at(values, from).Offset(offset)), t.at(toValues, to).Offset(offset))
	}
	build.ADDQ(operand.U8(termGroup), to)
	build.ADDQ(operand.U8(termGroup), from)
	build.CMPQ(from, end)
	build.JL(operand.LabelRef("group"))
	build.INCQ(taken)
	build.CMPQ(taken, onStack("n"))
	build.JL(operand.LabelRef("row"))

	build.Label("done")
	build.Store(taken, build.ReturnIndex(0))
	build.Store(count, build.ReturnIndex(1))
}

// sumTerms takes four terms a turn, and returns how many columns it has listed.
func sumTerms(t target) {
	columns, values, sums, fresh, list := argument("columns"), argument("values"), argument("sums"), argument("fresh"), argument("list")
	indices, count := target{t.name, t.bytes, 4}, build.GP64()
	build.XORQ(count, count)
	loop("terms", 0, 4, argument("n"), func(i reg.Register) {
		for k := range 4 {
			column, isFresh, sum := build.GP64(), build.GP64(), build.XMM()
			flag := operand.Mem{Base: fresh, Index: column, Scale: 1}
			build.MOVLQSX(indices.at(columns, i).Offset(4*k), column)
			build.VMOVSD(t.at(values, i).Offset(t.size*k), sum)
			build.VADDSD(t.at(sums, column), sum, sum)
			build.VMOVSD(sum, t.at(sums, column))
			build.MOVBQZX(flag, isFresh)
			build.MOVB(operand.U8(0), flag)
			build.MOVL(column.As32(), indices.at(list, count))
			build.ADDQ(isFresh, count)
		}
	})
	build.Store(count, build.ReturnIndex(0))
}
