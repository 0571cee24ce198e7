package timepar

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/internal/linalg"
)

// scatteredSpace deals runs of up to longest nodes to random ranks, in random order with gaps.
func scatteredSpace(comm *dist.Comm, nodes, longest int, seed uint64) *linalg.Space {
	source := rand.New(rand.NewPCG(seed, 2))
	space := &linalg.Space{Comm: comm, Nodes: int64(nodes)}
	for at := 0; at < nodes; {
		count := min(1+source.IntN(longest), nodes-at)
		if source.IntN(comm.Size()) == comm.Rank() {
			space.Owned = append(space.Owned, linalg.Run{Global: int64(at), Len: int32(count)})
		}
		at += count
	}
	source.Shuffle(len(space.Owned), func(i, j int) { space.Owned[i], space.Owned[j] = space.Owned[j], space.Owned[i] })
	for i := range space.Owned {
		space.Owned[i].Slot = int32(space.Len)
		space.Len += int(space.Owned[i].Len) + source.IntN(2)
	}
	space.Len = linalg.Padded(space.Len)
	return space
}

// labelled returns the planes meant for a group, whose entries name group, plane and node.
func labelled(space *linalg.Space, group int) []float64 {
	planes := 1 + group%3
	x := make([]float64, planes*space.Len)
	for p := range planes {
		for _, run := range space.Owned {
			for i := range int(run.Len) {
				x[p*space.Len+int(run.Slot)+i] = float64(1 + group + 100*p + 1000*(int(run.Global)+i))
			}
		}
	}
	return x
}

func roundTrip(comm *dist.Comm, groups, busy, nodes, longest int) error {
	layout, err := NewLayout(comm, groups)
	if err != nil {
		return err
	}
	shared, own := scatteredSpace(comm, nodes, longest, 99), scatteredSpace(layout.Comm, nodes, longest, uint64(layout.Group))
	transpose, err := NewTranspose[float64](layout, shared, own)
	if err != nil {
		return err
	}
	var sent, returned [][]float64
	for g := range busy {
		sent = append(sent, labelled(shared, g))
		returned = append(returned, make([]float64, len(sent[g])))
	}
	want := labelled(own, layout.Group)
	if layout.Group >= busy {
		clear(want)
	}
	got := make([]float64, len(want))
	transpose.Scatter(got, sent)
	transpose.Gather(returned, got)
	if !slices.Equal(got, want) || !slices.EqualFunc(returned, sent, slices.Equal) {
		return fmt.Errorf("rank %d has the wrong entries", comm.Rank())
	}
	return comm.Err()
}

func TestTranspose(t *testing.T) {
	for _, ranks := range []int{1, 2, 5, 8} {
		for groups := 1; groups <= ranks; groups++ {
			for _, size := range [][2]int{{3, 1}, {200, 2}, {500, 90}} {
				for _, busy := range []int{groups, groups / 2} {
					err := dist.Run(t.Context(), ranks, func(comm *dist.Comm) error {
						return roundTrip(comm, groups, busy, size[0], size[1])
					})
					if err != nil {
						t.Errorf("%d ranks, %d of %d groups busy, %d nodes: %v", ranks, busy, groups, size[0], err)
					}
				}
			}
		}
	}
}

func TestLayoutRefusesMoreGroupsThanRanks(t *testing.T) {
	if _, err := NewLayout(dist.Self(), 2); err == nil {
		t.Error("two groups on one rank were accepted")
	}
}
