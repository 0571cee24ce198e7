// Command papertables reproduces the tables of the papers whose methods saddle implements. It sets
// the published figures beside ours by the same method and beside those of "auto", in Markdown:
//
//	go run ./cmd/papertables [-large] [-paper rees] [-o docs/papers/tables.md]
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
)

// papers lists the papers in the order of the page. Each has a file of its own.
var papers = []paper{
	rees(),
	herzog(),
	stoll(),
	loescher(),
	schiela(),
}

func main() {
	large := flag.Bool("large", false, "also run the rows that take minutes")
	only := flag.String("paper", "", "run only this paper: rees, herzog, stoll, loescher or schiela")
	output := flag.String("o", "docs/papers/tables.md", "the file to write, or - for standard output")
	flag.Parse()
	if err := run(*only, *output, *large); err != nil {
		fmt.Fprintln(os.Stderr, "papertables:", err)
		os.Exit(1)
	}
}

func run(only, output string, large bool) error {
	if flag.NArg() > 0 {
		return errors.New("takes only flags; see -help")
	}
	var names []string
	for _, p := range papers {
		names = append(names, p.name)
	}
	chosen := papers
	if i := slices.Index(names, only); i >= 0 {
		chosen = papers[i : i+1]
	} else if only != "" {
		return fmt.Errorf("-paper %q is not one of %s", only, strings.Join(names, ", "))
	}
	page, err := newWriter(large, os.Stderr).page(chosen)
	if err != nil {
		return err
	}
	if output == "-" {
		_, err = fmt.Print(page)
		return err
	}
	return os.WriteFile(output, []byte(page), 0o644)
}
