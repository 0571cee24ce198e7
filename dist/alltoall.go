package dist

import (
	"cmp"

	"github.com/saddle-solver/saddle/internal/transport"
)

// relayLimit is the size in bytes up to which a block costs less to relay than to send directly.
const relayLimit = 512

// AllToAll sends send[r] to each rank r, and returns a copy of what each rank sent to this one.
// Lengths are free. It is collective, and costs log P messages plus one for each long block.
func AllToAll[T Element](c *Comm, send [][]T) ([][]T, error) {
	blocks, err := blockBytes(c, send)
	if err != nil {
		return nil, err
	}
	defer c.countWaiting(now())
	if c.native != nil {
		return blocksOf[T](c.nativeAllToAll(blocks))
	}
	return blocksOf[T](c.allToAll(blocks))
}

// AllToAllInto is [AllToAll] for ranks that know what to expect: receive[r] must have the length of
// the block from rank r, and is filled with it. Repeated exchanges are faster this way.
func AllToAllInto[T Element](c *Comm, send, receive [][]T) error {
	out, outErr := blockBytes(c, send)
	in, inErr := blockBytes(c, receive)
	if err := cmp.Or(outErr, inErr); err != nil {
		return err
	}
	defer c.countWaiting(now())
	if c.native == nil {
		return c.exchange(out, in)
	}
	blocks, err := c.nativeAllToAll(out)
	for rank := 0; rank < len(blocks) && err == nil; rank++ {
		err = c.store(rank, in[rank], blocks[rank])
	}
	return err
}

func blockBytes[T Element](c *Comm, blocks [][]T) ([][]byte, error) {
	if len(blocks) != c.Size() {
		return nil, c.fail("an all-to-all has %d blocks for %d ranks", len(blocks), c.Size())
	}
	views := make([][]byte, len(blocks))
	for rank, block := range blocks {
		views[rank] = bytesOf(block)
	}
	return views, c.Err()
}

func (c *Comm) nativeAllToAll(send [][]byte) ([][]byte, error) {
	total := -len(send[c.rank])
	for _, block := range send {
		total += len(block)
	}
	c.countSent(total)
	return c.native.AllToAll(c.group, send)
}

func (c *Comm) store(source int, place, block []byte) error {
	if len(place) != len(block) {
		return c.fail("a block from rank %d has %d bytes where %d were expected", source, len(block), len(place))
	}
	copy(place, block)
	return nil
}

// allToAll relays the short blocks and the lengths of the long ones, which then go directly.
// It changes send.
func (c *Comm) allToAll(send [][]byte) ([][]byte, error) {
	var parcels []parcel
	for rank, block := range send {
		switch {
		case len(block) > relayLimit && rank != c.rank:
			parcels = append(parcels, parcel{source: c.rank, destination: rank, announced: len(block)})
		case len(block) > 0:
			parcels = append(parcels, parcel{source: c.rank, destination: rank, data: block})
			send[rank] = nil
		}
	}
	parcels, err := c.relay(parcels)
	if err != nil {
		return nil, err
	}
	long := make([][]byte, c.Size())
	for i, p := range parcels {
		if p.announced > 0 {
			long[p.source] = transport.Aligned(p.announced)
			parcels[i].data = long[p.source]
		}
	}
	return c.bySource(parcels), c.exchange(send, long)
}

// exchange moves the blocks that are not empty. Each rank starts with a different peer.
func (c *Comm) exchange(send, receive [][]byte) error {
	var transfers []transport.Request
	for step := 1; step < c.Size(); step++ {
		if rank := c.ahead(-step); len(receive[rank]) > 0 {
			transfers = append(transfers, c.expect(rank, receive[rank]))
		}
	}
	for step := 1; step < c.Size(); step++ {
		if rank := c.ahead(step); len(send[rank]) > 0 {
			transfers = append(transfers, c.isend(rank, collectiveTag, send[rank]))
		}
	}
	err := c.store(c.rank, receive[c.rank], send[c.rank])
	for _, t := range transfers {
		err = cmp.Or(err, t.Wait())
	}
	return err
}

// relay brings parcels to their destinations by Bruck's algorithm: each step clears one bit of
// the distance that is left.
func (c *Comm) relay(held []parcel) ([]parcel, error) {
	var leaving []parcel
	for step := 1; step < c.Size(); step *= 2 {
		staying := held[:0]
		leaving = leaving[:0]
		for _, p := range held {
			if distance := (p.destination - c.rank + c.Size()) % c.Size(); distance&step != 0 {
				leaving = append(leaving, p)
			} else {
				staying = append(staying, p)
			}
		}
		if err := c.put(c.ahead(step), pack(leaving)); err != nil {
			return nil, err
		}
		arrived, err := c.takeParcels(c.ahead(-step))
		if err != nil {
			return nil, err
		}
		held = append(staying, arrived...)
	}
	return held, nil
}
