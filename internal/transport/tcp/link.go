package tcp

import (
	"net"

	"github.com/saddle-solver/saddle/internal/transport"
	"github.com/saddle-solver/saddle/internal/transport/tcp/wire"
)

// stagingSize is how much is read at once where a header is expected. A short message then takes
// one system call, and most of a long one goes straight to its destination.
const stagingSize = 16 << 10

// socket is a connection that never blocks: its calls move no bytes instead.
type socket interface {
	read(p []byte) (int, error)
	write(head, body []byte) (int, error)
	close()
}

// sharing is the memory that both ends of a connection have mapped, if there is any.
type sharing struct {
	memory  []byte
	dialled bool
}

// poller waits for sockets. Its adopt and wake are safe from any goroutine.
type poller interface {
	// adopt takes over a connection, and with it any memory that its ends share.
	adopt(conn *net.TCPConn, shared sharing) (socket, error)
	// poll sets ready on the links that may be able to move bytes.
	poll(links []*link, block bool) error
	// wake ends the current or the next poll.
	wake()
	close()
}

// link carries the messages between this rank and one peer.
type link struct {
	// socket is nil until the connection is made, and after it breaks.
	socket      socket
	ready       bool
	first, last *send
	decoder
}

// send is an outgoing message; head and body are what is left to write.
type send struct {
	endpoint   *Endpoint
	link       *link
	next       *send
	header     [wire.HeaderSize]byte
	head, body []byte
	done       bool
}

func (s *send) Complete() bool { return s.done }

func (l *link) enqueue(s *send) {
	if l.first == nil {
		l.first = s
	} else {
		l.last.next = s
	}
	l.last = s
}

// flush writes as much as the socket takes.
func (l *link) flush(moved *int) error {
	for s := l.first; s != nil; s = l.first {
		n, err := l.socket.write(s.head, s.body)
		if err != nil {
			return err
		}
		*moved += n
		ofHead := min(n, len(s.head))
		s.head, s.body = s.head[ofHead:], s.body[n-ofHead:]
		if len(s.head)+len(s.body) > 0 {
			return nil
		}
		l.first, s.body, s.done = s.next, nil, true
	}
	return nil
}

// fill reads once.
func (l *link) fill(staging []byte, moved *int) error {
	if l.message != nil && len(l.message.Data)-l.filled >= len(staging) {
		l.message.Redirect(l.filled)
		n, err := l.socket.read(l.message.Data[l.filled:])
		*moved += n
		l.advance(n)
		return err
	}
	n, err := l.socket.read(staging)
	if err != nil {
		return err
	}
	*moved += n
	return l.decode(staging[:n])
}

// decoder cuts one peer's stream into messages.
type decoder struct {
	box    *transport.Mailbox
	source int
	header [wire.HeaderSize]byte
	// message is nil while a header is being read. filled counts the bytes of either.
	message *transport.Message
	filled  int
}

func (d *decoder) decode(chunk []byte) error {
	for len(chunk) > 0 {
		if d.message != nil {
			n := copy(d.message.Data[d.filled:], chunk)
			chunk = chunk[n:]
			d.advance(n)
			continue
		}
		n := copy(d.header[d.filled:], chunk)
		chunk = chunk[n:]
		d.filled += n
		if d.filled < len(d.header) {
			break
		}
		h, err := wire.ParseHeader(d.header[:])
		if err != nil {
			return err
		}
		d.message, d.filled = d.box.Arrive(transport.Envelope{Source: d.source, Group: h.Group, Tag: h.Tag}, h.Size), 0
		d.advance(0)
	}
	return nil
}

func (d *decoder) advance(n int) {
	d.filled += n
	if d.filled == len(d.message.Data) {
		d.message.Finish()
		d.message, d.filled = nil, 0
	}
}
