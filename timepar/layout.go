package timepar

import (
	"fmt"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/partition"
)

// Layout is a division of the ranks into groups, each of which holds all of space once.
type Layout struct {
	// Groups is the number of groups, and Group the one that this rank is in.
	Groups, Group int
	// Comm joins the ranks of this rank's group.
	Comm *dist.Comm
}

// NewLayout splits the ranks of comm into some groups. It is collective.
func NewLayout(comm *dist.Comm, groups int) (Layout, error) {
	if groups < 1 || groups > comm.Size() {
		return Layout{}, fmt.Errorf("timepar: cannot split %d ranks into %d groups", comm.Size(), groups)
	}
	if groups == 1 {
		return Layout{Groups: 1, Comm: comm}, nil
	}
	group := partition.FrequencyGroup(comm.Rank(), comm.Size(), groups)
	own, err := comm.Split(group, comm.Rank())
	return Layout{Groups: groups, Group: group, Comm: own}, err
}
