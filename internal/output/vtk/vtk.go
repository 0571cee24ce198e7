// Package vtk writes VTK's parallel XML formats, with the numbers appended in raw binary.
//
// A piece holds whole cells with all their nodes, so neighbouring pieces repeat the nodes that
// they share and meet without a seam. A rank without cells has no piece.
package vtk

import (
	"io"

	"github.com/saddle-solver/saddle/internal/fem"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
)

// Array describes a field with values at nodes. Its name needs no escaping in XML.
type Array struct {
	Name  string
	Width int
	// Flags marks small integers, which take one byte each.
	Flags bool
}

// column pads plane vectors to three components, which VTK's filters require.
func (a Array) column(points int) column {
	c := column{name: a.Name, scalar: float64Type, components: a.Width, tuples: points}
	if a.Flags {
		c.scalar = int8Type
	} else if a.Width == 2 {
		c.components = 3
	}
	return c
}

// Dataset writes one rank's piece, and on rank 0 the index of all pieces. A piece's file is its
// Head, the Values of each array in order, and its Tail.
type Dataset struct {
	shape    shape
	arrays   []Array
	planeLen int
	rows     []row
	points   int
	// converged is 0 or 1.
	converged int
}

// row is a sequence of the piece's points, in equally spaced slots.
type row struct{ first, count, stride int }

// shape is what differs between boxes and meshes.
type shape interface {
	// format returns VTK's name for the dataset, and the extension of a piece.
	format() (name, extension string)
	// rows lists the piece's points in the order of the file.
	rows() []row
	// open and openIndex declare everything up to the arrays, inside the PointData element.
	open(d *document)
	openIndex(d *document)
	// writeGeometry writes the columns that open declared.
	writeGeometry(w io.Writer) error
	// listPieces names the pieces in the index.
	listPieces(d *document, source func(rank int) string)
}

// New prepares to write some arrays on a domain. It is collective.
func New(domain fem.Domain, arrays []Array, converged bool) (*Dataset, error) {
	space, piece := domain.Space(), domain.Piece()
	d := &Dataset{arrays: arrays, planeLen: space.Len}
	if converged {
		d.converged = 1
	}
	var err error
	if piece.Grid != nil {
		d.shape, err = newImage(space.Comm, domain.Geometry(), piece.Grid)
	} else {
		d.shape, err = newSimplices(space, domain.Geometry().Dim, piece.Mesh)
	}
	if err != nil {
		return nil, err
	}
	d.rows = d.shape.rows()
	for _, r := range d.rows {
		d.points += r.count
	}
	return d, nil
}

// Empty reports whether this rank has no piece.
func (d *Dataset) Empty() bool { return d.points == 0 }

// Extensions returns those of a piece and of an index, dots included.
func (d *Dataset) Extensions() (piece, index string) {
	_, extension := d.shape.format()
	return "." + extension, ".p" + extension
}

// Bytes returns the size of an array's [Dataset.Values].
func (d *Dataset) Bytes(a Array) int64 { return a.column(d.points).bytes() }

// Head writes all of a piece that comes before its arrays.
func (d *Dataset) Head(w io.Writer) error {
	name, _ := d.shape.format()
	doc := newDocument(name)
	d.shape.open(doc)
	for _, a := range d.arrays {
		doc.declare(a.column(d.points))
	}
	doc.printf("</PointData>\n</Piece>\n<FieldData>\n")
	doc.printf("<DataArray type=\"Int32\" Name=\"converged\" NumberOfTuples=\"1\" format=\"ascii\">%d</DataArray>\n", d.converged)
	doc.printf("</FieldData>\n</%s>\n<AppendedData encoding=\"raw\">\n_", name)
	if err := doc.writeTo(w); err != nil {
		return err
	}
	return d.shape.writeGeometry(w)
}

// Values writes one array from its planes, whose ghosts must be filled.
func (d *Dataset) Values(w io.Writer, a Array, planes []float64) error {
	c := a.column(d.points)
	out := c.begin(w)
	for n, r := range d.rows {
		if c.components == 1 && !a.Flags && r.stride == 1 {
			next := d.rows[min(n+2, len(d.rows)-1)]
			kernel.Prefetch(planes, next.first, min(next.count, linalg.BlockLen))
			out.putFloats(planes[r.first:][:r.count])
			continue
		}
		for i := range r.count {
			for k := range c.components {
				value := 0.0
				if k < a.Width {
					value = planes[k*d.planeLen+r.first+i*r.stride]
				}
				if a.Flags {
					out.putInt8(int8(value))
				} else {
					out.putFloat64(value)
				}
			}
		}
	}
	return out.flush()
}

// Tail ends a piece.
func Tail(w io.Writer) error {
	_, err := io.WriteString(w, "\n</AppendedData>\n</VTKFile>\n")
	return err
}

// Index writes the file that joins the pieces, given the path of each relative to it. It is for rank 0.
func (d *Dataset) Index(w io.Writer, source func(rank int) string) error {
	name, _ := d.shape.format()
	doc := newDocument("P" + name)
	d.shape.openIndex(doc)
	for _, a := range d.arrays {
		doc.announce(a.column(0))
	}
	doc.printf("</PPointData>\n")
	d.shape.listPieces(doc, source)
	doc.printf("</P%s>\n</VTKFile>\n", name)
	return doc.writeTo(w)
}

// Series writes a .pvd file, given the path of each step's index relative to it.
func Series(w io.Writer, times []float64, source func(step int) string) error {
	doc := newDocument("Collection")
	doc.printf("<Collection>\n")
	for step, t := range times {
		doc.printf("<DataSet timestep=\"%v\" part=\"0\" file=%q/>\n", t, source(step))
	}
	doc.printf("</Collection>\n</VTKFile>\n")
	return doc.writeTo(w)
}
