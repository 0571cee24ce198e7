package vtk

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"

	"github.com/saddle-solver/saddle/internal/base/alloc"
)

type scalar struct {
	attributes string
	bytes      int
}

var (
	int8Type    = scalar{`type="Int8"`, 1}
	uint8Type   = scalar{`type="UInt8"`, 1}
	int32Type   = scalar{`type="Int32"`, 4}
	int64Type   = scalar{`type="Int64"`, 8}
	idType      = scalar{`type="Int64" IdType="1"`, 8}
	float64Type = scalar{`type="Float64"`, 8}
)

// column is one DataArray.
type column struct {
	name               string
	scalar             scalar
	components, tuples int
}

func (c column) bytes() int64 { return int64(c.tuples) * int64(c.components*c.scalar.bytes) }

func (c column) attributes() string {
	return fmt.Sprintf(`%s Name=%q NumberOfComponents="%d"`, c.scalar.attributes, c.name, c.components)
}

// document is the XML part of a file.
type document struct {
	text []byte
	// offset is where the next column will start in the appended data.
	offset int64
}

func newDocument(kind string) *document {
	d := &document{}
	d.printf("<?xml version=\"1.0\"?>\n")
	d.printf("<VTKFile type=%q version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n", kind)
	return d
}

func (d *document) printf(format string, args ...any) { d.text = fmt.Appendf(d.text, format, args...) }

// declare adds a column to a piece. Columns must be written in the order of their declarations.
func (d *document) declare(c column) {
	d.printf("<DataArray %s format=\"appended\" offset=\"%d\"/>\n", c.attributes(), d.offset)
	d.offset += 8 + c.bytes()
}

// announce adds a column to an index.
func (d *document) announce(c column) { d.printf("<PDataArray %s/>\n", c.attributes()) }

func (d *document) writeTo(w io.Writer) error {
	_, err := w.Write(d.text)
	return err
}

// encoder writes the numbers of a column, and keeps the first error for flush.
type encoder struct {
	w      io.Writer
	buffer [32 << 10]byte
	used   int
	err    error
}

func (c column) begin(w io.Writer) *encoder {
	e := &encoder{w: w}
	e.putInt64(c.bytes())
	return e
}

func (e *encoder) reserve(n int) []byte {
	if e.used+n > len(e.buffer) {
		_ = e.flush()
	}
	e.used += n
	return e.buffer[e.used-n:]
}

func (e *encoder) putInt8(v int8)       { e.reserve(1)[0] = byte(v) }
func (e *encoder) putInt32(v int32)     { binary.LittleEndian.PutUint32(e.reserve(4), uint32(v)) }
func (e *encoder) putInt64(v int64)     { binary.LittleEndian.PutUint64(e.reserve(8), uint64(v)) }
func (e *encoder) putFloat64(v float64) { e.putInt64(int64(math.Float64bits(v))) }

func (e *encoder) putFloats(values []float64) {
	if e.flush() == nil {
		_, e.err = e.w.Write(alloc.LittleEndian(values))
	}
}

func (e *encoder) flush() error {
	if e.err == nil && e.used > 0 {
		_, e.err = e.w.Write(e.buffer[:e.used])
	}
	e.used = 0
	return e.err
}
