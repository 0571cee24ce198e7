//go:build files && linux

package files_test

import (
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

// These take several Newton steps, or several batches of frequencies.
const (
	bounded  problem = "control-bounds domain.cells=24 solver.nested=false solver.tolerance=1e-10"
	periodic problem = "periodic domain.cells=48 time.steps=12 solver.tolerance=1e-10"
	energy   problem = "energy domain.cells=10 time.steps=10 solver.tolerance=1e-10"
	// lasting is still at work when a signal comes, even on a busy machine.
	lasting = bounded + " domain.cells=48"
)

func saving(folder, every string) []string {
	return []string{"--no-output", "--checkpoint", folder, "--checkpoint-every", every}
}

func matching(folder, pattern string) []string {
	found, _ := filepath.Glob(filepath.Join(folder, pattern))
	return found
}

// await reports whether a file appears in time.
func await(folder, pattern string, limit time.Duration) bool {
	for start := time.Now(); time.Since(start) < limit; time.Sleep(50 * time.Microsecond) {
		if matching(folder, pattern) != nil {
			return true
		}
	}
	return false
}

func TestResumesAfterKill(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 9))
	for _, p := range []problem{bounded, periodic, energy} {
		want := p.solve(t, 1, saving(t.TempDir(), "0s")...)
		duration := time.Duration(want.Seconds.Total * float64(time.Second))
		kills, duringSaves, resumed := 0, 0, 0
		for try := 0; kills < 7 || duringSaves < 2 || resumed < 2; try++ {
			if try == 60 {
				t.Fatalf("%s: only %d kills, %d during a save; %d runs resumed", p, kills, duringSaves, resumed)
			}
			folder := t.TempDir()
			run := p.start(t, 1+random.IntN(3), saving(folder, "0s")...)
			// Whatever the machine's speed, some kills must come after a save and some during one.
			delay := time.Duration(random.Int64N(int64(duration)))
			if try%3 > 0 && await(folder, "checkpoint-*[0-9]", time.Minute) {
				delay /= 8
			}
			if time.Sleep(delay); try%3 == 2 {
				await(folder, "*.partial/*", duration)
			}
			must(t, run.Process.Kill())
			if run.Wait() == nil {
				continue
			}
			kills, duringSaves = kills+1, duringSaves+len(matching(folder, "*.partial"))
			got := p.solve(t, 1+random.IntN(4), saving(folder, "0s")...)
			if got.expect(t, want); got.Resumed {
				resumed++
			}
		}
		t.Logf("%s: %d kills, %d during a save; %d runs resumed", p, kills, duringSaves, resumed)
	}
}

// signalled sends a signal to a run that has just begun, and checks that it saves because of that.
func signalled(t *testing.T, folder string, signal syscall.Signal, status int) *process {
	run := lasting.start(t, 3, saving(folder, "1h")...)
	if !await(folder, "", time.Minute) {
		t.Fatal("the run made no checkpoint folder")
	}
	must(t, run.Process.Signal(signal))
	if run.finish(t, status); matching(folder, "checkpoint-1") == nil {
		t.Errorf("%v saved nothing", signal)
	}
	return run
}

func TestSignals(t *testing.T) {
	want := signalled(t, filepath.Join(t.TempDir(), "new"), syscall.SIGUSR1, 0).report(t)
	folder := filepath.Join(t.TempDir(), "new")
	signalled(t, folder, syscall.SIGTERM, 1).finish(t, 1, "the same command resumes")
	lasting.solve(t, 2, saving(folder, "1h")...).expect(t, want)
}

func TestDamagedAndForeignCheckpoints(t *testing.T) {
	folder := t.TempDir()
	want := bounded.solve(t, 2, saving(folder, "0s")...)
	before := contents(t, folder)
	(bounded+" control.cost=0.5").start(t, 2, saving(folder, "0s")...).finish(t, 2, "another problem")
	if !maps.Equal(before, contents(t, folder)) {
		t.Error("another problem changed the folder")
	}
	newest := matching(folder, "checkpoint-??/part-1.pb")
	if newest == nil {
		newest = matching(folder, "checkpoint-?/part-1.pb")
	}
	must(t, os.Truncate(newest[len(newest)-1], 100))
	got := bounded.start(t, 3, saving(folder, "0s")...).report(t, "damaged")
	if got.expect(t, want); got.Iterations >= want.Iterations {
		t.Errorf("the run took %d iterations, as if there were no older checkpoint", got.Iterations)
	}
}

// smallDisk mounts a disk, and returns a function that fills all of it but some bytes.
func smallDisk(t *testing.T) (path string, leave func(free int64)) {
	path = t.TempDir()
	if err := syscall.Mount("tmpfs", path, "tmpfs", 0, "size=16m"); err != nil {
		t.Fatalf("cannot mount a disk; .ci/files runs this test where it can: %v", err)
	}
	t.Cleanup(func() { must(t, syscall.Unmount(path, 0)) })
	return path, func(free int64) {
		filler := filepath.Join(path, "filler")
		if err := os.WriteFile(filler, make([]byte, 16<<20+1), 0o666); !errors.Is(err, syscall.ENOSPC) {
			t.Fatalf("filling the disk gave %v", err)
		}
		info, err := os.Stat(filler)
		must(t, err)
		must(t, os.Truncate(filler, max(0, info.Size()-free)))
	}
}

// expectFullDisk checks that a run fails clearly and leaves a folder as it is, however far it gets.
func expectFullDisk(t *testing.T, folder string, leave func(int64), room int64, start func() *process) {
	before := contents(t, folder)
	for eighths := range int64(8) {
		leave(room * eighths / 8)
		start().finish(t, 1, "no space left on device", folder)
		if !maps.Equal(before, contents(t, folder)) {
			t.Fatalf("the folder changed with room for %d eighths", eighths)
		}
	}
	leave(16 << 20)
	start().finish(t, 0)
}

func size(files map[string]string) (bytes int64) {
	for _, data := range files {
		bytes += int64(len(data))
	}
	return bytes
}

func TestFullDiskLeavesEarlierResults(t *testing.T) {
	disk, leave := smallDisk(t)
	out := filepath.Join(disk, "out")
	problem("poisson domain.cells=64").solve(t, 2, "--out", out)
	expectFullDisk(t, out, leave, size(contents(t, out)), func() *process {
		return problem("poisson domain.cells=64 control.cost=0.5").start(t, 3, "--out", out)
	})
}

func TestFullDiskLeavesEarlierCheckpoints(t *testing.T) {
	disk, leave := smallDisk(t)
	folder := filepath.Join(disk, "checkpoints")
	signalled(t, folder, syscall.SIGTERM, 1)
	expectFullDisk(t, folder, leave, size(contents(t, folder)), func() *process {
		return lasting.start(t, 3, saving(folder, "0s")...)
	})
}
