package dist

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/saddle-solver/saddle/internal/transport"
	"github.com/saddle-solver/saddle/internal/transport/inproc"
)

// lingerTime is how long ranks that need nothing more from a failed one may go on. It lets all
// ranks leave a collective that told them of the same error.
const lingerTime = 2 * time.Second

// Self returns the communicator of a new job with one rank.
func Self() *Comm { return Attach(inproc.New(1)[0]) }

// Run calls body once for each rank, in goroutines of this process, and waits for them all.
// It returns the first failure: an error from body, an Abort, or the end of ctx.
func Run(ctx context.Context, ranks int, body func(*Comm) error) error {
	if ranks < 1 {
		return fmt.Errorf("dist: a job needs at least one rank, not %d", ranks)
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	endpoints := inproc.New(ranks)
	job := endpoints[0]
	defer context.AfterFunc(ctx, func() { job.Abort(context.Cause(ctx)) })()

	returned := transport.NewFailure()
	var running sync.WaitGroup
	for _, endpoint := range endpoints {
		running.Go(func() {
			err := errors.New("dist: a rank's goroutine exited") // as by testing.T.Fatal
			defer func() {
				if err != nil && returned.Set(err) {
					time.AfterFunc(lingerTime, func() { job.Abort(err) })
				}
				endpoint.Leave(err)
			}()
			err = body(Attach(endpoint))
		})
	}
	running.Wait()
	if err := job.Err(); err != nil && !errors.Is(returned.Err(), err) {
		return err
	}
	return returned.Err()
}
