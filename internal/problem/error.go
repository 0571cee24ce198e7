package problem

import (
	"fmt"
	"strings"
)

// Error is a fault in the user's input, as opposed to a failure of the run.
type Error struct {
	// File may be left empty by code that does not know it; the library's front door fills it in.
	File, Key, Cause string
}

// Errorf returns an [Error] about a key.
func Errorf(key, format string, args ...any) error {
	return &Error{Key: key, Cause: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string {
	var parts []string
	for _, part := range []string{e.File, e.Key, e.Cause} {
		if part != "" {
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, ": ")
}
