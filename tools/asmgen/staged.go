package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// segmentBytes is how much of a plane the two stages take in turn. Their streams then stay in the first-level cache.
const segmentBytes = 512

// staged is the fused product for AVX2, whose 16 registers cannot hold the weights beside the smoother's factors.
// The first stage leaves a segment's [sums] in a buffer. The second adds them up by shifted loads, and smooths.
// Each has its own constants in registers, and takes a whole chunk a turn.
type staged struct {
	walker
	// The buffer has a row for each plane and side, which starts with the chunk before the segment.
	// Its first stage stops at filled, and its second at emptied.
	buffer, filled, emptied operand.Mem
	// cursor points into the buffer's first row.
	cursor reg.Register
	// parked has the first stage's registers during the second, and resumed the second's during the first.
	parked, resumed frame
	// keep is over the sign, and weight times it, so that a smoothing step need not apply the sign.
	keep, weight operand.Mem
}

// frame keeps registers on the stack.
type frame struct {
	registers []reg.Register
	slots     []operand.Mem
}

func newFrame(registers ...reg.Register) frame {
	f := frame{registers: registers}
	for range registers {
		f.slots = append(f.slots, build.AllocLocal(8))
	}
	f.save()
	return f
}

func (f frame) save() {
	for i, r := range f.registers {
		build.MOVQ(r, f.slots[i])
	}
}

func (f frame) restore() {
	for i, r := range f.registers {
		build.MOVQ(f.slots[i], r)
	}
}

func (s staged) chunkBytes() int { return chunk * s.size }

// marginBytes is what the first stage covers besides a segment: the chunk before it, and for a table the one after.
func (s staged) marginBytes() int {
	if s.cells {
		return s.chunkBytes()
	}
	return 2 * s.chunkBytes()
}

// sum addresses the buffer at the cursor.
func (s staged) sum(plane, side int) operand.Mem {
	return operand.Mem{Base: s.cursor, Disp: (3*plane+side)*(segmentBytes+s.marginBytes()) + s.past}
}

// eachVector emits a body for the vectors of a chunk.
func (s staged) eachVector(body func(s staged)) {
	for ; s.past < s.chunkBytes(); s.past += s.bytes {
		body(s)
	}
}

// eachChunk emits a loop that moves the cursor up to a limit, and some pointers along with it.
func (s staged) eachChunk(label string, limit operand.Mem, pointers, indices []reg.Register, body func()) {
	build.Label(label)
	body()
	for _, index := range indices {
		build.ADDQ(operand.U8(4), index)
	}
	for _, pointer := range append([]reg.Register{s.cursor}, pointers...) {
		build.ADDQ(operand.U32(s.chunkBytes()), pointer)
	}
	build.CMPQ(s.cursor, limit)
	build.JB(operand.LabelRef(label))
}

// fetchChunk asks for the lines of a chunk.
func (s staged) fetchChunk(start operand.Mem) {
	for offset := 0; offset < s.chunkBytes(); offset += 64 {
		build.PREFETCHT0(start.Offset(offset))
	}
}

func (s staged) emit() {
	build.Attributes(0) // the buffer is too large for a frame that is not checked
	s.address(2)
	finish := s.prepareFinish()
	multiply := s.prepareSums()
	s.cursor, s.buffer, s.filled, s.emptied = build.GP64(), build.AllocLocal(8), build.AllocLocal(8), build.AllocLocal(8)
	build.LEAQ(build.AllocLocal(6*(segmentBytes+s.marginBytes())+64).Offset(63), s.cursor)
	build.ANDQ(operand.I8(-64), s.cursor)
	build.MOVQ(s.cursor, s.buffer)

	build.Label("segment")
	s.delimit()
	s.parked.restore()
	multiply(s)
	s.parked.save()
	s.resumed.restore()
	build.MOVQ(s.buffer, s.cursor)
	build.ADDQ(operand.U32(s.chunkBytes()), s.cursor)
	finish(s)
	build.SUBQ(operand.U32(segmentBytes/s.size), onStack("n"))
	build.JLE(operand.LabelRef("done"))
	s.resumed.save()
	s.carryMargin()
	build.JMP(operand.LabelRef("segment"))
	build.Label("done")
}

// delimit sets the limits for the next segment, which the entries that are left may not fill.
func (s staged) delimit() {
	end, whole := argument("n"), build.GP64()
	build.IMUL3Q(operand.U8(s.size), end, end)
	build.MOVQ(operand.U32(segmentBytes), whole)
	build.CMPQ(end, whole)
	build.CMOVQGT(whole, end)
	build.ADDQ(s.buffer, end)
	build.LEAQ(operand.Mem{Base: end, Disp: s.chunkBytes()}, whole)
	build.MOVQ(whole, s.emptied)
	build.ADDQ(operand.U32(s.marginBytes()), end)
	build.MOVQ(end, s.filled)
}

// carryMargin moves the sums that the next segment needs to the start of the buffer, and the cursor behind them.
func (s staged) carryMargin() {
	build.MOVQ(s.buffer, s.cursor)
	for s.past = s.chunkBytes() - s.bytes; s.past < s.marginBytes(); s.past += s.bytes {
		for plane := range 2 {
			for side := range 3 {
				if side == 0 || s.past >= s.chunkBytes() {
					s.store(s.load(s.sum(plane, side).Offset(segmentBytes)), s.sum(plane, side))
				}
			}
		}
	}
	build.ADDQ(operand.U32(s.marginBytes()), s.cursor)
}

// stream returns a pointer to what a stream fetches along with the first plane's input.
func (s staged) stream(number int) reg.Register {
	pointer := build.GP64()
	build.MOVQ(operand.Mem{Base: argument("ahead"), Disp: 8 * number}, pointer)
	build.LEAQ(s.at(argument("x0"), pointer), pointer)
	return pointer
}

// distance returns that from the first plane's input to an argument's array.
func (s staged) distance(name string) reg.Register {
	distance := argument(name)
	build.SUBQ(onStack("x0"), distance)
	return distance
}
