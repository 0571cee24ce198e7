package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// resident is the fused product for a target whose 32 registers each hold a whole chunk. Loads limit it.
// Neighbouring chunks mostly share their blocks, so weights and inverted node
// blocks stay in registers until an index changes, and each symmetry has a loop of its own.
type resident struct {
	walker
	// chunk counts up to zero, and the two indices point at their ends.
	chunk, index, nodeIndex reg.Register
	heldWeights, heldNode   operand.Mem
	carried                 [2]sums
	// weights are by group of mirrored lines, and include the signed scale.
	weights [4]sums
	keep    vector
	node    nodeFactors
}

// nodeFactors has the signed block [shift, -controlled; observed, shift], and the weighted inverse
// [diagonal, upper; -lower, diagonal] of the smoother's.
type nodeFactors struct{ shift, controlled, observed, diagonal, upper, lower vector }

func (r resident) emit() {
	r.prepare()
	loop("lead", 0, 1, operand.U8(2), func(reg.Register) { // these chunks give no output yet
		r.followWeights("leadKnown")
		build.JL(operand.LabelRef("leadLopsided"))
		r.multiply(func(plane int) sums { return r.mirroredSums(plane, 3) })
		build.JMP(operand.LabelRef("led"))
		build.Label("leadLopsided")
		r.multiply(r.lopsidedSums)
		build.Label("led")
		r.advance()
		build.INCQ(r.chunk)
	})

	build.Label("changed")
	r.follow(r.nodeIndex, -1, r.heldNode, "nodeKnown", func(number reg.Register) { r.invert(r.blockOf(number, "nodeBlocks", nodeRows)) })
	r.followWeights("weightsKnown")
	build.JE(operand.LabelRef("mirrored"))
	build.JL(operand.LabelRef("lopsided"))

	r.run("centred", func(plane int) sums { return r.mirroredSums(plane, 2) })
	r.run("mirrored", func(plane int) sums { return r.mirroredSums(plane, 3) })
	r.run("lopsided", r.lopsidedSums)
	build.Label("done")
}

func (r *resident) prepare() {
	r.address(2)
	r.holdRightSides()
	for plane := range r.carried {
		r.carried[plane] = sums{r.zero(), r.zero(), r.zero()}
	}
	for group, lines := range r.mirrored() {
		if lines != nil {
			r.weights[group] = sums{r.zero(), r.zero(), r.zero()}
		}
	}
	r.keep, r.node = r.load(r.fusedFactors().keep), nodeFactors{r.zero(), r.zero(), r.zero(), r.zero(), r.zero(), r.zero()}
	r.heldWeights, r.heldNode = build.AllocLocal(8), build.AllocLocal(8)
	build.MOVQ(operand.I32(-1), r.heldWeights)
	build.MOVQ(operand.I32(-1), r.heldNode)
	r.chunk, r.index, r.nodeIndex = argument("n"), argument("index"), argument("nodeIndex")
	build.SHRQ(operand.U8(4), r.chunk)
	for _, index := range []reg.Register{r.index, r.nodeIndex} {
		build.LEAQ(operand.Mem{Base: index, Index: r.chunk, Scale: 4}, index)
	}
	build.NOTQ(r.chunk)
}

// run emits the loop over the chunks that have the blocks in the registers.
func (r resident) run(label string, sumsOf func(plane int) sums) {
	build.Label(label)
	r.fetchFused()
	r.finish(r.multiply(sumsOf), label+"Store")
	r.advance()
	build.INCQ(r.chunk)
	build.JG(operand.LabelRef("done"))
	build.CMPQ(r.number(r.nodeIndex, -1), r.heldNode)
	build.JNE(operand.LabelRef("changed"))
	build.CMPQ(r.number(r.index, 0), r.heldWeights)
	build.JE(operand.LabelRef(label))
	build.JMP(operand.LabelRef("changed"))
}

// number returns that of the block of a chunk near the input.
func (r resident) number(index reg.Register, step int) reg.Register {
	number := build.GP64()
	build.MOVLQSX(operand.Mem{Base: index, Index: r.chunk, Scale: 4, Disp: 4 * step}, number)
	return number
}

// follow emits the change to a chunk's block, for when that is not the one held.
func (r resident) follow(index reg.Register, step int, held operand.Mem, label string, change func(number reg.Register)) {
	number := r.number(index, step)
	build.CMPQ(number, held)
	build.JE(operand.LabelRef(label))
	build.MOVQ(number, held)
	change(number)
	build.Label(label)
}

// followWeights loads those of the input's chunk, and compares their symmetry with mirrored.
func (r resident) followWeights(label string) {
	r.follow(r.index, 0, r.heldWeights, label, func(number reg.Register) { r.loadWeights(r.blockOf(number, "blocks", 3*len(r.lines))) })
	symmetries := argument("extra")
	build.ADDQ(r.heldWeights, symmetries)
	build.CMPB(operand.Mem{Base: symmetries}, operand.U8(mirrored))
}

func (r resident) loadWeights(block operand.Mem) {
	scale := r.load(r.fusedFactors().signedScale)
	for group, lines := range r.mirrored() {
		for side := 0; lines != nil && side < 3; side++ {
			r.accumulate(r.weights[group][side], true, scale, r.row(block, 3*lines[0]+side))
		}
	}
}

func (r resident) multiply(sumsOf func(plane int) sums) (products [2]vector) {
	for plane := range products {
		products[plane] = r.shift(r.carried[plane], sumsOf(plane))
	}
	return products
}

// mirroredSums forms the sums for three sides, or for two if the third is like the first.
func (r resident) mirroredSums(plane, sides int) sums {
	total := sums{r.vector(), r.vector(), r.vector()}
	for group, lines := range r.mirrored() {
		if lines == nil {
			continue
		}
		input := r.groupSum(plane, lines)
		for side, sum := range total[:sides] {
			r.accumulate(sum, group == 0, input, r.weights[group][side])
		}
	}
	total[2] = total[(sides-2)*2]
	return total
}

func (r resident) lopsidedSums(plane int) sums {
	total, block := sums{r.vector(), r.vector(), r.vector()}, r.blockOf(r.number(r.index, 0), "blocks", 3*len(r.lines))
	for l, line := range r.lines {
		input := r.load(r.input(plane, line))
		for side, sum := range total {
			r.accumulate(sum, l == 0, input, r.row(block, 3*l+side))
		}
	}
	scale := r.fusedFactors().signedScale
	for _, sum := range total {
		r.accumulate(sum, true, sum, scale)
	}
	return total
}

func (r resident) invert(block operand.Mem) {
	f, n := r.fusedFactors(), r.node
	set := func(dst, a vector, b operand.Op) { r.accumulate(dst, true, a, b) }
	shift, controlled, observed := r.shiftOf(block, f.re), r.load(r.row(block, rowControlled)), r.load(r.row(block, rowObserved))
	set(n.shift, shift, f.sign)
	set(n.controlled, controlled, f.sign)
	set(n.observed, observed, f.sign)
	d := r.diagonal(block, f.root, shift)
	determinant := r.mul(d, d)
	r.addProduct(determinant, observed, controlled)
	inverse := r.div(r.load(f.weight), r.max(determinant, f.floor))
	set(n.diagonal, inverse, d)
	set(n.upper, inverse, controlled)
	set(n.lower, inverse, observed)
}

func (r resident) finish(residuals [2]vector, label string) {
	n, values := r.node, r.loadAll(2, r.lagging)
	for plane, residual := range residuals {
		r.addProduct(residual, r.keep, r.rightSide(plane))
		r.addProduct(residual, n.shift, values[plane])
	}
	r.subProduct(residuals[0], n.controlled, values[1])
	r.addProduct(residuals[1], n.observed, values[0])
	r.storeFused(residuals[:], label, func() []vector {
		r.addProduct(values[0], n.diagonal, residuals[0])
		r.addProduct(values[1], n.diagonal, residuals[1])
		r.addProduct(values[0], n.upper, residuals[1])
		r.subProduct(values[1], n.lower, residuals[0])
		return values
	})
}
