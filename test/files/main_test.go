//go:build files && linux

// Package files_test runs the saddle binary and examines what it leaves on the disk. Start it by .ci/files.
package files_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var binary string

func TestMain(m *testing.M) {
	folder, err := os.MkdirTemp("", "saddle")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	binary = filepath.Join(folder, "saddle")
	if said, err := exec.Command("go", "build", "-o", binary, "../../cmd/saddle").CombinedOutput(); err != nil {
		log.Panicf("%v: %s", err, said)
	}
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// problem is the name of an example, followed by KEY=VALUE settings.
type problem string

// process is one run of saddle solve.
type process struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
}

func (p problem) start(t *testing.T, ranks int, flags ...string) *process {
	t.Helper()
	words := strings.Fields(string(p))
	arguments := []string{"solve", "../../examples/" + words[0] + ".toml", "--json", "--threads", "1", "-n", fmt.Sprint(ranks)}
	for _, setting := range words[1:] {
		arguments = append(arguments, "--set", setting)
	}
	run := &process{Cmd: exec.CommandContext(t.Context(), binary, slices.Concat(arguments, flags)...)}
	run.Stdout, run.Stderr = &run.stdout, &run.stderr
	must(t, run.Start())
	return run
}

// finish waits for the run, and checks its exit status and that it said some things.
func (p *process) finish(t *testing.T, status int, says ...string) {
	t.Helper()
	_ = p.Wait()
	said := p.stderr.String()
	if p.ProcessState.ExitCode() != status || slices.ContainsFunc(says, func(s string) bool { return !strings.Contains(said, s) }) {
		t.Fatalf("%v: %v, want status %d and %q; it said:\n%s", p.Args, p.ProcessState, status, says, said)
	}
}

type report struct {
	Objective   float64
	StateNorm   float64 `json:"state_norm"`
	ControlNorm float64 `json:"control_norm"`
	Iterations  int
	Resumed     bool
	Seconds     struct{ Total float64 }
}

func (p *process) report(t *testing.T, says ...string) (r report) {
	t.Helper()
	p.finish(t, 0, says...)
	must(t, json.Unmarshal(p.stdout.Bytes(), &r))
	return r
}

func (p problem) solve(t *testing.T, ranks int, flags ...string) report {
	t.Helper()
	return p.start(t, ranks, flags...).report(t)
}

func (r report) expect(t *testing.T, want report) {
	t.Helper()
	for _, pair := range [][2]float64{{r.Objective, want.Objective}, {r.StateNorm, want.StateNorm}, {r.ControlNorm, want.ControlNorm}} {
		if math.Abs(pair[0]-pair[1]) > 1e-7*pair[1] {
			t.Fatalf("got %+v, want %+v", r, want)
		}
	}
}

// contents returns every file below a folder.
func contents(t *testing.T, folder string) map[string]string {
	files := map[string]string{}
	must(t, filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(path)
		files[path] = string(data)
		return err
	}))
	return files
}
