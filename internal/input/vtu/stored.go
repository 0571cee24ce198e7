package vtu

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

var errCutShort = errors.New("the data are cut short or corrupt")

// text returns what stands between an array's tags.
func (f *file) text(a *array) io.Reader {
	var runs []io.Reader
	for place := range slices.Chunk(strings.Fields(a.Places), 2) {
		offset, _ := strconv.ParseInt(place[0], 10, 64) // the markup has only its own numbers
		size, _ := strconv.ParseInt(place[len(place)-1], 10, 64)
		runs = append(runs, io.NewSectionReader(f.source, offset, size))
	}
	return io.MultiReader(runs...)
}

// stored returns the bytes that start with a binary array's header.
func (f *file) stored(a *array) (io.Reader, error) {
	end := f.source.Size() - f.appended
	switch {
	case a.Format == "binary":
		return fromBase64(f.text(a)), nil
	case a.Format != "appended":
		return nil, fmt.Errorf("the format %.20q is not ascii, binary or appended", a.Format)
	case a.Offset < 0 || a.Offset >= end:
		return nil, errCutShort
	}
	if next, _ := slices.BinarySearch(f.offsets, a.Offset+1); next < len(f.offsets) {
		end = min(end, f.offsets[next])
	}
	data := io.NewSectionReader(f.source, f.appended+a.Offset, end-a.Offset)
	f.budget -= int(data.Size() / 8) // so that arrays which share their bytes cannot take for ever
	if f.Appended.Encoding == "raw" {
		return data, nil
	}
	return fromBase64(data), nil
}

// refilled is a stream that is made a part at a time, in one buffer.
type refilled struct {
	// next appends a part, which may be empty.
	next         func(to []byte) ([]byte, error)
	buffer, left []byte
}

// Read implements [io.Reader].
func (r *refilled) Read(p []byte) (n int, err error) {
	for len(r.left) == 0 {
		r.buffer, err = r.next(r.buffer[:0])
		if err != nil {
			return 0, err
		}
		r.left = r.buffer
	}
	n = copy(p, r.left)
	r.left = r.left[n:]
	return n, nil
}

// fromBase64 decodes up to the next tag. It allows white space, and padding in the middle, where a header is encoded by itself.
func fromBase64(source io.Reader) io.Reader {
	var text, joined []byte
	ended := false
	return &refilled{next: func(data []byte) (_ []byte, err error) {
		if ended {
			return nil, io.EOF
		}
		text, err = appendUpTo(text[:0], source, bufferSize)
		if err != nil {
			return nil, err
		}
		own, _, _ := bytes.Cut(text, []byte("<"))
		ended = len(own) < bufferSize
		joined = appendWords(joined, own)
		rest := joined
		for len(rest) >= 4 {
			end := len(rest) / 4 * 4
			if padding := bytes.IndexByte(rest[:end], '='); padding >= 0 {
				end = padding/4*4 + 4
			}
			data, err = base64.StdEncoding.AppendDecode(data, rest[:end])
			if err != nil {
				return nil, errCutShort
			}
			rest = rest[end:]
		}
		joined = append(joined[:0], rest...)
		return data, nil
	}}
}

// appendWords leaves out XML's white space. That is rare within base64, and a search for one byte is far quicker than one for several.
func appendWords(to, text []byte) []byte {
	start := len(to)
	to = append(to, text...)
	for _, space := range []byte(" \t\r\n") {
		if i := bytes.IndexByte(to[start:], space); i >= 0 {
			to = to[:start+i+len(slices.DeleteFunc(to[start+i:], func(c byte) bool { return c == space }))]
		}
	}
	return to
}

// appendUpTo reads n bytes, or as many as there are. It takes memory only as they prove to be there.
func appendUpTo(to []byte, r io.Reader, n int64) ([]byte, error) {
	buffer := bytes.NewBuffer(to)
	_, err := buffer.ReadFrom(io.LimitReader(r, n))
	return buffer.Bytes(), err
}

// appendExactly is like appendUpTo, but needs all the bytes.
func appendExactly(to []byte, r io.Reader, n int64) ([]byte, error) {
	data, err := appendUpTo(to, r, n)
	if err == nil && int64(len(data)-len(to)) != n {
		err = errCutShort
	}
	return data, err
}

// header reads some words of a binary array's header.
func (f *file) header(r io.Reader, count uint64) (words []uint64, err error) {
	size := 4
	if f.HeaderType == "UInt64" {
		size = 8
	}
	if count > uint64(f.source.Size()) {
		return nil, errCutShort
	}
	data, err := appendExactly(nil, r, int64(count)*int64(size))
	if err != nil {
		return nil, err
	}
	for word := range slices.Chunk(data, size) {
		words = append(words, f.unsigned(word))
	}
	return words, nil
}

// unpack returns the contents of a binary array, which must have some size.
func (f *file) unpack(stored io.Reader, size uint64) (io.Reader, error) {
	wrongSize := fmt.Errorf("its header does not give the %d bytes that the grid needs", size)
	if f.Compressor == "" {
		header, err := f.header(stored, 1)
		if err == nil && header[0] != size {
			err = wrongSize
		}
		return stored, err
	}
	header, err := f.header(stored, 3)
	if err != nil {
		return nil, err
	}
	blocks, full, last := header[0], header[1], cmp.Or(header[2], header[1])
	packedSizes, err := f.header(stored, blocks)
	if err != nil {
		return nil, err
	}
	if blocks == 0 || full == 0 || last > size || last > full || (size-last)%full != 0 || (size-last)/full != blocks-1 {
		return nil, wrongSize
	}
	expand, err := newExpander(f.Compressor)
	var packed []byte
	return &refilled{next: func(to []byte) (_ []byte, err error) {
		if len(packedSizes) == 0 {
			return nil, io.EOF
		}
		packed, err = appendExactly(packed[:0], stored, int64(packedSizes[0]))
		if err != nil {
			return nil, err
		}
		length := min(full, size)
		packedSizes, size = packedSizes[1:], size-length
		return expand(to, packed, int(length))
	}}, err
}
