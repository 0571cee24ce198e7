package tcp

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"runtime"
	"testing"
)

func TestRingKeepsAStreamWhole(t *testing.T) {
	stream := make([]byte, 40*leastRing)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(stream)
	r := ringsIn(make([]byte, sharedSize(leastRing)))[1]
	go func() {
		random := rand.New(rand.NewPCG(1, 2))
		for rest := stream; len(rest) > 0; runtime.Gosched() {
			piece := rest[:min(len(rest), random.IntN(1<<random.IntN(16)))]
			cut := min(len(piece), random.IntN(20))
			n, _ := r.put(piece[:cut], piece[cut:])
			rest = rest[n:]
		}
	}()
	random, got := rand.New(rand.NewPCG(3, 4)), make([]byte, len(stream))
	for rest := got; len(rest) > 0; runtime.Gosched() {
		n, err := r.get(rest[:min(len(rest), random.IntN(1<<random.IntN(16)))])
		if err != nil {
			t.Fatal(err)
		}
		rest = rest[n:]
	}
	if !bytes.Equal(got, stream) {
		t.Error("the stream has changed")
	}
}

func TestShortMessagesStayAtTheStartOfARing(t *testing.T) {
	r, message := ringsIn(make([]byte, sharedSize(leastRing)))[0], []byte("a short message")
	for range leastRing {
		_, _ = r.put(nil, message)
		_, _ = r.get(message)
	}
	if used := bytes.TrimRight(r.data, "\x00"); string(used) != "a short message" {
		t.Errorf("%d bytes were used", len(used))
	}
}

func TestRingRefusesImpossibleCounts(t *testing.T) {
	r := ringsIn(make([]byte, sharedSize(leastRing)))[0]
	r.written.Store(leastRing + 1)
	_, putting := r.put(nil, []byte{1})
	if _, getting := r.get([]byte{0}); !errors.Is(putting, errRing) || !errors.Is(getting, errRing) {
		t.Errorf("the errors are %v and %v", putting, getting)
	}
}

func TestRingsStayWithinTheirBudget(t *testing.T) {
	for ranks, want := range map[int]int{2: mostRing, 5: 512 << 10, 256: leastRing, 257: 0} {
		if size := ringSize(ranks); size != want {
			t.Errorf("%d ranks have rings of %d bytes, want %d", ranks, size, want)
		}
	}
}
