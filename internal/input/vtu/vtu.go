// Package vtu reads VTK's unstructured grids in XML, as meshes and as data.
package vtu

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/saddle-solver/saddle/internal/input/rangefile"
)

// Limits of one file. Its arrays may hold no more numbers than fit in expansion times its size. One that
// is read whole may have maxFile bytes and maxValues numbers.
const (
	maxFile   = 4 << 30
	MaxPieces = 1 << 16
	maxValues = 1 << 30
	expansion = 1000
)

// Is reports whether a file's name is that of a grid or of an index of pieces.
func Is(name string) bool { return strings.EqualFold(path.Ext(name), ".vtu") || IsIndex(name) }

// IsIndex reports whether a file's name is that of an index of pieces.
func IsIndex(name string) bool { return strings.EqualFold(path.Ext(name), ".pvtu") }

// file is a document whose arrays have not been decoded.
type file struct {
	XMLName    xml.Name
	Type       string  `xml:"type,attr"`
	ByteOrder  string  `xml:"byte_order,attr"`
	HeaderType string  `xml:"header_type,attr"`
	Compressor string  `xml:"compressor,attr"`
	Pieces     []piece `xml:"UnstructuredGrid>Piece"`
	Listed     []struct {
		Source string `xml:",attr"`
	} `xml:"PUnstructuredGrid>Piece"`
	Appended struct {
		Encoding string `xml:"encoding,attr"`
	} `xml:"AppendedData"`

	source *io.SectionReader
	// appended is the place in the source after the underscore, and offsets has the sorted starts of the arrays from there.
	appended int64
	offsets  []int64
	// budget is how many more values may be decoded.
	budget int
}

type piece struct {
	NumberOfPoints, NumberOfCells      int `xml:",attr"`
	Points, Cells, PointData, CellData section
}

type section struct {
	GlobalIDs string  `xml:"GlobalIds,attr"`
	Arrays    []array `xml:"DataArray"`
}

type array struct {
	Name       string `xml:",attr"`
	Type       string `xml:"type,attr"`
	Components int    `xml:"NumberOfComponents,attr"`
	Format     string `xml:"format,attr"`
	Offset     int64  `xml:"offset,attr"`
	// Places has the offset and the size of each run of the array's text, as [file.markup] leaves them.
	Places string `xml:",chardata"`
}

func (a *array) width() int { return max(a.Components, 1) }

func (s *section) find(name string) *array {
	if i := slices.IndexFunc(s.Arrays, func(a array) bool { return a.Name == name }); i >= 0 {
		return &s.Arrays[i]
	}
	return nil
}

func (s *section) names() (names []string) {
	for _, a := range s.Arrays {
		names = append(names, a.Name)
	}
	return names
}

// parseWhole is [parse] for a file in memory.
func parseWhole(data []byte, kind string) (f *file, err error) {
	text, err := rangefile.InMemory(data).Decoded()
	if err != nil {
		return nil, err
	}
	err = text.Use(func(r *io.SectionReader) error { // a file in memory stays open
		f, err = parse(r, kind)
		return err
	})
	if err == nil {
		f.budget = min(f.budget, maxValues)
	}
	return f, err
}

// parse reads the XML of a file, which must have some type. The arrays stay in the source.
func parse(source *io.SectionReader, kind string) (*file, error) {
	f := &file{source: source, appended: source.Size(), budget: int(1<<20+expansion*source.Size()) / 8}
	text, err := f.markup()
	if err != nil {
		return nil, err
	}
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil } // it is UTF-8 by now
	switch err := decoder.Decode(f); {
	case errors.Is(err, io.EOF), err == nil && f.XMLName.Local != "VTKFile":
		return nil, errors.New("not a VTK file in XML: there is no <VTKFile> element")
	case err != nil:
		return nil, fmt.Errorf("the file is cut short or corrupt: %.200s", err.Error())
	case f.Type != kind:
		return nil, fmt.Errorf("the file's type is %.40q, and not %q; in ParaView, Append Datasets or Merge Blocks makes an unstructured grid", f.Type, kind)
	case len(f.Pieces)+len(f.Listed) > MaxPieces:
		return nil, fmt.Errorf("the file has more than the limit of %d pieces", MaxPieces)
	}
	for _, p := range f.Pieces {
		for _, a := range slices.Concat(p.Points.Arrays, p.Cells.Arrays, p.PointData.Arrays, p.CellData.Arrays) {
			f.offsets = append(f.offsets, a.Offset)
		}
	}
	slices.Sort(f.offsets)
	return f, nil
}

// Pieces returns the names of the files that an index lists, given its own name and contents.
func Pieces(name string, data []byte) (names []string, err error) {
	f, err := parseWhole(data, "PUnstructuredGrid")
	if err != nil {
		return nil, err
	}
	for _, listed := range f.Listed {
		source := strings.ReplaceAll(listed.Source, `\`, "/")
		if !filepath.IsAbs(source) {
			source = path.Join(path.Dir(strings.ReplaceAll(name, `\`, "/")), source)
		}
		if listed.Source != "" { // VTK lists an empty piece without a file
			names = append(names, source)
		}
	}
	if names == nil {
		return nil, errors.New("the file lists no pieces")
	}
	slices.Sort(names)
	return slices.Compact(names), nil
}
