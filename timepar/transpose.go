package timepar

import (
	"github.com/saddle-solver/saddle/halo"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/partition"
)

// Transpose moves planes between the space that all ranks share and the spaces of the groups, a
// few planes for each group at a time. Its methods are collective on all ranks. They write owned
// slots only, and leave a failure in the communicator's Err.
type Transpose[T linalg.Real] struct {
	out, back []*halo.Exchange[T]
	sharedLen int
}

// NewTranspose matches the nodes of the shared space with those of each group's own. It is
// collective on the shared space.
func NewTranspose[T linalg.Real](layout Layout, shared, own *linalg.Space) (*Transpose[T], error) {
	comm := shared.Comm
	sends, receives, err := matchNodes(shared, own.Owned, layout)
	if err != nil {
		return nil, err
	}
	plans := make([]halo.Plan, layout.Groups)
	plans[layout.Group].Receives = receives
	for _, link := range sends {
		plan := &plans[partition.FrequencyGroup(link.Rank, comm.Size(), layout.Groups)]
		plan.Sends = append(plan.Sends, link)
	}
	t := &Transpose[T]{sharedLen: shared.Len}
	for _, plan := range plans {
		plan.Comm, plan.SourceLen, plan.DestinationLen = comm, shared.Len, own.Len
		t.out = append(t.out, halo.NewExchange[T](plan))
		t.back = append(t.back, halo.NewExchange[T](plan.Reversed()))
	}
	return t, nil
}

// Scatter copies the planes shared[g] to the start of own on group g. Groups beyond the end of
// shared get nothing.
func (t *Transpose[T]) Scatter(own []T, shared [][]T) {
	for g, planes := range shared {
		t.out[g].BeginTo(own, planes, len(planes)/t.sharedLen)
	}
	for g := range shared {
		t.out[g].End(own)
	}
}

// Gather undoes Scatter: it fills shared[g] from the start of own on group g.
func (t *Transpose[T]) Gather(shared [][]T, own []T) {
	for g, planes := range shared {
		t.back[g].BeginTo(planes, own, len(planes)/t.sharedLen)
	}
	for g, planes := range shared {
		t.back[g].End(planes)
	}
}
