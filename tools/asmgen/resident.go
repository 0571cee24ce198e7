package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// residentLead is how many bytes ahead a resident kernel fetches.
const residentLead = 1536

// resident is the fused product for a target whose 32 registers each hold a whole chunk. Neighbouring
// chunks mostly share their blocks, so weights and inverted node blocks stay in registers until
// the index changes. That halves the loads, which are what limits the plain form.
type resident struct {
	product
	// layers point at the first plane's input, by the step along the third axis. All other
	// addresses are distances from those.
	layers    map[int]reg.Register
	distances [2]map[int]reg.Register // by plane, and by the step along the second axis
	chunk     reg.Register
	carried   [2]sums
	weights   [4]sums // by group of mirrored lines
	node      nodeFactors
}

// nodeFactors has the signed block [shift, -controlled; observed, shift], and the weighted inverse
// [diagonal, upper; -lower, diagonal] of the smoother's.
type nodeFactors struct{ shift, controlled, observed, diagonal, upper, lower vector }

func (r resident) emit() {
	r.address()
	for plane := range r.carried {
		r.carried[plane] = sums{r.zero(), r.zero(), r.zero()}
	}
	for group, lines := range r.mirrored() {
		if lines != nil {
			r.weights[group] = sums{r.zero(), r.zero(), r.zero()}
		}
	}
	r.node = nodeFactors{r.zero(), r.zero(), r.zero(), r.zero(), r.zero(), r.zero()}
	heldWeights, heldNode, last := build.AllocLocal(8), build.AllocLocal(8), build.AllocLocal(8)
	build.MOVQ(operand.I32(-1), heldWeights)
	build.MOVQ(operand.I32(-1), heldNode)
	chunks := argument("n")
	build.SHRQ(operand.U8(4), chunks)
	build.MOVQ(chunks, last)
	r.chunk = build.GP64()
	build.MOVQ(operand.I32(-1), r.chunk)
	products := [2]vector{r.vector(), r.vector()}

	build.Label("entry")
	r.prefetch()
	number := r.lookUp("index", 0, heldWeights, "newWeights")
	build.Label("mirrored")
	r.multiply(products, r.mirroredSums)
	build.Label("summed")
	build.TESTQ(r.chunk, r.chunk)
	build.JLE(operand.LabelRef("next"))
	nodeNumber := r.lookUp("nodeIndex", -1, heldNode, "newNode")
	build.Label("finish")
	r.finish(products)
	build.Label("next")
	for z := -1; z <= 1; z++ {
		if layer, used := r.layers[z]; used {
			build.ADDQ(operand.U8(r.bytes), layer)
		}
	}
	build.INCQ(r.chunk)
	build.CMPQ(r.chunk, last)
	build.JLE(operand.LabelRef("entry"))
	build.JMP(operand.LabelRef("done"))

	build.Label("newNode")
	build.MOVQ(nodeNumber, heldNode)
	r.invert(r.blockOf(nodeNumber, "nodeBlocks", nodeRows))
	build.JMP(operand.LabelRef("finish"))

	build.Label("newWeights")
	build.CMPB(operand.Mem{Base: argument("extra"), Index: number, Scale: 1}, operand.U8(0))
	build.JE(operand.LabelRef("lopsided"))
	build.MOVQ(number, heldWeights)
	r.loadWeights(r.blockOf(number, "blocks", 3*len(r.lines)))
	build.JMP(operand.LabelRef("mirrored"))

	build.Label("lopsided")
	block := r.blockOf(number, "blocks", 3*len(r.lines))
	r.multiply(products, func(plane int) sums { return r.lopsidedSums(plane, block) })
	build.JMP(operand.LabelRef("summed"))
	build.Label("done")
}

func (r *resident) address() {
	x, offsets := argument("x0"), operand.Mem{Base: argument("offsets")}
	from := func(name string) reg.Register {
		distance := argument(name)
		build.SUBQ(x, distance)
		return distance
	}
	r.layers = map[int]reg.Register{0: x}
	r.distances = [2]map[int]reg.Register{{}, {0: from("x1")}}
	for plane := range 2 {
		r.b, r.dst = append(r.b, from(fmt.Sprint("b", plane))), append(r.dst, from(fmt.Sprint("dst", plane)))
	}
	build.SUBQ(operand.U8(r.bytes), x)
	for l, line := range r.lines {
		if (line.y == 0) == (line.z == 0) {
			continue
		}
		step := build.GP64()
		build.IMUL3Q(operand.U8(r.size), offsets.Offset(8*l), step)
		if line.y == 0 {
			build.ADDQ(x, step)
			r.layers[line.z] = step
			continue
		}
		r.distances[0][line.y], r.distances[1][line.y] = step, build.GP64()
		build.LEAQ(operand.Mem{Base: step, Index: r.distances[1][0], Scale: 1}, r.distances[1][line.y])
	}
}

func (r resident) input(plane int, l line) operand.Mem {
	return operand.Mem{Base: r.layers[l.z], Index: r.distances[plane][l.y], Scale: 1}
}

// output addresses the chunk before the input, in the plane at some distance from the first input.
func (r resident) output(distance reg.Register) operand.Mem {
	return operand.Mem{Base: r.layers[0], Index: distance, Scale: 1, Disp: -r.bytes}
}

func (r resident) prefetch() {
	for plane := range 2 {
		build.PREFETCHT0(r.input(plane, r.lines[len(r.lines)-1]).Offset(residentLead))
		build.PREFETCHT0(r.output(r.b[plane]).Offset(residentLead))
	}
}

// lookUp returns the block number of a chunk near the input, and jumps if it is not the one held.
func (r resident) lookUp(index string, step int, held operand.Mem, otherwise string) reg.Register {
	number := argument(index)
	build.MOVLQSX(operand.Mem{Base: number, Index: r.chunk, Scale: 4, Disp: 4 * step}, number)
	build.CMPQ(number, held)
	build.JNE(operand.LabelRef(otherwise))
	return number
}

// blockOf turns a block's number into its address.
func (r resident) blockOf(number reg.Register, blocks string, rows int) operand.Mem {
	build.IMUL3Q(operand.U32(rows*r.bytes), number, number)
	build.ADDQ(onStack(blocks), number)
	return operand.Mem{Base: number}
}

func (r resident) loadWeights(block operand.Mem) {
	for group, lines := range r.mirrored() {
		for side := 0; lines != nil && side < 3; side++ {
			build.VMOVUPS(r.row(block, 3*lines[0]+side), r.weights[group][side])
		}
	}
}

func (r resident) multiply(products [2]vector, sumsOf func(plane int) sums) {
	for plane, product := range products {
		build.VMOVAPS(r.shift(r.carried[plane], sumsOf(plane)), product)
	}
}

func (r resident) mirroredSums(plane int) sums {
	total := sums{r.vector(), r.vector(), r.vector()}
	for group, lines := range r.mirrored() {
		if lines == nil {
			continue
		}
		input := r.load(r.input(plane, r.lines[lines[0]]))
		for _, l := range lines[1:] {
			input = r.add(input, r.input(plane, r.lines[l]))
		}
		for side, sum := range total {
			r.accumulate(sum, group == 0, input, r.weights[group][side])
		}
	}
	return total
}

func (r resident) lopsidedSums(plane int, block operand.Mem) sums {
	total := sums{r.vector(), r.vector(), r.vector()}
	for l, line := range r.lines {
		input := r.load(r.input(plane, line))
		for side, sum := range total {
			r.accumulate(sum, l == 0, input, r.row(block, 3*l+side))
		}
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

func (r resident) finish(residuals [2]vector) {
	f, n := r.fusedFactors(), r.node
	y, q := r.load(r.output(nil)), r.load(r.output(r.distances[1][0]))
	for plane, residual := range residuals {
		r.accumulate(residual, true, residual, f.signedScale)
		r.addProduct(residual, r.load(r.output(r.b[plane])), f.keep)
	}
	r.addProduct(residuals[0], n.shift, y)
	r.addProduct(residuals[1], n.shift, q)
	r.subProduct(residuals[0], n.controlled, q)
	r.addProduct(residuals[1], n.observed, y)
	build.CMPQ(onStack("relax"), operand.U8(0))
	build.JE(operand.LabelRef("store"))
	r.addProduct(y, n.diagonal, residuals[0])
	r.addProduct(q, n.diagonal, residuals[1])
	r.addProduct(y, n.upper, residuals[1])
	r.subProduct(q, n.lower, residuals[0])
	build.VMOVAPS(y, residuals[0])
	build.VMOVAPS(q, residuals[1])
	build.Label("store")
	for plane, result := range residuals {
		r.store(result, r.output(r.dst[plane]))
	}
}
