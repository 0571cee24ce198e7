//go:build !linux

package tcp

import (
	"net"
	"runtime"
	"time"
)

// tune leaves a cut link to the keep-alive probes and the system's limit on retransmissions.
func tune(*net.TCPConn, time.Duration) {}

func yield() { runtime.Gosched() }
