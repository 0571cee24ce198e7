//go:build !amd64

package sparse

var routines map[variant]routinePair

var compactAssembly map[string]*compactKernels
