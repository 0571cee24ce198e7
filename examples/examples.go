// Package examples embeds the example problems for the saddle command.
package examples

import "embed"

// Files holds the problem files, with the meshes and data that they refer to.
//
//go:embed *.toml *.geo *.msh *.csv
var Files embed.FS
