// Package tcp is the transport between processes that needs nothing installed.
//
// Every rank keeps a control connection to rank 0, served by goroutines, for the list of
// addresses, heartbeats, failures and the end of the job. Messages travel on links, one for each
// pair of ranks that communicates. A rank that waits drives its links itself, because a hop
// through another goroutine would cost more than the message. On Linux, a link within a host
// passes its bytes through rings in shared memory.
package tcp

import (
	"context"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/saddle-solver/saddle/internal/transport"
	"github.com/saddle-solver/saddle/internal/transport/tcp/wire"
)

// Contact is what a rank needs to reach rank 0.
type Contact struct {
	// Addresses are tried in order.
	Addresses []string
	Secret    string
}

// Config describes one rank of a job.
type Config struct {
	Rank, Size int
	// Listener accepts the other ranks. Join takes it over.
	Listener net.Listener
	// Advertised, if set, is the IP address by which peers are to reach Listener.
	Advertised string
	// Contact is asked again after each failed attempt to reach rank 0. Rank 0 uses only the secret.
	Contact func() (Contact, error)
	// StartTimeout limits the wait for all ranks to join, and Timeout the silence of a rank or link.
	StartTimeout, Timeout time.Duration
	// Hosts, if known, names each rank's host for messages about ranks that never join.
	Hosts []string
	// Unshared sends messages through the connections even within a host.
	Unshared bool

	// newPoller lets tests choose the portable poller, which must be Unshared.
	newPoller func() (poller, error)
}

// Endpoint is one rank of a TCP job.
type Endpoint struct {
	*transport.Mailbox
	config  Config
	host    string
	secret  []byte
	failure *transport.Failure
	// alive ends when the endpoint is closed or the job fails.
	alive context.Context
	stop  context.CancelFunc

	// members is complete before Join returns.
	members []*wire.Member
	// rootHost is the address by which this rank reached rank 0's host.
	rootHost string
	control
	// claimed marks the peers whose link exists or is being opened.
	claimed []atomic.Bool
	engine
	writers sync.WaitGroup
}

// Join returns once all ranks of the job have joined. Finish or Close must follow.
func Join(ctx context.Context, config Config) (*Endpoint, error) {
	if config.newPoller == nil {
		config.newPoller = newPoller
	}
	poller, err := config.newPoller()
	if err != nil {
		_ = config.Listener.Close()
		return nil, err
	}
	e := &Endpoint{
		config:  config,
		host:    transport.Hostname(),
		failure: transport.NewFailure(),
		control: newControl(config.Size),
		claimed: make([]atomic.Bool, config.Size),
		engine:  engine{poller: poller, byPeer: make([]*link, config.Size), staging: make([]byte, stagingSize)},
	}
	e.Mailbox = transport.NewMailbox(e)
	e.alive, e.stop = context.WithCancel(context.WithoutCancel(ctx))
	defer context.AfterFunc(ctx, func() { e.fail(context.Cause(ctx)) })()
	if config.Rank == 0 {
		err = e.assemble()
	} else {
		err = e.enrol()
	}
	if err != nil {
		e.fail(err)
		e.Close()
		return nil, e.Err()
	}
	go e.drainWhileBusy()
	return e, nil
}

// Name implements [transport.Endpoint].
func (e *Endpoint) Name() string { return "tcp" }

// Rank implements [transport.Endpoint].
func (e *Endpoint) Rank() int { return e.config.Rank }

// Size implements [transport.Endpoint].
func (e *Endpoint) Size() int { return e.config.Size }

// Err implements [transport.Endpoint].
func (e *Endpoint) Err() error { return e.failure.Err() }

// Failed implements [transport.Process].
func (e *Endpoint) Failed() <-chan struct{} { return e.failure.Done() }

// Abort implements [transport.Endpoint].
func (e *Endpoint) Abort(cause error) { e.fail(transport.Blame(e.Rank(), e.host, cause)) }

// fail is Abort for a cause that already says where it arose.
func (e *Endpoint) fail(cause error) {
	if e.failure.Set(cause) {
		e.stop()
		e.poller.wake()
	}
}

// Finish implements [transport.Process].
func (e *Endpoint) Finish() error {
	defer e.Close()
	if e.Err() == nil {
		e.reportFinished()
	}
	select {
	case <-e.allFinished:
	case <-e.failure.Done():
	}
	if isClosed(e.allFinished) {
		return nil
	}
	return e.Err()
}

// Close passes on the job's failure, if any, and frees the endpoint. Unless all ranks have
// finished, the others then count this one as lost.
func (e *Endpoint) Close() {
	_ = e.config.Listener.Close()
	e.closeControl()
	e.fail(net.ErrClosed)
	e.closeLinks()
}

func (e *Endpoint) greeting() *wire.Greeting {
	return &wire.Greeting{Rank: uint32(e.Rank()), Size: uint32(e.Size())}
}

func (e *Endpoint) describe(rank int) string {
	return fmt.Sprintf("rank %d on host %s", rank, e.members[rank].GetHost())
}
