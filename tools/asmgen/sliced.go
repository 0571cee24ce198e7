package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// sliced is a kernel for sliced ELLPACK, whose chunks of rows share their steps.
type sliced struct {
	target
	height, slices int
}

func slicedRoutine(height, slices int) routine {
	return routine{
		fmt.Sprintf("add%dRows%dSlices", height, slices),
		"func(chunks int, first, columns *int32, values, x, out *byte, xStride, outStride, width int)",
		func(t target) { sliced{t, height, slices}.emit() },
	}
}

// cursor holds a kernel's place in its arguments. Strides are in bytes.
type cursor struct {
	first, columns, values, x, out reg.Register
	xStride, outStride             reg.Register
	// sliceStride leads from a plane of x to the same one of the next slice.
	sliceStride reg.Register
	// lane is the first row within the chunk that the vectors hold.
	lane reg.Register
}

func register(bytes int) reg.VecVirtual {
	return map[int]func() reg.VecVirtual{16: build.XMM, 32: build.YMM, 64: build.ZMM}[bytes]()
}

func (r sliced) emit() {
	c := cursor{first: argument("first"), columns: argument("columns"), values: argument("values"), x: argument("x"), out: argument("out"),
		xStride: argument("xStride"), outStride: argument("outStride"), sliceStride: argument("width"), lane: build.GP64()}
	build.IMULQ(c.xStride, c.sliceStride)

	build.Label("chunk")
	build.XORQ(c.lane, c.lane)
	build.Label("lanes")
	r.addLanes(c)
	build.ADDQ(operand.U8(r.lanes()*r.size), c.out)
	if r.lanes() < chunk {
		build.ADDQ(operand.U8(r.lanes()), c.lane)
		build.CMPQ(c.lane, operand.U8(chunk))
		build.JL(operand.LabelRef("lanes"))
	}
	build.ADDQ(operand.U8(4), c.first)
	build.DECQ(onStack("chunks"))
	build.JNZ(operand.LabelRef("chunk"))
}

// addLanes adds all steps of a chunk to one vector of each plane of out.
func (r sliced) addLanes(c cursor) {
	sums := make([]reg.VecVirtual, r.slices*r.height)
	r.eachPlane(c, func(p int, plane operand.Mem) {
		sums[p] = r.vector()
		build.VMOVUPS(plane, sums[p])
	})
	column, end, value := build.GP64(), build.GP64(), build.GP64()
	build.MOVLQSX(operand.Mem{Base: c.first}, column)
	build.MOVLQSX(operand.Mem{Base: c.first, Disp: 4}, end)
	build.CMPQ(column, end)
	build.JE(operand.LabelRef("done"))
	build.IMUL3Q(operand.U32(r.height*chunk), column, value)
	build.IMULQ(onStack("width"), value)
	build.ADDQ(c.lane, value)
	build.LEAQ(operand.Mem{Base: c.values, Index: value, Scale: uint8(r.size)}, value)
	for _, step := range []reg.Register{column, end} {
		build.SHLQ(operand.U8(4), step)
		build.ADDQ(c.lane, step)
	}

	build.Label("step")
	index := register(4 * r.lanes())
	build.VMOVUPS(operand.Mem{Base: c.columns, Index: column, Scale: 4}, index)
	r.addBlocks(c, sums, index, value)
	build.ADDQ(operand.U8(chunk), column)
	build.CMPQ(column, end)
	build.JL(operand.LabelRef("step"))

	r.eachPlane(c, func(p int, plane operand.Mem) { build.VMOVUPS(sums[p], plane) })
	build.Label("done")
}

func (r sliced) eachPlane(c cursor, visit func(p int, plane operand.Mem)) {
	address := build.GP64()
	build.MOVQ(c.out, address)
	for p := range r.slices * r.height {
		if p > 0 {
			build.ADDQ(c.outStride, address)
		}
		visit(p, operand.Mem{Base: address})
	}
}

// addBlocks adds one step, a column of its blocks at a time, and moves value past it.
func (r sliced) addBlocks(c cursor, sums []reg.VecVirtual, index reg.VecVirtual, value reg.Register) {
	offset, plane := build.GP64(), build.GP64()
	build.XORQ(offset, offset)
	build.Label("component")
	build.LEAQ(operand.Mem{Base: c.x, Index: offset, Scale: 1}, plane)
	for slice := range r.slices {
		if slice > 0 {
			build.ADDQ(c.sliceStride, plane)
		}
		x := r.gather(operand.Mem{Base: plane, Index: index, Scale: uint8(r.size)})
		for row := range r.height {
			entry := operand.Mem{Base: value, Disp: row * chunk * r.size}
			r.addProduct(sums[slice*r.height+row], x, entry)
		}
	}
	build.ADDQ(operand.U32(r.height*chunk*r.size), value)
	build.ADDQ(c.xStride, offset)
	build.CMPQ(offset, c.sliceStride)
	build.JL(operand.LabelRef("component"))
}

func (r sliced) gather(from operand.Mem) reg.VecVirtual {
	x, gather := r.vector(), build.VGATHERDPD
	if r.size == 4 {
		gather = build.VGATHERDPS
	}
	build.VXORPS(x, x, x) // a gather merges into its destination, and would wait for it
	if r.wide() {
		mask := build.K()
		build.KXNORW(reg.K0, reg.K0, mask)
		gather(from, mask, x)
		return x
	}
	mask := r.vector()
	build.VPCMPEQD(x, x, mask)
	gather(mask, from, x)
	return x
}
