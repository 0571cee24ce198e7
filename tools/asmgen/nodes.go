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
		body(i, t.block(index, blocks, i, nodeRows))
	})
}

// factors are the numbers that apply at every node, in registers or as vectors in memory.
type factors struct{ keep, sign, scale, re, im, root, floor, weight, signedScale operand.Op }

func (t target) loadAll(planes int, at func(plane int) operand.Mem) (values []vector) {
	for p := range planes {
		values = append(values, t.load(at(p)))
	}
	return values
}

func residual(t target, fields int) {
	dst, b, x, kx := t.stack("dst"), t.stack("b"), t.stack("x"), t.stack("kx")
	f := factors{keep: t.scalar("keep"), sign: t.scalar("sign"), scale: t.scalar("scale"), re: t.scalar("re"), im: t.scalar("im")}
	t.eachNodeBlock(func(i reg.Register, block operand.Mem) {
		values := t.loadAll(fields, func(p int) operand.Mem { return x.at(p, i) })
		shift := t.shiftOf(block, f.re)
		for p := range fields {
			t.store(t.equation(p, f, block, shift, values, t.load(kx.at(p, i)), b.at(p, i)), dst.at(p, i))
		}
	})
}

// equation returns keep·b + sign·(row p of the system times some values), given their product with K.
func (t target) equation(p int, f factors, block operand.Mem, shift vector, values []vector, product vector, b operand.Mem) vector {
	total := t.mul(product, f.scale)
	t.addProduct(total, shift, values[p])
	switch half := len(values) / 2; {
	case p < half:
		t.subProduct(total, values[p+half], t.row(block, rowControlled))
	case half > 0:
		t.addProduct(total, values[p-half], t.row(block, rowObserved))
	}
	if len(values) == 4 {
		t.addRotation(total, t.shiftOf(block, f.im), values[p^1], p == 1 || p == 2)
	}
	result := t.mul(total, f.sign)
	t.addProduct(result, t.load(b), f.keep)
	return result
}

// addRotation adds or subtracts the part of a complex product that the imaginary factor gives.
func (t target) addRotation(total, imaginary, other vector, positive bool) {
	if positive {
		t.addProduct(total, imaginary, other)
	} else {
		t.subProduct(total, imaginary, other)
	}
}

func (t target) shiftOf(block operand.Mem, factor operand.Op) vector {
	return t.mul(t.load(t.row(block, rowShifted)), factor)
}

// diagonal turns the real shift into the real part of the smoother's B.
func (t target) diagonal(block operand.Mem, root operand.Op, shift vector) vector {
	t.addProduct(shift, t.load(t.row(block, rowMajorant)), root)
	return shift
}

func relax(t target, fields int) {
	dst, x, r, keep := t.stack("dst"), t.stack("x"), t.stack("r"), t.scalar("keep")
	f := factors{root: t.scalar("root"), re: t.scalar("re"), im: t.scalar("im"), floor: t.scalar("floor"), weight: t.scalar("weight")}
	t.eachNodeBlock(func(i reg.Register, block operand.Mem) {
		residuals := t.loadAll(fields, func(p int) operand.Mem { return r.at(p, i) })
		t.solve(f, block, t.shiftOf(block, f.re), residuals, func(p int) vector { return t.mul(keep, x.at(p, i)) }, func(p int) operand.Mem { return dst.at(p, i) })
	})
}

// solve adds the solution of the node blocks to a start, and stores the sum.
func (t target) solve(f factors, block operand.Mem, shift vector, residuals []vector, start func(p int) vector, dst func(p int) operand.Mem) {
	d, half := t.diagonal(block, f.root, shift), len(residuals)/2
	determinant := t.mul(d, d)
	if half > 0 {
		t.addProduct(determinant, t.load(t.row(block, rowObserved)), t.row(block, rowControlled))
	}
	var imaginary vector
	if half == 2 {
		imaginary = t.shiftOf(block, f.im)
		t.addProduct(determinant, imaginary, imaginary)
	}
	inverse := t.div(t.load(f.weight), t.max(determinant, f.floor))
	for p, residual := range residuals {
		total := t.mul(d, residual)
		switch {
		case p < half:
			t.addProduct(total, residuals[p+half], t.row(block, rowControlled))
		case half > 0:
			t.subProduct(total, residuals[p-half], t.row(block, rowObserved))
		}
		if half == 2 {
			t.addRotation(total, imaginary, residuals[p^1], p == 0 || p == 3)
		}
		result := start(p)
		t.addProduct(result, inverse, total)
		t.store(result, dst(p))
	}
}

func lineStep(t target) {
	r, gain := t.stack("r"), t.stack("gain")
	previous, previousGain, link := argument("previous"), argument("previousGain"), argument("link")
	root, re, floor, one := t.scalar("root"), t.scalar("re"), t.scalar("floor"), t.scalar("one")
	t.eachNodeBlock(func(i reg.Register, block operand.Mem) {
		mu, d, a := t.load(t.at(link, i)), t.diagonal(block, root, t.shiftOf(block, re)), t.load(t.row(block, rowObserved))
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
