package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The rows of a node block.
const (
	rowObserved = iota
	rowControlled
	rowShifted
	rowMajorant
	nodeRows
)

func nodeRoutines() []routine {
	const (
		residualSignature = "func(n int, index, blocks, dst, b, x, kx *byte, dstStride, bStride, xStride, kxStride int, " +
			"keep, sign, scale, re, im float64)"
		relaxSignature = "func(n int, index, blocks, dst, x, r *byte, dstStride, xStride, rStride int, " +
			"keep, root, re, im, floor, weight float64)"
		lineSignature = "func(n int, index, blocks, r, gain, previous, previousGain, link *byte, rStride, gainStride int, " +
			"root, re, floor, one float64)"
	)
	routines := []routine{{"lineStep", lineSignature, lineStep}}
	for _, fields := range []int{1, 2, 4} {
		routines = append(routines,
			routine{fmt.Sprint("residual", fields), residualSignature, func(t target) { residual(t, fields) }},
			routine{fmt.Sprint("relax", fields), relaxSignature, func(t target) { relax(t, fields) }})
	}
	return routines
}

// stack is an argument that points at equally spaced planes.
type stack struct {
	t      target
	base   reg.Register
	stride operand.Mem
}

func (t target) stack(name string) stack { return stack{t, argument(name), onStack(name + "Stride")} }

func (s stack) at(plane int, position reg.Register) operand.Mem {
	if plane == 0 {
		return s.t.at(s.base, position)
	}
	offset := build.GP64()
	build.MOVQ(s.stride, offset)
	if plane > 1 {
		build.IMUL3Q(operand.U32(plane), offset, offset)
	}
	build.ADDQ(position, offset)
	return s.t.at(s.base, offset)
}

// eachNodeBlock emits a loop over the nodes that knows the address of their block.
func (t target) eachNodeBlock(body func(i reg.Register, block operand.Mem)) {
	index, blocks := argument("index"), argument("blocks")
	loop("entry", 0, t.lanes(), onStack("n"), func(i reg.Register) {
		body(i, t.block(index, blocks, i, operand.U32(nodeRows)))
	})
}

func residual(t target, fields int) {
	dst, b, x, kx := t.stack("dst"), t.stack("b"), t.stack("x"), t.stack("kx")
	keep, sign, scale, re, im := t.scalar("keep"), t.scalar("sign"), t.scalar("scale"), t.scalar("re"), t.scalar("im")
	t.eachNodeBlock(func(i reg.Register, block operand.Mem) {
		var values []vector
		for f := range fields {
			values = append(values, t.load(x.at(f, i)))
		}
		shift := t.mul(re, t.row(block, rowShifted))
		for f := range fields {
			total := t.mul(scale, kx.at(f, i))
			t.addProduct(total, shift, values[f])
			switch half := fields / 2; {
			case f < half:
				t.subProduct(total, values[f+half], t.row(block, rowControlled))
			case fields > 1:
				t.addProduct(total, values[f-half], t.row(block, rowObserved))
			}
			if fields == 4 {
				t.addRotation(total, t.mul(im, t.row(block, rowShifted)), values[f^1], f == 1 || f == 2)
			}
			result := t.mul(keep, b.at(f, i))
			t.addProduct(result, sign, total)
			t.store(result, dst.at(f, i))
		}
	})
}

// addRotation adds or subtracts the part of a complex product that the imaginary factor gives.
func (t target) addRotation(total, imaginary, other vector, positive bool) {
	if positive {
		t.addProduct(total, imaginary, other)
	} else {
		t.subProduct(total, imaginary, other)
	}
}

func (t target) diagonal(block operand.Mem, root, re vector) vector {
	d := t.mul(root, t.row(block, rowMajorant))
	t.addProduct(d, re, t.row(block, rowShifted))
	return d
}

func relax(t target, fields int) {
	dst, x, r := t.stack("dst"), t.stack("x"), t.stack("r")
	keep, root, re, im := t.scalar("keep"), t.scalar("root"), t.scalar("re"), t.scalar("im")
	floor, weight := t.scalar("floor"), t.scalar("weight")
	t.eachNodeBlock(func(i reg.Register, block operand.Mem) {
		var values []vector
		for f := range fields {
			values = append(values, t.load(r.at(f, i)))
		}
		d, imaginary := t.diagonal(block, root, re), t.mul(im, t.row(block, rowShifted))
		determinant := t.mul(d, d)
		if fields > 1 {
			t.addProduct(determinant, t.load(t.row(block, rowObserved)), t.row(block, rowControlled))
		}
		if fields == 4 {
			t.addProduct(determinant, imaginary, imaginary)
		}
		inverse := t.div(weight, t.max(determinant, floor))
		for f := range fields {
			total := t.mul(d, values[f])
			switch half := fields / 2; {
			case f < half:
				t.addProduct(total, values[f+half], t.row(block, rowControlled))
			case fields > 1:
				t.subProduct(total, values[f-half], t.row(block, rowObserved))
			}
			if fields == 4 {
				t.addRotation(total, imaginary, values[f^1], f == 0 || f == 3)
			}
			result := t.mul(keep, x.at(f, i))
			t.addProduct(result, inverse, total)
			t.store(result, dst.at(f, i))
		}
	})
}

func lineStep(t target) {
	r, gain := t.stack("r"), t.stack("gain")
	previous, previousGain, link := argument("previous"), argument("previousGain"), argument("link")
	root, re, floor, one := t.scalar("root"), t.scalar("re"), t.scalar("floor"), t.scalar("one")
	t.eachNodeBlock(func(i reg.Register, block operand.Mem) {
		mu, d, a := t.load(t.at(link, i)), t.diagonal(block, root, re), t.load(t.row(block, rowObserved))
		c, state, adjoint := t.load(t.row(block, rowControlled)), t.load(r.at(0, i)), t.load(r.at(1, i))
		t.addProduct(c, mu, t.at(previousGain, i))
		t.addProduct(state, mu, t.at(previous, i))
		determinant := t.mul(d, d)
		t.addProduct(determinant, a, c)
		inverse := t.div(one, t.max(determinant, floor))
		d, a, c = t.mul(d, inverse), t.mul(a, inverse), t.mul(c, inverse)
		y, q := t.mul(d, state), t.mul(d, adjoint)
		t.addProduct(y, c, adjoint)
		t.subProduct(q, a, state)
		t.store(y, r.at(0, i))
		t.store(q, r.at(1, i))
		for plane, factor := range []vector{c, d, a} {
			t.store(t.mul(factor, mu), gain.at(plane, i))
		}
	})
}
