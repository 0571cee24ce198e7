// Package folder lets all ranks write into one folder on rank 0's host. Ranks that see the folder
// write their files themselves; the others send them through rank 0, a buffer at a time.
package folder

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/internal/base/alloc"
	"github.com/saddle-solver/saddle/internal/ranks/fault"
)

// Folder is one rank's view of the folder.
type Folder struct {
	// Durable makes Append wait until the data is on the disk.
	Durable bool

	comm *dist.Comm
	path string
	// direct lists the ranks that see the folder, and relayed the others.
	direct, relayed []int
	sees            bool
	// buffer is lent to each appender in turn.
	buffer []byte
	// frames buffers what a rank that does not see the folder sends.
	frames *bufio.Writer
}

// Open creates the folder on rank 0's host, checks that it can be written, and finds out which
// ranks see it. The role names it in messages, as in "output folder". It is collective.
func Open(comm *dist.Comm, path, role string) (*Folder, error) {
	f := &Folder{comm: comm, path: path}
	probe, err := f.FromRoot(func() ([]byte, error) {
		name := ".saddle-probe-" + rand.Text()
		if err := f.createProbe(name); err != nil {
			return nil, unwritable(path, role, err)
		}
		return []byte(name), nil
	})
	if err != nil {
		return nil, err
	}
	if comm.Rank() == 0 {
		defer func() { _ = os.Remove(f.Path(string(probe))) }()
	}
	seen := make([]int32, comm.Size())
	if comm.Rank() == 0 || canWrite(f.Path(string(probe))) {
		f.sees, seen[comm.Rank()] = true, 1
	}
	if err := dist.Allreduce(comm, dist.Max, seen); err != nil {
		return nil, err
	}
	for rank, yes := range seen {
		if yes == 1 {
			f.direct = append(f.direct, rank)
		} else {
			f.relayed = append(f.relayed, rank)
		}
	}
	return f, nil
}

func (f *Folder) createProbe(name string) error {
	if err := os.MkdirAll(f.path, 0o777); err != nil {
		return err
	}
	err := os.WriteFile(f.Path(name), []byte(name), 0o666)
	if err != nil {
		_ = os.Remove(f.Path(name))
	}
	return err
}

func canWrite(path string) bool {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	return err == nil && file.Close() == nil
}

// unwritable blames the user's choice of folder, unless the disk is full.
func unwritable(path, role string, err error) error {
	if pathError := (*fs.PathError)(nil); errors.As(err, &pathError) {
		err = pathError.Err
	}
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return fmt.Errorf("%s: cannot write to %s: %w", role, path, err)
	}
	return fault.Errorf(role, "cannot write to %s: %v", path, err)
}

// Path returns the path of a file in the folder. It is of use only on the ranks of [Folder.Direct].
func (f *Folder) Path(name ...string) string {
	return filepath.Join(f.path, filepath.Join(name...))
}

// Direct lists the ranks that see the folder, rank 0 first.
func (f *Folder) Direct() []int { return f.direct }

// OnRoot runs work on rank 0 and gives every rank its error. It is collective.
func (f *Folder) OnRoot(work func() error) error {
	var err error
	if f.comm.Rank() == 0 {
		err = work()
	}
	return fault.Agree(f.comm, err)
}

// FromRoot is like OnRoot, and also gives every rank the result.
func (f *Folder) FromRoot(work func() ([]byte, error)) ([]byte, error) {
	var result []byte
	err := f.OnRoot(func() (err error) {
		result, err = work()
		return err
	})
	if err != nil {
		return nil, err
	}
	return dist.Broadcast(f.comm, 0, result)
}

// Append adds what write produces to the end of a file, which it creates if need be. Each rank
// names a file of its own, or "" for none. It is collective, and returns no sooner on any rank
// than all ranks have written; write must not communicate.
func (f *Folder) Append(name string, write func(io.Writer) error) error {
	var err error
	switch {
	case !f.sees:
		err = f.sendToRoot(name, write)
	case name != "":
		err = f.appendHere(name, write)
	}
	if f.comm.Rank() == 0 {
		for _, rank := range f.relayed {
			if failure := f.appendFor(rank); err == nil {
				err = failure
			}
		}
	}
	return fault.Agree(f.comm, err)
}

// AppendOnRoot is like Append, for a file that only rank 0 writes.
func (f *Folder) AppendOnRoot(name string, write func(io.Writer) error) error {
	return f.OnRoot(func() error { return f.appendHere(name, write) })
}

func (f *Folder) appendHere(name string, write func(io.Writer) error) error {
	file, err := os.OpenFile(f.Path(name), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	err = f.appendTo(file, write)
	if err == nil && f.Durable {
		err = file.Sync()
	}
	// Network file systems may report a full disk only now.
	if closing := file.Close(); err == nil {
		err = closing
	}
	return err
}

func (f *Folder) appendTo(file *os.File, write func(io.Writer) error) error {
	status, err := file.Stat()
	if err != nil {
		return err
	}
	f.buffer = alloc.Grow(f.buffer, blockSize)
	out := &appender{file: file, size: status.Size(), pending: f.buffer}
	if err := write(out); err != nil {
		return err
	}
	return out.flush()
}

// Lock makes other jobs that lock the folder wait until unlock is called, where the file system
// has locks. It acts on rank 0 and does not communicate.
func (f *Folder) Lock() (unlock func()) {
	if f.comm.Rank() != 0 {
		return func() {}
	}
	dir, err := os.Open(f.path)
	if err != nil {
		return func() {}
	}
	lock(dir)
	return func() { _ = dir.Close() }
}
