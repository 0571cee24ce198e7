package multigrid

import (
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
)

// Operator applies a [System] on one level. Its rows at Dirichlet nodes are empty.
type Operator[T linalg.Real] struct {
	system  System
	level   linalg.Level
	space   *linalg.Space
	width   int
	product linalg.Product[T]
	// tables has the diagonals of each plane of y, and repeats if they are the same at all steps.
	tables []nodeTable[T]
	link   []T
	// majorant is the level's, and lags has scratch space for each thread. Only a Lag needs them.
	majorant []T
	lags     [][]T
	masses   massDefects[T]
	edges    edges[T]
	fusions  []kernel.Fusion[T]
}

// NewOperator prepares a system on a level. It does not communicate.
func NewOperator[T linalg.Real](level linalg.Level, system System) *Operator[T] {
	o := blankOperator[T](level)
	o.Update(system)
	return o
}

func blankOperator[T linalg.Real](level linalg.Level) *Operator[T] {
	return &Operator[T]{level: level, space: level.K.Space(), width: level.K.Width(), product: linalg.ProductOf[T](level.K)}
}

// Len returns the length of the operator's vectors on this rank.
func (o *Operator[T]) Len() int { return o.system.slices() * o.width * o.space.Len }

// Update replaces the system by one with vectors of the same shape, reusing memory.
// It keeps no diagonal, so the caller may change them afterwards.
func (o *Operator[T]) Update(system System) { o.update(system, o.level.Majorant) }

// update also takes the diagonal that stands for K in smoothing.
func (o *Operator[T]) update(system System, majorant []float64) {
	o.system = system
	planes := max(o.width, len(system.A.Diagonal)/o.space.Len, len(system.C.Diagonal)/o.space.Len, len(system.E.Diagonal)/o.space.Len)
	if len(o.tables) != planes {
		o.tables = make([]nodeTable[T], planes)
	}
	for p := range o.tables {
		if system.Layering.Reach > 0 {
			o.tables[p].fillDistinct(o.space, o.diagonals(p, majorant))
		} else {
			o.tables[p].fill(o.space, o.diagonals(p, majorant))
		}
	}
	if system.linked() {
		o.link = masked(o.link, o.level, system.L.Factor, system.L.Diagonal)
	}
	if system.Lag != 0 && o.lags == nil {
		o.majorant, o.lags = linalg.Rounded[T](o.level.Majorant), make([][]T, o.space.Team.Size())
	}
	if system.Slab != nil {
		o.edges.update(o)
	}
	o.Retune(system.Scale, system.Shift)
}

// Retune changes the system's Scale and Shift, which costs next to nothing.
func (o *Operator[T]) Retune(scale float64, shift complex128) {
	o.system.Scale, o.system.Shift = scale, shift
	o.masses.update(o.level, &o.system)
}

// diagonals returns the rows of the node table for one plane of y.
func (o *Operator[T]) diagonals(plane int, majorant []float64) [kernel.NodeRows]Term {
	rows := [kernel.NodeRows]Term{
		kernel.Observed: o.system.A, kernel.Controlled: o.system.C, kernel.Shifted: o.system.E,
		kernel.Majorant: {Factor: 1, Diagonal: majorant},
	}
	for r, row := range rows {
		if row.Diagonal != nil {
			rows[r].Diagonal = row.Diagonal[plane*o.space.Len%len(row.Diagonal):][:o.space.Len]
		}
	}
	return rows
}

// masked returns factor·diagonal for at least each component of a level, and zero where it is not free.
// A nil diagonal stands for ones.
func masked[T linalg.Real](reuse []T, level linalg.Level, factor float64, diagonal []float64) []T {
	n, size := level.K.Space().Len, max(len(level.Majorant), len(diagonal))
	if len(reuse) != size {
		reuse = linalg.New[T](size)
	}
	for start := 0; start < size; start += n {
		plane := reuse[start:][:n]
		if diagonal != nil {
			kernel.Narrow(plane, factor, diagonal[start%len(diagonal):])
		}
		for i, d := range level.Majorant[start%len(level.Majorant):][:n] {
			if d == 0 {
				plane[i] = 0
			} else if diagonal == nil {
				plane[i] = T(factor)
			}
		}
	}
	return reuse
}

// block returns the node blocks of one plane of y, from a slot on.
func (o *Operator[T]) block(plane, lo int) kernel.Block[T] {
	table := &o.tables[plane%len(o.tables)]
	return kernel.Block[T]{
		Table:  kernel.Table[T]{Index: table.index[lo/kernel.Chunk:], Blocks: table.Blocks},
		Fields: o.system.fields(), Scale: o.system.Scale, Re: real(o.system.Shift), Im: imag(o.system.Shift),
	}
}

// linkAt returns the link from one plane of y to the next step, from a slot on.
func (o *Operator[T]) linkAt(plane, lo int) []T { return o.link[plane*o.space.Len%len(o.link)+lo:] }

// groups is the number of sets of planes that couple at a node. It is also their spacing.
func (o *Operator[T]) groups() int { return o.system.steps() * o.width }

// span is the part of a vector, or of a piece, that lies in some consecutive slots.
type span[T linalg.Real] struct {
	data      []T
	stride, n int
}

func (o *Operator[T]) span(x []T, lo, hi int) span[T] { return span[T]{x[lo:], o.space.Len, hi - lo} }

func spanOf[T linalg.Real](piece linalg.Piece[T]) span[T] {
	return span[T]{piece.Values, piece.Stride, piece.Hi - piece.Lo}
}

func (s span[T]) plane(p int) []T { return s.data[p*s.stride:][:s.n] }

// prefetch asks for the planes g and g + groups, if g is one of the first groups.
func (s span[T]) prefetch(g, groups int) {
	if 0 <= g && g < groups {
		kernel.Prefetch(s.data, g*s.stride, s.n)
		kernel.Prefetch(s.data, (g+groups)*s.stride, s.n)
	}
}

// group returns the planes g, g + groups, ….
func (s span[T]) group(g, groups int) kernel.Stack[T] {
	return kernel.Stack[T]{Data: s.data[g*s.stride:], Stride: groups * s.stride}
}

// Apply sets dst to the system times x. It is collective.
func (o *Operator[T]) Apply(dst, x []T) {
	balance(o, x, 1, -1)
	o.combine(dst, 0, x, 1, x)
	balance(o, x, 1, 1)
	balance(o, dst, 0, -1)
}

// Residual sets dst = b - the system times x; dst may be b. It is collective.
func (o *Operator[T]) Residual(dst, b, x []T) { o.combine(dst, 1, b, -1, x) }

func (o *Operator[T]) combine(dst []T, keep float64, b []T, sign float64, x []T) {
	keep, b = o.masses.fold(keep, b, sign, x)
	if o.fuse(dst, keep, b, sign, x, noStep) {
		return
	}
	o.edges.exchange(o, x)
	o.product.Sweep(x, o.system.transposeFrom(), func(piece linalg.Piece[T]) {
		o.finish(o.span(dst, piece.Lo, piece.Hi), keep, b, sign, x, piece)
	}, dst, b)
}

// noStep asks a fused kernel for the combination alone.
var noStep jacobiStep

// fuse leaves some combinations, each with a smoothing step, to a kernel if there is one. They go
// to and fro between dst and x.
func (o *Operator[T]) fuse(dst []T, keep float64, b []T, sign float64, x []T, steps ...jacobiStep) bool {
	fuser, can := o.product.(linalg.Fuser[T])
	if !can || o.system.fields() != 2 || o.groups() != 1 || o.system.linked() {
		return false
	}
	o.fusions = o.fusions[:0]
	for k, step := range steps {
		o.fusions = append(o.fusions, kernel.Fusion[T]{
			Block: o.block(0, 0), B: kernel.Stack[T]{Data: b, Stride: o.space.Len},
			Keep: keep, Sign: sign, Weight: step.weight, Root: step.root,
		})
		o.fusions[k].Prepare()
	}
	return fuser.Fuse(dst, x, o.fusions)
}

// finish turns a piece of the products with K into one of keep·b + sign·(the lumped system times x).
func (o *Operator[T]) finish(dst span[T], keep float64, b []T, sign float64, x []T, piece linalg.Piece[T]) {
	groups := o.groups()
	if lag := o.system.Lag; lag != 0 {
		piece.AddLagged(lag, o.system.steps(), o.width, o.system.Periodic, view(&o.lags[piece.Thread], 1, dst.n).plane(0))
	}
	bs, xs, products := o.span(b, piece.Lo, piece.Hi), o.span(x, piece.Lo, piece.Hi), spanOf(piece)
	linked := o.system.linked()
	for g := range groups {
		if linked && groups >= longLine {
			bs.prefetch(g+lineLead, groups)
			xs.prefetch(g+lineLead, groups)
			products.prefetch(g+lineLead, groups)
		}
		block := o.block(g, piece.Lo)
		block.Residual(dst.n, dst.group(g, groups), keep, bs.group(g, groups), sign, xs.group(g, groups), products.group(g, groups))
		if linked && g >= o.width {
			o.addLink(dst, sign, xs, piece.Lo, g-o.width, g)
		}
	}
	for g := 0; linked && o.system.Periodic && g < o.width; g++ {
		o.addLink(dst, sign, xs, piece.Lo, groups-o.width+g, g)
	}
	o.edges.add(o, dst, sign, piece.Lo)
}

// addLink adds sign times the link between two planes of y, and that between those of q.
func (o *Operator[T]) addLink(dst span[T], sign float64, x span[T], lo, earlier, later int) {
	link, groups := o.linkAt(earlier, lo), o.groups()
	state, adjoint := dst.plane(later), dst.plane(groups+earlier)
	kernel.MulAdd(state, -sign, link, x.plane(earlier), 1, state)
	kernel.MulAdd(adjoint, -sign, link, x.plane(groups+later), 1, adjoint)
}
