//go:build !mpi

package mpi

import (
	"errors"
	"time"

	"github.com/saddle-solver/saddle/internal/transport"
)

// Available reports whether this build has MPI.
const Available = false

// Join fails in a build without MPI.
func Join(_, _ int, _ time.Duration) (transport.Process, error) {
	return nil, errors.New("this build has no MPI")
}
