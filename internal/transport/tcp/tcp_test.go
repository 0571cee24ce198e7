package tcp

import (
	"context"
	"errors"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/internal/transport"
	"github.com/saddle-solver/saddle/internal/transport/conformance"
)

const secret = "correct horse battery staple"

// configure returns the configurations of a job on loopback.
func configure(t testing.TB, size int) []Config {
	t.Helper()
	configs := make([]Config, size)
	var root string
	for rank := range configs {
		listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = listener.Close() })
		if rank == 0 {
			root = listener.Addr().String()
		}
		configs[rank] = Config{
			Rank: rank, Size: size, Listener: listener, StartTimeout: 20 * time.Second, Timeout: 20 * time.Second,
			Contact: func() (Contact, error) { return Contact{Addresses: []string{root}, Secret: secret}, nil },
		}
	}
	return configs
}

// run plays each rank in a goroutine, and returns how the job ended for each.
func run(ctx context.Context, configs []Config, body func(*Endpoint) error) []error {
	results := make([]error, len(configs))
	var ranks sync.WaitGroup
	for i, config := range configs {
		ranks.Go(func() {
			e, err := Join(ctx, config)
			if err == nil {
				if err := body(e); err != nil {
					e.Abort(err)
				}
				err = e.Finish()
			}
			results[i] = err
		})
	}
	ranks.Wait()
	return results
}

func conform(e *Endpoint) error { return conformance.Check(dist.Attach(e)) }

func barrier(e *Endpoint) error { return dist.Attach(e).Barrier() }

func allFailWith(t *testing.T, results []error, want string) {
	t.Helper()
	for rank, err := range results {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("result %d is %v, want %q", rank, err, want)
		}
	}
}

// onBothPaths runs a job with shared memory, where the system has it, and then through its connections.
func onBothPaths(t *testing.T, size int, body func(*Endpoint) error) {
	t.Helper()
	for _, unshared := range []bool{false, true} {
		configs := configure(t, size)
		for i := range configs {
			configs[i].Unshared = unshared
		}
		if err := errors.Join(run(t.Context(), configs, body)...); err != nil {
			t.Errorf("%d ranks, unshared %v: %v", size, unshared, err)
		}
	}
}

func TestConformance(t *testing.T) {
	for _, size := range []int{1, 2, 3, 7} {
		onBothPaths(t, size, func(e *Endpoint) error {
			e.Spin(size == 2)
			return conform(e)
		})
	}
}

func TestPortablePollerConforms(t *testing.T) {
	configs := configure(t, 3)
	for i := range configs {
		configs[i].newPoller, configs[i].Unshared = newPumpPoller, true
	}
	if err := errors.Join(run(t.Context(), configs, conform)...); err != nil {
		t.Error(err)
	}
}

func TestFaultsReachEveryRank(t *testing.T) {
	for _, fault := range conformance.Faults {
		results := run(t.Context(), configure(t, 4), func(e *Endpoint) error {
			if err := fault.Check(dist.Attach(e)); err != nil {
				t.Errorf("%s: %v", fault.Name, err)
			}
			return nil
		})
		allFailWith(t, results, "")
	}
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	onBothPaths(t, 2, func(e *Endpoint) error { return conformance.CheckAllocations(dist.Attach(e)) })
}

func TestLinksOpenOnDemandAndOnlyOnce(t *testing.T) {
	results := run(t.Context(), configure(t, 8), func(e *Endpoint) error {
		c, partner := dist.Attach(e), e.Rank()^1
		err := errors.Join(dist.Send(c, partner, 0, []byte{1}), dist.Recv(c, partner, 0, []byte{0}))
		e.driving.Lock()
		defer e.driving.Unlock()
		if len(e.live) != 1 {
			t.Errorf("rank %d has %d links", e.Rank(), len(e.live))
		}
		return err
	})
	if err := errors.Join(results...); err != nil {
		t.Error(err)
	}
}

func TestSendDoesNotWaitForABusyReceiver(t *testing.T) {
	sent := make(chan struct{}, 1)
	onBothPaths(t, 2, func(e *Endpoint) error {
		data := make([]byte, 32<<20)
		if e.Rank() == 0 {
			defer func() { sent <- struct{}{} }()
			data[len(data)-1] = 9
			return dist.Send(dist.Attach(e), 1, 0, data)
		}
		<-sent
		if err := dist.Recv(dist.Attach(e), 0, 0, data); err != nil || data[len(data)-1] != 9 {
			t.Errorf("last byte %d, error %v", data[len(data)-1], err)
		}
		return nil
	})
}

func TestALostRankIsNamed(t *testing.T) {
	results := run(t.Context(), configure(t, 4), func(e *Endpoint) error {
		if err := barrier(e); e.Rank() == 3 {
			e.Close()
			return err
		}
		return barrier(e)
	})
	allFailWith(t, results[:3], "rank 3 on host "+transport.Hostname()+" was lost")
}

func TestAnAbsentRankIsNamed(t *testing.T) {
	configs := configure(t, 3)
	configs[0].StartTimeout, configs[0].Hosts = time.Second, []string{"a", "b", "c"}
	allFailWith(t, run(t.Context(), configs[:2], barrier), "rank 2 on host c did not start")
}

func TestJoinCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithTimeoutCause(t.Context(), 50*time.Millisecond, errors.New("enough"))
	defer cancel()
	allFailWith(t, run(ctx, configure(t, 3)[:1], barrier), "enough")
	allFailWith(t, run(ctx, configure(t, 3)[1:], barrier), "enough")
}
