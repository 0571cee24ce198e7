// Package chart draws line and bar charts as SVG, for report.html and scaling studies.
//
// gonum/plot is not used because its fonts are loaded at start-up: it would add several
// milliseconds to every run of every rank, and about nine megabytes to the binary.
package chart

import (
	"fmt"
	"html"
	"math"
	"strconv"
	"strings"
)

const width = 520

// colours are told apart with any kind of colour vision.
var colours = []string{"#2a6fdb", "#e8892b", "#1a9e77", "#b5519e"}

// canvas collects elements. They are drawn in currentColor on a background of class "paper", so
// that a page can restyle them.
type canvas struct{ text []byte }

func newCanvas(title string, height int) *canvas {
	c := &canvas{}
	c.printf(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" role="img" font-family="system-ui,sans-serif"`, width, height)
	c.printf(` font-size="12" fill="currentColor"><title>%s</title>`, html.EscapeString(title))
	c.printf(`<rect class="paper" width="%d" height="%d" fill="white"/>`, width, height)
	c.label(12, 22, `font-size="15" font-weight="600"`, title)
	return c
}

func (c *canvas) printf(format string, args ...any) { c.text = fmt.Appendf(c.text, format, args...) }

func (c *canvas) label(x, y float64, attributes, text string) {
	c.printf(`<text x="%.1f" y="%.1f" %s>%s</text>`, x, y, attributes, html.EscapeString(text))
}

// legend lists names under the title, if there is more than one.
func (c *canvas) legend(names, fills []string) {
	if len(names) < 2 {
		return
	}
	x := 12.0
	for i, name := range names {
		c.printf(`<rect x="%.1f" y="34" width="10" height="10" rx="2" fill="%s"/>`, x, fills[i])
		c.label(x+15, 43, "", name)
		x += 32 + 6.6*float64(len(name))
	}
}

func (c *canvas) finish(note string, height int) string {
	if note != "" {
		c.label(12, float64(height-6), `font-size="11" opacity=".7"`, note)
	}
	return string(c.text) + "</svg>\n"
}

// Number formats a value with at most some significant digits, and no needless zeros.
func Number(value float64, digits int) string {
	if value == 0 {
		return "0"
	}
	text := strconv.FormatFloat(value, 'e', digits-1, 64)
	mantissa, exponent, found := strings.Cut(text, "e")
	if size := math.Abs(value); !found || size >= 1e-3 && size < 1e6 {
		rounded, _ := strconv.ParseFloat(text, 64)
		return strconv.FormatFloat(rounded, 'f', -1, 64)
	}
	if strings.Contains(mantissa, ".") {
		mantissa = strings.TrimSuffix(strings.TrimRight(mantissa, "0"), ".")
	}
	power, _ := strconv.Atoi(exponent)
	return mantissa + "e" + strconv.Itoa(power)
}

// Bytes formats an amount of memory or traffic.
func Bytes(n float64) string {
	units := []string{"B", "kB", "MB", "GB", "TB"}
	for ; n >= 999.5 && len(units) > 1; units = units[1:] {
		n /= 1000
	}
	return Number(n, 3) + " " + units[0]
}
