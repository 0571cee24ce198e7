package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// prepareFinish parks the registers of the second stage, and returns its emitter.
func (s *staged) prepareFinish() func(staged) {
	f := s.fusedFactors()
	s.keep, s.weight = build.AllocLocal(s.bytes), build.AllocLocal(s.bytes)
	s.store(s.div(s.load(f.keep), f.sign), s.keep)
	s.store(s.mul(s.load(f.weight), f.sign), s.weight)
	pointers, indices := []reg.Register{argument("x0"), s.stream(1), s.stream(2)}, []reg.Register{argument("nodeIndex")}
	if s.cells {
		indices = append(indices, argument("index"))
	}
	s.resumed = newFrame(append(indices, pointers...)...)
	return func(s staged) {
		arrays := map[string]operand.Mem{"x0": {Base: pointers[0]}}
		for _, name := range []string{"x1", "b0", "b1", "dst0", "dst1"} {
			arrays[name] = operand.Mem{Base: pointers[0], Index: s.distance(name), Scale: 1}
		}
		build.CMPQ(onStack("relax"), operand.U8(0))
		build.JNE(operand.LabelRef("relaxing"))
		s.finish("residual", false, arrays, pointers, indices)
		build.JMP(operand.LabelRef("finished"))
		build.Label("relaxing")
		s.finish("relax", true, arrays, pointers, indices)
		build.Label("finished")
	}
}

// finish emits the loop that turns a segment's sums into residuals, or into the next iterate.
func (s staged) finish(label string, relax bool, arrays map[string]operand.Mem, pointers, indices []reg.Register) {
	f := s.fusedFactors()
	keep, scale, re := s.load(s.keep), s.load(f.scale), s.load(f.re)
	var root, floor, weight vector
	if relax {
		root, floor, weight = s.load(f.root), s.load(f.floor), s.load(s.weight)
	} else {
		weight = s.load(f.sign)
	}
	blockAt := func(index reg.Register, blocks string, rows int) operand.Mem {
		number := build.GP64()
		build.MOVLQSX(operand.Mem{Base: index}, number)
		return s.blockOf(number, blocks, rows)
	}
	s.eachChunk(label, s.emptied, pointers, indices, func() {
		for _, fetched := range pointers[1:] {
			s.fetchChunk(operand.Mem{Base: fetched})
			s.fetchChunk(operand.Mem{Base: fetched, Index: arrays["x1"].Index, Scale: 1})
		}
		nodes, cells := blockAt(indices[0], "nodeBlocks", nodeRows), operand.Mem{}
		if s.cells {
			cells = blockAt(indices[1], "blocks", 2)
		}
		s.eachVector(func(s staged) {
			array := func(name string, plane int) operand.Mem { return arrays[fmt.Sprint(name, plane)].Offset(s.past) }
			node := func(row int) operand.Mem { return s.row(nodes, row).Offset(s.past) }
			shift, controlled, observed := s.mul(re, node(rowShifted)), s.load(node(rowControlled)), s.load(node(rowObserved))
			var d, inverse vector
			if relax { // first, so that the division ends while the residuals are formed
				d = s.load(node(rowMajorant))
				s.pick(build.VFMADD132PS, build.VFMADD132PD)(root, shift, d)
				determinant := s.mul(observed, controlled)
				s.addProduct(determinant, d, d)
				inverse = s.div(weight, s.max(determinant, floor))
			}
			factor := scale
			if s.cells {
				factor = s.mul(scale, s.row(cells, 0).Offset(s.past))
				s.addProduct(shift, scale, s.row(cells, 1).Offset(s.past))
			}
			var residuals [2]vector
			for plane := range residuals {
				residuals[plane] = s.mul(keep, array("b", plane))
				s.addProduct(residuals[plane], factor, s.summed(plane))
			}
			values := s.loadAll(2, func(plane int) operand.Mem { return array("x", plane) })
			for plane, residual := range residuals {
				s.addProduct(residual, shift, values[plane])
			}
			s.subProduct(residuals[0], controlled, values[1])
			s.addProduct(residuals[1], observed, values[0])
			if !relax {
				for plane, residual := range residuals {
					s.store(s.mul(weight, residual), array("dst", plane))
				}
				return
			}
			changes := [2]vector{s.mul(controlled, residuals[1]), s.mul(observed, residuals[0])}
			s.addProduct(changes[0], d, residuals[0])
			s.pick(build.VFMSUB231PS, build.VFMSUB231PD)(d, residuals[1], changes[1])
			for plane, change := range changes {
				s.addProduct(values[plane], inverse, change)
				s.store(values[plane], array("dst", plane))
			}
		})
	})
}

// summed adds up the sums that go to the nodes at the cursor.
func (s staged) summed(plane int) vector {
	total := s.add(s.load(s.sum(plane, 0).Offset(-s.size)), s.sum(plane, 1))
	if s.cells {
		return total
	}
	return s.add(total, s.sum(plane, 2).Offset(s.size))
}
