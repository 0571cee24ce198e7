//go:build mpi

package mpi

// #include "shim.h"
import "C"

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/saddle-solver/saddle/internal/transport"
)

// messages is the state of point-to-point transfers.
type messages struct {
	// all keeps every request, and so whatever it pins, alive.
	all, idle []*request
	// detached are sends that Wait has stopped waiting for.
	detached    []*request
	anyDetached atomic.Bool
	pool        transport.Pool
	// folded maps MPI's tags to the large tags that they stand for.
	folded map[C.int]int32
}

type request struct {
	endpoint *endpoint
	handle   *C.shim_request
	pinner   runtime.Pinner
	route    transport.Route
	data     []byte
	sending  bool
	// code is the result of starting the transfer.
	code C.int
}

// Isend sends from a copy, since MPI may hold a long message until its receive is posted.
func (e *endpoint) Isend(route transport.Route, data []byte) transport.Request {
	e.reap()
	copied := e.pool.Get(len(data))
	copy(copied, data)
	r, tag := e.prepare(route, copied, true)
	if r.code == 0 {
		r.code = C.shim_isend(e.groups[route.Group], pointer(copied), C.int(len(data)), C.int(route.Member), tag, r.handle)
	}
	return r
}

func (e *endpoint) Irecv(route transport.Route, data []byte) transport.Request {
	r, tag := e.prepare(route, data, false)
	if r.code == 0 {
		r.code = C.shim_irecv(e.groups[route.Group], pointer(data), C.int(len(data)), C.int(route.Member), tag, r.handle)
	}
	return r
}

func (e *endpoint) prepare(route transport.Route, data []byte, sending bool) (*request, C.int) {
	if len(e.idle) == 0 {
		r := &request{endpoint: e, handle: C.shim_new_request()}
		e.all, e.idle = append(e.all, r), append(e.idle, r)
	}
	r := e.idle[len(e.idle)-1]
	e.idle = e.idle[:len(e.idle)-1]
	r.route, r.data, r.sending, r.code = route, data, sending, 0
	if len(data) > 0 {
		r.pinner.Pin(&data[0])
	}
	if len(data) > math.MaxInt32 {
		e.Abort(fmt.Errorf("a message of %d bytes exceeds MPI's limit of %d", len(data), math.MaxInt32))
	}
	tag := e.fold(route.Tag)
	if e.Err() != nil {
		r.code = C.SHIM_INTERRUPTED
	}
	return r, tag
}

// fold maps a tag into MPI's range, which may be as small as 15 bits.
func (e *endpoint) fold(tag int32) C.int {
	half := int32(e.job.highest_tag / 2)
	if tag < half || e.job.highest_tag == math.MaxInt32 {
		return C.int(tag)
	}
	const golden = 0x9e3779b97f4a7c15
	folded := C.int(half + int32((uint64(tag)*golden>>33)%uint64(half)))
	if e.folded == nil {
		e.folded = map[C.int]int32{}
	}
	if other, taken := e.folded[folded]; taken && other != tag {
		e.Abort(fmt.Errorf("this MPI cannot tell tag %d from %d: use tags below %d", tag, other, half))
	}
	e.folded[folded] = tag
	return folded
}

func (r *request) Wait() error {
	e := r.endpoint
	if r.code != 0 {
		return e.check(r.code)
	}
	patience := -1.0
	if r.sending {
		// A send goes fastest with the sender's help, so Wait gives that for as long as a slow network needs.
		const latency, secondsPerByte = 2e-3, 1e-8
		patience = latency + secondsPerByte*float64(len(r.data))
	}
	switch result := C.shim_wait(r.handle, C.double(patience)); {
	case result.code == C.SHIM_PENDING:
		e.detached = append(e.detached, r)
		e.anyDetached.Store(true)
		return nil
	case result.code == C.SHIM_TRUNCATED:
		e.Abort(fmt.Errorf("a message from rank %d with tag %d has more than the %d bytes that were expected",
			r.route.Peer, r.route.Tag, len(r.data)))
	case result.code != 0:
		return e.check(result.code)
	case !r.sending && int(result.length) != len(r.data):
		e.Abort(transport.LengthError(r.route.Peer, int(r.route.Tag), int(result.length), len(r.data)))
	default:
		e.release(r)
		return nil
	}
	return e.Err()
}

func (e *endpoint) release(r *request) {
	r.pinner.Unpin()
	if r.sending {
		e.pool.Put(r.data)
	}
	r.data = nil
	e.idle = append(e.idle, r)
}

// reap releases the detached sends that have finished.
func (e *endpoint) reap() {
	if len(e.detached) == 0 {
		return
	}
	e.detached = slices.DeleteFunc(e.detached, func(r *request) bool {
		code := C.shim_wait(r.handle, 0).code
		if code == C.SHIM_PENDING || e.check(code) != nil {
			return false
		}
		e.release(r)
		return true
	})
	e.anyDetached.Store(len(e.detached) > 0)
}
