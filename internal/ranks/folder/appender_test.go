package folder

import (
	"bytes"
	"io"
	"math/rand/v2"
	"os"
	"testing"
)

func TestAppendsOfAnySizeArriveWholeAndNoMore(t *testing.T) {
	f, random, data := &Folder{path: t.TempDir()}, rand.New(rand.NewPCG(1, 2)), make([]byte, 12*blockSize)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(data)
	for rest := data; len(rest) > 0; {
		err := f.appendHere("file", func(w io.Writer) (err error) {
			Announce(w, 2*blockSize)
			for k := random.IntN(12); k > 0 && err == nil; k-- {
				var n int
				n, err = w.Write(rest[:min(len(rest), []int{0, 1, blockSize, random.IntN(blockSize / 4), random.IntN(3 * blockSize)}[random.IntN(5)])])
				rest = rest[n:]
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	if got, err := os.ReadFile(f.Path("file")); err != nil || !bytes.Equal(got, data) {
		t.Errorf("the file has %d bytes for %d, or other ones: %v", len(got), len(data), err)
	}
}
