//go:build unix

// Package harness builds programs and watches the jobs that they run, for tests.
package harness

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// patience is long enough for anything that works, on a busy machine.
const patience = 90 * time.Second

// Build compiles a package of this module, such as "test/probe".
func Build(binary, pkg, tags string) error {
	output, err := exec.CommandContext(context.Background(),
		"go", "build", "-tags", tags, "-o", binary, "github.com/saddle-solver/saddle/"+pkg).CombinedOutput()
	if err != nil {
		return fmt.Errorf("building %s: %w\n%s", pkg, err, output)
	}
	return nil
}

// Job is a command in a process group of its own, as a shell would start it.
type Job struct {
	t              *testing.T
	command        *exec.Cmd
	stdout, stderr transcript
	// done is closed when the command has exited and nobody holds its output open.
	done chan struct{}
}

type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(p)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}

// Start runs a command in a folder. It is killed when the test ends.
func Start(t *testing.T, folder string, args ...string) *Job {
	t.Helper()
	j := &Job{t: t, command: exec.CommandContext(t.Context(), args[0], args[1:]...), done: make(chan struct{})}
	j.command.Dir, j.command.Stdout, j.command.Stderr = folder, &j.stdout, &j.stderr
	j.command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := j.command.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = j.command.Wait() // Expect checks its state
		close(j.done)
	}()
	return j
}

// PID returns the command's process id, which is also that of its group.
func (j *Job) PID() int { return j.command.Process.Pid }

// Stdout returns what the job has printed there so far.
func (j *Job) Stdout() string { return j.stdout.String() }

// Stderr returns what the job has printed there so far.
func (j *Job) Stderr() string { return j.stderr.String() }

func (j *Job) String() string {
	return fmt.Sprintf("%s\nstdout: %s\nstderr: %s", strings.Join(j.command.Args, " "), j.Stdout(), j.Stderr())
}

// Within fails the test unless the job ends in time. It returns the status, or -1 after a signal.
func (j *Job) Within(limit time.Duration) int {
	j.t.Helper()
	select {
	case <-j.done:
	case <-time.After(limit):
		j.t.Fatalf("still running after %v: %v", limit, j)
	}
	return j.command.ProcessState.ExitCode()
}

// Expect waits for the job, and checks its status and that each pattern matches its output once.
func (j *Job) Expect(status int, patterns ...string) *Job {
	j.t.Helper()
	if got := j.Within(patience); got != status {
		j.t.Fatalf("status %d, want %d: %v", got, status, j)
	}
	for _, pattern := range patterns {
		if n := len(regexp.MustCompile(pattern).FindAllString(j.Stdout()+j.Stderr(), -1)); n != 1 {
			j.t.Errorf("%q matches %d times: %v", pattern, n, j)
		}
	}
	return j
}

// Await returns the first match of a pattern in the job's output, with its groups.
func (j *Job) Await(pattern string) (match []string) {
	j.t.Helper()
	Eventually(j.t, j, func() bool {
		match = regexp.MustCompile(pattern).FindStringSubmatch(j.Stdout() + j.Stderr())
		return match != nil
	})
	return match
}

// Eventually fails the test, with a description, unless a condition comes true.
func Eventually(t *testing.T, description any, condition func() bool) {
	t.Helper()
	for start := time.Now(); !condition(); time.Sleep(20 * time.Millisecond) {
		if time.Since(start) > patience {
			t.Fatalf("waited in vain: %v", description)
		}
	}
}

// Rank is a process of a job.
type Rank struct {
	Host string
	PID  int
}

// Ranks waits for the probe to list its ranks.
func (j *Job) Ranks() (ranks []Rank) {
	j.t.Helper()
	for name := range strings.FieldsSeq(j.Await(`(?m)^ranks (.*)\n`)[1]) {
		host, number, _ := strings.Cut(name, "/")
		pid, err := strconv.Atoi(number)
		if err != nil {
			j.t.Fatal(err)
		}
		ranks = append(ranks, Rank{host, pid})
	}
	return ranks
}

// Signal signals a process, or a group if pid is negative.
func Signal(t *testing.T, pid int, signal syscall.Signal) {
	t.Helper()
	if err := syscall.Kill(pid, signal); err != nil {
		t.Fatal(err)
	}
}

// AllEnd fails the test unless the ranks' processes end.
func AllEnd(t *testing.T, ranks []Rank) {
	t.Helper()
	for _, rank := range ranks {
		Eventually(t, fmt.Sprint("the end of ", rank), func() bool {
			state, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", rank.PID))
			return syscall.Kill(rank.PID, 0) != nil || bytes.Contains(state, []byte(") Z "))
		})
	}
}

// Report is the part of saddle's report that must not depend on how the job was started, and
// the part that says how it was.
type Report struct {
	Converged   bool    `json:"converged"`
	Objective   float64 `json:"objective"`
	StateNorm   float64 `json:"state_norm"`
	ControlNorm float64 `json:"control_norm"`
	Iterations  int     `json:"iterations"`
	Ranks       int     `json:"ranks"`
	Transport   string  `json:"transport"`
	Resumed     bool    `json:"resumed"`
}

// ParseReport reads the output of saddle solve --json.
func ParseReport(t *testing.T, text string) (r Report) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &r); err != nil {
		t.Fatalf("%v in %q", err, text)
	}
	return r
}

// Matches checks that a job of the given kind found the reference's answer to 1e-10.
func (r Report) Matches(t *testing.T, reference Report, ranks int, transport string) {
	t.Helper()
	near := func(a, b float64) bool { return b > 0 && math.Abs(a-b) <= 1e-10*b }
	if !r.Converged || r.Ranks != ranks || r.Transport != transport || !near(r.Objective, reference.Objective) ||
		!near(r.StateNorm, reference.StateNorm) || !near(r.ControlNorm, reference.ControlNorm) {
		t.Errorf("on %d ranks over %s: got %+v, want %+v", ranks, transport, r, reference)
	}
}
