//go:build linux || darwin

package tcp

import (
	"errors"
	"io"
	"net"
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

// descriptorPoller takes sockets away from the Go runtime, whose own poller would wake a thread
// for every message.
type descriptorPoller struct {
	watched []unix.PollFd
	// A byte written to bell ends a poll, which watches ear.
	ear  int
	mu   sync.Mutex
	bell int
}

func newPoller() (poller, error) {
	var pipe [2]int
	if err := unix.Pipe(pipe[:]); err != nil {
		return nil, os.NewSyscallError("pipe", err)
	}
	for _, fd := range pipe {
		unix.CloseOnExec(fd)
		if err := unix.SetNonblock(fd, true); err != nil {
			return nil, os.NewSyscallError("fcntl", err)
		}
	}
	return &descriptorPoller{ear: pipe[0], bell: pipe[1]}, nil
}

func (p *descriptorPoller) adopt(conn *net.TCPConn, shared sharing) (socket, error) {
	defer func() { _ = conn.Close() }()
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	var copied int
	var failure error
	err = raw.Control(func(fd uintptr) { copied, failure = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0) })
	err = errors.Join(err, os.NewSyscallError("dup", failure))
	if shared.memory != nil {
		return newShortcut(descriptor(copied), shared), err
	}
	return descriptor(copied), err
}

func (p *descriptorPoller) poll(links []*link, block bool) error {
	if err := p.watch(links, block); err != nil && !retryable(err) {
		return os.NewSyscallError("poll", err)
	}
	for i, l := range links {
		l.ready = p.watched[i].Revents != 0
		if s, isShared := l.socket.(*shortcut); isShared {
			if block {
				s.rise(l.ready)
			}
			l.ready = s.canMove(l.first != nil)
		}
	}
	if block && p.watched[len(links)].Revents != 0 {
		var rings [64]byte
		_, _ = unix.Read(p.ear, rings[:])
	}
	return nil
}

// watch asks the system about the links. Shared memory needs that only in order to sleep.
func (p *descriptorPoller) watch(links []*link, block bool) error {
	p.watched = p.watched[:0]
	needed, timeout := block, -1
	for _, l := range links {
		watch, sending := unix.PollFd{Fd: -1, Events: unix.POLLIN}, l.first != nil
		switch s := l.socket.(type) {
		case descriptor:
			needed, watch.Fd = true, int32(s)
			if sending {
				watch.Events |= unix.POLLOUT
			}
		case *shortcut:
			if block {
				s.doze(sending)
				watch.Fd = int32(s.bell)
			}
			if s.canMove(sending) {
				timeout = 0
			}
		}
		p.watched = append(p.watched, watch)
	}
	if block {
		p.watched = append(p.watched, unix.PollFd{Fd: int32(p.ear), Events: unix.POLLIN})
	} else {
		timeout = 0
	}
	if !needed {
		return nil
	}
	_, err := unix.Poll(p.watched, timeout)
	return err
}

func (p *descriptorPoller) wake() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.bell >= 0 {
		_, _ = unix.Write(p.bell, []byte{0}) // a full pipe wakes too
	}
}

func (p *descriptorPoller) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.bell >= 0 {
		_, _ = unix.Close(p.ear), unix.Close(p.bell)
		p.bell = -1
	}
}

type descriptor int

func (d descriptor) read(p []byte) (int, error) {
	n, err := unix.Read(int(d), p)
	if n == 0 && err == nil {
		return 0, io.EOF
	}
	return transferred(n, err)
}

func (d descriptor) write(head, body []byte) (int, error) {
	return transferred(unix.Writev(int(d), [][]byte{head, body[:min(len(body), 1<<30)]}))
}

func (d descriptor) close() { _ = unix.Close(int(d)) }

func transferred(n int, err error) (int, error) {
	switch {
	case err == nil:
		return n, nil
	case retryable(err):
		return 0, nil
	}
	return 0, err
}

func retryable(err error) bool { return errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR) }
