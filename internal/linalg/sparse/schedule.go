package sparse

import (
	"slices"

	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/team"
)

const (
	// tileRows and tileValues limit a tile, so that its entries stay in the cache from one pair
	// of slices to the next, and its result until it is used.
	tileRows   = 1024
	tileValues = 32 << 10
	// threadTiles is the least number of tiles that is worth a thread.
	threadTiles = 4
)

// tile is the rows [lo, hi), in whole chunks. The tiles of a schedule are numbered from zero.
type tile struct{ lo, hi, number int }

// schedule divides rows into those that take part in no exchange, and so can overlap it, and the rest.
type schedule struct{ inner, border []tile }

// newSchedule covers those chunks of some number of rows for which wanted holds.
func newSchedule(a *CSR, rows int, wanted func(chunk int) bool, onBorder func(tile) bool) schedule {
	var tiles []tile
	for row := 0; row < rows; row += lanes {
		switch n := len(tiles); {
		case !wanted(row / lanes):
		case n > 0 && tiles[n-1].hi == row && a.fitsTile(tiles[n-1].lo, row):
			tiles[n-1].hi += lanes
		default:
			tiles = append(tiles, tile{row, row + lanes, n})
		}
	}
	var s schedule
	for _, t := range tiles {
		if onBorder(t) {
			s.border = append(s.border, t)
		} else {
			s.inner = append(s.inner, t)
		}
	}
	return s
}

// fitsTile reports whether the rows [lo, hi) leave room for another chunk.
func (a *CSR) fitsTile(lo, hi int) bool {
	return hi-lo < tileRows && len(a.columnsOf(lo, hi))*a.Height*a.Width < tileValues
}

func (a *CSR) hasEntries(chunk int) bool { return len(a.columnsOf(chunk*lanes, (chunk+1)*lanes)) > 0 }

// reads returns a test of whether a tile has an entry in a marked column.
func (a *CSR) reads(marked []bool) func(tile) bool {
	first := int32(slices.Index(marked, true))
	return func(t tile) bool {
		if first < 0 {
			return false
		}
		for _, j := range a.columnsOf(t.lo, t.hi) {
			if j >= first && marked[j] {
				return true
			}
		}
		return false
	}
}

// holds returns a test of whether a chunk has a marked row.
func holds(marked []bool) func(chunk int) bool {
	return func(chunk int) bool { return slices.Contains(marked[chunk*lanes:][:lanes], true) }
}

func ownedSlots(space *linalg.Space) []bool {
	owned := make([]bool, space.Len)
	for _, run := range space.Owned {
		for i := range run.Len {
			owned[run.Slot+i] = true
		}
	}
	return owned
}

func ghostSlots(space *linalg.Space) []bool {
	ghost := make([]bool, space.Len)
	for _, link := range space.Halo.Receives {
		for _, span := range link.Spans {
			for i := range span.Len {
				ghost[span.Start+i] = true
			}
		}
	}
	return ghost
}

// tileLoop runs one function on lists of tiles, on a team's threads and without allocating.
type tileLoop struct {
	team  *team.Team
	tiles []tile
	share func(thread, lo, hi int)
}

func newTileLoop(threads *team.Team, body func(thread int, t tile)) *tileLoop {
	l := &tileLoop{team: threads}
	l.share = func(thread, lo, hi int) {
		for _, t := range l.tiles[lo:hi] {
			body(thread, t)
		}
	}
	return l
}

func (l *tileLoop) run(tiles []tile) {
	l.tiles = tiles
	l.team.For(len(tiles), threadTiles, l.share)
}
