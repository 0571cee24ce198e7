//go:build !unix

package main

// holdSignals has nothing to do where no signal asks for a checkpoint.
func holdSignals() (passOn func()) { return func() {} }
