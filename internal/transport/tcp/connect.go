package tcp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/saddle-solver/saddle/internal/transport/tcp/wire"
)

// strangerLimit is how many connections beyond the job's size may be in their handshake.
const strangerLimit = 128

// lobby holds the connections that have not proved themselves. When it is full the oldest is
// dropped, so that idle strangers can neither use up descriptors nor keep ranks out.
type lobby struct {
	sync.Mutex
	waiting []net.Conn
}

func (l *lobby) enter(conn net.Conn, room int) {
	l.Lock()
	defer l.Unlock()
	l.waiting = append(l.waiting, conn)
	if len(l.waiting) > room {
		_ = l.waiting[0].Close()
		l.waiting = l.waiting[1:]
	}
}

func (l *lobby) leave(conn net.Conn) {
	l.Lock()
	defer l.Unlock()
	l.waiting = slices.DeleteFunc(l.waiting, func(c net.Conn) bool { return c == conn })
}

func (e *Endpoint) accept() {
	var unproved lobby
	for {
		conn, err := e.config.Listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			time.Sleep(10 * time.Millisecond) // descriptors may come free
			continue
		}
		unproved.enter(conn, e.Size()+strangerLimit)
		go e.admit(conn, &unproved)
	}
}

func (e *Endpoint) admit(conn net.Conn, unproved *lobby) {
	defer unproved.leave(conn)
	var peer *wire.Greeting
	var shared sharing
	err := e.shake(e.alive, conn, func() (err error) {
		peer, err = wire.Admit(conn, e.secret, e.greeting(), func(peer *wire.Greeting) wire.Verdict {
			unproved.leave(conn)
			if !e.wants(peer) {
				return wire.Declined
			}
			if peer.GetMemory() != nil && !peer.GetControl() && !e.config.Unshared {
				shared.memory = acceptMemory(peer.GetMemory())
			}
			if shared.memory != nil {
				return wire.Shared
			}
			return wire.Wanted
		})
		return err
	})
	switch {
	case peer == nil:
		_ = conn.Close()
	case err != nil:
		_ = conn.Close()
		unmapMemory(shared.memory)
		e.Abort(fmt.Errorf("the connection from rank %d broke: %w", peer.GetRank(), err))
	case peer.GetControl():
		e.register(conn, peer)
	default:
		e.handOver(int(peer.GetRank()), conn, shared)
	}
}

// wants reports whether to keep a proved connection.
func (e *Endpoint) wants(peer *wire.Greeting) bool {
	rank := int(peer.GetRank())
	if peer.GetControl() {
		return e.wantLine(rank)
	}
	// When two ranks dial each other at once, the lower one's connection is kept.
	return !e.claimed[rank].Swap(true) || rank < e.Rank()
}

// shake runs a handshake, which the time-out or the end of ctx interrupts.
func (e *Endpoint) shake(ctx context.Context, conn net.Conn, handshake func() error) error {
	ctx, cancel := context.WithTimeout(ctx, e.config.Timeout)
	defer cancel()
	stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
	err := handshake()
	if !stop() {
		return errors.New("the handshake took too long")
	}
	return err
}

// dial returns a proved connection to a rank, or nil if the rank declines it. Complete adds to the greeting.
func (e *Endpoint) dial(ctx context.Context, address string, patience time.Duration, rank int,
	complete func(net.Conn, *wire.Greeting)) (net.Conn, wire.Verdict, error) {
	dialer := net.Dialer{Timeout: patience}
	conn, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, wire.Declined, err
	}
	self := e.greeting()
	complete(conn, self)
	var verdict wire.Verdict
	err = e.shake(ctx, conn, func() (err error) {
		verdict, err = wire.Introduce(conn, e.secret, self, rank)
		return err
	})
	if err == nil && verdict != wire.Declined {
		return conn, verdict, nil
	}
	_ = conn.Close()
	if err != nil {
		err = fmt.Errorf("%s: %w", address, err)
	}
	return nil, wire.Declined, err
}

// retry repeats attempt until it succeeds or time is up. The patience for one address grows, so
// that one which swallows packets does not hide the next.
func (e *Endpoint) retry(limit time.Duration, attempt func(ctx context.Context, patience time.Duration) error) error {
	ctx, cancel := context.WithTimeout(e.alive, limit)
	defer cancel()
	var cause error
	for pause := time.Millisecond; ctx.Err() == nil; pause = min(2*pause, 200*time.Millisecond) {
		err := attempt(ctx, 500*time.Millisecond+20*pause)
		if err == nil {
			return nil
		}
		if cause == nil || ctx.Err() == nil {
			cause = err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
	if cause == nil {
		return ctx.Err()
	}
	return cause
}

// open makes the link to a peer, unless the peer is doing so.
func (e *Endpoint) open(peer int) {
	address := e.members[peer].GetAddress()
	if port, onRootHost := strings.CutPrefix(address, ":"); onRootHost {
		address = net.JoinHostPort(e.rootHost, port)
	}
	err := e.retry(e.linkTimeout(), func(ctx context.Context, patience time.Duration) error {
		return e.dialLink(ctx, address, patience, peer)
	})
	// A dial that this endpoint's own end cut short is not the cause of that end.
	if err != nil && e.alive.Err() == nil {
		e.fail(fmt.Errorf("%s cannot reach %s: %w", e.describe(e.Rank()), e.describe(peer), err))
	}
}

// dialLink is one attempt of open. It offers shared memory to a peer on this host.
func (e *Endpoint) dialLink(ctx context.Context, address string, patience time.Duration, peer int) error {
	shared, withdraw := sharing{dialled: true}, func() {}
	conn, verdict, err := e.dial(ctx, address, patience, peer, func(conn net.Conn, self *wire.Greeting) {
		if size := ringSize(e.ranksHere()); size > 0 && withinHost(conn) && !e.config.Unshared {
			shared.memory, self.Memory, withdraw = offerMemory(sharedSize(size))
		}
	})
	withdraw()
	if verdict != wire.Shared {
		unmapMemory(shared.memory)
		shared.memory = nil
	}
	if conn != nil {
		e.handOver(peer, conn, shared)
	}
	return err
}

// ranksHere counts the ranks on this host.
func (e *Endpoint) ranksHere() (count int) {
	for _, member := range e.members {
		if member.GetHost() == e.host {
			count++
		}
	}
	return count
}

// linkTimeout is longer than the heartbeats take, for they tell better what has happened.
func (e *Endpoint) linkTimeout() time.Duration { return e.config.Timeout * 5 / 4 }

// handOver gives a proved connection to whoever drives the links.
func (e *Endpoint) handOver(peer int, conn net.Conn, shared sharing) {
	tcp, _ := conn.(*net.TCPConn)
	// Heartbeats do not cover a cut between two hosts that both still reach rank 0.
	probe := max(e.config.Timeout/4, time.Second)
	_ = tcp.SetKeepAliveConfig(net.KeepAliveConfig{Enable: true, Idle: probe, Interval: probe, Count: 4})
	tune(tcp, e.linkTimeout())
	s, err := e.poller.adopt(tcp, shared)
	if err != nil {
		unmapMemory(shared.memory)
		e.Abort(err)
		return
	}
	e.arrivals.Lock()
	defer e.arrivals.Unlock()
	if e.alive.Err() != nil {
		s.close()
		return
	}
	e.arrivals.links = append(e.arrivals.links, arrival{peer, s})
	e.arrivals.any.Store(true)
	e.poller.wake()
}
