package tcp

import (
	"errors"
	"sync/atomic"
	"unsafe"
)

const (
	// ringBudget is about the most memory that the rings to a rank take together.
	ringBudget = 4 << 20
	// A ring has a power of two bytes between these. Where there is no room for the smaller, links use their sockets.
	leastRing, mostRing = 16 << 10, 1 << 20
	// ringPiece is how much one side moves before it tells the other, so that both copy at once.
	ringPiece = 32 << 10
)

// What a rank sleeps for.
const (
	awaitsBytes = 1 << iota
	awaitsRoom
)

// counter is alone in its pair of cache lines, which processors fetch together.
type counter struct {
	atomic.Uint64
	_ [120]byte
}

// ringHead counts in bytes of the stream.
type ringHead struct {
	written, read counter
	// origin is the byte at the start of the ring. The writer moves it whenever the ring is empty, so
	// that short messages stay in the cache and touch few pages.
	origin counter
	// awaited says what the reader's rank sleeps for.
	awaited counter
}

const ringHeadSize = int(unsafe.Sizeof(ringHead{}))

// ring carries a stream from one process to another, through memory that both have mapped.
type ring struct {
	*ringHead
	data []byte
}

// ringSize returns the size of the rings among some ranks on one host, or zero if they are too many.
func ringSize(ranks int) int {
	size := mostRing
	for size*ranks > ringBudget {
		size /= 2
	}
	if size < leastRing {
		return 0
	}
	return size
}

// sharedSize returns the bytes that the two rings of a link take.
func sharedSize(ringSize int) int { return 2 * (ringHeadSize + ringSize) }

// ringsIn divides memory of a [sharedSize] into the rings to the dialer and from it.
func ringsIn(memory []byte) (rings [2]ring) {
	size := len(memory)/2 - ringHeadSize
	for i := range rings {
		rings[i] = ring{(*ringHead)(unsafe.Pointer(&memory[i*ringHeadSize])), memory[2*ringHeadSize+i*size:][:size]}
	}
	return rings
}

func (r ring) held() uint64 { return r.written.Load() - r.read.Load() }

func (r ring) isFull() bool { return r.held() == uint64(len(r.data)) }

// window returns up to some bytes of the ring, from a place in the stream on.
func (r ring) window(place, most uint64) []byte {
	rest := r.data[(place-r.origin.Load())%uint64(len(r.data)):]
	return rest[:min(uint64(len(rest)), most, ringPiece)]
}

var errRing = errors.New("the shared memory is corrupt")

// put stores as much of head and then body as there is room for.
func (r ring) put(head, body []byte) (moved int, err error) {
	for written := r.written.Load(); len(head)+len(body) > 0; {
		held := written - r.read.Load()
		switch {
		case held > uint64(len(r.data)):
			return moved, errRing
		case held == uint64(len(r.data)):
			return moved, nil
		case held == 0 && moved == 0:
			r.origin.Store(written)
		}
		room := r.window(written, uint64(len(r.data))-held)
		ofHead := copy(room, head)
		ofBody := copy(room[ofHead:], body)
		head, body, moved, written = head[ofHead:], body[ofBody:], moved+ofHead+ofBody, written+uint64(ofHead+ofBody)
		r.written.Store(written)
	}
	return moved, nil
}

// get fills p with as much as has come.
func (r ring) get(p []byte) (moved int, err error) {
	for read := r.read.Load(); moved < len(p); {
		held := r.written.Load() - read
		switch {
		case held > uint64(len(r.data)):
			return moved, errRing
		case held == 0:
			return moved, nil
		}
		n := copy(p[moved:], r.window(read, held))
		moved, read = moved+n, read+uint64(n)
		r.read.Store(read)
	}
	return moved, nil
}
