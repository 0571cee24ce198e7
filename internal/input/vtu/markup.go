package vtu

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/saddle-solver/saddle/internal/base/textfile"
)

// bufferSize is how many bytes of a file are read at once.
const bufferSize = 64 << 10

// skimmer reads through a file, and knows where it is.
type skimmer struct {
	*bufio.Reader
	offset int64
}

// starts reports whether some text comes next.
func (s *skimmer) starts(text string) bool {
	next, _ := s.Peek(len(text))
	return string(next) == text
}

func (s *skimmer) skip(n int) {
	n, _ = s.Discard(n) // the next read tells of an end
	s.offset += int64(n)
}

// skipTo stops before a mark, or at the end of the file.
func (s *skimmer) skipTo(mark string) error {
	for {
		window, err := s.Peek(max(s.Buffered(), len(mark)))
		if i := bytes.Index(window, []byte(mark)); i >= 0 {
			s.skip(i)
			return nil
		}
		if err != nil {
			s.skip(len(window))
			return err
		}
		s.skip(len(window) - len(mark) + 1)
	}
}

// appendTag copies up to the first > that is not quoted.
func (s *skimmer) appendTag(to []byte) ([]byte, error) {
	var quote byte
	for {
		c, err := s.ReadByte()
		if err != nil {
			return to, err
		}
		to, s.offset = append(to, c), s.offset+1
		switch {
		case quote == 0 && c == '>':
			return to, nil
		case quote == 0 && (c == '"' || c == '\''):
			quote = c
		case quote == c:
			quote = 0
		}
	}
}

// markup returns the file's tags as a document, with the offset and the size of each run of text in
// its place: an XML decoder would hold all of an array. It ends at the appended data, which need not be XML.
func (f *file) markup() (string, error) {
	const comment, literal = "<!--", "<![CDATA["
	s := &skimmer{Reader: bufio.NewReaderSize(io.NewSectionReader(f.source, 0, f.source.Size()), bufferSize)}
	if s.starts("# vtk DataFile") {
		return "", errors.New("the file has VTK's legacy format: save it as .vtu in ParaView, or use meshio convert")
	}
	var document []byte
	textUpTo := func(mark string) error {
		start := s.offset
		err := s.skipTo(mark)
		document = fmt.Appendf(document, " %d %d ", start, s.offset-start)
		return err
	}
	var err error
	for err == nil {
		switch {
		case !s.starts("<"):
			err = textUpTo("<")
		case s.starts(comment):
			err = s.skipTo("-->")
			s.skip(len("-->"))
		case s.starts(literal):
			s.skip(len(literal))
			err = textUpTo("]]>")
			s.skip(len("]]>"))
		case s.starts("<AppendedData"):
			return f.closeAtAppended(s, document)
		default:
			document, err = s.appendTag(document)
		}
	}
	if !errors.Is(err, io.EOF) {
		return "", err
	}
	return textfile.Decode(document)
}

// closeAtAppended ends a document with the tag of the appended data, and notes where those start.
func (f *file) closeAtAppended(s *skimmer, document []byte) (string, error) {
	document, err := s.appendTag(document)
	if err == nil {
		err = s.skipTo("_")
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return "", err
	}
	f.appended = min(s.offset+1, f.source.Size())
	text, err := textfile.Decode(document)
	return strings.TrimRight(text, "/>") + "/></VTKFile>", err
}
