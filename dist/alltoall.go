package dist

import "github.com/saddle-solver/saddle/internal/transport"

// relayLimit is the size in bytes up to which a block costs less to relay than to send directly.
const relayLimit = 512

// AllToAll sends send[r] to each rank r, and returns a copy of what each rank sent to this one.
// Lengths are free. It is collective, and costs log P messages plus one for each long block.
func AllToAll[T Element](c *Comm, send [][]T) ([][]T, error) {
	if len(send) != c.Size() {
		return nil, c.fail("AllToAll has %d blocks for %d ranks", len(send), c.Size())
	}
	if err := c.Err(); err != nil {
		return nil, err
	}
	defer c.countWaiting(now())
	blocks, total := make([][]byte, len(send)), 0
	for rank, block := range send {
		blocks[rank] = bytesOf(block)
		total += len(blocks[rank])
	}
	if c.native != nil {
		c.countSent(total - len(blocks[c.rank]))
		return blocksOf[T](c.native.AllToAll(c.group, blocks))
	}
	return blocksOf[T](c.allToAll(blocks))
}

// allToAll relays the short blocks and the lengths of the long ones, which then go directly.
func (c *Comm) allToAll(send [][]byte) ([][]byte, error) {
	var parcels []parcel
	for rank, block := range send {
		switch {
		case c.direct(rank, block):
			parcels = append(parcels, parcel{source: c.rank, destination: rank, announced: len(block)})
		case len(block) > 0:
			parcels = append(parcels, parcel{source: c.rank, destination: rank, data: block})
		}
	}
	parcels, err := c.relay(parcels)
	if err != nil {
		return nil, err
	}
	var transfers []transport.Request
	for i, p := range parcels {
		if p.announced > 0 {
			parcels[i].data = transport.Aligned(p.announced)
			transfers = append(transfers, c.expect(p.source, parcels[i].data))
		}
	}
	for step := 1; step < c.Size(); step++ {
		if rank := c.ahead(step); c.direct(rank, send[rank]) {
			transfers = append(transfers, c.isend(rank, collectiveTag, send[rank]))
		}
	}
	received := c.bySource(parcels)
	for _, t := range transfers {
		if failure := t.Wait(); failure != nil {
			err = failure
		}
	}
	return received, err
}

func (c *Comm) direct(rank int, block []byte) bool { return rank != c.rank && len(block) > relayLimit }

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
