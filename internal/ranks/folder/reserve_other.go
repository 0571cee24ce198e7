//go:build !linux

package folder

import "os"

func reserve(*os.File, int64, int64) {}
