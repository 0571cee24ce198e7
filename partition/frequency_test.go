package partition

import (
	"reflect"
	"slices"
	"testing"
)

func TestFrequencyGroups(t *testing.T) {
	for _, c := range []struct {
		name                  string
		ranks, problems, want int
		nodes                 int64
	}{
		{"one rank", 1, 10, 1, 1e5},
		{"a group for each rank", 5, 10, 5, 1e5},
		{"more ranks than problems", 40, 10, 10, 1e6},
		{"a grid that costs more to move than to split", 2, 10, 1, 1e6},
		{"one problem", 7, 1, 1, 1e6},
		{"a last batch that would be half empty", 8, 12, 4, 1e6},
		{"a grid that needs four ranks", 64, 64, 16, 8e6},
		{"a grid that needs more than all ranks", 4, 64, 1, 1e9},
	} {
		if got := FrequencyGroups(c.ranks, c.problems, c.nodes, 2e6); got != c.want {
			t.Errorf("%s: %d groups, want %d", c.name, got, c.want)
		}
	}
}

func TestFrequencyGroupsAreEvenRuns(t *testing.T) {
	for ranks := 1; ranks < 20; ranks++ {
		for groups := 1; groups <= ranks; groups++ {
			var members []int
			sizes := make([]int, groups)
			for rank := range ranks {
				members = append(members, FrequencyGroup(rank, ranks, groups))
				sizes[members[rank]]++
			}
			slices.Reverse(sizes)
			if !slices.IsSorted(members) || !slices.IsSorted(sizes) || sizes[0] == 0 || sizes[groups-1] > sizes[0]+1 {
				t.Errorf("%d ranks in %d groups: %v", ranks, groups, members)
			}
		}
	}
}

func TestFrequencyBatches(t *testing.T) {
	got := FrequencyBatches([]float64{1, 5, 0, 5, 2, 9}, 2)
	if want := [][]int{{5, 1}, {3, 4}, {0}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
