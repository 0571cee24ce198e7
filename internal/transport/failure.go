package transport

import (
	"errors"
	"sync/atomic"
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
