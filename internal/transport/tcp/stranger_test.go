package tcp

import (
	"bytes"
	"errors"
	"io"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/saddle-solver/saddle/internal/transport"
	"github.com/saddle-solver/saddle/internal/transport/tcp/wire"
)

func visit(t *testing.T, listener net.Listener) net.Conn {
	t.Helper()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func TestStrangersDoNotDisturbAJob(t *testing.T) {
	configs := configure(t, 3)
	future, _ := wire.Encode(&wire.Greeting{Version: wire.Version + 1, Rank: 2, Size: 3, Control: true})
	unproved, _ := wire.Encode(&wire.Greeting{Version: wire.Version, Rank: 2, Size: 3, Control: true})
	guess, _ := wire.Encode(&wire.Proof{Mac: make([]byte, 32)})
	var strangers []net.Conn
	for _, config := range configs[:2] {
		for _, words := range [][]byte{
			[]byte("GET / HTTP/1.0\r\n\r\n"), {0xff, 0xff, 0xff, 0xff}, {9}, future, unproved, slices.Concat(unproved, guess),
		} {
			conn := visit(t, config.Listener)
			if _, err := conn.Write(words); err != nil {
				t.Fatal(err)
			}
			strangers = append(strangers, conn)
		}
	}
	for range strangerLimit + 20 {
		strangers = append(strangers, visit(t, configs[0].Listener))
	}
	if err := errors.Join(run(t.Context(), configs, conform)...); err != nil {
		t.Error(err)
	}
	for i, conn := range strangers {
		_ = conn.SetReadDeadline(time.Now().Add(10 * time.Second))
		var timeout net.Error
		if _, err := io.ReadAll(conn); errors.As(err, &timeout) && timeout.Timeout() {
			t.Fatalf("stranger %d is still connected", i)
		}
	}
}

func TestAWrongSecretIsRefused(t *testing.T) {
	configs := configure(t, 2)
	configs[0].Contact = func() (Contact, error) { return Contact{Secret: "another"}, nil }
	configs[0].StartTimeout, configs[1].StartTimeout = 1500*time.Millisecond, time.Second
	results := run(t.Context(), configs, barrier)
	allFailWith(t, results[:1], "rank 1 did not start")
	allFailWith(t, results[1:], "the secrets differ")
}

// FuzzDecoder checks that messages survive any cutting of the stream.
func FuzzDecoder(f *testing.F) {
	f.Add([]byte("one\x00\x00three\x00and a longer message"), uint8(3))
	f.Add([]byte{}, uint8(0))
	f.Fuzz(func(t *testing.T, text []byte, cut uint8) {
		messages := bytes.Split(text, []byte{0})
		var stream []byte
		for i, message := range messages {
			var header [wire.HeaderSize]byte
			wire.Header{Group: 5, Tag: int32(i % 3), Size: len(message)}.Put(header[:])
			stream = append(append(stream, header[:]...), message...)
		}
		d := decoder{box: transport.NewMailbox(nil), source: 2}
		for chunk := range slices.Chunk(stream, int(cut)+1) {
			if err := d.decode(chunk); err != nil {
				t.Fatal(err)
			}
		}
		for i, want := range messages {
			got, err := d.box.Receive(transport.Route{Peer: 2, Group: 5, Tag: int32(i % 3)})
			if err != nil || !bytes.Equal(got, want) {
				t.Fatalf("message %d is %q (%v), want %q", i, got, err, want)
			}
		}
	})
}
