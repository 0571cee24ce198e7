package linalg

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// hugeFrom is the size from which a vector asks for huge pages. Neighbouring vectors share one.
const hugeFrom = 256 << 10

// adviseHugePages makes first touches several times cheaper than 4 KiB page faults.
func adviseHugePages(memory []byte) {
	if len(memory) < hugeFrom {
		return
	}
	skip := int(-uintptr(unsafe.Pointer(&memory[0])) % uintptr(os.Getpagesize()))
	_ = unix.Madvise(memory[skip:], unix.MADV_HUGEPAGE) // only advice: some kernels lack it
}
