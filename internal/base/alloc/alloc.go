// Package alloc allocates large arrays so that they are cheap to touch and to stream through.
package alloc

import (
	"encoding/binary"
	"unsafe"

	"golang.org/x/sys/cpu"
)

// CacheLine is in bytes.
const CacheLine = 64

// Slice returns n zero entries that start on a cache line, on huge pages if they are many.
// The entries must hold no pointers.
func Slice[E any](n int) []E {
	size := Size[E]()
	raw := make([]E, n+CacheLine/size+1)
	start := unsafe.Pointer(&raw[0])
	adviseHugePages(uintptr(start), uintptr(len(raw)*size))
	skip := int(-uintptr(start)%CacheLine) / size
	return raw[skip : skip+n : skip+n]
}

// Size returns the bytes of an entry.
func Size[E any]() int {
	var entry E
	return int(unsafe.Sizeof(entry))
}

// View lends the memory of some numbers to work in another precision. The contents mean nothing then.
func View[E float32 | float64](memory []float64) []E {
	return unsafe.Slice((*E)(unsafe.Pointer(unsafe.SliceData(memory))), len(memory)*8/Size[E]())
}

// LittleEndian returns some numbers as the bytes of a file, in their own memory. On a big-endian
// processor it makes a copy instead.
func LittleEndian(values []float64) []byte {
	if cpu.IsBigEndian {
		encoded, _ := binary.Append(nil, binary.LittleEndian, values) // it fails only for other types
		return encoded
	}
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
}

// Grow returns s with room for at least more entries, at least doubling it if it has to move.
func Grow[E any](s []E, more int) []E {
	if cap(s)-len(s) >= more {
		return s
	}
	return append(Slice[E](len(s) + max(more, len(s)))[:0], s...)
}
