// Package conformance is the one suite that every transport of package dist must pass.
package conformance

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unsafe"

	"github.com/saddle-solver/saddle/dist"
)

type check struct {
	name string
	run  func(*dist.Comm) error
}

var checks = []check{
	{"ring", ring},
	{"order within a tag", orderWithinTag},
	{"tags out of order", tagsOutOfOrder},
	{"long sends before any receive", longSendsFirst},
	{"nonblocking with every rank", nonblocking},
	{"statistics", statistics},
	{"barrier", barrier},
	{"reductions of int32", reductions[int32]},
	{"reductions of int64", reductions[int64]},
	{"reductions of float32", reductions[float32]},
	{"reductions of float64", reductions[float64]},
	{"reductions of bytes", reductions[byte]},
	{"same bits everywhere", sameBits},
	{"broadcast", broadcast},
	{"gather", gather},
	{"all to all", allToAll},
	{"groups keep apart", groupsKeepApart},
}

// Check runs the checks of a healthy job on c, and again on communicators split from it. It is
// collective. A check that fails aborts the job.
func Check(c *dist.Comm) error {
	for range 2 {
		for _, check := range checks {
			if err := check.run(c); err != nil {
				c.Abort(fmt.Errorf("%s, on rank %d of %d: %w", check.name, c.Rank(), c.Size(), err))
				return c.Err()
			}
		}
		part, err := c.Split(c.Rank()%2, -c.Rank())
		if err != nil {
			return err
		}
		c = part
	}
	return nil
}

// Fault is a way to break a job of two or more ranks.
type Fault struct {
	Name string
	// cause is part of the error that every rank must see.
	cause string
	// commit runs on the last rank, while the others wait for it.
	commit func(*dist.Comm)
}

// Faults lists the failures that every transport must spread to all ranks.
var Faults = []Fault{
	{"abort", "out of cheese", func(c *dist.Comm) { go c.Abort(errors.New("out of cheese")) }},
	{"short", "expected", func(c *dist.Comm) { _ = dist.Send(c, 0, 0, make([]float64, 1)) }},
	{"long", "expected", func(c *dist.Comm) { _ = dist.Send(c, 0, 0, make([]float64, 3)) }},
	{"rank", "no rank -1", func(c *dist.Comm) { _ = dist.Send(c, -1, 0, []byte{}) }},
	{"tag", "tag -1", func(c *dist.Comm) { _ = dist.Recv(c, 0, -1, []byte{}) }},
}

// Check breaks the job, and returns nil if that ends this rank's blocked call and all later
// ones with the cause. It is collective.
func (f Fault) Check(c *dist.Comm) error {
	var blocked error
	switch last := c.Size() - 1; c.Rank() {
	case 0:
		blocked = dist.Recv(c, last, 0, make([]float64, 2))
	case last:
		f.commit(c)
		fallthrough
	default:
		blocked = c.Barrier()
	}
	_, gathered := dist.Allgather(c, []byte{1})
	for i, err := range []error{blocked, c.Err(), gathered, dist.Send(c, 0, 1, []byte{1}), c.Barrier()} {
		if err == nil || !strings.Contains(err.Error(), f.cause) {
			return fmt.Errorf("call %d on rank %d did not fail with %q: %w", i, c.Rank(), f.cause, err)
		}
	}
	return nil
}

// pattern returns n values that identify their seed and position.
func pattern[T dist.Element](seed, n int) []T {
	const period = 251
	values := make([]T, min(n, period))
	for i := range values {
		values[i] = T((seed*31 + i*7) % period)
	}
	return slices.Repeat(values, n/period+1)[:n]
}

func same[T dist.Element](what string, got, want []T) error {
	if bytes.Equal(bytesOf(got), bytesOf(want)) {
		return nil
	}
	const shown = 8
	return fmt.Errorf("%s: got %d values %v, want %d values %v",
		what, len(got), got[:min(shown, len(got))], len(want), want[:min(shown, len(want))])
}

// bytesOf lets long messages be compared at once, which the race detector makes much quicker.
func bytesOf[T dist.Element](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(T(0))))
}

func neighbours(c *dist.Comm) (previous, next int) {
	return (c.Rank() + c.Size() - 1) % c.Size(), (c.Rank() + 1) % c.Size()
}
