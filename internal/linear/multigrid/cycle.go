package multigrid

import (
	"math"
	"slices"

	"github.com/saddle-solver/saddle/halo"
	"github.com/saddle-solver/saddle/internal/linalg"
)

// Cycle is a V-cycle for a [System]. For a symmetric scalar system it is a symmetric positive
// definite preconditioner, and the cycle of a transposed system is the transposed cycle.
type Cycle[T linalg.Real] struct {
	stages []*stage[T]
	steps  int
	// stretch is the factor on the correction from the second level.
	stretch float64
	ghosts  *halo.Exchange[T]
}

// stage is a cycle's work on one level.
type stage[T linalg.Real] struct {
	*smoother[T]
	before, after []jacobiStep
	down          linalg.Interpolation[T]
	damping       interfaceDamping
	springs       springLumping
	layer         *Layer[T] // nil unless the system has a Layering
	x, b, spare   []T
	diagonals     [4][]float64     // the system's, lumped to this level
	direct        *coarseSolver[T] // nil unless the level is the last
	// directProducts is what it would take to make it the last, and zero until that is known.
	directProducts float64
	revisits       *revisits[T] // nil in a V-cycle
}

// NewCycle prepares a V-cycle with the given number of smoothing steps before and after each
// coarse correction. With zero steps, it picks the number to suit each level. It is collective.
func NewCycle[T linalg.Real](levels []linalg.Level, system System, steps int) *Cycle[T] {
	c := &Cycle[T]{steps: steps, ghosts: halo.NewExchange[T](levels[0].K.Space().Halo)}
	for l, level := range levels {
		s := &stage[T]{smoother: newSmoother(blankOperator[T](level))}
		size := system.slices() * len(level.Majorant)
		if l > 0 {
			s.x, s.b, s.lines = linalg.New[T](size), linalg.New[T](size), c.stages[0].lines
		}
		if level.Down != nil {
			s.down, s.spare = linalg.InterpolationOf[T](level.Down), linalg.New[T](size)
		}
		c.stages = append(c.stages, s)
	}
	c.Update(system)
	return c
}

// Operator returns the system on the finest level.
func (c *Cycle[T]) Operator() *Operator[T] { return c.stages[0].Operator }

// Update replaces the system by one with vectors of the same shape. It is collective.
func (c *Cycle[T]) Update(system System) {
	for l, s := range c.stages {
		if l > 0 {
			system = s.lump(c.stages[l-1], system)
		}
		s.take(&system)
	}
	c.prepare()
}

// Retune changes the system's Scale and Shift. Only the last level needs work for that, unless the
// smoother's damping depends on the scale. It is collective.
func (c *Cycle[T]) Retune(scale float64, shift complex128) {
	if system := c.stages[0].system; system.Coupled && !system.uniform() && scale != system.Scale {
		system.Scale, system.Shift = scale, shift
		c.Update(system)
		return
	}
	for _, s := range c.stages {
		s.Retune(scale, shift)
	}
	c.prepare()
}

func (c *Cycle[T]) prepare() {
	c.stretch = stretch(c.stages[0].level, &c.stages[0].system)
	for depth, s := range c.stages {
		s.before, s.after = smoothing(s.level, &s.system, c.steps, depth)
		s.before = slices.Grow(s.before, 1) // room for the residual
		s.joints.update(s.Operator)
		if s.revisits != nil {
			s.revisits.count = 0
		}
	}
	last := c.stages[len(c.stages)-1]
	if last.direct == nil {
		last.direct = newCoarseSolver[T](last.level, &last.system)
	}
	last.direct.finest = len(c.stages) == 1
	last.direct.factor(&last.system)
}

// lump returns the system of the level above with its diagonals moved to this one.
func (s *stage[T]) lump(upper *stage[T], fine System) System {
	coarse, above, level := fine.Lumped(), upper.level, s.level
	sources, terms := fine.terms(), coarse.terms()
	for i, term := range terms {
		source := sources[i].Diagonal
		if source == nil {
			continue
		}
		twin := slices.IndexFunc(sources[:i], func(t *Term) bool {
			return len(t.Diagonal) == len(source) && &t.Diagonal[0] == &source[0]
		})
		if twin >= 0 {
			term.Diagonal = terms[twin].Diagonal
			continue
		}
		if len(source) < len(above.Majorant) {
			source = slices.Repeat(source, above.K.Width())
		}
		if n := len(source) / len(above.Majorant) * len(level.Majorant); len(s.diagonals[i]) != n {
			s.diagonals[i] = linalg.New[float64](n)
		}
		if term == &coarse.A && fine.Soft != nil && upper.layer != nil {
			coarse.Soft = s.springs.lump(above, s.diagonals[i], source, fine.Soft, upper.layer.work[:len(source)])
		} else {
			above.Down.Lump(s.diagonals[i], source)
		}
		term.Diagonal = s.diagonals[i]
	}
	return coarse
}

// Apply sets x to the result of one cycle from zero for the right-hand side b. It is collective.
func (c *Cycle[T]) Apply(x, b []T) { c.Solve(x, b, 1) }

// Solve sets x to the result of some cycles from zero. It is collective.
func (c *Cycle[T]) Solve(x, b []T, cycles int) {
	balance(c.Operator(), b, 0, 1)
	for k := range cycles {
		c.run(x, b, k == 0)
	}
	balance(c.Operator(), b, 0, -1)
	balance(c.Operator(), x, 1, 1)
}

// Advance takes one more cycle from x, or from zero on request. It returns the norm of what the
// second level got, which falls from cycle to cycle as the error does, and costs next to nothing.
// It is collective.
func (c *Cycle[T]) Advance(x, b []T, fromZero bool) float64 {
	c.run(x, b, fromZero)
	if len(c.stages) == 1 {
		return 0
	}
	return math.Sqrt(linalg.Dot(c.stages[1].space, c.stages[1].b, c.stages[1].b))
}

func (c *Cycle[T]) run(x, b []T, fromZero bool) {
	c.descend(0, x, b, fromZero)
	c.ghosts.Clear(x, len(x)/c.stages[0].space.Len)
}

func (c *Cycle[T]) descend(l int, result, b []T, fromZero bool) {
	if l == len(c.stages)-1 {
		c.stages[l].direct.solve(result, b)
		return
	}
	s, coarse := c.stages[l], c.stages[l+1]
	if s.layer.IsWhole() {
		clear(result)
		s.layer.Correct(result, b)
		return
	}
	// Each step moves the iterate to the other vector, an even number of times in all.
	x, other, steps := result, s.spare, s.before
	if fromZero {
		s.start(other, b, steps[0])
		x, other, steps = other, x, steps[1:]
	}
	if s.layer.IsEmpty() {
		x, other = s.run(x, other, b, append(steps, noStep))
	} else {
		x, other = s.run(x, other, b, steps)
		s.solveLayer(x, b, other)
		s.Residual(other, b, x)
	}
	s.down.Restrict(coarse.b, other)
	c.correct(l + 1)
	if l == 0 && c.stretch != 1 {
		linalg.Scale(coarse.space, coarse.x, c.stretch, coarse.x)
	}
	s.down.Prolong(x, coarse.x)
	s.solveLayer(x, b, other)
	s.run(x, other, b, s.after)
}
