package main

import (
	"fmt"
	"strings"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// chunkRows is the number of rows that share the steps of a chunk.
const chunkRows = 16

// routine is one kernel. Size is that of a number, in bytes.
type routine struct {
	set                  string
	size, height, slices int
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

func (r routine) wide() bool { return r.set == "avx512" }

func (r routine) lanes() int {
	if r.wide() {
		return 64 / r.size
	}
	return 32 / r.size
}

func register(bytes int) reg.VecVirtual {
	return map[int]func() reg.VecVirtual{16: build.XMM, 32: build.YMM, 64: build.ZMM}[bytes]()
}

func (r routine) vector() reg.VecVirtual { return register(r.lanes() * r.size) }

// addProduct emits sum += a*b.
func (r routine) addProduct(sum, a reg.VecVirtual, b operand.Op) {
	if r.size == 4 {
		build.VFMADD231PS(b, a, sum)
	} else {
		build.VFMADD231PD(b, a, sum)
	}
}

// emit writes the kernel and returns its name.
func (r routine) emit() string {
	name := fmt.Sprintf("add%dRows%dSlices%sF%d", r.height, r.slices, strings.ToUpper(r.set), 8*r.size)
	build.TEXT(name, build.NOSPLIT, signature)
	load := func(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }
	c := cursor{first: load("first"), columns: load("columns"), values: load("values"), x: load("x"), out: load("out"),
		xStride: load("xStride"), outStride: load("outStride"), sliceStride: load("width"), lane: build.GP64()}
	build.IMULQ(c.xStride, c.sliceStride)
	chunks, err := build.Param("chunks").Resolve()
	if err != nil {
		panic(err)
	}

	build.Label("chunk")
	build.XORQ(c.lane, c.lane)
	build.Label("lanes")
	r.addLanes(c)
	build.ADDQ(operand.U8(r.lanes()*r.size), c.out)
	if r.lanes() < chunkRows {
		build.ADDQ(operand.U8(r.lanes()), c.lane)
		build.CMPQ(c.lane, operand.U8(chunkRows))
		build.JL(operand.LabelRef("lanes"))
	}
	build.ADDQ(operand.U8(4), c.first)
	build.DECQ(chunks.Addr)
	build.JNZ(operand.LabelRef("chunk"))
	build.VZEROUPPER()
	build.RET()
	return name
}

// addLanes adds all steps of a chunk to one vector of each plane of out.
func (r routine) addLanes(c cursor) {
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
	width, err := build.Param("width").Resolve()
	if err != nil {
		panic(err)
	}
	build.IMUL3Q(operand.U32(r.height*chunkRows), column, value)
	build.IMULQ(width.Addr, value)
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
	build.ADDQ(operand.U8(chunkRows), column)
	build.CMPQ(column, end)
	build.JL(operand.LabelRef("step"))

	r.eachPlane(c, func(p int, plane operand.Mem) { build.VMOVUPS(sums[p], plane) })
	build.Label("done")
}

func (r routine) eachPlane(c cursor, visit func(p int, plane operand.Mem)) {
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
func (r routine) addBlocks(c cursor, sums []reg.VecVirtual, index reg.VecVirtual, value reg.Register) {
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
			entry := operand.Mem{Base: value, Disp: row * chunkRows * r.size}
			r.addProduct(sums[slice*r.height+row], x, entry)
		}
	}
	build.ADDQ(operand.U32(r.height*chunkRows*r.size), value)
	build.ADDQ(c.xStride, offset)
	build.CMPQ(offset, c.sliceStride)
	build.JL(operand.LabelRef("component"))
}

func (r routine) gather(from operand.Mem) reg.VecVirtual {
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
