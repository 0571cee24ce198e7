package btracey

import "sync"

// frame is what the network encodes with gob: a message, or a rank's goodbye.
type frame struct {
	Group uint32
	Tag   int32
	// Data is the message, or the cause if Failed is set.
	Data         []byte
	Last, Failed bool
}

// outbox is a queue without a bound, since the network's Send waits for the receiver.
type outbox struct {
	filled *sync.Cond
	frames []frame
}

func newOutbox() *outbox { return &outbox{filled: sync.NewCond(new(sync.Mutex))} }

func (o *outbox) put(f frame) {
	o.filled.L.Lock()
	defer o.filled.L.Unlock()
	o.frames = append(o.frames, f)
	o.filled.Signal()
}

func (o *outbox) take() frame {
	o.filled.L.Lock()
	defer o.filled.L.Unlock()
	for len(o.frames) == 0 {
		o.filled.Wait()
	}
	f := o.frames[0]
	o.frames[0] = frame{}
	o.frames = o.frames[1:]
	return f
}
