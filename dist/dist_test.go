package dist_test

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"strings"
	"testing"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/internal/transport/conformance"
)

func ExampleRun() {
	err := dist.Run(context.Background(), 4, func(c *dist.Comm) error {
		total := []int64{int64(c.Rank())}
		err := dist.Allreduce(c, dist.Sum, total)
		if c.Rank() == 0 {
			fmt.Println(total[0])
		}
		return err
	})
	fmt.Println(err)
	// Output:
	// 6
	// <nil>
}

func TestConformance(t *testing.T) {
	for _, ranks := range []int{1, 2, 3, 7, 12} {
		if err := dist.Run(t.Context(), ranks, conformance.Check); err != nil {
			t.Error(err)
		}
	}
	if err := conformance.Check(dist.Self()); err != nil {
		t.Error(err)
	}
}

func TestFaultsReachEveryRank(t *testing.T) {
	for _, fault := range conformance.Faults {
		err := dist.Run(t.Context(), 5, func(c *dist.Comm) error {
			if err := fault.Check(c); err != nil {
				t.Errorf("%s: %v", fault.Name, err)
			}
			return nil
		})
		if err == nil {
			t.Errorf("%s: the job succeeded", fault.Name)
		}
	}
}

func TestRunReturnsTheCause(t *testing.T) {
	cause := errors.New("disk full")
	err := dist.Run(t.Context(), 6, func(c *dist.Comm) error {
		if c.Rank() == 4 {
			return cause
		}
		return c.Barrier()
	})
	if !errors.Is(err, cause) {
		t.Errorf("got %v", err)
	}
}

func TestAnErrorLetsOthersFinishTheirCollective(t *testing.T) {
	cause := errors.New("bad input")
	for range 50 {
		err := dist.Run(t.Context(), 9, func(c *dist.Comm) error {
			if _, err := dist.Broadcast(c, 0, []byte{1}); err != nil {
				t.Errorf("rank %d: %v", c.Rank(), err)
			}
			return cause
		})
		if !errors.Is(err, cause) {
			t.Fatalf("got %v", err)
		}
	}
}

func TestCancellingEndsBlockedCalls(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err := dist.Run(ctx, 3, func(c *dist.Comm) error {
		cancel()
		return dist.Recv(c, (c.Rank()+1)%3, 0, []byte{0})
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestWaitingForAnEndedRankFails(t *testing.T) {
	err := dist.Run(t.Context(), 2, func(c *dist.Comm) error {
		if c.Rank() == 1 {
			return nil
		}
		return c.Barrier()
	})
	if err == nil || !strings.Contains(err.Error(), "rank 1, which has ended") {
		t.Errorf("got %v", err)
	}
}

func TestCollectivesSendLogPMessages(t *testing.T) {
	collectives := map[string]func(*dist.Comm) error{
		"barrier":   (*dist.Comm).Barrier,
		"allreduce": func(c *dist.Comm) error { return dist.Allreduce(c, dist.Sum, []float64{1}) },
		"broadcast": func(c *dist.Comm) error { _, err := dist.Broadcast(c, 1, []byte{1}); return err },
		"gather":    func(c *dist.Comm) error { _, err := dist.Gather(c, 1, []byte{1}); return err },
		"allgather": func(c *dist.Comm) error { _, err := dist.Allgather(c, []byte{1}); return err },
		"all to all with one peer": func(c *dist.Comm) error {
			send := make([][]float64, c.Size())
			send[(c.Rank()+3)%c.Size()] = make([]float64, 1000)
			_, err := dist.AllToAll(c, send)
			return err
		},
	}
	for name, collective := range collectives {
		for _, ranks := range []int{6, 64, 200} {
			err := dist.Run(t.Context(), ranks, func(c *dist.Comm) error {
				err := collective(c)
				if sent, limit := c.Stats().Messages, bits.Len(uint(ranks-1))+1; sent > int64(limit) {
					return fmt.Errorf("rank %d sent %d messages, more than %d", c.Rank(), sent, limit)
				}
				return err
			})
			if err != nil {
				t.Errorf("%s on %d ranks: %v", name, ranks, err)
			}
		}
	}
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	if err := dist.Run(t.Context(), 2, conformance.CheckAllocations); err != nil {
		t.Error(err)
	}
}
