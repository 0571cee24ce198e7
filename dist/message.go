package dist

import (
	"math"
	"unsafe"

	"github.com/saddle-solver/saddle/internal/transport"
)

// Element is a type that messages can hold.
type Element interface {
	byte | int32 | int64 | float32 | float64
}

// collectiveTag keeps the messages of collectives apart from the user's.
const collectiveTag = -1

// Request is a send or receive in progress. Its data must be left alone until Wait returns.
// The zero Request is finished.
type Request struct {
	comm     *Comm
	transfer *transfer
	use      uint64
}

// transfer is recycled; use tells a current Request from one that was already waited for.
type transfer struct {
	request transport.Request
	use     uint64
}

// Wait returns when the transfer has finished or the job has failed.
func (r Request) Wait() error {
	if r.comm == nil {
		return nil
	}
	c, t := r.comm, r.transfer
	if t == nil || t.use != r.use {
		return c.Err()
	}
	defer c.countWaiting(now())
	err := t.request.Wait()
	t.request = nil
	t.use++
	c.idle = append(c.idle, t)
	return err
}

// Send sends data to a rank, which may be this one. It does not wait for the receive to be
// posted. Tags run from 0 to 2³¹-1, and messages with one peer and tag keep their order.
func Send[T Element](c *Comm, to, tag int, data []T) error { return Isend(c, to, tag, data).Wait() }

// Recv fills data with the next message from a rank with the given tag. A message of another
// length fails the job.
func Recv[T Element](c *Comm, from, tag int, data []T) error { return Irecv(c, from, tag, data).Wait() }

// Isend starts a [Send].
func Isend[T Element](c *Comm, to, tag int, data []T) Request {
	if !c.usable(to, tag) {
		return Request{comm: c}
	}
	defer c.countWaiting(now())
	return c.track(c.isend(to, tag, bytesOf(data)))
}

// Irecv starts a [Recv].
func Irecv[T Element](c *Comm, from, tag int, data []T) Request {
	if !c.usable(from, tag) {
		return Request{comm: c}
	}
	return c.track(c.endpoint.Irecv(c.route(from, tag), bytesOf(data)))
}

func (c *Comm) usable(peer, tag int) bool {
	if tag < 0 || tag > math.MaxInt32 {
		return c.fail("tag %d is not between 0 and %d", tag, math.MaxInt32) == nil
	}
	return c.check(peer) == nil
}

func (c *Comm) route(peer, tag int) transport.Route {
	return transport.Route{Peer: c.members[peer], Member: peer, Group: c.group, Tag: int32(tag)}
}

func (c *Comm) isend(to, tag int, data []byte) transport.Request {
	c.countSent(len(data))
	return c.endpoint.Isend(c.route(to, tag), data)
}

func (c *Comm) track(request transport.Request) Request {
	var t *transfer
	if last := len(c.idle) - 1; last >= 0 {
		t, c.idle = c.idle[last], c.idle[:last]
	} else {
		t = &transfer{}
	}
	t.request = request
	return Request{comm: c, transfer: t, use: t.use}
}

// put, expect and take carry the messages of collectives.

func (c *Comm) put(to int, data []byte) error { return c.isend(to, collectiveTag, data).Wait() }

func (c *Comm) expect(from int, data []byte) transport.Request {
	return c.endpoint.Irecv(c.route(from, collectiveTag), data)
}

func (c *Comm) take(from int) ([]byte, error) {
	return c.receiver.Receive(c.route(from, collectiveTag))
}

func bytesOf[T Element](data []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(data))), len(data)*int(unsafe.Sizeof(T(0))))
}

// elementsOf views aligned bytes as elements.
func elementsOf[T Element](data []byte) []T {
	n := len(data) / int(unsafe.Sizeof(T(0)))
	if n == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&data[0])), n)
}
