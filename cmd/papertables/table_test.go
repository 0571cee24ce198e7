package main

import (
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/saddle-solver/saddle"
)

func TestEveryRunIsWellPosed(t *testing.T) {
	for _, p := range papers {
		for _, table := range p.tables {
			for _, r := range table.rows {
				if len(r.published) != len(table.columns) {
					t.Errorf("%s, %s, %s: %d figures for %d columns", p.name, table.title, r.label, len(r.published), len(table.columns))
				}
				for _, c := range table.columns {
					if _, err := saddle.Parse(table.problem, slices.Concat(r.set, r.tune, c.set)...); err != nil {
						t.Errorf("%s, %s, %s: %v", p.name, table.title, r.label, err)
					}
				}
			}
		}
	}
}

func TestPageSetsOurFiguresBesideThePublishedOnes(t *testing.T) {
	p := rees()
	p.tables = p.tables[:1]
	p.tables[0].rows = []row{p.tables[0].rows[0], p.tables[0].rows[7]}
	page, err := newWriter(false, io.Discard).page([]paper{p})
	if err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(page, "| 1/4 | 7 / **") || !strings.Contains(page, "| 6 / **6** |") || strings.Contains(page, "1/512") {
		t.Errorf("the page is:\n%s", page)
	}
}
