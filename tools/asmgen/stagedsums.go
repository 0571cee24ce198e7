package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// prepareSums parks the registers of the first stage, and returns its emitter.
func (s *staged) prepareSums() func(staged) {
	fetched, index := s.stream(0), argument("index")
	build.SUBQ(operand.U8(4), index)
	pointers := []reg.Register{fetched}
	for z := -1; z <= 1; z++ {
		if layer, used := s.layers[z]; used {
			build.SUBQ(operand.U8(s.chunkBytes()-s.bytes), layer)
			pointers = append(pointers, layer)
		}
	}
	s.parked = newFrame(append([]reg.Register{index, s.stride, s.across[0], s.across[1], s.across[2]}, pointers...)...)
	return func(s staged) {
		second := s.distance("x1")
		var body func()
		if s.cells {
			body = s.cellSums()
		} else {
			body = s.tableSums(operand.Mem{Base: index})
		}
		s.eachChunk("sum", s.filled, pointers, []reg.Register{index}, func() {
			s.fetchChunk(operand.Mem{Base: fetched})
			s.fetchChunk(operand.Mem{Base: fetched, Index: second, Scale: 1})
			body()
		})
	}
}

// cellSums loads what the loop over cells needs, and returns the emitter of its body.
func (s staged) cellSums() func() {
	own, before := s.cellRows()
	weights := argument("weights")
	return func() {
		s.fetchChunk(operand.Mem{Base: s.layers[0], Index: own, Scale: 1, Disp: fusedLead})
		s.eachVector(func(s staged) {
			for plane, shares := range s.cellShares(2, own, before, weights) {
				s.store(shares[0], s.sum(plane, 1))
				s.store(shares[1], s.sum(plane, 0))
			}
		})
	}
}

// tableSums does the same for a table. The weights of a uniform block stay in registers until the index changes.
func (s staged) tableSums(index operand.Mem) func() {
	held := build.GP32()
	build.MOVL(operand.I32(-1), held)
	var weights [4][2]vector
	for group := range weights {
		weights[group] = [2]vector{s.zero(), s.zero()}
	}
	groups := s.mirrored()
	var singles [][]int
	for l := range s.lines {
		singles = append(singles, []int{l})
	}
	return func() {
		build.CMPL(held, index)
		build.JE(operand.LabelRef("held"))
		number, symmetry := build.GP64(), argument("extra")
		build.MOVLQSX(index, number)
		build.MOVBQZX(operand.Mem{Base: symmetry, Index: number, Scale: 1}, symmetry)
		block := s.blockOf(number, "blocks", 3*len(s.lines))
		build.CMPQ(symmetry, operand.U8(uniform))
		build.JE(operand.LabelRef("uniform"))
		build.MOVL(operand.I32(-1), held) // the other blocks borrow the weights' registers
		build.CMPQ(symmetry, operand.U8(mirrored))
		build.JL(operand.LabelRef("lopsided"))
		s.eachVector(func(s staged) { s.blockSums(block, groups[:], weights) })
		build.JMP(operand.LabelRef("summed"))

		build.Label("lopsided")
		s.eachVector(func(s staged) { s.blockSums(block, singles, weights) })
		build.JMP(operand.LabelRef("summed"))

		build.Label("uniform")
		build.MOVL(index, held)
		for group, lines := range groups {
			for side := 0; lines != nil && side < 2; side++ {
				build.VMOVUPS(s.row(block, 3*lines[0]+side), weights[group][side])
			}
		}
		build.Label("held")
		s.eachVector(func(s staged) { s.heldSums(weights) })
		build.Label("summed")
	}
}

// heldSums stores a vector's sums for a centred block, whose weights are by group and side.
func (s staged) heldSums(weights [4][2]vector) {
	for plane := range 2 {
		total := [2]vector{s.vector(), s.vector()}
		for group, lines := range s.mirrored() {
			if lines == nil {
				continue
			}
			input := s.groupSum(plane, lines)
			for side, sum := range total {
				s.accumulate(sum, group == 0, input, weights[group][side])
			}
		}
		for side := range 3 {
			s.store(total[side%2], s.sum(plane, side))
		}
	}
}

// blockSums stores a vector's sums for a block whose weights are equal within some groups of lines.
// Both planes share each load of a weight. The registers of the totals are by side and plane.
func (s staged) blockSums(block operand.Mem, groups [][]int, totals [4][2]vector) {
	for group, lines := range groups {
		if lines == nil {
			continue
		}
		inputs := []vector{s.groupSum(0, lines), s.groupSum(1, lines)}
		for side := range 3 {
			weight := s.load(s.row(block, 3*lines[0]+side).Offset(s.past))
			for plane, input := range inputs {
				s.accumulate(totals[side][plane], group == 0, weight, input)
			}
		}
	}
	for side := range 3 {
		for plane, total := range totals[side] {
			s.store(total, s.sum(plane, side))
		}
	}
}
