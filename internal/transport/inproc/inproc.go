// Package inproc is the transport between goroutines of one process.
package inproc

import (
	"fmt"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/saddle-solver/saddle/internal/transport"
)

// spinTime is how long a rank with a core of its own polls before it sleeps.
const spinTime = 100 * time.Microsecond

type job struct {
	failure *transport.Failure
	ranks   []*Endpoint
	spin    time.Duration
}

// Endpoint is one rank of an in-process job.
type Endpoint struct {
	*transport.Mailbox
	job  *job
	rank int
	// left holds what the rank's body returned, once it has.
	left atomic.Pointer[error]
}

// New returns the ranks of a new job.
func New(size int) []*Endpoint {
	j := &job{failure: transport.NewFailure(), ranks: make([]*Endpoint, size)}
	if size <= runtime.GOMAXPROCS(0) {
		j.spin = spinTime
	}
	for rank := range j.ranks {
		e := &Endpoint{job: j, rank: rank}
		e.Mailbox = transport.NewMailbox(e)
		j.ranks[rank] = e
	}
	return j.ranks
}

// Name implements [transport.Endpoint].
func (e *Endpoint) Name() string { return "in-process" }

// Rank implements [transport.Endpoint].
func (e *Endpoint) Rank() int { return e.rank }

// Size implements [transport.Endpoint].
func (e *Endpoint) Size() int { return len(e.job.ranks) }

// Err implements [transport.Endpoint].
func (e *Endpoint) Err() error { return e.job.failure.Err() }

// Abort implements [transport.Endpoint].
func (e *Endpoint) Abort(cause error) { e.job.failure.Set(cause) }

// Failed is closed when the job fails.
func (e *Endpoint) Failed() <-chan struct{} { return e.job.failure.Done() }

// Isend implements [transport.Endpoint].
func (e *Endpoint) Isend(route transport.Route, data []byte) transport.Request {
	e.job.ranks[route.Peer].Deliver(transport.Envelope{Source: e.rank, Group: route.Group, Tag: route.Tag}, data)
	return transport.Finished{}
}

// Leave says that this rank sends no more. Whoever still waits for it fails the job, with
// result as the cause if there is one.
func (e *Endpoint) Leave(result error) {
	e.left.Store(&result)
	for _, peer := range e.job.ranks {
		peer.Signal()
	}
}

// Await implements [transport.Driver].
func (e *Endpoint) Await(m *transport.Message) error {
	for start := time.Now(); !m.Complete() && time.Since(start) < e.job.spin; {
		runtime.Gosched()
	}
	for {
		left := e.job.ranks[m.Source].left.Load()
		switch {
		case m.Complete():
			return nil
		case left != nil && *left != nil:
			e.Abort(*left)
		case left != nil:
			e.Abort(fmt.Errorf("rank %d waits for a message from rank %d, which has ended", e.rank, m.Source))
		}
		select {
		case <-e.Changed():
		case <-e.job.failure.Done():
			return e.Err()
		}
	}
}
