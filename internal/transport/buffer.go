package transport

import (
	"math/bits"
	"unsafe"
)

// Aligned returns n new bytes that may be viewed as elements of any Kind.
func Aligned(n int) []byte {
	if n == 0 {
		return nil
	}
	words := make([]uint64, (n+7)/8)
	return unsafe.Slice((*byte)(unsafe.Pointer(&words[0])), n)
}

// poolLimit bounds the idle bytes in a Pool, so that one transpose does not stay in memory.
const poolLimit = 64 << 20

// Pool recycles message buffers, in sizes that are powers of two. It is not safe for concurrent use.
type Pool struct {
	free [bits.UintSize][][]byte
	idle int
}

// Get returns n aligned bytes with undefined contents.
func (p *Pool) Get(n int) []byte {
	if n == 0 || n > poolLimit {
		return Aligned(n)
	}
	class := bits.Len(uint(n - 1))
	last := len(p.free[class]) - 1
	if last < 0 {
		return Aligned(1 << class)[:n]
	}
	buffer := p.free[class][last]
	p.free[class][last] = nil
	p.free[class] = p.free[class][:last]
	p.idle -= cap(buffer)
	return buffer[:n]
}

// Put takes back a buffer from Get.
func (p *Pool) Put(buffer []byte) {
	if cap(buffer) == 0 || p.idle+cap(buffer) > poolLimit {
		return
	}
	class := bits.Len(uint(cap(buffer))) - 1
	p.free[class] = append(p.free[class], buffer)
	p.idle += cap(buffer)
}

// Clone copies data to new, aligned memory.
func Clone(data []byte) []byte {
	if len(data) == 0 {
		return nil
	}
	// Unlike make, append does not clear the memory first. Its size classes are multiples of 8.
	return append([]byte(nil), data...)[:len(data):len(data)]
}
