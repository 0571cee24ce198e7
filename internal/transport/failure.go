package transport

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"time"
)

// Failure keeps the first error of a job. It is safe for concurrent use.
type Failure struct {
	cause atomic.Pointer[error]
	done  chan struct{}
}

// NewFailure returns a Failure that has not happened.
func NewFailure() *Failure { return &Failure{done: make(chan struct{})} }

// Set records cause and reports whether it was the first.
func (f *Failure) Set(cause error) bool {
	if cause == nil {
		cause = errors.New("the job was aborted")
	}
	first := f.cause.CompareAndSwap(nil, &cause)
	if first {
		close(f.done)
	}
	return first
}

// Err returns the first cause, or nil.
func (f *Failure) Err() error {
	if cause := f.cause.Load(); cause != nil {
		return *cause
	}
	return nil
}

// Done is closed by the first Set.
func (f *Failure) Done() <-chan struct{} { return f.done }

// Hostname returns the name of this host for messages.
func Hostname() string {
	name, err := os.Hostname()
	if err != nil {
		return "unknown"
	}
	return strings.ToValidUTF8(name, "?")
}

// Blame says on which rank a cause arose. Rank 0 speaks for the job, so its own need no name.
func Blame(rank int, host string, cause error) error {
	if rank == 0 || cause == nil {
		return cause
	}
	return fmt.Errorf("rank %d on host %s: %w", rank, host, cause)
}

// LostError is the failure of a rank that died or fell silent.
type LostError struct {
	Rank int
	// Host is empty if it is not known.
	Host, How string
}

func (e *LostError) Error() string {
	if e.Host == "" {
		return fmt.Sprintf("rank %d %s", e.Rank, e.How)
	}
	return fmt.Sprintf("rank %d on host %s %s", e.Rank, e.Host, e.How)
}

// Beats is the number of heartbeats in one time-out. Silence is measured by counting them, not by
// the clock, so that a job survives being suspended as a whole.
const Beats = 8

// Silent returns the failure of a rank that has missed its heartbeats.
func Silent(rank int, host string, timeout time.Duration) error {
	return &LostError{rank, host, fmt.Sprintf("has not answered for %v: it is frozen or cut off", timeout)}
}
