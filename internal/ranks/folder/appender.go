package folder

import (
	"io"
	"os"
)

// blockSize is the unit in which files are written. The system can then cache them in huge pages,
// such as those that a solve has just given back.
const blockSize = 2 << 20

// appender buffers what is added to a file.
type appender struct {
	file *os.File
	// size leaves out what is pending.
	size    int64
	pending []byte
}

// Write implements [io.Writer].
func (a *appender) Write(p []byte) (int, error) {
	for rest := p; ; {
		room := blockSize - int(a.size%blockSize) - len(a.pending)
		if len(rest) < room {
			a.pending = append(a.pending, rest...)
			return len(p), nil
		}
		var err error
		if len(a.pending) > 0 {
			a.pending = append(a.pending, rest[:room]...)
			err = a.flush()
		} else {
			room += (len(rest) - room) / blockSize * blockSize
			err = a.put(rest[:room])
		}
		if err != nil {
			return len(p) - len(rest), err
		}
		rest = rest[room:]
	}
}

func (a *appender) flush() error {
	data := a.pending
	a.pending = data[:0]
	return a.put(data)
}

func (a *appender) put(data []byte) error {
	n, err := a.file.Write(data)
	a.size += int64(n)
	return err
}

// Announce tells the writer that [Folder.Append] passes of some bytes that are sure to follow, now or in
// later calls. A file system takes less time to find room for them all at once.
func Announce(w io.Writer, bytes int64) {
	if a, ok := w.(*appender); ok && bytes >= blockSize {
		reserve(a.file, a.size+int64(len(a.pending)), bytes)
	}
}
