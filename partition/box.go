// Package partition decides who owns what: blocks of a box, cells of a mesh, and frequencies.
// Its functions are pure, so every rank computes the same answer without communication.
package partition

import (
	"iter"
	"math"
	"sort"
)

// Box is the set of grid indices Lo[a] <= i < Hi[a]. In 2D the third axis has one index.
type Box struct{ Lo, Hi [3]int }

// Count returns the number of indices in the box.
func (b Box) Count() int {
	n := 1
	for a := range 3 {
		n *= max(b.Hi[a]-b.Lo[a], 0)
	}
	return n
}

// Intersect returns the indices that lie in both boxes.
func (b Box) Intersect(other Box) Box {
	for a := range 3 {
		b.Lo[a], b.Hi[a] = max(b.Lo[a], other.Lo[a]), min(b.Hi[a], other.Hi[a])
	}
	return b
}

// Grow returns the box with more layers on every side.
func (b Box) Grow(layers int) Box {
	for a := range 3 {
		b.Lo[a], b.Hi[a] = b.Lo[a]-layers, b.Hi[a]+layers
	}
	return b
}

// Blocks cuts a grid into one block per rank, some of which may be empty. On each axis, block p
// has the indices from Blocks[a][p] up to Blocks[a][p+1]. Ranks count along the first axis first.
type Blocks [3][]int

// The cost of a block is its nodes plus these multiples of its faces to other blocks. A cut
// across the first axis costs most, since it shortens the rows that kernels stream along.
const (
	faceCost   = 2
	rowCutCost = 12
)

// SplitBox cuts a grid with the given node counts into balanced blocks with small faces.
// Rank 0 always gets a node.
func SplitBox(nodes [3]int, ranks int) Blocks {
	var shape [3]int
	least := math.Inf(1)
	for px := range divisors(ranks) {
		for py := range divisors(ranks / px) {
			candidate := [3]int{px, py, ranks / px / py}
			if cost := blockCost(nodes, candidate); cost < least {
				shape, least = candidate, cost
			}
		}
	}
	var blocks Blocks
	for a, parts := range shape {
		for p := range parts + 1 {
			blocks[a] = append(blocks[a], (nodes[a]*p+parts-1)/parts)
		}
	}
	return blocks
}

func divisors(n int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for d := 1; d <= n; d++ {
			if n%d == 0 && !yield(d) {
				return
			}
		}
	}
}

func blockCost(nodes, shape [3]int) float64 {
	volume, faces := 1.0, 0.0
	for a, weight := range [3]float64{rowCutCost, faceCost, faceCost} {
		side := float64((nodes[a] + shape[a] - 1) / shape[a])
		volume *= side
		faces += weight * float64(min(shape[a]-1, 2)) / side
	}
	return volume * (1 + faces)
}

// Owned returns a rank's block.
func (b Blocks) Owned(rank int) Box {
	var box Box
	for a, cuts := range b {
		p := rank % (len(cuts) - 1)
		box.Lo[a], box.Hi[a] = cuts[p], cuts[p+1]
		rank /= len(cuts) - 1
	}
	return box
}

// Owners yields, in increasing order, the ranks whose blocks meet a box.
func (b Blocks) Owners(box Box) iter.Seq[int] {
	var parts [3][]int
	for a, cuts := range b {
		for p := sort.SearchInts(cuts[1:], box.Lo[a]+1); p+1 < len(cuts) && cuts[p] < box.Hi[a]; p++ {
			if max(cuts[p], box.Lo[a]) < min(cuts[p+1], box.Hi[a]) {
				parts[a] = append(parts[a], p)
			}
		}
	}
	return func(yield func(int) bool) {
		for _, pz := range parts[2] {
			for _, py := range parts[1] {
				for _, px := range parts[0] {
					if !yield(px + (len(b[0])-1)*(py+(len(b[1])-1)*pz)) {
						return
					}
				}
			}
		}
	}
}
