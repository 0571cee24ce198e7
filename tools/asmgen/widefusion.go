package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// fusedLead is how many bytes ahead the fused kernels of AVX-512 fetch, and those of AVX2 their cells.
const fusedLead = 1536

// holdRightSides keeps the distances to the right-hand sides in registers.
func (w *walker) holdRightSides() {
	for plane := range 2 {
		w.b = append(w.b, w.output(fmt.Sprint("b", plane), 0).Index)
	}
}

// lagging addresses the vector before the input, and rightSide the right-hand side there.
func (w walker) lagging(plane int) operand.Mem { return w.input(plane, line{}).Offset(-w.bytes) }

func (w walker) rightSide(plane int) operand.Mem {
	return operand.Mem{Base: w.layers[0], Index: w.b[plane], Scale: 1, Disp: -w.bytes}
}

func (w walker) fetchFused() {
	for plane := range 2 {
		build.PREFETCHT0(w.input(plane, w.lines[len(w.lines)-1]).Offset(fusedLead))
		build.PREFETCHT0(w.rightSide(plane).Offset(fusedLead))
	}
}

// storeFused stores the residuals of the vector before the input, or on request what relax makes of them.
func (w walker) storeFused(residuals []vector, label string, relax func() []vector) {
	build.CMPQ(onStack("relax"), operand.U8(0))
	build.JE(operand.LabelRef(label))
	for plane, value := range relax() {
		build.VMOVAPS(value, residuals[plane])
	}
	build.Label(label)
	w.storeAll(residuals, w.lanes())
}
