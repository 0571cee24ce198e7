//go:build !linux && !darwin

package memory

func systemLimit() Limit { return noLimit() }
