package folder

import (
	"os"

	"golang.org/x/sys/unix"
)

func reserve(file *os.File, offset, bytes int64) {
	_ = unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_KEEP_SIZE, offset, bytes) // the writes will tell of a full disk
}
