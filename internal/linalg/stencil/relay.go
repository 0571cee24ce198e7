package stencil

import (
	"github.com/saddle-solver/saddle/halo"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
	"github.com/saddle-solver/saddle/partition"
)

const (
	// A relay pays from relaySlots on, where a sweep leaves the cache. Its strips have about
	// relayStrip slots, so that the layers of all its legs stay in the second-level cache.
	relaySlots = 1 << 17
	relayStrip = 4096
	mostLegs   = 5
)

// leg is one sweep of a relay. Each follows the one before by a row and a layer, so it finds its input
// in the cache, and overwrites only what no longer is needed. Each stays a node farther from other ranks.
type leg struct {
	// turns has its span in each turn, which may be empty. Rest covers the other owned rows.
	turns, rest []halo.Span
}

// relay returns the first legs, or nil if this rank's block does not suit a relay.
func (g *Grid) relay(count int) []leg {
	wholeRows := g.Owned.Lo[0] == 0 && g.Owned.Hi[0] == g.All().Hi[0]
	if count > mostLegs || g.Dim < 2 || g.Len < relaySlots || !wholeRows || g.Space.Team.Size() > 1 {
		return nil
	}
	for len(g.legs) < count {
		g.legs = append(g.legs, g.planLeg(len(g.legs)))
	}
	return g.legs[:count]
}

func (g *Grid) planLeg(lag int) (l leg) {
	owned, inner, row := g.Owned, g.within(lag+1), g.Stride[1]
	layerLag, layersBeyond := lag, mostLegs-1
	if g.Dim == 2 {
		layerLag, layersBeyond = 0, 0
	}
	rows := owned.Hi[1] - owned.Lo[1] + mostLegs - 1
	strips := min(1+rows*row/relayStrip, rows)
	for s := range strips {
		first, end := max(owned.Lo[1]+rows*s/strips-lag, inner.Lo[1]), min(owned.Lo[1]+rows*(s+1)/strips-lag, inner.Hi[1])
		for k := owned.Lo[2] - layerLag; k < owned.Hi[2]+layersBeyond-layerLag; k++ {
			span := halo.Span{Start: g.RowStart(first, k)}
			if first < end && inner.Lo[2] <= k && k < inner.Hi[2] {
				span.Len = (end - first) * row
			}
			l.turns = append(l.turns, span)
		}
	}
	for j, k := range Rows(owned) {
		if j < inner.Lo[1] || j >= inner.Hi[1] || k < inner.Lo[2] || k >= inner.Hi[2] {
			l.rest = extended(l.rest, g.RowStart(j, k), g.RowStart(j, k)+row)
		}
	}
	return l
}

// within returns the owned nodes without those that have another rank's within some distance.
func (g *Grid) within(distance int) partition.Box {
	inner, all := g.Owned, g.All()
	for a := range 3 {
		if inner.Lo[a] > 0 {
			inner.Lo[a] += distance
		}
		if inner.Hi[a] < all.Hi[a] {
			inner.Hi[a] -= distance
		}
	}
	return inner
}

// Fuse implements [linalg.Fuser]. On a large block, several fusions take one pass through memory.
func (p *product[T]) Fuse(dst, x []T, fusions []kernel.Fusion[T]) bool {
	if p.width > 1 || p.transposed != nil || !kernel.CanFuse() {
		return false
	}
	vectors := [2][]T{x, dst}
	takeOver := func(k int) {
		p.dst, p.fusion = vectors[(k+1)%2], &fusions[k]
		p.aim(vectors[k%2], p.dst, p.fusion.B.Data)
	}
	legs := p.grid.relay(len(fusions))
	if len(legs) < 2 {
		for k := range fusions {
			takeOver(k)
			p.run()
		}
		return true
	}
	p.exchange.Begin(x, 2)
	for turn := range legs[0].turns {
		for k, l := range legs {
			takeOver(k)
			p.spans = l.turns
			p.sweep(0, turn, turn+1)
		}
	}
	for k, l := range legs {
		takeOver(k)
		if k > 0 {
			p.exchange.Begin(p.x, 2)
		}
		p.exchange.End(p.x)
		p.cover(l.rest)
		p.exchange.Clear(p.x, 2)
	}
	p.forget()
	return true
}
