package halo

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/saddle-solver/saddle/dist"
)

// On a ring, each rank has two entries and then ghosts of the next rank's, in reverse order.
func TestExchangeOnARing(t *testing.T) {
	for _, ranks := range []int{1, 2, 5} {
		err := dist.Run(context.Background(), ranks, func(comm *dist.Comm) error {
			next, previous := (comm.Rank()+1)%ranks, (comm.Rank()+ranks-1)%ranks
			plan := Plan{
				Comm: comm, SourceLen: 4, DestinationLen: 4,
				Sends:    []Link{{previous, []Span{{1, 1}, {0, 1}}}},
				Receives: []Link{{next, []Span{{2, 2}}}},
			}
			own, other := float32(10*comm.Rank()), float32(10*next)
			x := []float32{own, own + 1, 0, 0, own + 2, own + 3, 0, 0}
			expect := func(stage string, want ...float32) {
				if !slices.Equal(x, want) {
					comm.Abort(fmt.Errorf("after %s: %v, want %v", stage, x, want))
				}
			}
			forward, backward := NewExchange[float32](plan), NewExchange[float32](plan.Reversed())
			forward.Begin(x, 2)
			forward.End(x)
			expect("the exchange", own, own+1, other+1, other, own+2, own+3, other+3, other+2)
			backward.Begin(x, 1)
			backward.EndAdd(x)
			forward.Clear(x, 2)
			expect("adding back one plane", 2*own, 2*own+2, 0, 0, own+2, own+3, 0, 0)
			return comm.Err()
		})
		if err != nil {
			t.Errorf("%d ranks: %v", ranks, err)
		}
	}
}
