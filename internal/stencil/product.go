package stencil

import (
	"github.com/saddle-solver/saddle/halo"
	"github.com/saddle-solver/saddle/internal/kernel"
	"github.com/saddle-solver/saddle/internal/linalg"
)

// A piece holds about pieceEntries products over all its planes, so that they and their inputs
// stay in the first-level cache, but is never so short that the calls cost more than the work.
const (
	pieceEntries  = 1024
	shortestPiece = 256
)

// multiplier applies one scalar stencil, as [kernel.Stencil] does.
type multiplier[T linalg.Real] interface {
	Apply(dst, x kernel.Stack[T], planes, lo, hi int)
}

type product[T linalg.Real] struct {
	grid              *Grid
	width             int
	plain, transposed []multiplier[T]
	exchange          *halo.Exchange[T]
	scratch           [][]T // for each thread
	sweepSpans        func(thread, lo, hi int)

	// These describe the sweep in progress.
	x             []T
	transposeFrom int
	use           func(linalg.Piece[T])
	spans         []halo.Span
}

func newProduct[T linalg.Real](grid *Grid, width int, plain, transposed []multiplier[T]) *product[T] {
	p := &product[T]{
		grid: grid, width: width, plain: plain, transposed: transposed,
		exchange: halo.NewExchange[T](grid.Space.Halo),
		scratch:  make([][]T, grid.Space.Team.Size()),
	}
	p.sweepSpans = p.sweep
	return p
}

// Sweep implements [linalg.Product].
func (p *product[T]) Sweep(x []T, transposeFrom int, use func(linalg.Piece[T])) {
	planes := len(x) / p.grid.Len
	if p.transposed == nil {
		transposeFrom = linalg.NoTranspose
	}
	p.x, p.transposeFrom, p.use = x, min(transposeFrom, planes/p.width), use
	p.exchange.Begin(x, planes)
	p.cover(p.grid.inner)
	p.exchange.End(x)
	p.cover(p.grid.outer)
	p.exchange.Clear(x, planes)
	p.x, p.use = nil, nil
}

func (p *product[T]) cover(spans []halo.Span) {
	if len(spans) == 0 {
		return
	}
	p.spans = spans
	entries := spans[len(spans)/2].Len * len(p.x) / p.grid.Len
	p.grid.Space.Team.For(len(spans), linalg.Grain/entries, p.sweepSpans)
}

func (p *product[T]) sweep(thread, first, end int) {
	planes := len(p.x) / p.grid.Len
	length := max(shortestPiece, linalg.Padded(pieceEntries/planes))
	stride := length + kernel.Margin
	if need := (planes + planes/p.width) * stride; len(p.scratch[thread]) < need {
		p.scratch[thread] = linalg.New[T](need)
	}
	scratch := p.scratch[thread]
	slices := planes / p.width
	for _, span := range p.spans[first:end] {
		for lo := span.Start; lo < span.Start+span.Len; lo += length {
			hi := min(lo+length, span.Start+span.Len)
			p.multiply(p.plain, scratch, stride, 0, p.transposeFrom, lo, hi)
			p.multiply(p.transposed, scratch, stride, p.transposeFrom, slices, lo, hi)
			p.use(linalg.Piece[T]{Thread: thread, Lo: lo, Hi: hi, Values: scratch[kernel.Margin:], Stride: stride})
		}
	}
}

// multiply applies the stencils to the slices [first, end). The planes of scratch beyond those
// of the product take the terms that couple two components.
func (p *product[T]) multiply(stencils []multiplier[T], scratch []T, stride, first, end, lo, hi int) {
	if first == end {
		return
	}
	w, planeLen := p.width, p.grid.Len
	coupling := kernel.Stack[T]{Data: scratch[len(p.x)/planeLen*stride:], Stride: stride}
	for row := range w {
		dst := kernel.Stack[T]{Data: scratch[(first*w+row)*stride:], Stride: w * stride}
		for column := range w {
			x := kernel.Stack[T]{Data: p.x[(first*w+column)*planeLen:], Stride: w * planeLen}
			if column == 0 {
				stencils[row*w].Apply(dst, x, end-first, lo, hi)
				continue
			}
			stencils[row*w+column].Apply(coupling, x, end-first, lo, hi)
			for s := range end - first {
				kernel.Axpy(dst.Data[s*dst.Stride+kernel.Margin:][:hi-lo], 1, coupling.Data[s*stride+kernel.Margin:])
			}
		}
	}
}
