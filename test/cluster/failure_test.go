//go:build cluster

package cluster_test

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/saddle-solver/saddle/test/harness"
)

const (
	// failureLimit is how soon a job must end once it knows of a failure.
	failureLimit = 10 * time.Second
	timeout      = 5 * time.Second
	everyone     = "10.0.0.0/8"
)

var quickly = "--timeout " + timeout.String()

func TestAKilledRankIsNamed(t *testing.T) {
	for _, c := range []struct {
		name, host, command string
		victim, status      int
	}{
		{"ssh", "login", "probe loop " + ssh, 2, 1},
		{"ssh, rank 0", "login", "probe loop " + ssh, 0, 1},
		{"ssh from a node", "node1", "probe loop " + ssh, 3, 1},
		// Other launchers pass on the status of the killed process.
		{"srun", "login", "srun --overlap --nodes 3 --ntasks 5 probe loop", 4, 137},
		{"srun, rank 0", "login", "srun --overlap --nodes 3 --ntasks 5 probe loop", 0, 137},
		{"mpirun", "login", mpirun + " probe loop", 2, 137},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			job := on(t, c.host, c.command)
			started := job.Ranks()
			harness.Signal(t, started[c.victim].PID, syscall.SIGKILL)
			job.Within(failureLimit)
			job.Expect(c.status, "probe: ", fmt.Sprintf("rank %d on host %s was lost", c.victim, started[c.victim].Host))
			harness.AllEnd(t, started)
		})
	}
}

func TestAFrozenRankIsNamed(t *testing.T) {
	for _, c := range []struct {
		name, command string
		victim        int
	}{
		{"ssh", "probe loop " + ssh, 2},
		{"ssh, rank 0", "probe loop " + ssh, 0},
		{"Open MPI", mpirun + " probe-openmpi loop", 4},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			job := on(t, "login", c.command, quickly)
			started := job.Ranks()
			victim := started[c.victim]
			harness.Signal(t, victim.PID, syscall.SIGSTOP)
			job.Within(timeout + failureLimit)
			job.Expect(1, "probe: ", fmt.Sprintf("rank %d on host %s has not answered", c.victim, victim.Host))
			_ = syscall.Kill(victim.PID, syscall.SIGCONT) // its launcher may have killed it
			harness.AllEnd(t, started)
		})
	}
}

func TestABusyRankIsLeftAlone(t *testing.T) {
	busy := "busy " + (timeout * 3 / 2).String()
	jobs := []*harness.Job{on(t, "login", "probe", busy, ssh, quickly), on(t, "login", mpirun, "probe-openmpi", busy, quickly)}
	for _, job := range jobs {
		job.Expect(0)
	}
}

// cut drops the packets between a host and some addresses, until mend is called.
func cut(t *testing.T, host, addresses string) (mend func()) {
	t.Helper()
	on(t, host, "nft add table inet cut {",
		"chain in { type filter hook input priority 0 ; iifname != lo ip saddr", addresses, "drop ; } ;",
		"chain out { type filter hook postrouting priority 0 ; oifname != lo ip daddr", addresses, "drop ; } ; }").Expect(0)
	return func() { on(t, host, "nft delete table inet cut").Expect(0) }
}

func TestACutLinkEndsTheJob(t *testing.T) {
	for _, c := range []struct{ name, addresses, want string }{
		{"from all hosts", everyone, "rank [34] on host node3 has not answered"},
		{"from one that is not rank 0's", "{ 10.77.0.12 , 10.78.0.12 }", "link between .*node[23] and .*node[23] broke"},
	} {
		t.Run(c.name, func(t *testing.T) {
			job := on(t, "login", "probe loop", ssh, quickly)
			started := job.Ranks()
			defer cut(t, "node3", c.addresses)()
			job.Within(timeout*5/4 + failureLimit)
			job.Expect(1, "probe: ", c.want)
			harness.AllEnd(t, started)
		})
	}
}

func TestAHostThatNeverStartsIsNamed(t *testing.T) {
	defer cut(t, "node2", everyone)()
	job := on(t, "login", "probe loop", ssh, quickly)
	job.Within(timeout + failureLimit)
	job.Expect(1, "probe: ", "rank 2 on host node2 did not start")
	noneLeft(t, "probe")
}

func interrupt(t *testing.T, job *harness.Job, started []harness.Rank) {
	t.Helper()
	harness.Signal(t, -job.PID(), syscall.SIGINT)
	job.Within(failureLimit)
	job.Expect(1, ": interrupted")
	harness.AllEnd(t, started)
}

// running lists the cluster's processes of a program.
func running(t *testing.T, program string) (ranks []harness.Rank) {
	t.Helper()
	for _, host := range []string{"login", "node1", "node2", "node3"} {
		namespace := strings.TrimSpace(on(t, host, "ip netns identify").Expect(0).Stdout())
		for number := range strings.FieldsSeq(harness.Start(t, "", "ip", "netns", "pids", namespace).Expect(0).Stdout()) {
			rank := harness.Rank{Host: host}
			name, _ := os.ReadFile("/proc/" + number + "/comm")
			if _, err := fmt.Sscan(number, &rank.PID); err == nil && string(name) == program+"\n" {
				ranks = append(ranks, rank)
			}
		}
	}
	return ranks
}

func noneLeft(t *testing.T, program string) {
	t.Helper()
	harness.AllEnd(t, append(running(t, program), running(t, "ssh")...))
}

// TestASolveLeavesNothingBehind strikes the real program while it solves.
func TestASolveLeavesNothingBehind(t *testing.T) {
	for name, strike := range map[string]func(*testing.T, *harness.Job, []harness.Rank){
		"Ctrl-C": interrupt,
		"launcher killed": func(t *testing.T, job *harness.Job, _ []harness.Rank) {
			t.Helper()
			harness.Signal(t, job.PID(), syscall.SIGKILL)
		},
		"rank killed": func(t *testing.T, job *harness.Job, started []harness.Rank) {
			t.Helper()
			harness.Signal(t, started[len(started)-1].PID, syscall.SIGKILL)
			job.Within(failureLimit)
			job.Expect(1, "saddle: ", "rank [34] on host node3 was lost")
		},
	} {
		t.Run(name, func(t *testing.T) {
			job := on(t, "login", "saddle solve long.toml --no-output --set domain.cells=800", ssh)
			job.Await(solving)
			started := running(t, "saddle")
			if len(started) != 1+ranks {
				t.Fatalf("running: %v; %v", started, job)
			}
			strike(t, job, started)
			noneLeft(t, "saddle")
		})
	}
}
