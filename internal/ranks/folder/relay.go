package folder

import (
	"bufio"
	"io"
	"slices"

	"github.com/saddle-solver/saddle/dist"
)

// A relayed file travels as frames: its name, its contents, and an empty frame. Rank 0 asks for
// each frame in turn, so it never holds more than one, however many ranks are waiting.
const relayTag, frameSize = 0x464f4c44, 1 << 20

func (f *Folder) sendToRoot(name string, write func(io.Writer) error) error {
	out := frameWriter{f.comm}
	if err := out.send([]byte(name)); err != nil || name == "" {
		return err
	}
	if f.frames == nil {
		f.frames = bufio.NewWriterSize(nil, frameSize)
	}
	f.frames.Reset(out)
	err := write(f.frames)
	if err == nil {
		err = f.frames.Flush()
	}
	if ending := out.send(nil); err == nil {
		err = ending
	}
	return err
}

type frameWriter struct{ comm *dist.Comm }

func (w frameWriter) Write(data []byte) (int, error) {
	for frame := range slices.Chunk(data, frameSize) {
		if err := w.send(frame); err != nil {
			return 0, err
		}
	}
	return len(data), nil
}

func (w frameWriter) send(frame []byte) error {
	if err := dist.Recv(w.comm, 0, relayTag, []byte{0}); err != nil {
		return err
	}
	if err := dist.Send(w.comm, 0, relayTag, []int64{int64(len(frame))}); err != nil || len(frame) == 0 {
		return err
	}
	return dist.Send(w.comm, 0, relayTag, frame)
}

// appendFor receives one rank's file on rank 0.
func (f *Folder) appendFor(rank int) error {
	in := frameReader{comm: f.comm, rank: rank}
	if err := in.next(); err != nil || in.ended {
		return err
	}
	err := f.appendHere(string(in.frame), in.copyTo)
	// After a failure the sender still waits to be asked for the rest.
	if draining := in.copyTo(io.Discard); err == nil {
		err = draining
	}
	return err
}

type frameReader struct {
	comm  *dist.Comm
	rank  int
	frame []byte
	ended bool
}

func (r *frameReader) next() error {
	if err := dist.Send(r.comm, r.rank, relayTag, []byte{0}); err != nil {
		return err
	}
	size := []int64{0}
	if err := dist.Recv(r.comm, r.rank, relayTag, size); err != nil {
		return err
	}
	r.frame = slices.Grow(r.frame[:0], int(size[0]))[:size[0]]
	r.ended = size[0] == 0
	if r.ended {
		return nil
	}
	return dist.Recv(r.comm, r.rank, relayTag, r.frame)
}

func (r *frameReader) copyTo(w io.Writer) error {
	for !r.ended {
		if err := r.next(); err != nil {
			return err
		}
		if _, err := w.Write(r.frame); err != nil {
			return err
		}
	}
	return nil
}
