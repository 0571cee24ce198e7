// Package rangefile gives each rank its own byte ranges of a large file, which only rank 0 has to see.
package rangefile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/saddle-solver/saddle/internal/base/textfile"
)

// MaxInMemory is the limit, in bytes, for a file that has to be held whole, as a pipe has.
const MaxInMemory = 4 << 30

var errChanged = errors.New("the file has changed since the run began")

// File is a file on disk as it was when first seen, or its contents. It holds nothing open.
type File struct {
	// Parts are the files that this one lists, and Name is what messages call a part.
	Parts []*File
	Name  string

	path           string
	size, modified int64
	data           []byte
}

// Stat finds a file and checks that it can be read. Its errors leave it to the caller to name the file.
func Stat(path string) (*File, error) {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		data, err := textfile.ReadBytes(path, MaxInMemory)
		return InMemory(data), err
	}
	f := &File{path: path, size: info.Size(), modified: info.ModTime().UnixNano()}
	return f, f.Use(func(*io.SectionReader) error { return nil })
}

// InMemory returns a file with some contents.
func InMemory(data []byte) *File { return &File{data: data, size: int64(len(data))} }

// Size returns the file's length in bytes.
func (f *File) Size() int64 { return f.size }

// Use opens the file for as long as read runs.
func (f *File) Use(read func(*io.SectionReader) error) error {
	if f.path == "" {
		return read(io.NewSectionReader(bytes.NewReader(f.data), 0, f.size))
	}
	file, err := os.Open(f.path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	} else if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	if info, err := file.Stat(); err != nil || info.Size() != f.size || info.ModTime().UnixNano() != f.modified {
		return errChanged
	}
	return read(io.NewSectionReader(file, 0, f.size))
}

// Decoded undoes what Windows editors and shells do to text files. A file in UTF-16 or UTF-32 is then held whole.
func (f *File) Decoded() (*File, error) {
	start, err := f.Read(Range{Size: min(2, f.size)})
	switch {
	case err != nil:
		return nil, err
	case len(start) == 0:
		return nil, errors.New("the file is empty")
	case string(start) == "\x1f\x8b":
		return nil, errors.New("the file is compressed: unpack it with gunzip")
	case start[0] < 0xfe && bytes.IndexByte(start, 0) < 0:
		return f, nil
	case f.size > MaxInMemory:
		return nil, fmt.Errorf("a file in UTF-16 or UTF-32 may have %d GiB: save it as UTF-8", MaxInMemory>>30)
	}
	data, err := f.Read(Range{Size: f.size})
	if err != nil {
		return nil, err
	}
	text, err := textfile.Decode(data)
	return InMemory([]byte(text)), err
}

// WriteTo copies the contents of the file and of its parts.
func (f *File) WriteTo(w io.Writer) (written int64, err error) {
	err = f.Use(func(r *io.SectionReader) error {
		written, err = io.Copy(w, r)
		return err
	})
	for _, part := range f.Parts {
		n, failure := part.WriteTo(w)
		written, err = written+n, cmp.Or(err, failure)
	}
	return written, err
}

// Range is a part of a file.
type Range struct{ Offset, Size int64 }

// Read returns a range of the file.
func (f *File) Read(span Range) (data []byte, err error) {
	err = f.Use(func(r *io.SectionReader) error {
		data, err = span.read(r, nil)
		return err
	})
	return data, err
}

// read uses a buffer if it is large enough.
func (s Range) read(r io.ReaderAt, buffer []byte) ([]byte, error) {
	buffer = s.fit(buffer)
	n, err := r.ReadAt(buffer, s.Offset)
	switch {
	case n == len(buffer):
		return buffer, nil
	case errors.Is(err, io.EOF):
		return buffer, errChanged
	}
	return buffer, err
}

func (s Range) fit(buffer []byte) []byte {
	if int64(cap(buffer)) < s.Size {
		return make([]byte, s.Size)
	}
	return buffer[:s.Size]
}
