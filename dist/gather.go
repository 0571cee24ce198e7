package dist

import (
	"math/bits"

	"github.com/saddle-solver/saddle/internal/transport"
)

// Broadcast returns root's data, of any length, on every rank. It is collective.
func Broadcast[T Element](c *Comm, root int, data []T) ([]T, error) {
	if err := c.check(root); err != nil {
		return nil, err
	}
	defer c.countWaiting(now())
	received, err := c.broadcast(root, bytesOf(data))
	if err == nil && c.rank == root {
		return data, nil
	}
	return elementsOf[T](received), err
}

// Gather returns a copy of every rank's data, of any lengths, on root, and nil on the other
// ranks. It is collective.
func Gather[T Element](c *Comm, root int, data []T) ([][]T, error) {
	if err := c.check(root); err != nil {
		return nil, err
	}
	defer c.countWaiting(now())
	return blocksOf[T](c.gather(root, bytesOf(data)))
}

// Allgather returns a copy of every rank's data, of any lengths, on every rank. It is collective.
func Allgather[T Element](c *Comm, data []T) ([][]T, error) {
	if err := c.Err(); err != nil {
		return nil, err
	}
	defer c.countWaiting(now())
	return blocksOf[T](c.allgather(bytesOf(data)))
}

// tree returns this rank's parent, or -1, in the binomial tree that starts at root. Its
// children are the ranks at the powers of two below reach after it.
func (c *Comm) tree(root int) (parent, reach int) {
	place := c.ahead(-root)
	if place == 0 {
		return -1, c.Size()
	}
	lowest := place & -place
	return c.ahead(-lowest), min(lowest, c.Size()-place)
}

// ahead returns the rank that is steps after this one, in a ring.
func (c *Comm) ahead(steps int) int { return (c.rank + steps + c.Size()) % c.Size() }

func (c *Comm) broadcast(root int, data []byte) (_ []byte, err error) {
	if c.native != nil {
		if c.rank == root {
			c.countSent(len(data))
		}
		return c.native.Broadcast(c.group, root, data)
	}
	parent, reach := c.tree(root)
	if parent >= 0 {
		data, err = c.take(parent)
	}
	for step := 1 << bits.Len(uint(reach-1)) / 2; step > 0 && err == nil; step /= 2 {
		err = c.put(c.ahead(step), data)
	}
	return data, err
}

func (c *Comm) gather(root int, data []byte) ([][]byte, error) {
	if c.native != nil {
		c.countSent(len(data))
		return c.native.Gather(c.group, root, data)
	}
	parent, reach := c.tree(root)
	held := []parcel{{source: c.rank, data: data}}
	for step := 1; step < reach; step *= 2 {
		more, err := c.takeParcels(c.ahead(step))
		if err != nil {
			return nil, err
		}
		held = append(held, more...)
	}
	if parent >= 0 {
		return nil, c.put(parent, pack(held))
	}
	return c.bySource(held), nil
}

// allgather is Bruck's algorithm: each step doubles the run of following ranks whose data is held.
func (c *Comm) allgather(data []byte) ([][]byte, error) {
	if c.native != nil {
		c.countSent(len(data))
		return c.native.Allgather(c.group, data)
	}
	held := []parcel{{source: c.rank, data: data}}
	for step := 1; step < c.Size(); step *= 2 {
		if err := c.put(c.ahead(-step), pack(held[:min(step, c.Size()-step)])); err != nil {
			return nil, err
		}
		more, err := c.takeParcels(c.ahead(step))
		if err != nil {
			return nil, err
		}
		held = append(held, more...)
	}
	return c.bySource(held), nil
}

// bySource lists the parcels' data by rank. It copies this rank's own, which is the caller's.
func (c *Comm) bySource(parcels []parcel) [][]byte {
	blocks := make([][]byte, c.Size())
	for _, p := range parcels {
		blocks[p.source] = p.data
	}
	blocks[c.rank] = transport.Clone(blocks[c.rank])
	return blocks
}

func blocksOf[T Element](blocks [][]byte, err error) ([][]T, error) {
	if blocks == nil || err != nil {
		return nil, err
	}
	typed := make([][]T, len(blocks))
	for rank, block := range blocks {
		typed[rank] = elementsOf[T](block)
	}
	return typed, nil
}
