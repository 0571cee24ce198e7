package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// walker is the general loop of a product. Loads limit it, those of addresses too.
// So it reaches all inputs from a few moving pointers, and looks up blocks and fetches ahead once a line.
type walker struct {
	product
	// layers point at the first plane's input in the row before the node's own, by the step along the third axis.
	layers map[int]reg.Register
	// stride leads from there to the next row, and across to each of the three rows of the second plane.
	stride reg.Register
	across [3]reg.Register
	// i is the place of the input, and b has the distances to the right-hand sides if a kernel holds those.
	i reg.Register
	b []reg.Register
	// outputs has the distances from the middle layer to other arrays, by the names of their arguments.
	outputs map[string]operand.Mem
	// past is how many bytes the input lies beyond the pointers, in a loop that takes several vectors a turn.
	past int
}

func (w walker) emit(planes int) {
	w.address(planes)
	multiply, lag := w.tabled, w.lanes()
	if w.cells {
		multiply, lag = w.byCells, 0
	}
	products, step := multiply(planes)
	var cellBlock, nodeBlock reg.Register
	if w.cells {
		cellBlock = w.unset()
	}
	if w.fused {
		nodeBlock = w.unset()
	}
	build.ADDQ(operand.U8(lag), onStack("n"))
	build.Label("entry")
	w.everySo(64/w.size, 0, "fetched", func() { w.fetch(planes) })
	step()
	build.CMPQ(w.i, operand.U8(lag))
	build.JL(operand.LabelRef("next"))
	if w.cells {
		w.follow(cellBlock, "index", "blocks", 2, 0, nil)
		w.completeCells(products, operand.Mem{Base: cellBlock}, 0)
	}
	if w.fused {
		w.follow(nodeBlock, "nodeIndex", "nodeBlocks", nodeRows, lag, nil)
		w.smooth(products, operand.Mem{Base: nodeBlock}, lag)
	}
	w.storeAll(products, lag)
	build.Label("next")
	w.advance()
	build.ADDQ(operand.U8(w.lanes()), w.i)
	build.CMPQ(w.i, onStack("n"))
	build.JL(operand.LabelRef("entry"))
}

// advance moves the layers on by a vector.
func (w walker) advance() {
	for z := -1; z <= 1; z++ {
		if layer, used := w.layers[z]; used {
			build.ADDQ(operand.U8(w.bytes), layer)
		}
	}
}

// storeAll stores a vector for each plane, some entries behind the input.
func (w walker) storeAll(results []vector, lag int) {
	for plane, result := range results {
		w.store(result, w.output(fmt.Sprint("dst", plane), lag))
	}
}

func (walker) unset() reg.Register {
	r := build.GP64()
	build.XORQ(r, r)
	return r
}

// address sets up the pointers for the vector before the first.
func (w *walker) address(planes int) {
	x, offsets := argument("x0"), operand.Mem{Base: argument("offsets")}
	bytesTo := func(wanted line) reg.Register {
		distance := build.GP64()
		for l := range w.lines {
			if w.lines[l] == wanted {
				build.IMUL3Q(operand.U8(w.size), offsets.Offset(8*l), distance)
			}
		}
		return distance
	}
	w.stride, w.outputs = bytesTo(line{1, 0}), map[string]operand.Mem{}
	build.SUBQ(w.stride, x)
	for _, name := range []string{"dst0", "dst1", "b0", "b1", "x1", "extra"} {
		distance := argument(name)
		build.SUBQ(x, distance)
		w.outputs[name] = build.AllocLocal(8)
		build.MOVQ(distance, w.outputs[name])
	}
	for y := 0; y < len(w.across) && planes > 1; y++ {
		w.across[y] = build.GP64()
		build.IMUL3Q(operand.I8(y-1), w.stride, w.across[y])
		build.ADDQ(w.outputs["x1"], w.across[y])
	}
	build.SUBQ(operand.U8(w.bytes), x)
	w.layers = map[int]reg.Register{0: x}
	for z := -1; z <= 1 && len(w.lines) > len(flat); z += 2 {
		w.layers[z] = bytesTo(line{0, z})
		build.ADDQ(x, w.layers[z])
	}
	w.i = build.GP64()
	build.MOVQ(operand.I32(-w.lanes()), w.i)
}

func (w walker) input(plane int, l line) operand.Mem {
	switch {
	case plane == 1:
		return operand.Mem{Base: w.layers[l.z], Index: w.across[l.y+1], Scale: 1, Disp: w.past}
	case l.y < 0:
		return operand.Mem{Base: w.layers[l.z], Disp: w.past}
	}
	return operand.Mem{Base: w.layers[l.z], Index: w.stride, Scale: uint8(l.y + 1), Disp: w.past}
}

// groupSum adds up a plane's inputs on some lines.
func (w walker) groupSum(plane int, lines []int) vector {
	total := w.load(w.input(plane, w.lines[lines[0]]))
	for _, l := range lines[1:] {
		total = w.add(total, w.input(plane, w.lines[l]))
	}
	return total
}

// output addresses an argument's array, some entries behind the input.
func (w walker) output(name string, lag int) operand.Mem {
	distance := build.GP64()
	build.MOVQ(w.outputs[name], distance)
	return operand.Mem{Base: w.layers[0], Index: distance, Scale: 1, Disp: -lag * w.size}
}

// everySo emits a body for the positions that lie some entries past a multiple of a period.
func (w walker) everySo(period, past int, label string, body func()) {
	if past == 0 {
		build.TESTQ(operand.U32(period-1), w.i)
	} else {
		position := build.GP64()
		build.LEAQ(operand.Mem{Base: w.i, Disp: -past}, position)
		build.TESTQ(operand.U32(period-1), position)
	}
	build.JNE(operand.LabelRef(label))
	body()
	build.Label(label)
}

// follow moves a pointer on to a table's lanes for the vector that lies some entries behind the input.
// It shows each new block's number to entered, which may be nil.
func (w walker) follow(block reg.Register, index, blocks string, rows, lag int, entered func(number reg.Register)) {
	build.ADDQ(operand.U8(w.bytes), block)
	w.everySo(chunk, lag, index+"Known", func() { w.enter(block, index, blocks, rows, entered) })
}

// blockOf turns a block's number into its address.
func (w walker) blockOf(number reg.Register, blocks string, rows int) operand.Mem {
	build.IMUL3Q(operand.U32(rows*chunk*w.size), number, number)
	build.ADDQ(onStack(blocks), number)
	return operand.Mem{Base: number}
}

// enter points at the start of the block for the input's chunk.
func (w walker) enter(block reg.Register, index, blocks string, rows int, entered func(number reg.Register)) {
	number := w.blockNumber(argument(index), w.i)
	if entered != nil {
		entered(number)
	}
	build.IMUL3Q(operand.U32(rows*chunk*w.size), number, block)
	build.ADDQ(onStack(blocks), block)
}

// fetch asks for a line of each stream that is needed soon.
func (w walker) fetch(planes int) {
	stream := func(distance operand.Mem, cells bool) {
		ahead := build.GP64()
		build.MOVQ(distance, ahead)
		build.LEAQ(w.at(w.layers[0], ahead), ahead)
		build.PREFETCHT0(operand.Mem{Base: ahead, Index: w.stride, Scale: 1})
		if planes > 1 {
			build.PREFETCHT0(operand.Mem{Base: ahead, Index: w.across[1], Scale: 1})
		}
		if cells {
			build.ADDQ(w.outputs["extra"], ahead)
			build.PREFETCHT0(operand.Mem{Base: ahead})
		}
	}
	ahead := operand.Mem{Base: argument("ahead")}
	stream(ahead, w.cells)
	if w.fused {
		for k := 1; k < fusedStreams; k++ {
			stream(ahead.Offset(8*k), false)
		}
		return
	}
	build.CMPQ(onStack("streams"), operand.U8(1))
	build.JLE(operand.LabelRef("fetched"))
	loop("stream", 1, 1, onStack("streams"), func(k reg.Register) { stream(ahead.Idx(k, 8), false) })
}

// These symmetries of a block are numbered as in package kernel. Centred lies between them, and lopsided below.
const (
	mirrored = 1
	uniform  = 3
)

// tabled returns the products of a table of weights, and the emitter of the code that makes them for
// the vector before the input.
func (w walker) tabled(planes int) (products []vector, step func()) {
	var carried, totals []sums
	for range planes {
		products = append(products, w.vector())
		carried, totals = append(carried, sums{w.zero(), w.zero(), w.zero()}), append(totals, sums{w.vector(), w.vector(), w.vector()})
	}
	block, symmetry, rows := build.GP64(), build.GP64(), 3*len(w.lines)
	note := func(number reg.Register) {
		build.MOVBQZX(operand.Mem{Base: argument("extra"), Index: number, Scale: 1}, symmetry)
	}
	w.enter(block, "index", "blocks", rows, note)
	build.ADDQ(operand.U8(chunk*w.size-2*w.bytes), block)
	add := func(first bool, lines []int, sides int) {
		inputs := w.loadAll(planes, func(plane int) operand.Mem { return w.input(plane, w.lines[lines[0]]) })
		for _, l := range lines[1:] {
			for plane := range planes {
				inputs[plane] = w.add(inputs[plane], w.input(plane, w.lines[l]))
			}
		}
		for side := range sides {
			weight := w.load(w.row(operand.Mem{Base: block}, 3*lines[0]+side))
			for plane, total := range totals {
				w.accumulate(total[side], first, weight, inputs[plane])
			}
		}
	}
	addGroups := func(sides int) {
		for group, lines := range w.mirrored() {
			if lines != nil {
				add(group == 0, lines, sides)
			}
		}
	}
	return products, func() {
		w.follow(block, "index", "blocks", rows, 0, note)
		build.CMPQ(symmetry, operand.U8(mirrored))
		build.JG(operand.LabelRef("centred"))
		build.JE(operand.LabelRef("mirrored"))
		for l := range w.lines {
			add(l == 0, []int{l}, 3)
		}
		build.JMP(operand.LabelRef("summed"))
		build.Label("mirrored")
		addGroups(3)
		build.JMP(operand.LabelRef("summed"))
		build.Label("centred")
		addGroups(2)
		for _, total := range totals {
			build.VMOVAPS(total[0], total[2])
		}
		build.Label("summed")
		for plane, total := range totals {
			build.VMOVAPS(w.shift(carried[plane], total), products[plane])
		}
	}
}

// smooth turns the products of two planes into residuals, and on request into the next iterate. The
// products come last into each sum, since waiting for them would clog the processor's queues.
func (w walker) smooth(results []vector, block operand.Mem, lag int) {
	f := w.fusedFactors()
	value := func(plane int) operand.Mem { return w.input(plane, line{}).Offset(-lag * w.size) }
	shift, controlled, observed := w.shiftOf(block, f.re), w.load(w.row(block, rowControlled)), w.load(w.row(block, rowObserved))
	residuals := func() {
		values := w.loadAll(2, value)
		pointwise := []vector{w.mul(shift, values[0]), w.mul(shift, values[1])}
		w.subProduct(pointwise[0], controlled, values[1])
		w.addProduct(pointwise[1], observed, values[0])
		for plane, result := range results {
			rest := w.mul(w.load(w.output(fmt.Sprint("b", plane), lag)), f.keep)
			w.addProduct(rest, pointwise[plane], f.sign)
			w.pick(build.VFMADD132PS, build.VFMADD132PD)(f.signedScale, rest, result)
		}
	}
	build.CMPQ(onStack("relax"), operand.U8(0))
	build.JNE(operand.LabelRef("relax"))
	residuals()
	build.JMP(operand.LabelRef("store"))
	build.Label("relax")
	d := w.load(w.row(block, rowMajorant))
	w.pick(build.VFMADD132PS, build.VFMADD132PD)(f.root, shift, d)
	determinant := w.mul(observed, controlled)
	w.addProduct(determinant, d, d)
	inverse := w.div(w.load(f.weight), w.max(determinant, f.floor))
	spilled := build.AllocLocal(w.bytes)
	w.store(d, spilled)
	residuals()
	controlled, observed = w.mul(controlled, results[1]), w.mul(observed, results[0])
	w.addProduct(controlled, results[0], spilled)
	w.pick(build.VFMSUB231PS, build.VFMSUB231PD)(spilled, results[1], observed)
	for plane, change := range []vector{controlled, observed} {
		w.pick(build.VFMADD213PS, build.VFMADD213PD)(value(plane), inverse, change)
		build.VMOVAPS(change, results[plane])
	}
	build.Label("store")
}
