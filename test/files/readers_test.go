//go:build files && linux

package files_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// python runs a check of readers.py, with the interpreter that sees Debian's packages.
func python(t *testing.T, arguments ...string) {
	t.Helper()
	if said, err := exec.Command("/usr/bin/python3", append([]string{"readers.py"}, arguments...)...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, said)
	}
}

func TestVTKAndNumPyReadEveryKindOfOutput(t *testing.T) {
	for _, p := range []problem{
		"poisson domain.cells=[13,9]",
		"poisson domain.cells=[1,1] boundary=[] pde.reaction=1",
		"poisson domain.box=[[0,1],[-1,1],[0.25,1]] domain.cells=[7,6,5] domain.element=p1",
		"control-bounds domain.cells=12",
		"periodic domain.cells=8 time.steps=5",
		"beam domain.refine=0",
		"disk domain.refine=0",
		"bracket domain.refine=0",
		"heater domain.refine=0 time.steps=3",
	} {
		t.Run(string(p), func(t *testing.T) {
			t.Parallel()
			one, three := t.TempDir(), t.TempDir()
			p += " solver.tolerance=1e-10"
			p.solve(t, 1, "--out", one)
			p.solve(t, 3, "--out", three)
			python(t, "same", one, three)
		})
	}
}

func TestResultsFeedBackAsData(t *testing.T) {
	for _, p := range []problem{"poisson domain.cells=[13,9]", "periodic domain.cells=8 time.steps=5", "beam domain.refine=0"} {
		t.Run(string(p), func(t *testing.T) {
			t.Parallel()
			first, second := t.TempDir(), t.TempDir()
			p.solve(t, 3, "--out", first)
			p.solve(t, 2, "--out", second, "--set", fmt.Sprintf("objective.target={file=%q}", filepath.Join(first, "state.npy")))
			python(t, "fed-back", first, second)
		})
	}
}

func TestTheReportsControlsWorkInABrowser(t *testing.T) {
	out := t.TempDir()
	problem("periodic domain.box=[[0,1],[0,1],[0,1]] domain.cells=[8,6,4] time.steps=4 time.end=1").solve(t, 2, "--out", out)
	page, err := os.ReadFile(filepath.Join(out, "report.html"))
	must(t, err)
	const useControls = `<script>
		view.value = 1; view[1].dispatchEvent(new Event("input", { bubbles: true }));
		slice.value = 4; frame.value = 3; frame.dispatchEvent(new Event("input", { bubbles: true }));
		document.title = [position.value, time.value,
			document.querySelector(".picture:not([hidden]) svg").getAttribute("viewBox")].join("; ");
	</script>`
	used := filepath.Join(out, "used.html")
	must(t, os.WriteFile(used, append(page, useControls...), 0o666))
	flags := strings.Fields(`--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
		--disable-component-update --disable-sync --dump-dom`)
	if os.Geteuid() == 0 {
		flags = append(flags, "--no-sandbox")
	}
	shown, err := exec.CommandContext(t.Context(), "chromium", append(flags, "--user-data-dir="+t.TempDir(), "file://"+used)...).Output()
	must(t, err)
	if want := "<title>y = 1; t = 0.75; 36.5 15.5 8 4</title>"; !strings.Contains(string(shown), want) {
		t.Errorf("the page lacks %s:\n%.600s", want, shown)
	}
}
