package dist

import "encoding/binary"

// parcel is one rank's block of a collective, on its way through other ranks.
type parcel struct {
	source, destination int
	data                []byte
	// announced is the length of a block that travels directly, in place of data.
	announced int
}

// A packed parcel is its two ranks in 4 bytes each, its two lengths in 8 bytes each, and its
// data padded to keep the next parcel aligned.
const parcelHeader = 24

func padded(n int) int { return (n + 7) &^ 7 }

func pack(parcels []parcel) []byte {
	size := 0
	for _, p := range parcels {
		size += parcelHeader + padded(len(p.data))
	}
	message := make([]byte, size)
	rest := message
	for _, p := range parcels {
		binary.LittleEndian.PutUint32(rest, uint32(p.source))
		binary.LittleEndian.PutUint32(rest[4:], uint32(p.destination))
		binary.LittleEndian.PutUint64(rest[8:], uint64(p.announced))
		binary.LittleEndian.PutUint64(rest[16:], uint64(len(p.data)))
		copy(rest[parcelHeader:], p.data)
		rest = rest[parcelHeader+padded(len(p.data)):]
	}
	return message
}

// unpack reports false if message is not parcels between the given number of ranks.
func unpack(message []byte, ranks int) (parcels []parcel, ok bool) {
	for len(message) >= parcelHeader {
		p := parcel{
			source:      int(binary.LittleEndian.Uint32(message)),
			destination: int(binary.LittleEndian.Uint32(message[4:])),
			announced:   int(binary.LittleEndian.Uint64(message[8:])),
		}
		n := int(binary.LittleEndian.Uint64(message[16:]))
		message = message[parcelHeader:]
		if p.source >= ranks || p.destination >= ranks || p.announced < 0 || n < 0 || n > len(message)&^7 {
			return nil, false
		}
		p.data, message = message[:n:n], message[padded(n):]
		parcels = append(parcels, p)
	}
	return parcels, len(message) == 0
}

func (c *Comm) takeParcels(from int) ([]parcel, error) {
	message, err := c.take(from)
	if err != nil {
		return nil, err
	}
	parcels, ok := unpack(message, c.Size())
	if !ok {
		return nil, c.fail("ranks %d and %d are in different collectives", c.rank, from)
	}
	return parcels, nil
}
