package conformance

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/saddle-solver/saddle/dist"
)

// barrier checks that nobody leaves before the last rank enters. The ranks share a clock.
func barrier(c *dist.Comm) error {
	if c.Rank() == c.Size()/2 {
		time.Sleep(5 * time.Millisecond)
	}
	entered := []int64{time.Now().UnixNano()}
	err := c.Barrier()
	left := time.Now().UnixNano()
	if err := errors.Join(err, dist.Allreduce(c, dist.Max, entered)); err != nil {
		return err
	}
	if left < entered[0] {
		return fmt.Errorf("left %v before the last rank came", time.Duration(entered[0]-left))
	}
	return nil
}

func reductions[T dist.Element](c *dist.Comm) (err error) {
	value := func(rank, i int) T { return T((rank*5 + i) % 7) }
	for _, n := range []int{0, 1, 300} {
		for op, reduce := range []func(a, b T) T{
			dist.Sum: func(a, b T) T { return a + b },
			dist.Min: func(a, b T) T { return min(a, b) },
			dist.Max: func(a, b T) T { return max(a, b) },
		} {
			got, want := make([]T, n), make([]T, n)
			for i := range n {
				got[i], want[i] = value(c.Rank(), i), value(0, i)
				for rank := 1; rank < c.Size(); rank++ {
					want[i] = reduce(want[i], value(rank, i))
				}
			}
			err = errors.Join(err, dist.Allreduce(c, dist.Op(op), got), same(fmt.Sprint("op ", op), got, want))
		}
	}
	return err
}

// sameBits reduces values whose result depends on the order: rounding, signed zeros and NaN.
func sameBits(c *dist.Comm) error {
	for _, op := range []dist.Op{dist.Sum, dist.Min, dist.Max} {
		sign := float64(1 - 2*(c.Rank()%2))
		values := []float64{sign * math.Pow(10, float64(c.Rank()%17)) / 3, math.Copysign(0, sign), 1}
		if c.Rank() == c.Size()/2 {
			values[2] = math.NaN()
		}
		if err := dist.Allreduce(c, op, values); err != nil {
			return err
		}
		if !math.IsNaN(values[2]) {
			return fmt.Errorf("op %d turned NaN into %v", op, values[2])
		}
		mine := []int64{int64(math.Float64bits(values[0])), int64(math.Float64bits(values[1]))}
		first, err := dist.Broadcast(c, 0, mine)
		if err := errors.Join(err, same("bits", mine, first)); err != nil {
			return err
		}
	}
	return nil
}

func roots(c *dist.Comm) []int { return []int{0, c.Size() / 2, c.Size() - 1} }

func broadcast(c *dist.Comm) error {
	for _, root := range roots(c) {
		for _, n := range []int{0, 5, 20001} {
			data := pattern[float32](c.Rank(), c.Rank()%3)
			if c.Rank() == root {
				data = pattern[float32](root, n)
			}
			got, err := dist.Broadcast(c, root, data)
			if err := errors.Join(err, same("broadcast", got, pattern[float32](root, n))); err != nil {
				return err
			}
		}
	}
	return nil
}

func sameBlocks[T dist.Element](c *dist.Comm, got [][]T, want func(rank int) []T) (err error) {
	if len(got) != c.Size() {
		return fmt.Errorf("got %d blocks", len(got))
	}
	for rank, block := range got {
		err = errors.Join(err, same("block", block, want(rank)))
	}
	return err
}

func gather(c *dist.Comm) error {
	block := func(rank int) []int32 { return pattern[int32](rank, (rank+1)%4*3) }
	for _, root := range roots(c) {
		got, err := dist.Gather(c, root, block(c.Rank()))
		if c.Rank() == root {
			err = errors.Join(err, sameBlocks(c, got, block))
		} else if got != nil {
			return errors.New("a rank other than the root got blocks")
		}
		if err != nil {
			return err
		}
	}
	mine := block(c.Rank())
	got, err := dist.Allgather(c, mine)
	clear(mine) // the result is a copy
	return errors.Join(err, sameBlocks(c, got, block))
}

func allToAll(c *dist.Comm) error {
	for _, length := range []func(from, to int) int{
		func(_, _ int) int { return 0 },
		func(from, to int) int { return (from + 2*to) % 5 },
		func(from, to int) int { return (from + to + 1) % 3 * 40000 / c.Size() },
	} {
		block := func(from, to int) []float64 { return pattern[float64](3*from+to, length(from, to)) }
		send, filled := make([][]float64, c.Size()), make([][]float64, c.Size())
		for peer := range send {
			send[peer], filled[peer] = block(c.Rank(), peer), make([]float64, length(peer, c.Rank()))
		}
		got, err := dist.AllToAll(c, send)
		err = errors.Join(err, dist.AllToAllInto(c, send, filled))
		clear(send[c.Rank()]) // the results are copies
		want := func(from int) []float64 { return block(from, c.Rank()) }
		if err := errors.Join(err, sameBlocks(c, got, want), sameBlocks(c, filled, want)); err != nil {
			return err
		}
	}
	return nil
}
