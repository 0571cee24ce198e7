package newton

import (
	"fmt"
	"os"
	"strconv"
)

func debugf(format string, args ...any) {
	if os.Getenv("NEWTON_DEBUG") != "" {
		fmt.Fprintf(os.Stderr, format+"\n", args...)
	}
}

func tune(name string, value float64) float64 {
	if v, err := strconv.ParseFloat(os.Getenv("NEWTON_"+name), 64); err == nil {
		return v
	}
	return value
}
