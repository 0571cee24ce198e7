package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

const testLen = 45 * Chunk

type source[T Real] struct{ *rand.Rand }

func (s source[T]) vector(n int) []T {
	v := make([]T, n)
	for i := range v {
		v[i] = T(0.5 + s.Float64())
	}
	return v
}

func (s source[T]) stack(planes int) Stack[T] {
	stride := testLen + Chunk*(2+s.IntN(3))
	return Stack[T]{s.vector(planes * stride), stride}
}

func (s source[T]) table(chunks, rows int) Table[T] {
	const blocks = 5
	t := Table[T]{Blocks: s.vector(blocks * rows * Chunk)}
	for range chunks {
		t.Index = append(t.Index, s.Int32N(blocks))
	}
	return t
}

func (s source[T]) block(fields int) *Block[T] {
	return &Block[T]{Table: s.table(testLen/Chunk, NodeRows), Fields: fields, Scale: 0.7, Re: 0.4, Im: -1.3}
}

// products returns what a stencil makes of passes that end within, at the end of and after the segments of a fused kernel.
func (s source[T]) products(apply func(*Pass[T])) (out []T) {
	for _, chunks := range []int{1, 4, 8, 9, 16, 33} {
		out = append(out, s.pass(apply, chunks*Chunk)...)
	}
	return out
}

// pass returns what a stencil makes of n entries of three planes, and then its residual and smoothing step,
// which are fused where that is possible.
func (s source[T]) pass(apply func(*Pass[T]), n int) []T {
	const lo = 6 * Chunk
	pass := Pass[T]{X: s.stack(3), Planes: 3, Lo: lo, Hi: lo + n, Dst: s.stack(3), Ahead: []int{1 << 30, 0, -5}}
	apply(&pass)
	out, products := slices.Clone(pass.Dst.Data), pass.Dst
	for _, weight := range []float64{0, 1.5} {
		f := Fusion[T]{Block: *s.block(2), B: s.stack(2), Keep: 0.5, Sign: -1, Weight: weight, Root: 0.8}
		pass.Planes, pass.Dst, pass.Then = 2, s.stack(2), &f
		if f.Prepare(); CanFuse() {
			apply(&pass)
		} else {
			x, b := Stack[T]{pass.X.Data[lo:], pass.X.Stride}, Stack[T]{f.B.Data[lo:], f.B.Stride}
			f.Block.Index = f.Block.Index[lo/Chunk:]
			if f.Block.Residual(n, pass.Dst, f.Keep, b, f.Sign, x, products); weight != 0 {
				f.Block.Relax(n, pass.Dst, 1, x, weight, f.Root, pass.Dst)
			}
		}
		out = append(out, pass.Dst.Data...)
	}
	return out
}

// barrier returns what the kernels of the interior-point method make of moves of all sizes and signs.
func (s source[T]) barrier(n int) []float64 {
	wide := source[float64](s)
	slack, room, weights, excess := wide.vector(n), wide.vector(n), wide.vector(n), source[float32](s).vector(n)
	for i := range room {
		room[i], excess[i] = 20*(room[i]-1)*s.Float64(), 12*(excess[i]-1)*float32(s.IntN(2))
	}
	clear(slack[30:70])
	pull, rate, ratios, inverse := wide.vector(n), wide.vector(n), wide.vector(n), wide.vector(n)
	spring, gauge := Spring{Reach: 1.3, Floor: 0.2, Anchor: 0.1, Gap: 0.7, Sign: -1}, Gauge{Shrink: 0.3, Gap: 0.7, Distance: 2, Force: 0.5, Penalty: 0.1}
	var readings [Readings]float64
	Invert(inverse, 2, weights, slack)
	spring.Pull(pull, rate, slack, room)
	spring.Ratios(ratios, slack, room)
	gauge.Add(&readings, weights, slack, ratios, room)
	Scale(readings[:], 1/float64(n), readings[:])
	(&Recentring{Shrink: 0.3, Damping: 0.9, First: 1, Least: 0.5, Most: 8, Growth: 3, Decay: 0.5}).Apply(slack, ratios, excess)
	WidenAdd(room, 1, excess)
	return slices.Concat(inverse, pull, rate, ratios, readings[:], slack, room)
}

// tetrahedra returns the measures of some sound cells, and their sums on some of the edges between all points.
func (s source[T]) tetrahedra() []float64 {
	const points, cells = 3 * Chunk, 43
	var c Tetrahedra
	var starts, ends []int32
	for i := range int32(points) {
		point := [3]float64{0.2 * s.Float64(), 0.2 * s.Float64(), 0.2 * s.Float64()}
		if i%4 < 3 {
			point[i%4]++
		}
		c.Points, starts = append(c.Points, point), append(starts, int32(len(ends)))
		for j := i + 1; j < points; j++ {
			ends = append(ends, j)
		}
	}
	for range cells {
		for _, corner := range s.Perm(4) {
			c.Nodes = append(c.Nodes, int32(4*s.IntN(points/4)+corner))
		}
	}
	volumes, longest, values, terms := make([]float64, cells), make([]float64, cells), make([]float64, len(ends)), NewEdgeTerms(cells+5)
	c.Measure(volumes, longest)
	c.Stiffness(terms, source[float64](s).vector(cells))
	terms.AddTo(values, starts, slices.Grow(ends, Chunk), 2, points-9)
	return slices.Concat(volumes, longest, values)
}

// kernelCases returns, by name, calls that draw their input from a source and return their output.
func kernelCases[T Real]() map[string]func(source[T]) []T {
	const ragged = 2*dotBlock + 77
	return map[string]func(source[T]) []T{
		"sums": func(s source[T]) []T {
			x, y, z := s.vector(ragged), s.vector(ragged), s.vector(ragged)
			Sum2(x, 2, x, -3, y)
			Sum3(y, 0.5, x, 2, y, -1, z)
			MulAdd(z, 3, x, y, -2, z)
			return append(z, T(Dot(x, y)/ragged))
		},
		"conversions": func(s source[T]) []T {
			x, wide := s.vector(ragged), source[float64](s).vector(ragged)
			WidenAdd(wide, 3, x)
			Narrow(x, -2, wide)
			return x
		},
		"squares": func(s source[T]) []T {
			x, wide := s.vector(ragged), source[float64](s)
			return []T{T(WeightedSquare(wide.vector(ragged), x, nil) / ragged), T(WeightedSquare(wide.vector(ragged), x, wide.vector(ragged)) / ragged)}
		},
		"window": func(s source[T]) []T {
			outputs := make([]Taps, testLen)
			for i := range testLen - 20 {
				for k := range s.IntN(4) {
					outputs[i].Add(2*i+k, s.Float64())
				}
			}
			dst, w := s.stack(8), NewWindow[T](outputs)
			w.Apply(dst, Stack[T]{s.vector(12 * testLen), 2 * testLen}, 6)
			w.Apply(Stack[T]{dst.plane(6), dst.Stride}, Stack[T]{s.vector(4 * testLen), 2 * testLen}, 2)
			return dst.Data
		},
		"blend": func(s source[T]) []T {
			outputs := make([]Taps, 9)
			for j := range outputs {
				for k := range 1 + j%mostTaps {
					outputs[j].Add(2*j+k, s.Float64())
				}
			}
			dst := s.vector(7 * testLen)
			NewBlend[T](outputs, testLen).Add(dst, s.vector(13*testLen), 2, 8, 1<<30)
			return dst
		},
		"mix": func(s source[T]) []T {
			rows := s.vector(7 * testLen)
			to, from := [MixRows]int32{0, 5 * testLen, 2 * testLen, 3 * testLen}, []int32{6 * testLen, testLen, 4 * testLen}
			Mix(rows, &to, from, s.vector(len(from)*MixRows), testLen-Chunk)
			return rows
		},
		"stencil": func(s source[T]) (out []T) {
			for _, lines := range []int{3, 5, 9} {
				table, size := s.table(testLen/Chunk, 3*lines), 3*lines*Chunk
				for i := range 4 * size { // the first blocks are mirrored
					table.Blocks[i] = table.Blocks[i/size*size+i%(3*Chunk)]
				}
				for row := range slices.Chunk(table.Blocks[:3*size], 3*Chunk) { // three of them are centred
					copy(row[2*Chunk:], row)
				}
				for i := range 2 * size { // and two of those uniform
					table.Blocks[i] = table.Blocks[i/Chunk*Chunk]
				}
				offsets := []int{-4 * Chunk, -3 * Chunk, -2 * Chunk, -Chunk, 0, Chunk, 2 * Chunk, 3 * Chunk, 4 * Chunk}[4-lines/2:][:lines]
				out = append(out, s.products(NewStencil(offsets, table).Apply)...)
			}
			return out
		},
		"cells": func(s source[T]) (out []T) {
			for _, strides := range [][]int{{Chunk}, {Chunk, 3 * Chunk}} {
				weights := [4][2]float64{{1, -0.3}, {0.2, 0.4}, {-0.7, 0.1}, {0.5, 0.6}}
				out = append(out, s.products(NewCellStencil(strides, weights, s.vector(testLen), s.table(testLen/Chunk, 2)).Apply)...)
			}
			return out
		},
		"tetrahedra": func(s source[T]) []T {
			wide := source[float64](s).tetrahedra()
			out := make([]T, len(wide))
			Narrow(out, 1, wide)
			return out
		},
		"nodes": func(s source[T]) (out []T) {
			for _, fields := range []int{1, 2, 4} {
				block, r, x := s.block(fields), s.stack(fields), s.stack(fields)
				block.Residual(testLen, r, 2, s.stack(fields), -1, x, r)
				block.Relax(testLen, r, 0.5, x, 1.5, 0.8, r)
				out = append(out, r.Data...)
			}
			return out
		},
		"spread": func(s source[T]) []T {
			dst, inverse := s.vector(ragged), s.vector(ragged)
			clear(inverse[40:90])
			Scale(inverse, 3, inverse)
			Spread(dst, s.vector(ragged), s.vector(ragged), inverse)
			return dst
		},
		"barrier": func(s source[T]) []T {
			wide := source[float64](s).barrier(ragged)
			out := make([]T, len(wide))
			Narrow(out, 1, wide)
			return out
		},
		"line": func(s source[T]) []T {
			r, gain := s.stack(2), s.stack(3)
			s.block(2).LineStep(testLen, r, gain, 0.8, s.vector(testLen), s.vector(testLen), s.vector(testLen))
			return append(r.Data, gain.Data...)
		},
	}
}

func compareWithPortable[T Real](t *testing.T, tolerance float64) {
	defer func(set instructionSet) { active = set }(active)
	for name, run := range kernelCases[T]() {
		active = portable
		want := run(source[T]{rand.New(rand.NewPCG(1, 2))})
		for _, active = range supported() {
			for i, got := range run(source[T]{rand.New(rand.NewPCG(1, 2))}) {
				if !(math.Abs(float64(got-want[i])) <= tolerance*(1+math.Abs(float64(want[i])))) {
					t.Fatalf("%s on %s: entry %d is %v, want %v", name, active.name, i, got, want[i])
				}
			}
		}
	}
}

func TestAssemblyMatchesPortable(t *testing.T) {
	t.Run("float32", func(t *testing.T) { compareWithPortable[float32](t, 1e-5) })
	t.Run("float64", func(t *testing.T) { compareWithPortable[float64](t, 1e-13) })
}

func TestExtremesSkipWhatIsUnweightedOrNotFinite(t *testing.T) {
	defer func(set instructionSet) { active = set }(active)
	special := []float64{math.Inf(1), -9, math.NaN(), 9, math.Inf(-1), -2, 3}
	for _, active = range append(supported(), portable) {
		for at := range 2*Chunk + 1 {
			x, weights := make([]float64, 2*Chunk+len(special)), slices.Repeat([]float64{0.5}, 2*Chunk+len(special))
			copy(x[at:], special)
			weights[at+1], weights[at+3] = 0, -1
			var e Extremes
			e.Add(x, weights)
			e.Add(make([]float64, Chunk), slices.Repeat([]float64{1}, Chunk))
			if low, high := e.Range(); low != -2 || high != 3 {
				t.Errorf("%s, from entry %d: %v to %v", active.name, at, low, high)
			}
		}
	}
}

// With K = root·D, relaxation solves the system, so the residual of its result vanishes.
func TestRelaxInvertsResidual(t *testing.T) {
	s := source[float64]{rand.New(rand.NewPCG(3, 4))}
	for _, fields := range []int{1, 2, 4} {
		const root = 0.8
		block, b, x, kx := s.block(fields), s.stack(fields), s.stack(fields), s.stack(fields)
		block.Relax(testLen, x, 0, b, 1, root, b)
		for p := range fields {
			for i := range testLen {
				_, _, _, d := block.diagonals(i)
				kx.plane(p)[i] = root * d[i%Chunk] * x.plane(p)[i]
			}
		}
		block.Residual(testLen, kx, 1, b, -1, x, kx)
		for p := range fields {
			if r := kx.plane(p)[:testLen]; !(Dot(r, r) < 1e-26) {
				t.Errorf("%d fields: plane %d has squared residual %g", fields, p, Dot(r, r))
			}
		}
	}
}
