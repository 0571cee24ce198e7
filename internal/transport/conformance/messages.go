package conformance

import (
	"errors"
	"fmt"
	"math"
	"runtime"

	"github.com/saddle-solver/saddle/dist"
)

func expect[T dist.Element](c *dist.Comm, from, tag int, want []T) error {
	got := make([]T, len(want))
	if err := dist.Recv(c, from, tag, got); err != nil {
		return err
	}
	return same(fmt.Sprintf("tag %d from rank %d", tag, from), got, want)
}

func pass[T dist.Element](c *dist.Comm, n int) error {
	previous, next := neighbours(c)
	data := pattern[T](c.Rank(), n)
	err := dist.Send(c, next, 1, data)
	clear(data) // a finished send no longer reads it
	return errors.Join(err, expect(c, previous, 1, pattern[T](previous, n)))
}

func ring(c *dist.Comm) error {
	for _, n := range []int{0, 1, 3, 1000, 8191, 20000} {
		if err := errors.Join(pass[byte](c, n), pass[float32](c, n), pass[float64](c, n)); err != nil {
			return err
		}
	}
	return nil
}

func orderWithinTag(c *dist.Comm) (err error) {
	previous, next := neighbours(c)
	const messages = 60
	length := func(i int) int { return i * i * i % 3001 }
	for i := range messages {
		err = errors.Join(err, dist.Send(c, next, 2, pattern[int64](i, length(i))))
	}
	for i := range messages {
		err = errors.Join(err, expect(c, previous, 2, pattern[int64](i, length(i))))
	}
	return err
}

func tagsOutOfOrder(c *dist.Comm) (err error) {
	previous, next := neighbours(c)
	tags := []int{0, 7, 1 << 15, 1 << 30, math.MaxInt32}
	for i, tag := range tags {
		err = errors.Join(err, dist.Send(c, next, tag, pattern[int32](i, 5)))
	}
	for i := len(tags) - 1; i >= 0; i-- {
		err = errors.Join(err, expect(c, previous, tags[i], pattern[int32](i, 5)))
	}
	return err
}

// longSendsFirst sends more than sockets hold, and passes a barrier before anyone receives.
func longSendsFirst(c *dist.Comm) error {
	previous, next := neighbours(c)
	n := 3 << 20 / max(c.Size(), 2)
	return errors.Join(
		dist.Send(c, next, 3, pattern[float64](c.Rank(), n)),
		c.Barrier(),
		expect(c, previous, 3, pattern[float64](previous, n)))
}

func nonblocking(c *dist.Comm) (err error) {
	var requests []dist.Request
	inbox := make([][]float64, c.Size())
	for peer := range inbox {
		inbox[peer] = make([]float64, 100+peer)
		requests = append(requests, dist.Irecv(c, peer, 4, inbox[peer]))
	}
	if c.Size() < 8 {
		runtime.GC() // a transport that hides a buffer from the collector loses it here
	}
	for peer := range inbox {
		requests = append(requests, dist.Isend(c, peer, 4, pattern[float64](peer+c.Rank(), 100+c.Rank())))
	}
	for i := len(requests) - 1; i >= 0; i-- {
		err = errors.Join(err, requests[i].Wait(), requests[i].Wait())
	}
	for peer, got := range inbox {
		err = errors.Join(err, same("inbox", got, pattern[float64](peer+c.Rank(), 100+peer)))
	}
	return err
}

func statistics(c *dist.Comm) error {
	part, err := c.Split(0, 0)
	if err != nil {
		return err
	}
	before := c.Stats()
	if err := pass[float64](part, 10); err != nil {
		return err
	}
	own, after := part.Stats(), c.Stats()
	return same("messages and bytes, of the part and of its parent",
		[]int64{own.Messages, own.Bytes, after.Messages - before.Messages, after.Bytes - before.Bytes},
		[]int64{1, 80, 1, 80})
}

// groupsKeepApart uses one tag on three communicators of the same ranks, and receives in reverse.
func groupsKeepApart(c *dist.Comm) error {
	mirror, err := c.Split(5, -c.Rank())
	if err != nil {
		return err
	}
	if mirror.Rank() != c.Size()-1-c.Rank() || mirror.Size() != c.Size() {
		return fmt.Errorf("reversed keys gave rank %d of %d", mirror.Rank(), mirror.Size())
	}
	twin, err := mirror.Split(-3, c.Rank())
	if err != nil {
		return err
	}
	previous, next := neighbours(c)
	last := c.Size() - 1
	return errors.Join(
		dist.Send(c, next, 5, []byte{1}), dist.Send(mirror, last-next, 5, []byte{2}), dist.Send(twin, next, 5, []byte{3}),
		expect(twin, previous, 5, []byte{3}), expect(mirror, last-previous, 5, []byte{2}), expect(c, previous, 5, []byte{1}))
}

// CheckAllocations fails if repeated exchanges and reductions allocate. It is collective.
func CheckAllocations(c *dist.Comm) error {
	const rounds = 500
	previous, next := neighbours(c)
	out, in, sum := make([]float64, 2000), make([]float64, 2000), make([]float64, 3)
	var before, after runtime.MemStats
	for round := range 2 * rounds {
		if round == rounds {
			runtime.ReadMemStats(&before)
		}
		incoming, outgoing := dist.Irecv(c, previous, 6, in), dist.Isend(c, next, 6, out)
		if err := errors.Join(incoming.Wait(), outgoing.Wait(), dist.Allreduce(c, dist.Sum, sum)); err != nil {
			return err
		}
	}
	runtime.ReadMemStats(&after)
	// The runtime and the transport's timers allocate now and then.
	if n := after.Mallocs - before.Mallocs; n > rounds/4 {
		return fmt.Errorf("%d allocations in %d rounds", n, rounds)
	}
	return nil
}
