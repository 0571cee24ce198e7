package partition

import (
	"cmp"
	"math"
	"slices"
)

// splitOverhead is what it costs a rank to share a spatial solve with others, in nodes: its halo
// exchanges, reductions and idle time on coarse grids take as long as this many more nodes would.
const splitOverhead = 20_000

// dealOverhead is what moving a problem to its group and back adds to the time of its solve.
// Like splitOverhead, it is measured over TCP on one host.
const dealOverhead = 0.2

// FrequencyGroups returns into how many groups to split the ranks, so that independent problems
// of equal cost on a grid of some nodes are finished soonest. Unless there is one group, no rank
// gets more than mostNodes nodes. Of equally fast choices it takes the one with the least memory.
func FrequencyGroups(ranks, problems int, nodes, mostNodes int64) int {
	best, bestTime := 1, math.Inf(1)
	for groups := 1; groups <= min(ranks, problems); groups++ {
		smallest := ranks / groups
		share := float64(nodes) / float64(smallest)
		if groups > 1 {
			if share > float64(mostNodes) {
				break
			}
			share *= 1 + dealOverhead
		}
		batches := (problems + groups - 1) / groups
		if time := float64(batches) * (share + splitOverhead*math.Log2(float64(smallest))); time < bestTime {
			best, bestTime = groups, time
		}
	}
	return best
}

// FrequencyGroup returns the group of a rank. Groups are runs of ranks, which tend to share a
// host. Their sizes differ by at most one, and the larger ones come first.
func FrequencyGroup(rank, ranks, groups int) int {
	size, larger := ranks/groups, ranks%groups
	if rank < larger*(size+1) {
		return rank / (size + 1)
	}
	return (rank - larger) / size
}

// FrequencyBatches deals problems out to groups, one to each at a time: group g solves problem
// batches[b][g] in batch b, and rests if the batch is shorter. A batch lasts as long as its
// costliest problem, so similar costs go together, largest first. Problems of no cost are left out.
func FrequencyBatches(costs []float64, groups int) (batches [][]int) {
	var order []int
	for i, cost := range costs {
		if cost != 0 {
			order = append(order, i)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(costs[b], costs[a]) })
	return slices.Collect(slices.Chunk(order, groups))
}
