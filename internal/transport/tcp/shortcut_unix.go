//go:build linux || darwin

package tcp

// shortcut is the socket between two ranks that share memory. Their connection only wakes a rank that
// sleeps, and tells when the peer has gone.
type shortcut struct {
	bell    descriptor
	memory  []byte
	in, out ring
	// peals is room for the bytes of the bell.
	peals [64]byte
	// ended is nil while the connection lasts.
	ended error
}

func newShortcut(bell descriptor, shared sharing) *shortcut {
	rings := ringsIn(shared.memory)
	if !shared.dialled {
		rings[0], rings[1] = rings[1], rings[0]
	}
	return &shortcut{bell: bell, memory: shared.memory, in: rings[0], out: rings[1]}
}

func (s *shortcut) read(p []byte) (int, error) {
	n, err := s.in.get(p)
	if n == 0 && err == nil {
		return 0, s.ended
	}
	s.wake(awaitsRoom)
	return n, err
}

func (s *shortcut) write(head, body []byte) (int, error) {
	n, err := s.out.put(head, body)
	if n > 0 {
		s.wake(awaitsBytes)
	}
	return n, err
}

// wake rings the bell if the peer sleeps for an event. A peer that has gone is noticed by read.
func (s *shortcut) wake(event uint64) {
	if s.out.awaited.Load()&event != 0 && s.out.awaited.Swap(0) != 0 {
		_, _ = s.bell.write(s.peals[:1], nil)
	}
}

// canMove reports whether a read, or a write if one is waiting, would do anything.
func (s *shortcut) canMove(sending bool) bool {
	return s.in.held() > 0 || sending && !s.out.isFull() || s.ended != nil
}

// doze asks to be woken. Only a look at the rings after it tells whether the rank may sleep.
func (s *shortcut) doze(sending bool) {
	events := uint64(awaitsBytes)
	if sending {
		events |= awaitsRoom
	}
	s.in.awaited.Store(events)
}

// rise follows doze, and empties the connection if that has rung.
func (s *shortcut) rise(rung bool) {
	s.in.awaited.Store(0)
	if rung && s.ended == nil {
		_, s.ended = s.bell.read(s.peals[:])
	}
}

func (s *shortcut) close() {
	s.bell.close()
	unmapMemory(s.memory)
}
