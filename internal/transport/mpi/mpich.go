//go:build mpi && mpich

package mpi

// Each library has its own file because the build cache does not tell pkg-config names apart.

// #cgo pkg-config: mpich
import "C"
