package tcp

import (
	"crypto/rand"
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"github.com/saddle-solver/saddle/internal/transport/tcp/wire"
)

// offerMemory maps new memory, and describes it for another process of this user, which can map it until
// withdraw is called. The memory has no name in any folder, so nothing is left when a rank is killed.
// The results are nil where the system refuses.
func offerMemory(size int) (memory []byte, offer *wire.Memory, withdraw func()) {
	name := rand.Text()
	fd, err := unix.MemfdCreate(memoryPrefix+name, unix.MFD_CLOEXEC)
	if err != nil {
		return nil, nil, func() {}
	}
	if unix.Ftruncate(fd, int64(size)) == nil {
		memory = mapMemory(fd, size)
	}
	if memory != nil {
		offer = &wire.Memory{Process: uint32(os.Getpid()), File: uint32(fd), Name: name}
	}
	return memory, offer, func() { _ = unix.Close(fd) }
}

const memoryPrefix = "saddle-"

// acceptMemory maps what a peer offers, or returns nil. In another container, the peer's number means
// another process, so the name has to match.
func acceptMemory(offer *wire.Memory) []byte {
	path := fmt.Sprintf("/proc/%d/fd/%d", offer.GetProcess(), offer.GetFile())
	if target, _ := os.Readlink(path); target != "/memfd:"+memoryPrefix+offer.GetName()+" (deleted)" {
		return nil
	}
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil
	}
	defer func() { _ = unix.Close(fd) }()
	var status unix.Stat_t
	if unix.Fstat(fd, &status) != nil || status.Size < int64(sharedSize(leastRing)) || status.Size > int64(sharedSize(mostRing)) {
		return nil
	}
	return mapMemory(fd, int(status.Size))
}

func mapMemory(fd, size int) []byte {
	memory, _ := unix.Mmap(fd, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED) // it is nil after an error
	return memory
}

func unmapMemory(memory []byte) {
	if memory != nil {
		_ = unix.Munmap(memory)
	}
}
