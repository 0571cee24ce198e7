package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

const productSignature = "func(n int, dst0, dst1, x0, x1, index, blocks, extra, weights *byte, offsets, ahead *int, streams int, " +
	"b0, b1, nodeIndex, nodeBlocks, factors *byte, relax int)"

// fusedStreams is the number of streams that a fused kernel always has.
const fusedStreams = 3

// line is a grid row next to a node's own, by its steps along the second and third axes.
type line struct{ y, z int }

// The lines of each shape are in the order of their offsets.
var (
	flat  = []line{{-1, 0}, {0, 0}, {1, 0}}
	cross = []line{{0, -1}, {-1, 0}, {0, 0}, {1, 0}, {0, 1}}
	cube  = []line{{-1, -1}, {0, -1}, {1, -1}, {-1, 0}, {0, 0}, {1, 0}, {-1, 1}, {0, 1}, {1, 1}}
)

func productRoutines() (routines []routine) {
	for _, kind := range []struct {
		name  string
		lines []line
		cells bool
	}{{"flat", flat, false}, {"cross", cross, false}, {"cube", cube, false}, {"flatCells", flat, true}, {"cubeCells", cube, true}} {
		for i, suffix := range []string{"1", "2", "Fused"} {
			routines = append(routines, routine{kind.name + suffix, productSignature, func(t target) {
				w := walker{product: product{target: t, lines: kind.lines, cells: kind.cells, fused: i == 2}}
				switch {
				case w.cells && t.wide():
					wideCells{walker: w}.emit(min(i+1, 2))
				case w.fused && !t.wide():
					staged{walker: w}.emit()
				case w.fused && t.lanes() == chunk:
					resident{walker: w}.emit()
				default:
					w.emit(min(i+1, 2))
				}
			}})
		}
	}
	return routines
}

// product multiplies planes by a stencil. It sums what each vector of input adds to the nodes
// before it, at it and after it, and shifts those sums in registers: unlike shifted loads, that
// keeps every load on one cache line. So its output lags one vector behind its input.
type product struct {
	target
	lines        []line
	cells, fused bool
}

// sums has what goes to the nodes after, at and before the input, in the order of a block's rows.
type sums [3]vector

// mirrored groups the lines that reflections map onto each other, by which steps are not zero.
func (p product) mirrored() (groups [4][]int) {
	for l, line := range p.lines {
		group := line.y*line.y + 2*line.z*line.z
		groups[group] = append(groups[group], l)
	}
	return groups
}

// shift takes the sums of one vector, and returns the product for the vector before it.
func (p product) shift(carried, s sums) vector {
	result := p.add(carried[1], p.shifted(carried[2], s[2], 1))
	p.pick(build.VADDPS, build.VADDPD)(s[1], p.shifted(carried[0], s[0], p.lanes()-1), carried[1])
	build.VMOVAPS(s[0], carried[0])
	build.VMOVAPS(s[2], carried[2])
	return result
}

// accumulate adds a·b to a sum, or starts the sum with it.
func (p product) accumulate(sum vector, first bool, a vector, b operand.Op) {
	if first {
		p.pick(build.VMULPS, build.VMULPD)(b, a, sum)
	} else {
		p.addProduct(sum, a, b)
	}
}

func (p product) fusedFactors() factors {
	table := operand.Mem{Base: argument("factors")}
	return factors{keep: p.row(table, 0), sign: p.row(table, 1), scale: p.row(table, 2), re: p.row(table, 3),
		root: p.row(table, 4), floor: p.row(table, 5), weight: p.row(table, 6), signedScale: p.row(table, 7)}
}
