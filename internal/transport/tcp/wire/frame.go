// Package wire is the format of the TCP transport: protobuf frames for the handshake and for
// control, and a fixed header before the raw bytes of each message.
package wire

//go:generate go run -C ../../../../tools/protogen . internal/transport/tcp/wire/wire.proto

import (
	"encoding/binary"
	"fmt"
	"io"

	"google.golang.org/protobuf/proto"
)

// Limits on the length of a frame, which are checked before anything is allocated for it.
const (
	HandshakeLimit = 4 << 10
	ControlLimit   = 16 << 20
	MessageLimit   = 8 << 30
)

const prefixSize = 4

// Encode returns a protobuf frame: the length in 4 bytes, then the message.
func Encode(m proto.Message) ([]byte, error) {
	frame, err := proto.MarshalOptions{}.MarshalAppend(make([]byte, prefixSize), m)
	if err != nil {
		return nil, err
	}
	binary.LittleEndian.PutUint32(frame, uint32(len(frame)-prefixSize))
	return frame, nil
}

// Write writes m as one frame, which it returns.
func Write(w io.Writer, m proto.Message) ([]byte, error) {
	frame, err := Encode(m)
	if err == nil {
		_, err = w.Write(frame)
	}
	return frame, err
}

// Read reads one frame into m, and returns it. It reads nothing beyond the frame.
func Read(r io.Reader, limit int, m proto.Message) ([]byte, error) {
	var prefix [prefixSize]byte
	if _, err := io.ReadFull(r, prefix[:]); err != nil {
		return nil, err
	}
	size := binary.LittleEndian.Uint32(prefix[:])
	if int64(size) > int64(limit) {
		return nil, fmt.Errorf("a frame of %d bytes exceeds the limit of %d", size, limit)
	}
	frame := make([]byte, prefixSize+size)
	copy(frame, prefix[:])
	if _, err := io.ReadFull(r, frame[prefixSize:]); err != nil {
		return nil, err
	}
	return frame, proto.Unmarshal(frame[prefixSize:], m)
}

// HeaderSize is the length of an encoded Header.
const HeaderSize = 16

// Header comes before the raw bytes of a message, which are in the hosts' own byte order.
type Header struct {
	Group uint32
	Tag   int32
	Size  int
}

// Put encodes h in the first HeaderSize bytes of b.
func (h Header) Put(b []byte) {
	binary.LittleEndian.PutUint32(b, h.Group)
	binary.LittleEndian.PutUint32(b[4:], uint32(h.Tag))
	binary.LittleEndian.PutUint64(b[8:], uint64(h.Size))
}

// ParseHeader decodes the first HeaderSize bytes of b.
func ParseHeader(b []byte) (Header, error) {
	size := binary.LittleEndian.Uint64(b[8:])
	if size > MessageLimit || int(size) < 0 {
		return Header{}, fmt.Errorf("a message of %d bytes exceeds the limit of %d", size, int64(MessageLimit))
	}
	return Header{Group: binary.LittleEndian.Uint32(b), Tag: int32(binary.LittleEndian.Uint32(b[4:])), Size: int(size)}, nil
}
