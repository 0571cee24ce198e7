//go:build ignore

// Draw solves each example, and cuts the gallery's picture of it out of its report.html.
// Run it from the repository's root: go run docs/gallery/draw.go
package main

import (
	"bytes"
	"context"
	"encoding/base64"
	"fmt"
	"image"
	"image/png"
	"log"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/saddle-solver/saddle"
	"github.com/saddle-solver/saddle/dist"
)

// The size of one field's picture, at most, and the gap between two.
const width, height, gap = 130, 100, 6

var figure = regexp.MustCompile(`viewBox="([^"]*)"[^>]*aspect-ratio:([0-9.]+)[^>]*aria-label="(state|control)"[^>]*><image[^>]*base64,([^"]*)"`)

func main() {
	files, _ := filepath.Glob("examples/*.toml")
	for _, file := range files {
		if err := drawExample(file); err != nil {
			log.Print(file, ": ", err)
		}
	}
}

func drawExample(file string) error {
	page, err := solve(file)
	if err != nil {
		return err
	}
	// A slice through the middle misses a control on the boundary.
	onBoundary := regexp.MustCompile(`(?s)\[control\].*\non = `).Match(page)
	strip, used, seen := image.NewNRGBA(image.Rect(0, 0, 2*width+gap, height)), image.Rectangle{}, map[string]bool{"control": onBoundary}
	for _, match := range figure.FindAllStringSubmatch(string(page), -1) {
		if seen[match[3]] {
			continue
		}
		var x, y, w, h, aspect float64
		if _, err := fmt.Sscan(match[1]+" "+match[2], &x, &y, &w, &h, &aspect); err != nil {
			return err
		}
		frames, err := png.Decode(base64.NewDecoder(base64.StdEncoding, strings.NewReader(strings.ReplaceAll(match[4], "&#43;", "+"))))
		if err != nil {
			return err
		}
		place := image.Rect(0, 0, int(min(width, height*aspect)), int(min(height, width/aspect)))
		if !used.Empty() {
			place = place.Add(image.Pt(used.Max.X+gap, 0))
		}
		for j := range place.Dy() {
			for i := range place.Dx() {
				across, down := (float64(i)+0.5)/float64(place.Dx()), (float64(j)+0.5)/float64(place.Dy())
				strip.Set(place.Min.X+i, j, frames.At(int(x+across*w), int(y+down*h)))
			}
		}
		used, seen[match[3]] = used.Union(place), true
	}
	var picture bytes.Buffer
	if err := (&png.Encoder{CompressionLevel: png.BestCompression}).Encode(&picture, strip.SubImage(used)); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join("docs", "gallery", strings.TrimSuffix(filepath.Base(file), "toml")+"png"), picture.Bytes(), 0o666)
}

func solve(file string) (page []byte, err error) {
	folder, err := os.MkdirTemp("", "gallery")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder)
	problem, err := saddle.Load(file)
	if err != nil {
		return nil, err
	}
	if _, err := saddle.Solve(context.Background(), dist.Self(), problem, saddle.Options{Threads: 1, Output: folder}); err != nil {
		return nil, err
	}
	return os.ReadFile(filepath.Join(folder, "report.html"))
}
