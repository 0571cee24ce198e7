package memory

import (
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

const (
	// firstCollection is the size of the heap, in bytes, that reading a problem may reach.
	firstCollection = 64 << 20
	// slack is how much garbage, in percent, may gather beyond the heap's earlier size. Collections are
	// cheap, since the large arrays hold no pointers.
	slack = 8
	// heapShare is the part of an expected peak that the heap may fill with garbage. Gaps and code take the rest.
	heapShare = 0.7
	// readingRoom is how far the heap may outgrow what is live while a problem is read. The solve will need more than that.
	readingRoom = 1.4
)

// pace is the state of the collector's pacing.
var pace struct {
	sync.Mutex
	stage int
	// room is the size, in bytes, below which a collection would save no memory.
	room float64
	// announced tells that a peak has been.
	announced bool
}

// The stages of pacing.
const (
	unpaced = iota
	deferring
	collecting
)

// DeferCollection puts off garbage collection until the heap outgrows what [Expect] announces. Most
// solves then never pay for one. It is for commands, and yields to GOGC and GOMEMLIMIT.
func DeferCollection() {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	pace.Lock()
	defer pace.Unlock()
	pace.stage = deferring
	debug.SetMemoryLimit(firstCollection)
	debug.SetGCPercent(-1)
	watchCollection()
}

func watchCollection() {
	runtime.AddCleanup(new([32]byte), func(struct{}) {
		pace.Lock()
		defer pace.Unlock()
		pace.stage = collecting
		setGoal()
		debug.SetMemoryLimit(math.MaxInt64)
		watchCollection()
	}, struct{}{})
}

// setGoal lets a heap that has shrunk grow back, so that its pages are not released and touched again.
func setGoal() {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	live := float64(max(sample[0].Value.Uint64(), 1<<20))
	pace.room = max(pace.room, live)
	if !pace.announced {
		pace.room = max(pace.room, readingRoom*live)
	}
	debug.SetGCPercent(max(slack, int(100*(pace.room/live-1))))
}

// Expect announces how many bytes this process is going to need.
func Expect(bytes float64) {
	pace.Lock()
	defer pace.Unlock()
	pace.room, pace.announced = max(pace.room, heapShare*bytes), true
	switch pace.stage {
	case deferring:
		debug.SetMemoryLimit(max(firstCollection, int64(bytes)))
	case collecting:
		setGoal()
	}
}
