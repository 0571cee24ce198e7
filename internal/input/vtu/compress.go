package vtu

import (
	"bytes"
	"compress/zlib"
	"fmt"
	"io"
	"slices"

	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz/lzma"
)

// expander appends a block, which must have some length once it is expanded.
type expander func(to, block []byte, length int) ([]byte, error)

func newExpander(compressor string) (expander, error) {
	switch compressor {
	case "vtkZLibDataCompressor":
		return newZlibExpander(), nil
	case "vtkLZ4DataCompressor":
		return expandLZ4, nil
	case "vtkLZMADataCompressor":
		return expandXZ, nil
	}
	return nil, fmt.Errorf("the compressor %.40q is not supported: save the file with zlib, LZ4 or LZMA", compressor)
}

// newZlibExpander keeps its tables from block to block, since they are larger than one.
func newZlibExpander() expander {
	var r io.Reader
	return func(to, block []byte, length int) (_ []byte, err error) {
		if used, ok := r.(zlib.Resetter); ok {
			err = used.Reset(bytes.NewReader(block), nil)
		} else {
			r, err = zlib.NewReader(bytes.NewReader(block))
		}
		if err != nil {
			return nil, errCutShort
		}
		return appendAll(to, r, length)
	}
}

func expandLZ4(to, block []byte, length int) ([]byte, error) {
	const bestRatio = 255
	if length > bestRatio*len(block) {
		return nil, errCutShort
	}
	to = slices.Grow(to, length)
	if n, err := lz4.UncompressBlock(block, to[len(to):][:length]); err != nil || n != length {
		return nil, errCutShort
	}
	return to[:len(to)+length], nil
}

// expandXZ reads the LZMA2 data behind the headers of an xz stream. Those would ask for a dictionary
// of many megabytes for each small block, or of any size in a corrupt file.
func expandXZ(to, block []byte, length int) ([]byte, error) {
	const streamHeader, largestDictionary = 12, 64 << 20
	if len(block) <= streamHeader || !bytes.HasPrefix(block, []byte("\xfd7zXZ\x00")) {
		return nil, errCutShort
	}
	start := min(len(block), streamHeader+4*(int(block[streamHeader])+1))
	r, err := lzma.Reader2Config{DictCap: min(max(length, lzma.MinDictCap), largestDictionary)}.NewReader2(bytes.NewReader(block[start:]))
	if err != nil {
		return nil, errCutShort
	}
	return appendAll(to, r, length)
}

func appendAll(to []byte, r io.Reader, length int) ([]byte, error) {
	buffer := bytes.NewBuffer(to)
	if n, err := buffer.ReadFrom(io.LimitReader(r, int64(length)+1)); err != nil || n != int64(length) {
		return nil, errCutShort
	}
	return buffer.Bytes(), nil
}
