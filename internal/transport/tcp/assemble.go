package tcp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/saddle-solver/saddle/internal/transport/tcp/wire"
)

// assemble waits on rank 0 for the other ranks.
func (e *Endpoint) assemble() error {
	contact, err := e.config.Contact()
	if err != nil {
		return err
	}
	e.secret, e.joined[0] = []byte(contact.Secret), true
	e.members = make([]*wire.Member, e.Size())
	e.members[0] = &wire.Member{Host: e.host, Address: e.address(nil)}
	e.rootHost = "127.0.0.1"
	if e.Size() == 1 {
		return nil
	}
	go e.accept()
	select {
	case <-e.assembled:
		return nil
	case <-e.failure.Done():
		return e.Err()
	case <-time.After(e.config.StartTimeout):
		return fmt.Errorf("%s did not start and reach rank 0 within %v", e.absent(), e.config.StartTimeout)
	}
}

func (e *Endpoint) absent() string {
	e.lock.Lock()
	defer e.lock.Unlock()
	var names []string
	for rank, member := range e.members {
		switch {
		case member != nil:
		case e.config.Hosts != nil:
			names = append(names, fmt.Sprintf("rank %d on host %s", rank, e.config.Hosts[rank]))
		default:
			names = append(names, fmt.Sprintf("rank %d", rank))
		}
	}
	const shown = 5
	if len(names) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return strings.Join(names, ", ")
}

// wantLine reports whether a rank may open its control connection.
func (e *Endpoint) wantLine(rank int) bool {
	e.lock.Lock()
	defer e.lock.Unlock()
	wanted := e.Rank() == 0 && !e.joined[rank]
	e.joined[rank] = true
	return wanted
}

// register notes on rank 0 that a rank has joined, and sends the roster after the last.
func (e *Endpoint) register(conn net.Conn, peer *wire.Greeting) {
	e.lock.Lock()
	defer e.lock.Unlock()
	e.members[peer.GetRank()] = &wire.Member{Host: peer.GetHost(), Address: peer.GetAddress()}
	e.openLine(conn, int(peer.GetRank()))
	if len(e.lines) == e.Size()-1 {
		e.tell(&wire.Control{Kind: &wire.Control_Roster{Roster: &wire.Roster{Members: e.members}}})
		close(e.assembled)
	}
}

// enrol joins rank 0 and waits for the roster.
func (e *Endpoint) enrol() error {
	var conn net.Conn
	err := e.retry(e.config.StartTimeout, func(ctx context.Context, patience time.Duration) (err error) {
		conn, err = e.reachRoot(ctx, patience)
		return err
	})
	if err != nil {
		return &UnreachableError{fmt.Errorf("rank %d on host %s could not reach rank 0 within %v: %w",
			e.Rank(), e.host, e.config.StartTimeout, err)}
	}
	if conn == nil {
		return &UnreachableError{fmt.Errorf("the job already has a rank %d", e.Rank())}
	}
	e.rootHost = ipOf(conn.RemoteAddr()).String()
	e.lock.Lock()
	e.openLine(conn, 0)
	e.lock.Unlock()
	select {
	case <-e.assembled:
		go e.accept()
		return nil
	case <-e.failure.Done():
		return e.Err()
	}
}

// UnreachableError is the failure of a rank to join, of which rank 0 cannot know the cause.
type UnreachableError struct{ error }

func (e *Endpoint) reachRoot(ctx context.Context, patience time.Duration) (net.Conn, error) {
	contact, err := e.config.Contact()
	if err != nil {
		return nil, err
	}
	e.secret = []byte(contact.Secret)
	var causes []string
	for _, address := range contact.Addresses {
		conn, _, err := e.dial(ctx, address, patience, 0, func(conn net.Conn, self *wire.Greeting) {
			self.Control, self.Host, self.Address = true, e.host, e.address(conn)
		})
		if err == nil {
			return conn, nil
		}
		causes = append(causes, err.Error())
	}
	return nil, errors.New(strings.Join(causes, "; "))
}

// address returns where peers reach this rank. If it listens on every interface, that is the one
// that leads to rank 0; on rank 0's own host, each peer knows best.
func (e *Endpoint) address(toRoot net.Conn) string {
	listening, _ := e.config.Listener.Addr().(*net.TCPAddr)
	host := e.config.Advertised
	switch {
	case host != "":
	case !listening.IP.IsUnspecified():
		host = listening.IP.String()
	case toRoot != nil && !withinHost(toRoot):
		host = ipOf(toRoot.LocalAddr()).String()
	}
	return net.JoinHostPort(host, strconv.Itoa(listening.Port))
}

func withinHost(conn net.Conn) bool {
	local := ipOf(conn.LocalAddr())
	return local.IsLoopback() || local.Equal(ipOf(conn.RemoteAddr()))
}

func ipOf(address net.Addr) net.IP {
	tcp, _ := address.(*net.TCPAddr)
	return tcp.IP
}
