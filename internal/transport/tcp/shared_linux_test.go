package tcp

import (
	"errors"
	"testing"
)

func TestRanksOfOneHostShareMemoryIfBothWill(t *testing.T) {
	configs := configure(t, 3)
	configs[1].Unshared = true
	results := run(t.Context(), configs, func(e *Endpoint) error {
		err := conform(e)
		e.driving.Lock()
		for _, l := range e.live {
			if _, shares := l.socket.(*shortcut); shares != (e.Rank() != 1 && l.source != 1) {
				t.Errorf("sharing between ranks %d and %d: %v", e.Rank(), l.source, shares)
			}
		}
		e.driving.Unlock()
		return err
	})
	if err := errors.Join(results...); err != nil {
		t.Error(err)
	}
}

func TestOnlyTheOfferedMemoryIsAccepted(t *testing.T) {
	own, offer, withdraw := offerMemory(sharedSize(leastRing))
	defer unmapMemory(own)
	other := acceptMemory(offer)
	defer unmapMemory(other)
	own[len(own)-1] = 7
	if len(other) != len(own) || other[len(own)-1] != 7 {
		t.Fatal("the memory is not shared")
	}
	name := offer.GetName()
	offer.Name = "another"
	if acceptMemory(offer) != nil {
		t.Error("memory of another name was accepted")
	}
	withdraw()
	offer.Name = name
	if acceptMemory(offer) != nil {
		t.Error("memory was accepted after it was withdrawn")
	}
}
