package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// pairBytes is the size of a node's two float32 values, side by side.
const pairBytes = 8

const sumRowsSignature = "func(chunks int, steps *int32, places *uint16, values *float32, operands, sums *[2]float32)"

// compactRoutines are the kernels of sparse.compact, in float32. They load pairs one by one, which takes
// a fraction of the time of two gathers. Only the sums gain from AVX-512.
func compactRoutines(t target) []routine {
	if t.wide() {
		return []routine{{"sumRows", sumRowsSignature, sumRows}}
	}
	return []routine{
		{"interleave", "func(n int, dst *[2]float32, first, second *float32)", interleave},
		{"fetch", "func(n int, dst *[2]float32, columns *int32, first, second *float32)", fetch},
		{"sumRows", sumRowsSignature, sumRows},
		{"addPlaced", "func(n int, places *uint16, sums *[2]float32, first, second *float32)", addPlaced},
	}
}

func interleave(t target) {
	dst, first, second := argument("dst"), argument("first"), argument("second")
	loop("nodes", 0, t.lanes(), argument("n"), func(i reg.Register) {
		a, b := t.load(t.at(first, i)), t.load(t.at(second, i))
		low, high, half := t.vector(), t.vector(), t.vector()
		build.VUNPCKLPS(b, a, low)
		build.VUNPCKHPS(b, a, high)
		for k, selector := range []operand.U8{0x20, 0x31} {
			build.VPERM2F128(selector, high, low, half)
			t.store(half, operand.Mem{Base: dst, Index: i, Scale: pairBytes, Disp: k * t.bytes})
		}
	})
}

func fetch(t target) {
	dst, columns, first, second := argument("dst"), argument("columns"), argument("first"), argument("second")
	loop("nodes", 0, 4, argument("n"), func(i reg.Register) {
		for k := 0; k < 4; k += 2 {
			j, next, two := build.GP64(), build.GP64(), build.XMM()
			build.MOVLQSX(t.at(columns, i).Offset(4*k), j)
			build.MOVLQSX(t.at(columns, i).Offset(4*k+4), next)
			build.VMOVSS(t.at(first, j), two)
			for lane, from := range []operand.Mem{t.at(second, j), t.at(first, next), t.at(second, next)} {
				build.VINSERTPS(operand.U8((lane+1)<<4), from, two, two)
			}
			build.VMOVUPS(two, operand.Mem{Base: dst, Index: i, Scale: pairBytes, Disp: k * pairBytes})
		}
	})
}

// twoPairs addresses the pairs whose places stand at an address.
func twoPairs(pairs reg.Register, places operand.Mem) [2]operand.Mem {
	low, high := build.GP64(), build.GP64()
	build.MOVL(places, high.As32())
	build.MOVWLZX(high.As16(), low.As32())
	build.SHRL(operand.U8(16), high.As32())
	return [2]operand.Mem{{Base: pairs, Index: low, Scale: pairBytes}, {Base: pairs, Index: high, Scale: pairBytes}}
}

// fourPairs loads the pairs whose places stand in twos at two addresses.
func fourPairs(pairs reg.Register, places ...operand.Mem) vector {
	var halves [2]vector
	for h, two := range places {
		from, other := twoPairs(pairs, two), build.YMM()
		halves[h] = build.YMM()
		build.VBROADCASTSD(from[0], halves[h])
		build.VBROADCASTSD(from[1], other)
		build.VBLENDPD(operand.U8(0b1010), other, halves[h], halves[h])
	}
	build.VBLENDPD(operand.U8(0b1100), halves[1], halves[0], halves[0])
	return halves[0]
}

// pairLoader returns the emitter of a load like fourPairs, for a whole vector.
func (t target) pairLoader(pairs reg.Register) func(places ...operand.Mem) vector {
	if !t.wide() {
		return func(places ...operand.Mem) vector { return fourPairs(pairs, places...) }
	}
	masks := []reg.Register{nil, reg.K1, reg.K2, reg.K3, reg.K4, reg.K5, reg.K6, reg.K7}
	for lane := 1; lane < len(masks); lane++ {
		bit := build.GP32()
		build.MOVL(operand.U32(1<<lane), bit)
		build.KMOVW(bit, masks[lane])
	}
	return func(places ...operand.Mem) vector {
		all := t.vector()
		for k, two := range places {
			for second, from := range twoPairs(pairs, two) {
				if mask := masks[2*k+second]; mask == nil {
					build.VBROADCASTSD(from, all)
				} else {
					build.VBROADCASTSD(from, mask, all)
				}
			}
		}
		return all
	}
}

func sumRows(t target) {
	steps, places, values := argument("steps"), argument("places"), argument("values")
	loadPairs, out := t.pairLoader(argument("operands")), argument("sums")
	// Of eight rows, four have the even values and the next four the odd ones. A sum is for those of
	// one kind, in each half of its vector.
	halves := t.bytes / 32
	rows := func(sum, half int) int { return 8*(sum/2*halves+half) + 4*(sum%2) }
	loop("chunk", 0, 1, onStack("chunks"), func(c reg.Register) {
		sums, left := make([]vector, 4/halves), build.GP64()
		for k := range sums {
			sums[k] = t.zero()
		}
		build.MOVLQSX(t.at(steps, c), left)
		build.TESTQ(left, left)
		build.JZ(operand.LabelRef("summed"))
		build.Label("step")
		build.PREFETCHT0(operand.Mem{Base: values, Disp: 4096})
		build.PREFETCHT0(operand.Mem{Base: places, Disp: 2048})
		for k, sum := range sums {
			doubled, twos := t.vector(), []operand.Mem{}
			[]func(...operand.Op){build.VMOVSLDUP, build.VMOVSHDUP}[k%2](operand.Mem{Base: values, Disp: k / 2 * t.bytes}, doubled)
			for two := range 2 * halves {
				twos = append(twos, operand.Mem{Base: places, Disp: 2*rows(k, two/2) + 4*(two%2)})
			}
			t.addProduct(sum, doubled, loadPairs(twos...))
		}
		build.ADDQ(operand.U8(2*chunk), places)
		build.ADDQ(operand.U8(4*chunk), values)
		build.DECQ(left)
		build.JNZ(operand.LabelRef("step"))
		build.Label("summed")
		for k, sum := range sums {
			build.VMOVUPS(sum.AsY(), operand.Mem{Base: out, Disp: rows(k, 0) * pairBytes})
			if t.wide() {
				build.VEXTRACTF64X4(operand.U8(1), sum, operand.Mem{Base: out, Disp: rows(k, 1) * pairBytes})
			}
		}
		build.ADDQ(operand.U32(chunk*pairBytes), out)
	})
}

func addPlaced(t target) {
	places, sums, planes := argument("places"), argument("sums"), []reg.Register{argument("first"), argument("second")}
	loop("rows", 0, t.lanes(), argument("n"), func(i reg.Register) {
		place := func(row int) operand.Mem { return operand.Mem{Base: places, Index: i, Scale: 2, Disp: 2 * row} }
		a, b := fourPairs(sums, place(0), place(4)), fourPairs(sums, place(2), place(6))
		for k, selector := range []operand.U8{0x88, 0xdd} {
			plane := t.vector()
			build.VSHUFPS(selector, b, a, plane)
			t.store(t.add(plane, t.at(planes[k], i)), t.at(planes[k], i))
		}
	})
}
