package wire

import (
	"bytes"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
)

var secret = []byte("correct horse battery staple")

type duplex struct {
	io.Reader
	io.Writer
}

func always(*Greeting) Verdict { return Wanted }

// shake runs a handshake and returns what each side sent.
func shake(dialerSecret []byte) (fromDialer, fromListener []byte, dialerErr, listenerErr error) {
	near, far := net.Pipe()
	var asked, answered bytes.Buffer
	done := make(chan error)
	go func() {
		_, err := Admit(duplex{far, io.MultiWriter(&answered, far)}, secret, &Greeting{Size: 2}, always)
		done <- err
	}()
	_, dialerErr = Introduce(duplex{near, io.MultiWriter(&asked, near)}, dialerSecret, &Greeting{Rank: 1, Size: 2}, 0)
	listenerErr = <-done
	return asked.Bytes(), answered.Bytes(), dialerErr, listenerErr
}

func TestTheSecretStaysOffTheWire(t *testing.T) {
	asked, answered, dialerErr, listenerErr := shake(secret)
	if err := errors.Join(dialerErr, listenerErr); err != nil {
		t.Fatal(err)
	}
	if bytes.Contains(asked, secret[:8]) || bytes.Contains(answered, secret[:8]) {
		t.Error("the secret was sent")
	}
}

func TestBothSidesNoticeAWrongSecret(t *testing.T) {
	if _, _, dialerErr, listenerErr := shake([]byte("guess")); !errors.Is(dialerErr, ErrSecret) || !errors.Is(listenerErr, ErrSecret) {
		t.Errorf("dialer: %v; listener: %v", dialerErr, listenerErr)
	}
}

func TestARecordedHandshakeIsOfNoUse(t *testing.T) {
	asked, answered, _, _ := shake(secret)
	if _, err := Admit(duplex{bytes.NewReader(asked), io.Discard}, secret, &Greeting{Size: 2}, always); !errors.Is(err, ErrSecret) {
		t.Errorf("the listener gave %v", err)
	}
	if _, err := Introduce(duplex{bytes.NewReader(answered), io.Discard}, secret, &Greeting{Rank: 1, Size: 2}, 0); !errors.Is(err, ErrSecret) {
		t.Errorf("the dialer gave %v", err)
	}
}

func TestAnotherVersionIsExplained(t *testing.T) {
	answer, _ := Encode(&Greeting{Version: Version + 1, Size: 2})
	_, err := Introduce(duplex{bytes.NewReader(answer), io.Discard}, secret, &Greeting{Rank: 1, Size: 2}, 0)
	if err == nil || !strings.Contains(err.Error(), "version 2") {
		t.Errorf("got %v", err)
	}
}

func FuzzFrames(f *testing.F) {
	asked, answered, _, _ := shake(secret)
	roster, _ := Encode(&Control{Kind: &Control_Roster{Roster: &Roster{Members: []*Member{{Host: "a", Address: ":1"}}}}})
	for _, seed := range [][]byte{asked, answered, roster, bytes.Repeat([]byte{0xff}, HeaderSize)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if peer, err := Admit(duplex{bytes.NewReader(data), io.Discard}, secret, &Greeting{Size: 2}, always); peer != nil || err == nil {
			t.Error("a stranger was admitted")
		}
		const limit = 64
		if frame, _ := Read(bytes.NewReader(data), limit, &Control{}); len(frame) > prefixSize+limit {
			t.Errorf("read a frame of %d bytes", len(frame))
		}
		if len(data) < HeaderSize {
			return
		}
		if h, err := ParseHeader(data); err == nil {
			again := make([]byte, HeaderSize)
			if h.Put(again); h.Size < 0 || int64(h.Size) > MessageLimit || !bytes.Equal(again, data[:HeaderSize]) {
				t.Errorf("accepted %+v", h)
			}
		}
	})
}
