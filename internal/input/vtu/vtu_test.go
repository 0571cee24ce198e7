package vtu

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/internal/input/rangefile"
	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/floats"
)

// samples returns the files that testdata/write.py makes.
func samples(tb testing.TB) map[string][]byte {
	names, _ := filepath.Glob("testdata/*vtu")
	files := map[string][]byte{}
	for _, name := range names {
		data, err := os.ReadFile(name)
		if err != nil {
			tb.Fatal(err)
		}
		files[filepath.Base(name)] = data
	}
	if len(files) != 13 {
		tb.Fatalf("there are %d samples", len(files))
	}
	return files
}

func at(f Field, p [3]float64) float64 {
	var value [1]float64
	f.Points()(value[:], p[:1], p[1:2], p[2:], 0)
	return value[0]
}

// fieldsOf returns the components of an array in a file.
func fieldsOf(name string, files map[string][]byte, array string, width int) (components []Field, err error) {
	d, err := Decode(name, files)
	if err != nil {
		return nil, err
	}
	a, err := d.Array(array, "", width)
	for k := 0; err == nil && k < len(a.Components); k++ {
		components = append(components, d.Field(a, k))
	}
	return components, err
}

func TestEveryEncodingGivesTheValues(t *testing.T) {
	files, random := samples(t), rand.New(rand.NewPCG(1, 2))
	delete(files, "left.vtu")
	delete(files, "right.vtu")
	text := string(files["appended-zlib.vtu"])
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	files["wide.vtu"], files["marked.vtu"] = []byte(wide), []byte("\ufeff"+strings.ReplaceAll(text, "\n", "\r\n"))
	all := samples(t)
	maps.Copy(all, files)
	for name := range files {
		velocity, err := fieldsOf(name, all, "velocity", 3)
		material, other := fieldsOf(name, all, "material", 1)
		if err != nil || other != nil {
			t.Errorf("%s: %v, %v", name, err, other)
			continue
		}
		for range 50 {
			p := [3]float64{2 * random.Float64(), random.Float64(), float64(random.IntN(5)) / 4}
			got := []float64{at(velocity[0], p), at(velocity[1], p), at(velocity[2], p), at(material[0], p)}
			if want := []float64{p[0] + 2*p[1], p[2], 1, 7 * math.Floor(p[0])}; !floats.EqualApprox(got, want, 1e-12) {
				t.Fatalf("%s at %v: got %v, want %v", name, p, got, want)
			}
		}
		between, beside, away := at(material[0], [3]float64{1, 0.5, 0.5}), at(velocity[1], [3]float64{1.1, 0.3, 1.01}), at(material[0], [3]float64{1, 1.4, 0.5})
		if math.Abs(between-3.5) > 1e-12 || math.Abs(beside-1) > 1e-12 || !math.IsNaN(away) {
			t.Errorf("%s: %v between materials, %v just outside and %v far outside", name, between, beside, away)
		}
	}
}

// flat is a dart, a pixel and a quadratic triangle in the plane y = 3, with a line.
const flat = `<VTKFile type="UnstructuredGrid"><UnstructuredGrid><Piece NumberOfPoints="9" NumberOfCells="4">
<Points><DataArray type="Float32" NumberOfComponents="3" format="ascii">0 3 0  1 3 1  2 3 0  1 3 2  3 3 0  4 3 0  3 3 1  4 3 1  3 3 2</DataArray></Points>
<Cells><DataArray type="Int32" Name="connectivity" format="ascii">0 1 2 3  4 5 6 7  6 7 8 0 0 0  4 5</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">4 8 14 16</DataArray><DataArray type="UInt8" Name="types" format="ascii">9 8 22 3</DataArray></Cells>
<CellData><DataArray type="Int32" Name="v" NumberOfComponents="3" format="ascii">1 0 2  3 9 4  5 0 6  0 0 0</DataArray></CellData>
</Piece></UnstructuredGrid></VTKFile>`

func TestFlatGridDropsItsNormal(t *testing.T) {
	v, err := fieldsOf("a.vtu", map[string][]byte{"a.vtu": []byte(flat)}, "v", 2)
	if err != nil {
		t.Fatal(err)
	}
	for p, want := range map[[3]float64]string{{1, 1.5}: "1 2", {3.9, 0.5}: "3 4", {3.1, 0.5}: "3 4", {3.1, 1.2}: "5 6", {1, 0.1}: "NaN NaN"} {
		if got := fmt.Sprint(at(v[0], p), at(v[1], p)); got != want {
			t.Errorf("at %v: got %s, want %s", p, got, want)
		}
	}
}

// claim returns a file whose points are one compressed block of a few bytes.
func claim(compressor string, points uint64) string {
	var data []byte
	for _, word := range []uint64{1, 24 * points, 0, 8, 0} {
		data = binary.LittleEndian.AppendUint64(data, word)
	}
	return fmt.Sprintf(`<VTKFile type="UnstructuredGrid" header_type="UInt64" compressor="vtk%sDataCompressor"><UnstructuredGrid>
<Piece NumberOfPoints="%d" NumberOfCells="1"><Points><DataArray type="Float64" NumberOfComponents="3" format="binary">%s</DataArray>
</Points><Cells><DataArray type="Int32" Name="connectivity" format="ascii">0 1 2</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">3</DataArray><DataArray type="UInt8" Name="types" format="ascii">5</DataArray>
</Cells></Piece></UnstructuredGrid></VTKFile>`, compressor, points, base64.StdEncoding.EncodeToString(data))
}

func TestRefusals(t *testing.T) {
	edit := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(flat) }
	both := edit("<CellData>", `<PointData><DataArray Name="v"/></PointData><CellData>`)
	for _, c := range []struct{ text, cause string }{
		{"", "is empty"},
		{"x,y\n1,2\n", "no <VTKFile>"},
		{"# vtk DataFile Version 2.0\n", "legacy format"},
		{flat[:300], "cut short"},
		{edit(`"UnstructuredGrid"`, `"PolyData"`), `type is "PolyData"`},
		{edit("4 8 14 16", "4 8 7 16"), "must increase"},
		{edit("4 8 14 16", "4 8 14 99999999999"), "claims 99999999999 × 1 values"},
		{edit("4 8 14 16", "4 8 14"), "it has 3 values, and should have 4"},
		{edit("9 8 22 3", "9 8 42 3"), "cell 2 has VTK's type 42"},
		{edit("9 8 22 3", "5 8 22 3"), "cell 0 is a triangle, but has 4 points"},
		{edit("0 1 2 3  4", "0 1 2 9  4"), "point 9, which does not exist"},
		{edit("0 1 2 3  4", "0 1 2 2.5  4"), "must have whole numbers"},
		{edit("1 3 1 ", "1 3 nan "), "point 1 has the coordinate NaN"},
		{edit("1 3 1 ", "1 3 0,5 "), `expected a number, found "0,5"`},
		{edit("1 3 1 ", "1 4 1 "), "surface in 3D"},
		{edit(`Name="v"`, `Name="w"`), `there is no array "v"`},
		{edit(`"v" NumberOfComponents="3"`, `"v" NumberOfComponents="6"`), "has 6 components"},
		{both, `choose with data = "point" or "cell"`},
		{claim("ZLib", 1<<40), "claims 1099511627776 × 3 values"},
		{claim("ZLib", 1e7), "claims 10000000 × 3 values"},
		{claim("ZLib", 1e4), "corrupt"},
		{claim("LZ4", 1e4), "corrupt"},
		{claim("LZMA", 1e4), "corrupt"},
		{claim("Zstd", 1), "is not supported"},
	} {
		if _, err := fieldsOf("a.vtu", map[string][]byte{"a.vtu": []byte(c.text)}, "v", 2); err == nil || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("want %q, got %v", c.cause, err)
		}
	}
}

func TestCutDataAreRefused(t *testing.T) {
	files := samples(t)
	for _, name := range []string{"raw.vtu", "raw-lzma.vtu", "appended-zlib.vtu"} {
		data := files[name]
		for n := 0; n < len(data)-100; n += 37 {
			if _, err := Decode(name, map[string][]byte{name: data[:n]}); err == nil {
				t.Fatalf("%s is read although it is cut at byte %d", name, n)
			}
		}
	}
}

// FuzzDecode checks that any file is either refused or can be evaluated.
func FuzzDecode(f *testing.F) {
	for _, data := range samples(f) {
		f.Add(data)
	}
	f.Add([]byte(flat))
	f.Add([]byte(claim("LZ4", 3)))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = Pieces("a.pvtu", data)
		_, _ = ReadMesh(dist.Self(), rangefile.InMemory(data), "material", 0, 1)
		for _, name := range []string{"velocity", "material", "v"} {
			components, _ := fieldsOf("a.vtu", map[string][]byte{"a.vtu": data}, name, 3)
			for _, c := range components {
				value := at(c, c.Bounds.Lo)
				if slack := 1e-9 * math.Abs(value); !math.IsInf(value, 0) && (value < slices.Min(c.values)-slack || value > slices.Max(c.values)+slack) {
					t.Errorf("%v lies outside the range of the data", value)
				}
			}
		}
	})
}
