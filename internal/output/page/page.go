// Package page writes report.html, which needs no other file and no network.
package page

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"path/filepath"

	"github.com/saddle-solver/saddle/internal/output/picture"
)

var (
	//go:embed page.html
	markup string
	//go:embed page.css
	style template.CSS
	//go:embed page.js
	script template.JS
)

// Contents is what the page shows.
type Contents struct {
	// File and Text are the name and contents of the problem file.
	File, Text string
	Overrides  []string
	// Report is the contents of report.json.
	Report  []byte
	Gallery picture.Gallery
}

// Write writes the page. The template escapes all text.
func Write(w io.Writer, contents Contents) error {
	var r report
	if err := json.Unmarshal(contents.Report, &r); err != nil {
		return fmt.Errorf("reading the report for report.html: %w", err)
	}
	page, err := template.New("page").Parse(markup)
	if err != nil {
		return err
	}
	title := "saddle"
	if contents.File != "" {
		title = filepath.Base(contents.File)
	}
	return page.Execute(w, struct {
		Contents
		Title   string
		Summary report
		Viewer  viewer
		Style   template.CSS
		Script  template.JS
	}{contents, title, r, newViewer(contents.Gallery), style, script})
}
