package vtu

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"
	"slices"
	"strconv"
)

// scalar is a type of numbers.
type scalar struct {
	size         int
	signed, real bool
}

var scalars = map[string]scalar{
	"Int8": {1, true, false}, "Int16": {2, true, false}, "Int32": {4, true, false}, "Int64": {8, true, false},
	"UInt8": {size: 1}, "UInt16": {size: 2}, "UInt32": {size: 4}, "UInt64": {size: 8},
	"Float32": {4, true, true}, "Float64": {8, true, true},
}

// parse takes any number, whatever the type. That only tells which form to try first.
func (s scalar) parse(word []byte) (float64, error) {
	if !s.real {
		if whole, err := strconv.Atoi(string(word)); err == nil {
			return float64(whole), nil
		}
	}
	if string(word) == "-nan" { // as C prints some
		return math.NaN(), nil
	}
	return strconv.ParseFloat(string(word), 64)
}

// stride is how many numbers are decoded at once.
const stride = bufferSize / 8

// arrayReader gives the numbers of an array in turn. Whole numbers are exact up to 2⁵³.
type arrayReader struct {
	*file
	name        string
	kind        scalar
	count, done int
	// A text array has words, and a binary one contents.
	words    *bufio.Scanner
	contents io.Reader

	data   []byte
	values []float64
}

// values decodes all of an array that must have some number of tuples.
func (f *file) values(a *array, tuples int) ([]float64, error) {
	r, err := f.open(a, tuples)
	if err != nil {
		return nil, err
	}
	return r.appendValues(nil, r.count)
}

// open starts on an array that must have some number of tuples.
func (f *file) open(a *array, tuples int) (*arrayReader, error) {
	kind, known := scalars[a.Type]
	r := &arrayReader{file: f, name: a.Name, kind: kind, count: tuples * a.width()}
	if !known {
		return nil, r.named(fmt.Errorf("the type %.20q is not one of numbers", a.Type))
	}
	if tuples < 0 || tuples > f.budget/a.width() {
		return nil, r.named(fmt.Errorf("it claims %d × %d values, but a file may hold %d for each of its bytes, and %d in all if it is read whole",
			tuples, a.width(), expansion/8, maxValues))
	}
	f.budget -= r.count
	if r.count == 0 {
		return r, nil
	}
	if a.Format == "ascii" {
		r.words = bufio.NewScanner(bufio.NewReaderSize(f.text(a), bufferSize))
		r.words.Split(bufio.ScanWords)
		return r, nil
	}
	stored, err := f.stored(a)
	if err == nil {
		r.contents, err = f.unpack(stored, uint64(r.count*kind.size))
	}
	return r, r.named(err)
}

// openWholes is like open, for an array with one whole number in each tuple.
func (f *file) openWholes(a *array, tuples int) (*arrayReader, error) {
	if a.width() != 1 {
		return nil, fmt.Errorf("array %.60q has %d components, and must have one", a.Name, a.width())
	}
	return f.open(a, tuples)
}

func (r *arrayReader) named(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("array %.60q: %w", r.name, err)
}

// appendValues takes the next n numbers. It takes memory only as they prove to be there.
func (r *arrayReader) appendValues(to []float64, n int) (_ []float64, err error) {
	decode := r.appendBinary
	if r.words != nil {
		decode = r.appendText
	}
	for ; n > 0 && err == nil; n -= stride {
		to, err = decode(to, min(n, stride))
	}
	return to, r.named(err)
}

// appendWholes is like appendValues, for whole numbers.
func (r *arrayReader) appendWholes(to []int64, n int) (_ []int64, err error) {
	for ; n > 0 && err == nil; n -= stride {
		r.values, err = r.appendValues(r.values[:0], min(n, stride))
		for _, value := range r.values {
			if !(math.Abs(value) < 1<<53) || float64(int64(value)) != value {
				return nil, fmt.Errorf("array %.60q must have whole numbers, but has %v", r.name, value)
			}
			to = append(to, int64(value))
		}
	}
	return to, err
}

func (r *arrayReader) appendBinary(to []float64, n int) (_ []float64, err error) {
	kind, unusedBits := r.kind, 64-8*r.kind.size
	r.data, err = appendExactly(r.data[:0], r.contents, int64(n*kind.size))
	if err != nil {
		return to, err
	}
	for word := range slices.Chunk(r.data, kind.size) {
		switch number := r.unsigned(word); {
		case kind.real && kind.size == 4:
			to = append(to, float64(math.Float32frombits(uint32(number))))
		case kind.real:
			to = append(to, math.Float64frombits(number))
		case kind.signed:
			to = append(to, float64(int64(number<<unusedBits)>>unusedBits))
		default:
			to = append(to, float64(number))
		}
	}
	return to, nil
}

func (r *arrayReader) appendText(to []float64, n int) ([]float64, error) {
	end := r.done + n
	for ; r.done < end && r.words.Scan(); r.done++ {
		value, err := r.kind.parse(r.words.Bytes())
		if err != nil {
			return to, fmt.Errorf("expected a number, found %.30q", r.words.Bytes())
		}
		to = append(to, value)
	}
	for end == r.count && r.words.Scan() {
		r.done++
	}
	switch err := r.words.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return to, errors.New("expected numbers with white space between them")
	case err == nil && r.done != end:
		return to, fmt.Errorf("it has %d values, and should have %d", r.done, r.count)
	default:
		return to, err
	}
}

// unsigned reads a number of 1, 2, 4 or 8 bytes.
func (f *file) unsigned(data []byte) uint64 {
	var number uint64
	switch len(data) {
	case 8:
		number = binary.LittleEndian.Uint64(data)
	case 4:
		number = uint64(binary.LittleEndian.Uint32(data))
	case 2:
		number = uint64(binary.LittleEndian.Uint16(data))
	default:
		number = uint64(data[0])
	}
	if f.ByteOrder == "BigEndian" {
		return bits.ReverseBytes64(number) >> (64 - 8*len(data))
	}
	return number
}
