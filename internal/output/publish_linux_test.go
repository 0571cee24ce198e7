package output_test

import (
	"testing"

	"golang.org/x/sync/errgroup"
)

func TestRunsThatShareAFolderTakeTurns(t *testing.T) {
	path := t.TempDir()
	var runs errgroup.Group
	for range 4 {
		runs.Go(func() error { return onMesh.write(t, path) })
	}
	must(t, runs.Wait())
	expectFiles(t, path, "pieces-4/.saddle pieces-4/rank-0000.vtu report.html report.json solution.pvtu")
}
