package partition

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// Points deals the nodes or cell centres of a mesh out to parts of nearly equal weight, by
// recursive inertial bisection, and returns the part of each. Weights are positive. With few
// points, some parts stay empty.
func Points(points [][3]float64, weights []float64, parts int) []int32 {
	owners := make([]int32, len(points))
	if parts <= 1 {
		return owners
	}
	cloud := make([]particle, len(points))
	for i, p := range points {
		cloud[i] = particle{position: p, weight: weights[i], index: int32(i)}
	}
	bisectCloud(cloud, 0, parts, owners)
	return owners
}

type particle struct {
	position       [3]float64
	weight, height float64
	index          int32
}

func (p *particle) below(q *particle) bool {
	return p.height < q.height || p.height == q.height && p.index < q.index
}

func bisectCloud(cloud []particle, first, parts int, owners []int32) {
	if parts == 1 || len(cloud) <= 1 {
		for i := range cloud {
			owners[cloud[i].index] = int32(first)
		}
		return
	}
	axis, total := longAxis(cloud), 0.0
	for i := range cloud {
		p := &cloud[i]
		p.height = axis[0]*p.position[0] + axis[1]*p.position[1] + axis[2]*p.position[2]
		total += p.weight
	}
	lower := parts / 2
	cut := selectLowest(cloud, total*float64(lower)/float64(parts))
	bisectCloud(cloud[:cut], first, lower, owners)
	bisectCloud(cloud[cut:], first+lower, parts-lower, owners)
}

// longAxis returns the direction in which a cloud spreads most. A coordinate axis that comes
// close is preferred: a square or cube has no principal axis, and a slanted cut would be larger.
func longAxis(cloud []particle) [3]float64 {
	const closeEnough = 0.8
	var centre [3]float64
	for i := range cloud {
		for a, x := range cloud[i].position {
			centre[a] += x / float64(len(cloud))
		}
	}
	var spread [9]float64
	for i := range cloud {
		p := &cloud[i].position
		for a := range 3 {
			for b := a; b < 3; b++ {
				spread[3*a+b] += (p[a] - centre[a]) * (p[b] - centre[b])
			}
		}
	}
	best := 0
	for a := range 3 {
		if spread[4*a] > spread[4*best] {
			best = a
		}
	}
	var axis [3]float64
	var eigen mat.EigenSym
	if math.IsInf(spread[4*best], 0) || !eigen.Factorize(mat.NewSymDense(3, spread[:]), true) ||
		spread[4*best] >= closeEnough*eigen.Values(nil)[2] {
		axis[best] = 1
		return axis
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	mat.Col(axis[:], 2, &vectors)
	return axis
}

// selectLowest moves the lowest particles to the front, as many as come nearest to a weight, and
// returns their number. It is quickselect.
func selectLowest(cloud []particle, weight float64) int {
	lo, hi := 0, len(cloud)
	for random := uint64(1); lo < hi; {
		random = random*6364136223846793005 + 1442695040888963407
		pick := lo + int(random>>33)%(hi-lo)
		cloud[pick], cloud[hi-1] = cloud[hi-1], cloud[pick]
		pivot, end, sum := cloud[hi-1], lo, 0.0
		for i := lo; i < hi-1; i++ {
			if cloud[i].below(&pivot) {
				sum += cloud[i].weight
				cloud[i], cloud[end] = cloud[end], cloud[i]
				end++
			}
		}
		cloud[end], cloud[hi-1] = pivot, cloud[end]
		if sum+pivot.weight/2 < weight {
			lo, weight = end+1, weight-sum-pivot.weight
		} else {
			hi = end
		}
	}
	return lo
}
