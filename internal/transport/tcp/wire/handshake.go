package wire

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"

	"google.golang.org/protobuf/proto"
)

// Version changes whenever ranks of two builds could not work together.
const Version = 1

const nonceSize = 32

// The roles keep one side's proof from serving as the other's.
const (
	dialer byte = iota
	listener
)

// ErrSecret means that the other side does not know the job's secret.
var ErrSecret = errors.New("the secrets differ")

// Verdict is what a listener makes of a connection.
type Verdict int

// The verdicts. With Shared, messages go through the memory that the dialer has offered.
const (
	Declined Verdict = iota
	Wanted
	Shared
)

// Introduce is the dialer's half of the handshake with the given rank. It returns that rank's verdict.
func Introduce(conn io.ReadWriter, secret []byte, self *Greeting, rank int) (Verdict, error) {
	mine, err := Write(conn, challenge(self))
	if err != nil {
		return Declined, err
	}
	var peer Greeting
	theirs, err := Read(conn, HandshakeLimit, &peer)
	if err != nil {
		return Declined, err
	}
	if err := compatible(self, &peer); err != nil {
		return Declined, err
	}
	if int(peer.GetRank()) != rank {
		return Declined, fmt.Errorf("rank %d answered in place of rank %d", peer.GetRank(), rank)
	}
	if _, err := Write(conn, &Proof{Mac: sign(secret, dialer, mine, theirs)}); err != nil {
		return Declined, err
	}
	var proof Proof
	if _, err := Read(conn, HandshakeLimit, &proof); err != nil {
		return Declined, err
	}
	switch {
	case !hmac.Equal(proof.GetMac(), sign(secret, listener, mine, theirs)):
		return Declined, ErrSecret
	case proof.GetDeclined():
		return Declined, nil
	case proof.GetShared() && self.GetMemory() != nil:
		return Shared, nil
	}
	return Wanted, nil
}

// Admit is the listener's half of the handshake. A stranger learns nothing that depends on the
// secret. Once the peer has proved itself, judge decides whether to keep the connection; if
// not, Admit returns no greeting.
func Admit(conn io.ReadWriter, secret []byte, self *Greeting, judge func(*Greeting) Verdict) (*Greeting, error) {
	peer := &Greeting{}
	theirs, err := Read(conn, HandshakeLimit, peer)
	if err != nil {
		return nil, err
	}
	mine, err := Write(conn, challenge(&Greeting{Rank: self.GetRank(), Size: self.GetSize()}))
	if err := errors.Join(err, compatible(self, peer)); err != nil {
		return nil, err
	}
	var proof Proof
	if _, err := Read(conn, HandshakeLimit, &proof); err != nil {
		return nil, err
	}
	if !hmac.Equal(proof.GetMac(), sign(secret, dialer, theirs, mine)) {
		_, err := Write(conn, &Proof{}) // tells an honest peer what is wrong
		return nil, errors.Join(ErrSecret, err)
	}
	verdict := judge(peer)
	_, err = Write(conn, &Proof{Mac: sign(secret, listener, theirs, mine), Declined: verdict == Declined, Shared: verdict == Shared})
	if verdict == Declined {
		return nil, err
	}
	return peer, err
}

func challenge(self *Greeting) *Greeting {
	greeting := proto.CloneOf(self)
	greeting.Version, greeting.Nonce = Version, make([]byte, nonceSize)
	_, _ = rand.Read(greeting.Nonce) // never fails
	return greeting
}

func compatible(self, peer *Greeting) error {
	switch {
	case peer.GetVersion() != Version:
		return fmt.Errorf("the peer speaks version %d of the protocol, and this program version %d", peer.GetVersion(), Version)
	case peer.GetSize() != self.GetSize():
		return fmt.Errorf("the peer belongs to a job of %d ranks, not %d", peer.GetSize(), self.GetSize())
	case peer.GetRank() >= self.GetSize() || peer.GetRank() == self.GetRank():
		return fmt.Errorf("the peer claims rank %d", peer.GetRank())
	}
	return nil
}

func sign(secret []byte, role byte, dialerFrame, listenerFrame []byte) []byte {
	mac := hmac.New(sha256.New, secret)
	mac.Write([]byte{role})
	mac.Write(dialerFrame)
	mac.Write(listenerFrame)
	return mac.Sum(nil)
}
