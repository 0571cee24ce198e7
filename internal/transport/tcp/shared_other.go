//go:build !linux

package tcp

import "github.com/saddle-solver/saddle/internal/transport/tcp/wire"

// Ranks share no memory here.

func offerMemory(int) (memory []byte, offer *wire.Memory, withdraw func()) {
	return nil, nil, func() {}
}

func acceptMemory(*wire.Memory) []byte { return nil }

func unmapMemory([]byte) {}
