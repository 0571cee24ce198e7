package main

import (
	"cmp"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/saddle-solver/saddle"
)

// paper is one section of the page.
type paper struct {
	// name selects the paper, and page is the link to its methods if that is not name.md.
	name, page, title string
	// notes are paragraphs that hold for all its tables, such as the reasons for differences.
	notes  []string
	tables []table
}

// table has a run for each row and column, and a run of "auto" for each row.
type table struct {
	title string
	// problem is the text of a problem file, and heading names what the rows vary.
	problem, heading string
	columns          []column
	rows             []row
	// reference, if not nil, has the overrides of a run on the same grid that errors are measured against.
	reference []string
	// auto is what the last column shows; nil stands for cycles and seconds.
	auto figure
	// notes follow the table.
	notes []string
}

// figure picks what a cell shows.
type figure func(*saddle.Report) string

// column is one method, or one figure of it. Equal runs are made only once.
type column struct {
	name string
	// set has the KEY=VALUE overrides that select the method. "auto" does not get them.
	set []string
	// show may be nil, for the number of iterations.
	show figure
}

// row is one variant of the problem.
type row struct {
	label string
	// set has its overrides, and tune those that "auto" does not get.
	set, tune []string
	// published has an entry for each column. An empty one is a run that the paper did not make,
	// and skipped one that we do not make either.
	published []string
	// large rows are run only on request.
	large bool
}

const skipped = "–"

func iterations(r *saddle.Report) string { return strconv.Itoa(r.Iterations) }

func cyclesAndSeconds(r *saddle.Report) string {
	return fmt.Sprintf("%d cycles, %.2g s", r.Cycles, r.Seconds.Setup+r.Seconds.Solve)
}

// writer makes the runs, and collects the Markdown.
type writer struct {
	large   bool
	log     io.Writer
	reports map[string]*saddle.Report
	text    []string
}

func newWriter(large bool, log io.Writer) *writer {
	return &writer{large: large, log: log, reports: map[string]*saddle.Report{}}
}

func (w *writer) page(papers []paper) (string, error) {
	command := "go run ./cmd/papertables"
	if w.large {
		command += " -large"
	}
	w.text = []string{"# The papers' tables", fmt.Sprintf(
		"`%s` wrote this page, in one process on %d cores (%s/%s). Each cell has the published figure and then, "+
			"in bold, ours by the same method. The last column is `auto` on the same problem at its default tolerance. "+
			"A dash is a figure that the paper does not give.", command, runtime.GOMAXPROCS(0), runtime.GOOS, runtime.GOARCH)}
	for _, p := range papers {
		w.text = append(w.text, "## "+p.title, fmt.Sprintf("See [the methods](%s).", cmp.Or(p.page, p.name+".md")))
		w.text = append(w.text, p.notes...)
		for _, t := range p.tables {
			if err := w.table(t); err != nil {
				return "", fmt.Errorf("%s, %s: %w", p.name, t.title, err)
			}
		}
	}
	return strings.Join(w.text, "\n\n") + "\n", nil
}

func (w *writer) table(t table) error {
	header := []string{t.heading}
	for _, c := range t.columns {
		header = append(header, c.name)
	}
	header = append(header, "`auto`")
	lines := []string{line(header), line(slices.Repeat([]string{"---"}, len(header)))}
	for _, r := range t.rows {
		if r.large && !w.large {
			continue
		}
		cells, err := w.row(t, r)
		if err != nil {
			return fmt.Errorf("%s: %w", r.label, err)
		}
		lines = append(lines, line(cells))
		if _, err := fmt.Fprintln(w.log, t.title, line(cells)); err != nil {
			return err
		}
	}
	w.text = append(append(w.text, "### "+t.title, strings.Join(lines, "\n")), t.notes...)
	return nil
}

func line(cells []string) string { return "| " + strings.Join(cells, " | ") + " |" }

func (w *writer) row(t table, r row) ([]string, error) {
	if len(r.published) != len(t.columns) {
		return nil, fmt.Errorf("%d published figures for %d columns", len(r.published), len(t.columns))
	}
	cells := []string{r.label}
	for i, c := range t.columns {
		published := r.published[i]
		if published == skipped {
			cells = append(cells, skipped)
			continue
		} else if published == "" {
			published = skipped
		}
		ours, err := w.cell(t, slices.Concat(r.set, r.tune, c.set), c.show, iterations)
		if err != nil {
			return nil, err
		}
		cells = append(cells, published+" / **"+ours+"**")
	}
	auto, err := w.cell(t, r.set, t.auto, cyclesAndSeconds)
	return append(cells, auto), err
}

func (w *writer) cell(t table, set []string, show, fallback figure) (string, error) {
	report, err := w.solve(t, set)
	if err != nil {
		return "", err
	}
	if show == nil {
		show = fallback
	}
	if !report.Converged {
		return show(report) + ", not converged", nil
	}
	return show(report), nil
}

func (w *writer) solve(t table, set []string) (*saddle.Report, error) {
	key := fmt.Sprint(t.problem, t.reference, set)
	if report, found := w.reports[key]; found {
		return report, nil
	}
	result, err := t.solve(set)
	if err != nil {
		return nil, err
	}
	report := result.Report // a copy, which lets go of the solution
	w.reports[key] = &report
	return &report, nil
}
