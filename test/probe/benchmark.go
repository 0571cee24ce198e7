package main

import (
	"errors"
	"slices"
	"time"

	"github.com/saddle-solver/saddle/dist"
)

// benchmark prints the median microseconds of each operation, for a short and a long message.
// scripts/network-peer.c measures the same with MPI.
func benchmark(c *dist.Comm) error {
	for _, size := range []struct{ values, repeats int }{{1, 2000}, {1 << 17, 40}} {
		data, out, in := filled(size.values), make([][]float64, c.Size()), make([][]float64, c.Size())
		for rank := range out {
			out[rank], in[rank] = filled(size.values), filled(size.values)
		}
		for _, operation := range []struct {
			name string
			run  func() error
		}{
			{"ping-pong", func() error { return pingPong(c, data) }},
			{"allreduce", func() error { return dist.Allreduce(c, dist.Sum, data) }},
			{"all-to-all", func() error { return dist.AllToAllInto(c, out, in) }},
			{"all-to-all-new", func() error { _, err := dist.AllToAll(c, out); return err }},
		} {
			each, err := measure(c, size.repeats, operation.run)
			if err != nil {
				return err
			}
			say(c, "%s %d %.2f", operation.name, 8*size.values, each)
		}
	}
	return nil
}

// filled touches its memory, which would otherwise be one page of zeros that stays in the cache.
func filled(n int) []float64 { return slices.Repeat([]float64{1e-300}, n) }

func measure(c *dist.Comm, repeats int, operation func() error) (microseconds float64, err error) {
	batches := make([]float64, 9)
	for i := range batches {
		err = c.Barrier()
		start := time.Now()
		for n := 0; n < repeats && err == nil; n++ {
			err = operation()
		}
		batches[i] = time.Since(start).Seconds() * 1e6 / float64(repeats)
	}
	slices.Sort(batches)
	return batches[len(batches)/2], err
}

func pingPong(c *dist.Comm, data []float64) error {
	switch c.Rank() {
	case 0:
		return errors.Join(dist.Send(c, 1, 0, data), dist.Recv(c, 1, 0, data))
	case 1:
		return errors.Join(dist.Recv(c, 0, 0, data), dist.Send(c, 0, 0, data))
	}
	return nil
}
