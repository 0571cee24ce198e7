package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func stencilRoutines() []routine {
	const signature = "func(n int, dst0, dst1, x0, x1, index, blocks *byte, offsets *int, rows, blockRows int)"
	return []routine{
		{"stencil1", signature, func(t target) { stencil(t, 1) }},
		{"stencil2", signature, func(t target) { stencil(t, 2) }},
	}
}

// sums holds what one vector of input adds to the nodes before it, at it and after it.
type sums struct{ before, at, after vector }

// pipeline shifts such sums onto their nodes. Its output lags one vector behind its input.
type pipeline struct{ before, after, partial vector }

func (t target) newPipeline() pipeline { return pipeline{t.zero(), t.zero(), t.zero()} }

// advance takes the sums of one vector and returns the product for the vector before it.
func (t target) advance(p pipeline, s sums) vector {
	product := t.add(p.partial, t.shifted(p.before, s.before, 1))
	t.pick(build.VADDPS, build.VADDPD)(s.at, t.shifted(p.after, s.after, t.lanes()-1), p.partial)
	build.VMOVAPS(s.before, p.before)
	build.VMOVAPS(s.after, p.after)
	return product
}

// stencil multiplies one or two planes by a tabled stencil. Shifting three sums in registers,
// rather than loading shifted inputs, keeps every load on one cache line.
func stencil(t target, planes int) {
	names := []string{"0", "1"}[:planes]
	var dst, x []reg.Register
	var pipelines []pipeline
	for _, name := range names {
		dst, x = append(dst, argument("dst"+name)), append(x, argument("x"+name))
		pipelines = append(pipelines, t.newPipeline())
	}
	index, blocks, offsets, rows := argument("index"), argument("blocks"), argument("offsets"), argument("rows")
	end := argument("n")
	build.INCQ(end)
	loop("entry", -t.lanes(), t.lanes(), end, func(i reg.Register) {
		block := t.block(index, blocks, i, onStack("blockRows"))
		var totals []sums
		for range planes {
			totals = append(totals, sums{t.zero(), t.zero(), t.zero()})
		}
		loop("row", 0, 1, rows, func(row reg.Register) {
			source := build.GP64()
			build.MOVQ(operand.Mem{Base: offsets, Index: row, Scale: 8}, source)
			build.ADDQ(i, source)
			var inputs []vector
			for p := range planes {
				inputs = append(inputs, t.load(t.at(x[p], source)))
			}
			for k := range 3 {
				weight := t.load(t.row(block, k))
				for p, s := range totals {
					t.addProduct([]vector{s.after, s.at, s.before}[k], weight, inputs[p])
				}
			}
			build.ADDQ(operand.U32(3*chunk*t.size), block.Base)
		})
		for p := range planes {
			t.store(t.advance(pipelines[p], totals[p]), t.at(dst[p], i).Offset(-t.bytes))
		}
	})
}
