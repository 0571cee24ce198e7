package multigrid

import (
	"math"

	"github.com/saddle-solver/saddle/dist"
	"github.com/saddle-solver/saddle/halo"
	"github.com/saddle-solver/saddle/internal/base/alloc"
	"github.com/saddle-solver/saddle/internal/linalg"
	"github.com/saddle-solver/saddle/internal/linalg/kernel"
	"github.com/saddle-solver/saddle/internal/linear/schwarz"
)

// Layering says where a system is solved directly. A node with a large A but no C has its state and its
// state equation to meet, and one with a large C but no A has a control to spare. Where such nodes
// are near each other, as along the edges of active sets, they must be solved for together: each
// amplifies the other's error by √(A·C) over K's diagonal.
type Layering struct {
	// Reach is the distance, in neighbours, up to which such pairs are looked for. Zero means none.
	Reach int
	// Gain is the product of the two amplifications from which a node counts. Within one node, it is at most a quarter.
	Gain float64
	// Blocking is how far the search stops at nodes that have both a large A and a large C, and so hardly
	// follow their neighbours. At 1 it stops as the smoother's errors do, but coarse corrections leak through thin shells.
	Blocking float64
	// Margin is how many neighbours the layer extends beyond them.
	Margin int
	// Overlap is how many neighbours deep each rank looks into the others' parts of it.
	Overlap int
	// Whole is the number of nodes, times components and steps, up to which the layer is the whole level.
	Whole int64
}

const (
	// frozen times K's diagonal keeps the smoother from changing a node.
	frozen = 1e12
	// A rank's factors may have layerEntries for each of its entries of the finest field, and leastEntries in any case.
	layerEntries = 100
	leastEntries = 30_000_000
)

// Layer is the direct solve of a real coupled system on those nodes. Its methods are collective.
type Layer[T linalg.Real] struct {
	level linalg.Level
	space *linalg.Space
	// entries lists the layer's positions in the assembler's numbers, and cores those that are not its margin.
	entries, cores []int32
	// present tells that some rank has entries, and whole that they are all there are.
	present, whole bool
	// inverse is how far each entry follows its neighbours, for a unit of K: zero where it is not free.
	inverse []T
	assembler
	control *Control
	solver  *schwarz.Solver[T]
	pairs   []T
	// work has room for a vector of y and q, and for a field in float64. It is idle between updates.
	work   []float64
	ghosts *halo.Exchange[int32]
}

// NewLayer returns an empty layer. The control may be nil.
func NewLayer[T linalg.Real](level linalg.Level, control *Control) *Layer[T] {
	space := level.K.Space()
	return &Layer[T]{level: level, space: space, control: control, solver: schwarz.New[T](space.Comm, space.Team), ghosts: halo.NewExchange[int32](space.Halo)}
}

// IsEmpty reports whether the last system had no layer.
func (l *Layer[T]) IsEmpty() bool { return l == nil || !l.present }

// IsWhole reports whether Correct solves the system.
func (l *Layer[T]) IsWhole() bool { return l != nil && l.whole }

// Update finds and factorises the layer of a system. It overwrites a vector of y and q.
func (l *Layer[T]) Update(system *System, spare []T) {
	size, layering := len(spare)/2, system.Layering
	if l.work == nil {
		l.work, l.inverse, l.numbers = alloc.Slice[float64](size*alloc.Size[T]()/4), linalg.New[T](size), make([]int32, size)
		if l.control != nil {
			l.numbers = make([]int32, 2*size)
		}
		l.spanSlabs(system.Slab)
	}
	gains, overlap := alloc.View[T](l.work), layering.Overlap
	l.whole = l.space.Nodes*int64(system.Slab.across(dist.Sum, float64(size/l.space.Len))[0]) <= layering.Whole
	if l.whole {
		overlap, layering.Margin = math.MaxInt, 0
	} else {
		l.findGains(system, gains)
		for range layering.Reach {
			l.spread(spare, gains)
			gains, spare = spare, gains
		}
	}
	marks := spare[:size]
	l.present, l.cores = l.mark(marks, gains, T(layering.Gain)), l.cores[:0]
	if !l.present {
		return
	}
	for i, mark := range marks {
		if mark > 0 {
			l.cores = append(l.cores, int32(i))
		}
	}
	spare = gains[:size]
	if layering.Margin > 0 && layering.Blocking > 0 {
		l.unblock()
	}
	for range layering.Margin {
		l.spread(spare, marks)
		marks, spare = spare, marks
	}
	l.list(marks, spare)
	l.meetSlabs(system)
	l.numberGhosts()
	l.assemble(l.level.K, system, l.control, l.entries)
	l.solver.Factor(&l.matrix, schwarz.Shape{Overlap: overlap, Entries: max(leastEntries, layerEntries*size)})
}

// findGains sets the first field to how strongly each node's block turns an error in the state
// equation into one of q, and the second to the converse. It also sets inverse.
func (l *Layer[T]) findGains(system *System, gains []T) {
	n, size := l.space.Len, len(gains)/2
	from := func(diagonal []float64, start, count int) []float64 { return diagonal[start%len(diagonal):][:count] }
	// The line solves make what varies slowly in time the hardest, for which the link cancels the rate.
	scale := system.Scale * (1 + system.Lag)
	fa, fc, blocking := system.A.Factor/scale, system.C.Factor/scale, system.Layering.Blocking
	l.space.Blocks(n, func(_, lo, hi int) {
		for start := lo; start < size; start += n {
			as, cs := from(system.A.Diagonal, start, hi-lo), from(system.C.Diagonal, start, hi-lo)
			toAdjoint, toState, follows := gains[start:][:hi-lo], gains[size+start:][:hi-lo], l.inverse[start:][:hi-lo]
			for i, k := range from(l.level.Majorant, start, hi-lo) {
				a, c, inverse := fa*as[i], fc*cs[i], 0.0
				if k > 0 {
					inverse, follows[i] = k/(k*k+a*c), T(k/(k*k+blocking*a*c))
				}
				toAdjoint[i], toState[i] = T(a*inverse), T(c*inverse)
			}
		}
	})
}

// unblock lets all free entries follow their neighbours.
func (l *Layer[T]) unblock() {
	for start := 0; start < len(l.inverse); start += len(l.level.Majorant) {
		for i, k := range l.level.Majorant {
			if k > 0 {
				l.inverse[start+i] = T(1 / k)
			}
		}
	}
}

// spread sets dst to the larger of x and the size of what a Jacobi step makes of it.
func (l *Layer[T]) spread(dst, x []T) {
	n := l.space.Len
	clear(dst)
	linalg.ProductOf[T](l.level.K).Sweep(x, linalg.NoTranspose, func(piece linalg.Piece[T]) {
		for p := range len(x) / n {
			start := p*n + piece.Lo
			kernel.Spread(dst[start:p*n+piece.Hi], x[start:], piece.Plane(p), l.inverse[start%len(l.inverse):])
		}
	})
}

// mark sets marks to one where the gains meet. It reports whether any rank has some.
func (l *Layer[T]) mark(marks, gains []T, threshold T) bool {
	n, size, tally := l.space.Len, len(marks), l.space.NewTally(1)
	l.space.Blocks(n, func(thread, lo, hi int) {
		for start := lo; start < size; start += n {
			toAdjoint, toState, marked := gains[start:][:hi-lo], gains[size+start:][:hi-lo], marks[start:][:hi-lo]
			majorant := l.level.Majorant[start%len(l.level.Majorant):][:hi-lo]
			clear(marked)
			for i, k := range majorant {
				if (toAdjoint[i]*toState[i] > threshold || l.whole) && k > 0 {
					marked[i] = 1
					tally.Of(thread)[0]++
				}
			}
		}
	})
	return l.beyond.slab.across(dist.Sum, l.space.Sum(tally.Total()...)...)[0] > 0
}

// list numbers the marked entries, and the controls that act on them. It overwrites spare.
func (l *Layer[T]) list(marks, spare []T) {
	clear(l.numbers)
	l.entries = l.entries[:0]
	number := func(entry int) {
		l.entries = append(l.entries, int32(entry))
		l.numbers[entry] = int32(len(l.entries))
	}
	for i, mark := range marks {
		if mark > 0 {
			number(i)
		}
	}
	if l.control != nil {
		linalg.Multiply(l.control.Mass, false, spare, 1/l.control.Factor, marks, 0)
		for i, mass := range spare {
			if lumped := l.control.Lumped[i%len(l.control.Lumped)]; lumped > 0 && (mass != 0 || l.whole) {
				number(len(marks) + i)
			}
		}
	}
	l.matrix.Reset(len(l.entries))
}

func (l *Layer[T]) numberGhosts() {
	l.ghosts.Begin(l.numbers, len(l.numbers)/l.space.Len)
	l.ghosts.End(l.numbers)
	for _, link := range l.space.Halo.Receives {
		for _, span := range link.Spans {
			for start := span.Start; start < len(l.numbers); start += l.space.Len {
				for i := start; i < start+span.Len; i++ {
					l.adopt(i, link.Rank)
				}
			}
		}
	}
	l.adoptBeyond()
}

// Correct adds to x the solution on the layer for a residual. With a control, both have a third field, v.
func (l *Layer[T]) Correct(x, residual []T) {
	size := l.fieldLen
	l.pairs = l.pairs[:0]
	for _, i := range l.entries {
		if int(i) < size {
			l.pairs = append(l.pairs, residual[size+int(i)], residual[i])
		} else {
			l.pairs = append(l.pairs, residual[size+int(i)], 0)
		}
	}
	l.solver.Solve(l.pairs)
	for vertex, i := range l.entries {
		if int(i) < size {
			x[i] += l.pairs[2*vertex]
			x[size+int(i)] += l.pairs[2*vertex+1]
			continue
		}
		// The controls of all entries with a control mass are in the layer, so that v changes nowhere else.
		inactive, mixed := l.control.Slopes(int(i) - size)
		var y, q float64
		if number := l.numbers[int(i)-size]; number > 0 {
			y, q = float64(l.pairs[2*number-2]), float64(l.pairs[2*number-1])
		}
		x[size+int(i)] += T((float64(l.pairs[2*vertex])+mixed*y)/inactive - q)
	}
}

// take gives a stage a system, and prepares its smoother for the edges of regions and active sets. It is collective.
func (s *stage[T]) take(system *System) {
	if system.Layering.Reach == 0 || s.down == nil {
		s.layer = nil
		s.update(*system, s.damping.apply(s.level, system))
		return
	}
	if s.layer == nil {
		s.layer = NewLayer[T](s.level, nil)
	}
	s.layer.Update(system, s.spare)
	s.Update(*system)
	for _, entry := range s.layer.cores {
		*s.tables[int(entry)/s.space.Len].at(kernel.Majorant, int(entry)%s.space.Len) *= frozen
	}
}

// solveLayer improves x on the layer, if there is one, and overwrites work. It is collective.
func (s *stage[T]) solveLayer(x, b, work []T) {
	if !s.layer.IsEmpty() {
		s.Residual(work, b, x)
		s.layer.Correct(x, work)
	}
}
