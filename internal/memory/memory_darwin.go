package memory

import "golang.org/x/sys/unix"

func systemLimit() Limit {
	bytes, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return noLimit()
	}
	return Limit{Bytes: float64(bytes), Origin: "installed"}
}
