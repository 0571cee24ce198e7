//go:build unix

package main

import (
	"os"
	"os/signal"
	"sync"
	"syscall"
)

// holdSignals keeps the signals that ask for a checkpoint from ending the process before the
// checkpoints listen. The function that it returns raises those that came too early again.
func holdSignals() (passOn func()) {
	early := make(chan os.Signal, 2)
	signal.Notify(early, syscall.SIGTERM, syscall.SIGUSR1)
	return sync.OnceFunc(func() {
		for range len(early) {
			if number, ok := (<-early).(syscall.Signal); ok {
				_ = syscall.Kill(os.Getpid(), number)
			}
		}
	})
}
