package partition

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestBlocksTileTheGrid(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		nodes, ranks := [3]int{2 + random.IntN(40), 2 + random.IntN(40), 1 + random.IntN(2)*random.IntN(40)}, 1+random.IntN(70)
		blocks, all := SplitBox(nodes, ranks), Box{Hi: nodes}
		window := Box{Lo: [3]int{random.IntN(nodes[0]), random.IntN(nodes[1]), 0}, Hi: nodes}.Grow(1)
		total := 0
		var meeting []int
		for rank := range ranks {
			own := blocks.Owned(rank)
			total += own.Intersect(all).Count()
			for other := range rank {
				if own.Intersect(blocks.Owned(other)).Count() > 0 {
					t.Fatalf("%v on %d ranks: blocks %d and %d overlap", nodes, ranks, other, rank)
				}
			}
			if own.Intersect(window).Count() > 0 {
				meeting = append(meeting, rank)
			}
		}
		if total != all.Count() || blocks.Owned(0).Count() == 0 {
			t.Fatalf("%v on %d ranks: the blocks hold %d nodes, rank 0 has %v", nodes, ranks, total, blocks.Owned(0))
		}
		if got := slices.Collect(blocks.Owners(window)); !slices.Equal(got, meeting) {
			t.Fatalf("%v on %d ranks: %v meets %v, want %v", nodes, ranks, window, got, meeting)
		}
	}
}

func TestBlocksAreBalancedAndCompact(t *testing.T) {
	const side, ranks = 1025, 4096
	largest := SplitBox([3]int{side, side, side}, ranks).Owned(0)
	if share := float64(largest.Count()) * ranks / (side * side * side); share > 1.1 || largest.Hi[0] > side/3 {
		t.Errorf("the first block is %v, %.2f times the mean", largest, share)
	}
}
