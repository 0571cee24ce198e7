package halo

import (
	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/internal/alloc"
)

// tag is shared by all exchanges: messages between two ranks keep their order.
const tag = 0x48414c4f

// Exchange carries out a [Plan] and owns its buffers. Ranks that a plan links must begin their
// exchanges in the same order. If a rank fails, the destination is left undefined and the
// communicator's Err, and its next collective, report the cause.
type Exchange[T dist.Element] struct {
	plan           Plan
	outbox, inbox  [][]T
	sent, received []dist.Request
	planes         int
}

// NewExchange prepares the exchanges of a plan. It does not communicate.
func NewExchange[T dist.Element](plan Plan) *Exchange[T] {
	return &Exchange[T]{plan: plan, outbox: make([][]T, len(plan.Sends)), inbox: make([][]T, len(plan.Receives))}
}

// Begin starts to send the first planes of source, which may be changed once it returns.
func (e *Exchange[T]) Begin(source []T, planes int) {
	comm := e.plan.Comm
	e.planes = planes
	own := -1
	for i, link := range e.plan.Receives {
		e.inbox[i] = resized(e.inbox[i], planes*link.entries())
		if link.Rank == comm.Rank() {
			own = i
			continue
		}
		e.received = append(e.received, dist.Irecv(comm, link.Rank, tag, e.inbox[i]))
	}
	for i, link := range e.plan.Sends {
		if link.Rank == comm.Rank() {
			e.pack(e.inbox[own], source, link)
			continue
		}
		e.outbox[i] = resized(e.outbox[i], planes*link.entries())
		e.pack(e.outbox[i], source, link)
		e.sent = append(e.sent, dist.Isend(comm, link.Rank, tag, e.outbox[i]))
	}
}

// End waits for the exchange and stores what arrived in destination.
func (e *Exchange[T]) End(destination []T) {
	e.finish(destination, func(to, from []T) { copy(to, from) })
}

// EndAdd is like End, but adds what arrived. With a reversed halo plan, it sums the
// contributions left in ghosts into their owners.
func (e *Exchange[T]) EndAdd(destination []T) {
	e.finish(destination, func(to, from []T) {
		for i, v := range from {
			to[i] += v
		}
	})
}

// Clear zeroes every entry that End would store in the first planes of destination.
func (e *Exchange[T]) Clear(destination []T, planes int) {
	for _, link := range e.plan.Receives {
		for p := range planes {
			plane := destination[p*e.plan.DestinationLen:]
			for _, s := range link.Spans {
				clear(plane[s.Start : s.Start+s.Len])
			}
		}
	}
}

func (e *Exchange[T]) pack(message, source []T, link Link) {
	for p := range e.planes {
		plane := source[p*e.plan.SourceLen:]
		for _, s := range link.Spans {
			message = message[copy(message, plane[s.Start:s.Start+s.Len]):]
		}
	}
}

func (e *Exchange[T]) finish(destination []T, store func(to, from []T)) {
	e.received = await(e.received)
	for i, link := range e.plan.Receives {
		message := e.inbox[i]
		for p := range e.planes {
			plane := destination[p*e.plan.DestinationLen:]
			for _, s := range link.Spans {
				store(plane[s.Start:s.Start+s.Len], message[:s.Len])
				message = message[s.Len:]
			}
		}
	}
	e.sent = await(e.sent)
}

func await(requests []dist.Request) []dist.Request {
	for _, r := range requests {
		_ = r.Wait() // the communicator keeps the failure
	}
	return requests[:0]
}

func resized[T any](buffer []T, n int) []T { return alloc.Grow(buffer[:0], n)[:n] }
