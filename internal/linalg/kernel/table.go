package kernel

import (
	"cmp"
	"hash/maphash"
	"math"
	"unsafe"

	"github.com/saddle-solver/saddle/internal/base/alloc"
)

// Table gives each chunk of a plane a block of rows of Chunk numbers. Chunks with equal numbers
// share a block, so that constant and layered coefficients stay in the cache.
type Table[T Real] struct {
	Index  []int32
	Blocks []T
}

// Interner collects the distinct blocks of a [Table]. Its zero value is ready for use.
type Interner[T Real] struct {
	Blocks []T
	// Most, unless it is zero, is how many entries the blocks can come to. No room is made for more.
	Most  int
	known map[uint64]int32
	last  int32
}

var blockSeed = maphash.MakeSeed()

// Add returns the number of a block, and stores it if it is new. All blocks have one length.
func (in *Interner[T]) Add(block []T) int32 {
	if in.holds(in.last, block) {
		return in.last
	}
	hash := maphash.Bytes(blockSeed, bytesOf(block))
	number, seen := in.known[hash]
	if !seen || !in.holds(number, block) {
		if in.known == nil {
			in.known = map[uint64]int32{}
		}
		number = int32(len(in.Blocks) / len(block))
		in.known[hash] = number
		if held := len(in.Blocks); held+len(block) > cap(in.Blocks) {
			in.Blocks = append(alloc.Slice[T](min(2*held+len(block), cmp.Or(in.Most, math.MaxInt)))[:0], in.Blocks...)
		}
		in.Blocks = append(in.Blocks, block...)
	}
	in.last = number
	return number
}

// Reset forgets the blocks but keeps their memory.
func (in *Interner[T]) Reset() {
	in.Blocks, in.last = in.Blocks[:0], 0
	clear(in.known)
}

func (in *Interner[T]) holds(number int32, block []T) bool {
	start := int(number) * len(block)
	return start < len(in.Blocks) && Same(in.Blocks[start:start+len(block)], block)
}

// Same reports whether x and y have the same bits.
func Same[T Real](x, y []T) bool { return string(bytesOf(x)) == string(bytesOf(y)) }

func bytesOf[T Real](x []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), len(x)*int(unsafe.Sizeof(T(0))))
}
