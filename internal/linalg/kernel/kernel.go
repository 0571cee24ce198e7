// Package kernel holds the inner loops of the solver. Each has a portable form, and forms for
// AVX2 and AVX-512 that tools/asmgen writes with avo and that are chosen at run time.
//
// Kernels are serial and local: callers split the work among threads.
package kernel

//go:generate go run -C ../../../tools/asmgen . -out ../../internal/linalg/kernel/kernels_amd64.s -stubs ../../internal/linalg/kernel/kernels_amd64.go -pkg kernel

import (
	"os"
	"unsafe"
)

// Real is a precision in which the kernels work.
type Real interface{ float32 | float64 }

// Chunk is the number of consecutive entries that share a block of a table.
const Chunk = 16

// table is the assembly for one instruction set and precision. Arrays are passed as addresses,
// and n is a positive multiple of the vector length.
type table struct {
	lanes int

	sum2             func(n int, dst, x, y *byte, a, b float64)
	sum3             func(n int, dst, x, y, z *byte, a, b, c float64)
	mulAdd           func(n int, dst, x, y, z *byte, a, b float64)
	spread           func(n int, dst, x, kx, inverse *byte)
	prefetch         func(n int, x *byte)
	dot              func(n int, x, y *byte) float64
	weightedSquare   func(n int, weights, x, y *byte, a float64) float64
	extremes         func(n int, lows, highs, x, weights *byte)
	narrow, widenAdd func(n int, dst, x *byte, a float64)
	window           func(n int, dst, x *byte, taps int, starts, picks, weights *byte, dstStride, xStride int)
	blend            func(n int, dst, x *byte, rows int, offsets *int, weights *byte, ahead int)
	mix              func(n int, rows, to, from *byte, count int, weights *byte)

	rowDots, rowSums func(n int, last, x, rows *byte)
	// These exist in float64 only.
	eliminate      func(n int, pair, panel, a, b *byte)
	eliminateBlock func(n int, block, panel, rows *byte, stride int)
	invert         func(n int, dst, x, weights *byte, a float64)
	springPull     func(n int, pull, rate, slack, room, constants *byte)
	springRatios   func(n int, dst, slack, room, constants *byte)
	recentre       func(n int, slack, ratio, excess, constants *byte)
	gauge          func(n int, sums, weight, slack, ratio, room, constants *byte)
	measureCells   func(n int, volumes, longest, points, cells *byte)
	edgeStiffness  func(n int, entries, lowers, highers, diffusion, points, cells *byte)
	findEdges      func(n int, starts, ends, lowers, highers *byte)
	listTerms      func(n int, rows, factors, begins, ends, columns, values *byte, readable int,
		toColumns, toValues *byte, writable int) (taken, count int)
	sumTerms func(n int, columns, values, sums, fresh, list *byte) int

	// Each product takes one plane, two, or two that it passes on to a node block.
	flat1, flat2, flatFused                productFunc
	cross1, cross2, crossFused             productFunc
	cube1, cube2, cubeFused                productFunc
	flatCells1, flatCells2, flatCellsFused productFunc
	cubeCells1, cubeCells2, cubeCellsFused productFunc

	residual1, residual2, residual4 residualFunc
	relax1, relax2, relax4          relaxFunc

	lineStep func(n int, index, blocks, r, gain, previous, previousGain, link *byte,
		rStride, gainStride int, root, re, floor, one float64)
}

type (
	productFunc func(n int, dst0, dst1, x0, x1, index, blocks, extra, weights *byte, offsets, ahead *int, streams int,
		b0, b1, nodeIndex, nodeBlocks, factors *byte, relax int)
	residualFunc func(n int, index, blocks, dst, b, x, kx *byte,
		dstStride, bStride, xStride, kxStride int, keep, sign, scale, re, im float64)
	relaxFunc func(n int, index, blocks, dst, x, r *byte,
		dstStride, xStride, rStride int, keep, root, re, im, floor, weight float64)
)

// instructionSet has no tables where it is the portable one.
type instructionSet struct {
	name           string
	single, double *table
}

var portable = instructionSet{name: "generic"}

var active = choose(os.Getenv("SADDLE_KERNEL"))

// choose returns the named instruction set if the processor has it, and otherwise the best one.
func choose(name string) instructionSet {
	sets := append(supported(), portable)
	for _, set := range sets {
		if set.name == name {
			return set
		}
	}
	return sets[0]
}

// Name returns the instruction set in use: "avx512", "avx2" or "generic".
func Name() string { return active.name }

// assembly returns the kernels for T, or nil if the portable ones are in use.
func assembly[T Real]() *table {
	if unsafe.Sizeof(T(0)) == 4 {
		return active.single
	}
	return active.double
}

// address checks that s has n entries, and returns where they start.
func address[E any](s []E, n int) *byte {
	_ = s[n-1]
	return (*byte)(unsafe.Pointer(unsafe.SliceData(s)))
}
