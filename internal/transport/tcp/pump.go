package tcp

import (
	"net"
	"sync"
)

// pumpChunk is the most that a pumped socket holds in each direction.
const pumpChunk = 256 << 10

// pumpPoller is the portable poller: two goroutines make each connection nonblocking.
type pumpPoller struct{ changed chan struct{} }

func newPumpPoller() (poller, error) { return pumpPoller{make(chan struct{}, 1)}, nil }

func (p pumpPoller) adopt(conn *net.TCPConn, _ sharing) (socket, error) {
	s := &pumped{conn: conn, poller: p}
	s.turn.L = &s.mu
	go s.pumpIn()
	go s.pumpOut()
	return s, nil
}

func (p pumpPoller) poll(links []*link, block bool) error {
	if block {
		<-p.changed
	}
	for _, l := range links {
		l.ready = true
	}
	return nil
}

func (p pumpPoller) wake() {
	select {
	case p.changed <- struct{}{}:
	default:
	}
}

func (pumpPoller) close() {}

// pumped is a socket of a pumpPoller.
type pumped struct {
	conn   net.Conn
	poller pumpPoller
	mu     sync.Mutex
	turn   sync.Cond
	// in has been read from conn, and out is being written to it.
	in, out []byte
	err     error
}

func (s *pumped) pumpIn() {
	buffer := make([]byte, pumpChunk)
	for s.await(func() bool { return len(s.in) == 0 }) {
		n, err := s.conn.Read(buffer)
		s.report(err, func() { s.in = buffer[:n] })
	}
}

func (s *pumped) pumpOut() {
	for s.await(func() bool { return len(s.out) > 0 }) {
		_, err := s.conn.Write(s.out)
		s.report(err, func() { s.out = s.out[:0] })
	}
}

// await reports false if the socket fails before it is a pump's turn.
func (s *pumped) await(ready func() bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.err == nil && !ready() {
		s.turn.Wait()
	}
	return s.err == nil
}

func (s *pumped) report(err error, update func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	update()
	if s.err == nil {
		s.err = err
	}
	s.turn.Broadcast()
	s.poller.wake()
}

func (s *pumped) read(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.in) == 0 {
		return 0, s.err
	}
	n := copy(p, s.in)
	s.in = s.in[n:]
	s.turn.Broadcast()
	s.poller.wake() // more may be left
	return n, nil
}

func (s *pumped) write(head, body []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.out) > 0 || s.err != nil {
		return 0, s.err
	}
	s.out = append(append(s.out, head...), body[:min(len(body), pumpChunk)]...)
	s.turn.Broadcast()
	return len(s.out), nil
}

func (s *pumped) close() { s.report(net.ErrClosed, func() { _ = s.conn.Close() }) }
