//go:build !linux && !darwin

package tcp

var newPoller = newPumpPoller
