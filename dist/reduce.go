package dist

import (
	"math/bits"

	"github.com/saddle-solver/saddle/internal/transport"
)

// Op is a reduction.
type Op int

// The reductions. Each of them gives NaN if any rank's value is NaN.
const (
	Sum = Op(transport.Sum)
	Min = Op(transport.Min)
	Max = Op(transport.Max)
)

// Barrier returns when every rank has called it. It is collective.
func (c *Comm) Barrier() error {
	if err := c.Err(); err != nil || c.Size() == 1 {
		return err
	}
	defer c.countWaiting(now())
	if c.native != nil {
		c.countSent(0)
		return c.native.Barrier(c.group)
	}
	return c.allreduce(nil, func(_, _ []byte) {})
}

// Allreduce replaces each of values by its reduction over the ranks. It is collective, takes
// log P steps in a fixed order, and gives the same bits on every rank.
func Allreduce[T Element](c *Comm, op Op, values []T) error {
	if op < Sum || op > Max {
		return c.fail("unknown reduction %d", op)
	}
	if err := c.Err(); err != nil || c.Size() == 1 {
		return err
	}
	defer c.countWaiting(now())
	data := bytesOf(values)
	if c.native != nil {
		c.countSent(len(data))
		return c.native.Allreduce(c.group, transport.Op(op), kindOf[T](), data)
	}
	return c.allreduce(data, func(low, high []byte) { combine(op, values, elementsOf[T](low), elementsOf[T](high)) })
}

// allreduce is recursive doubling. Ranks beyond a power of two first hand their values to a
// neighbour. merge stores in data the reduction of the lower and the higher ranks' values.
func (c *Comm) allreduce(data []byte, merge func(low, high []byte)) error {
	doubling := 1 << (bits.Len(uint(c.Size())) - 1)
	pairs := c.Size() - doubling
	paired := c.rank < 2*pairs
	if paired && c.rank%2 == 1 {
		if err := c.put(c.rank-1, data); err != nil {
			return err
		}
		return c.expect(c.rank-1, data).Wait()
	}
	if cap(c.scratch) < len(data) {
		c.scratch = transport.Aligned(len(data))
	}
	theirs, place := c.scratch[:len(data)], c.rank-pairs
	if paired {
		if err := c.expect(c.rank+1, theirs).Wait(); err != nil {
			return err
		}
		merge(data, theirs)
		place = c.rank / 2
	}
	for bit := 1; bit < doubling; bit *= 2 {
		partner := place ^ bit
		partner += min(partner, pairs)
		if err := c.swap(partner, data, theirs); err != nil {
			return err
		}
		if partner > c.rank {
			merge(data, theirs)
		} else {
			merge(theirs, data)
		}
	}
	if paired {
		return c.put(c.rank+1, data)
	}
	return nil
}

func (c *Comm) swap(partner int, mine, theirs []byte) error {
	incoming := c.expect(partner, theirs)
	if err := c.put(partner, mine); err != nil {
		return err
	}
	return incoming.Wait()
}

func combine[T Element](op Op, result, low, high []T) {
	low, high = low[:len(result)], high[:len(result)]
	switch op {
	case Sum:
		for i := range result {
			result[i] = low[i] + high[i]
		}
	case Min:
		for i := range result {
			result[i] = min(low[i], high[i])
		}
	case Max:
		for i := range result {
			result[i] = max(low[i], high[i])
		}
	}
}

func kindOf[T Element]() transport.Kind {
	switch any(T(0)).(type) {
	case byte:
		return transport.Byte
	case int32:
		return transport.Int32
	case int64:
		return transport.Int64
	case float32:
		return transport.Float32
	default:
		return transport.Float64
	}
}
