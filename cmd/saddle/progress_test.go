package main

import (
	"strings"
	"testing"
	"time"

	"github.com/saddle-solver/saddle"
)

// play shows a solve whose iterations each take the given time, up to half of its work.
func play(columns, iterations int, each time.Duration) (*display, *strings.Builder) {
	out, clock := &strings.Builder{}, time.Unix(1, 0)
	d := &display{out: out, columns: columns, start: clock, now: func() time.Time { return clock }}
	d.show(saddle.Progress{Stage: "setting up"})
	for i := range iterations + 1 {
		clock = clock.Add(each)
		d.show(saddle.Progress{Stage: "Newton step 1", Iterations: i + 1, Residual: 1e-3, Fraction: 0.5 * float64(i) / float64(iterations)})
	}
	return d, out
}

func TestATerminalGetsABarWithAnEstimate(t *testing.T) {
	d, out := play(60, 10, 9*time.Second)
	frames := strings.Split(out.String(), "\r")
	if last := frames[len(frames)-2]; !strings.HasPrefix(last, "[==========          ]  50%  1m30s left  Newton step 1") || len(last) != 59 {
		t.Errorf("the bar is %q", last)
	}
	out.Reset()
	if d.clear(); out.String() != strings.Repeat(" ", 59)+"\r" {
		t.Errorf("the bar is cleared by %q", out)
	}
}

func TestALogGetsFewPlainLines(t *testing.T) {
	_, out := play(0, 1000, 10*time.Millisecond)
	log := out.String()
	if !strings.HasPrefix(log, "   0.01 s  Newton step 1: iteration 1, residual 1.0e-03\n") || strings.Contains(log, "\r") || strings.Count(log, "\n") != promptLines+4 {
		t.Errorf("the log is\n%s", log)
	}
}
