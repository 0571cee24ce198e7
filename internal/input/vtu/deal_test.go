package vtu

import (
	"bytes"
	"compress/zlib"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/internal/input/gmsh"
	"github.com/saddle-solver/saddle/internal/input/rangefile"
)

// stripCells makes several batches for a rank, and arrays of several buffers.
const stripCells = 2*batchLen + 77

// strip returns a file in which point i is (i, i mod 2, 0), and triangle i joins it to the next two, in group i/1000 - 1.
func strip(compressor, format string, encode func(values []int32) string) string {
	var points, nodes, ends, codes, groups []int32
	for i := range int32(stripCells + 2) {
		points = append(points, i, i%2, 0)
	}
	for i := range int32(stripCells) {
		nodes, ends, codes, groups = append(nodes, i, i+1, i+2), append(ends, 3*i+3), append(codes, 5), append(groups, i/1000-1)
	}
	array := func(name string, width int, values []int32) string {
		return fmt.Sprintf(`<DataArray type="Int32" Name=%q NumberOfComponents="%d" format=%q>%s</DataArray>`, name, width, format, encode(values))
	}
	return fmt.Sprintf(`<VTKFile type="UnstructuredGrid" compressor=%q><UnstructuredGrid><Piece NumberOfPoints="%d" NumberOfCells="%d">
<Points>%s</Points><Cells>%s%s%s</Cells><CellData>%s</CellData></Piece></UnstructuredGrid></VTKFile>`, compressor, stripCells+2, stripCells,
		array("a > b", 3, points), array("connectivity", 1, nodes), array("offsets", 1, ends), array("types", 1, codes), array("part", 1, groups))
}

func packed(values ...int32) []byte {
	data, _ := binary.Append(nil, binary.LittleEndian, values)
	return data
}

// asText has all that XML allows among the numbers.
func asText(values []int32) string {
	words := func(values []int32) string { return strings.Trim(fmt.Sprint(values), "[]") + "\r\n" }
	return words(values[:5]) + "<!-- 1 < 2 > 0 ' --><![CDATA[" + words(values[5:]) + `]]><InformationKey><Value>7</Value></InformationKey>`
}

func asWrappedBase64(values []int32) string {
	text := base64.StdEncoding.AppendEncode(nil, append(packed(int32(4*len(values))), packed(values...)...))
	return string(bytes.Join(slices.Collect(slices.Chunk(text, 75)), []byte("\n  ")))
}

func asZlib(values []int32) string {
	const block = 10007 // which cuts through numbers
	var data bytes.Buffer
	header, w := []int32{int32((4*len(values) + block - 1) / block), block, int32(4 * len(values) % block)}, zlib.NewWriter(nil)
	for part := range slices.Chunk(packed(values...), block) {
		start := data.Len()
		w.Reset(&data)
		_, _ = w.Write(part)
		_ = w.Close()
		header = append(header, int32(data.Len()-start))
	}
	return base64.StdEncoding.EncodeToString(packed(header...)) + base64.StdEncoding.EncodeToString(data.Bytes())
}

// readShares returns each rank's piece. The ranks make groups of some sizes, each of which reads all of the file.
func readShares(t *testing.T, text, groups string, sizes ...int) (pieces []*gmsh.Piece, failures []error) {
	var wishes [][2]int
	for _, size := range sizes {
		for index := range size {
			wishes = append(wishes, [2]int{index, size})
		}
	}
	pieces, failures = make([]*gmsh.Piece, len(wishes)), make([]error, len(wishes))
	err := dist.Run(t.Context(), len(wishes), func(comm *dist.Comm) error {
		var file *rangefile.File
		if comm.Rank() == 0 {
			file = rangefile.InMemory([]byte(text))
		}
		rank := comm.Rank()
		pieces[rank], failures[rank] = ReadMesh(comm, file, groups, wishes[rank][0], wishes[rank][1])
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return pieces, failures
}

func checkStrip(pieces []*gmsh.Piece) error {
	var points, cells int64
	for _, p := range pieces {
		first := cells
		for k, number := range p.Numbers {
			if number != points || p.Points[k] != [3]float64{float64(points), float64(points % 2)} {
				return fmt.Errorf("point %d has the number %d and lies at %v", points, number, p.Points[k])
			}
			points++
		}
		for _, block := range p.Blocks {
			for k, i := range block.Numbers {
				group := append(slices.Clone(block.Groups), -1)[0]
				if i != cells || !slices.Equal(block.Corners[3*k:][:3], []int64{i, i + 1, i + 2}) || int64(group) != i/1000-1 {
					return fmt.Errorf("cell %d has the number %d, the corners %v and the group %d", cells, i, block.Corners[3*k:][:3], group)
				}
				cells++
			}
		}
		if most := stripCells/len(pieces) + 2; int(cells-first) > most || len(p.Points) > most {
			return fmt.Errorf("one of %d ranks has %d points and %d cells", len(pieces), len(p.Points), cells-first)
		}
	}
	if points != stripCells+2 || cells != stripCells {
		return fmt.Errorf("there are %d points and %d cells", points, cells)
	}
	return nil
}

func TestEachRankGetsItsShareOfAPiece(t *testing.T) {
	for name, text := range map[string]string{
		"text": strip("", "ascii", asText), "base64": strip("", "binary", asWrappedBase64), "zlib": strip("vtkZLibDataCompressor", "binary", asZlib),
	} {
		for _, sizes := range [][]int{{1}, {7}, {2, 2, 3}} {
			pieces, failures := readShares(t, text, "part", sizes...)
			if failures[0] != nil {
				t.Fatalf("%s in groups of %v: %v", name, sizes, failures[0])
			}
			for _, size := range sizes {
				if err := checkStrip(pieces[:size]); err != nil {
					t.Errorf("%s in groups of %v: %v", name, sizes, err)
				}
				pieces = pieces[size:]
			}
		}
	}
}

func TestRanksMayOutnumberCells(t *testing.T) {
	pieces, failures := readShares(t, flat, "", 11)
	points, cells := 0, 0
	for rank, p := range pieces {
		if failures[rank] != nil {
			t.Fatal(failures[rank])
		}
		points += len(p.Points)
		for _, block := range p.Blocks {
			cells += len(block.Numbers)
		}
	}
	if points != 9 || cells != 4 {
		t.Errorf("there are %d points and %d cells", points, cells)
	}
}

func TestPiecesOfOneFileAreJoined(t *testing.T) {
	piece := flat[strings.Index(flat, "<Piece"):strings.Index(flat, "</UnstructuredGrid")]
	pieces, failures := readShares(t, strings.Replace(flat, piece, piece+piece, 1), "", 3)
	if p := pieces[0]; failures[0] != nil || !p.Overlaps || len(p.Numbers) != 18 || !slices.Equal(p.Numbers[:9], p.Numbers[9:]) {
		t.Errorf("got %+v, %v", p, failures[0])
	}
}

func TestAFlawInAnyShareReachesAllRanks(t *testing.T) {
	text := strip("", "ascii", asText)
	for _, c := range []struct{ old, flawed, cause string }{
		{" 5 5\r\n]]>", " 5 42\r\n]]>", fmt.Sprintf("cell %d has VTK's type 42", stripCells-1)},
		{" 40000 0 0 ", " 40000 nan 0 ", "point 40000 has the coordinate NaN"},
		{" 40000 40001 40002 ", " 40000 99999 40002 ", "point 99999, which does not exist"},
		{" 120000 120003 ", " 120003 120000 ", "must increase"},
		{" 5 5\r\n]]>", " 5\r\n]]>", fmt.Sprintf("it has %d values", stripCells-1)},
	} {
		for _, ranks := range []int{1, 3} {
			_, failures := readShares(t, strings.Replace(text, c.old, c.flawed, 1), "part", ranks)
			for rank, err := range failures {
				if err == nil || !strings.Contains(err.Error(), c.cause) {
					t.Errorf("rank %d of %d: want %q, got %v", rank, ranks, c.cause, err)
				}
			}
		}
	}
}
