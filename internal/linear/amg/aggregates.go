package amg

import (
	"math"
	"slices"

	"github.com/saddle-solver/saddle/internal/base/alloc"
)

// aggregates assigns the nodes of a grid to the nodes of the next.
type aggregates struct {
	numbers *numbering
	// of has the local number of each slot's aggregate, ghosts included, or none.
	of []int32
	// centres has the centre of each aggregate in of, and ownCentres that of each that this rank
	// owns, by local number. Both are empty for scalar problems.
	centres, ownCentres []point
}

// newAggregates is collective.
func newAggregates(g *grid, s strength, groups *groups) (*aggregates, error) {
	comm := g.space.Comm
	links, guests := groupGraph(g, s, groups)
	dims := len(g.positions) / g.space.Len
	points := make([]float64, 0, dims*len(groups.slots))
	for _, slot := range groups.slots {
		for axis := range dims {
			points = append(points, g.positions[axis*g.space.Len+int(slot)])
		}
	}
	points = collect(groups, points)
	if err := comm.Err(); err != nil {
		return nil, err
	}
	of, count := aggregateGroup(g, links, groups)
	numbers, err := newNumbering(comm, int(count))
	if err != nil {
		return nil, err
	}
	a := &aggregates{numbers: numbers}
	if dims > 0 {
		a.ownCentres = moveToCentres(points, dims, of, int(count))
	}
	of, points = deal(groups, of, 1), deal(groups, points, dims)
	if err := comm.Err(); err != nil {
		return nil, err
	}
	a.share(g, groups, of, guests)
	if dims > 0 {
		a.shareCentres(g, groups, points, guests)
	}
	return a, comm.Err()
}

// aggregateGroup gives a small level the same aggregates on any number of ranks. It is collective.
func aggregateGroup(g *grid, links *graph, groups *groups) (of []int32, count int32) {
	if !groups.small {
		return links.aggregate()
	}
	numbers, keys := g.space.Numbers(), make([]int64, len(groups.slots))
	for k, slot := range groups.slots {
		keys[k] = numbers[slot]
	}
	keys = collect(groups, keys)
	if g.space.Comm.Err() != nil {
		return nil, 0
	}
	return links.aggregateBy(keys)
}

// groupGraph returns the graph of a group on its leader, and an empty one elsewhere; and this rank's
// guests. It is collective.
func groupGraph(g *grid, s strength, groups *groups) (*graph, []guest) {
	numbers := slices.Repeat([]int64{none}, g.space.Len)
	for k, slot := range groups.slots {
		numbers[slot] = groups.offsets[groups.comm.Rank()] + int64(k)
	}
	fillGhosts(g.space, numbers)
	first, end := groups.offsets[groups.leader], groups.offsets[groups.end]
	members := make([]member, g.space.Len)
	for slot, number := range numbers {
		members[slot] = member{none, float32(1 / math.Sqrt(float64(s.strongest[slot])))}
		if first <= number && number < end {
			members[slot].index = int32(number - first)
		}
	}
	a, least := g.symmetric, g.aggregateFrom()
	degrees := make([]int32, len(groups.slots))
	neighbours, strengths := alloc.Slice[int32](len(a.Columns) / 2)[:0], alloc.Slice[float32](len(a.Columns) / 2)[:0]
	for k, i := range groups.slots {
		if s.strongest[i] > 0 {
			lo, hi := a.Starts[i], a.Starts[i+1]
			neighbours, strengths = alloc.Grow(neighbours, int(hi-lo)), alloc.Grow(strengths, int(hi-lo))
			count := len(neighbours)
			n := strongLinks(neighbours[count:cap(neighbours)], strengths[count:cap(strengths)], a.Columns[lo:hi], s.links[lo:hi],
				members, members[i].scale, least, least*s.strongest[i])
			degrees[k], neighbours, strengths = int32(n), neighbours[:count+n], strengths[:count+n]
		}
	}
	guests := findGuests(g, s, groups, numbers, degrees)
	absent := make([]int32, len(guests))
	for k, guest := range guests {
		absent[k] = int32(numbers[guest.slot] - first)
	}
	starts := append([]int32{0}, collect(groups, degrees)...)
	for i := 1; i < len(starts); i++ {
		starts[i] += starts[i-1]
	}
	return &graph{starts, collect(groups, neighbours), collect(groups, strengths), least, collect(groups, absent)}, guests
}

// member is a slot as a group sees it: its index there or none, and the inverse root of its strongest link.
type member struct {
	index int32
	scale float32
}

// strongLinks lists, and counts, those of a node's links within the group whose mutual strength reaches
// least, or whose size reaches leastSize.
func strongLinks(neighbours []int32, strengths []float32, columns []int32, links []float32, members []member, scale, least, leastSize float32) (n int) {
	links = links[:len(columns)]
	for k, j := range columns {
		other, link := members[j], links[k]
		mutual := link * scale * other.scale
		neighbours[n], strengths[n] = other.index, mutual
		n += (oneIf(mutual >= least) | oneIf(link >= leastSize)) & oneIf(other.index != none)
	}
	return n
}

// moveToCentres replaces each node's coordinates by those of its aggregate's centre, and returns the centres.
func moveToCentres(points []float64, dims int, of []int32, count int) []point {
	centres, sizes := make([]point, count), make([]float64, count)
	for i, a := range of {
		if a == none {
			continue
		}
		sizes[a]++
		for axis, x := range points[i*dims:][:dims] {
			centres[a][axis] += (x - centres[a][axis]) / sizes[a]
		}
	}
	for i, a := range of {
		if a != none {
			copy(points[i*dims:], centres[a][:dims])
		}
	}
	return centres
}

// share sets a.of from the aggregates of this rank's nodes, as their leader counts them.
func (a *aggregates) share(g *grid, groups *groups, of []int32, guests []guest) {
	global := slices.Repeat([]int64{none}, g.space.Len)
	for k, slot := range groups.slots {
		global[slot] = a.numbers.offsets[groups.leader] + int64(of[k])
	}
	followHosts(g.space, global, guests)
	a.of = slices.Repeat([]int32{none}, g.space.Len)
	if g.space.Comm.Err() != nil {
		return
	}
	for slot, number := range global {
		if number != none {
			a.of[slot] = a.numbers.local(number)
		}
	}
}

func (a *aggregates) shareCentres(g *grid, groups *groups, centres []float64, guests []guest) {
	n := g.space.Len
	planes := make([]float64, g.axes*n)
	for k, slot := range groups.slots {
		for axis := range g.axes {
			planes[axis*n+int(slot)] = centres[k*g.axes+axis]
		}
	}
	followHosts(g.space, planes, guests)
	a.centres = make([]point, a.numbers.len())
	for slot, aggregate := range a.of {
		if aggregate != none {
			a.centres[aggregate] = pointAt(planes, n, slot)
		}
	}
}
