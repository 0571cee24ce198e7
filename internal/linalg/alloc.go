package linalg

import "unsafe"

const cacheLine = 64

// New returns a zero vector of n entries that starts on a cache line, on huge pages if it is large.
func New[T Real](n int) []T {
	size := int(unsafe.Sizeof(T(0)))
	raw := make([]T, n+cacheLine/size)
	skip := int(-uintptr(unsafe.Pointer(&raw[0]))%cacheLine) / size
	adviseHugePages(unsafe.Slice((*byte)(unsafe.Pointer(&raw[0])), len(raw)*size))
	return raw[skip : skip+n : skip+n]
}
