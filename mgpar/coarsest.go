package mgpar

import (
	"github.com/saddle-solver/saddle/internal/linalg"
)

// coarseSolver solves the lumped system of the last level directly, on the rank that owns it.
type coarseSolver[T linalg.Real] struct {
	// free lists the entries of a slice that are unknowns, and k is K on them.
	free     []int
	k        [][]float64
	sliceLen int
	// place gives each slice's position among those that are solved together.
	place  []int
	lu     bandLU
	vector []float64
}

func (c *coarseSolver[T]) factor(level linalg.Level, system *System) {
	if c.sliceLen == 0 {
		c.extract(level)
	}
	single := *system
	if !system.Coupled && len(system.E.Diagonal) <= c.sliceLen {
		single.Steps = 1
	}
	reach := c.order(&single)
	n := len(c.free)
	c.lu.reset(n*len(c.place), n*(reach+1)-1)
	c.vector = make([]float64, n*len(c.place))
	for slice, place := range c.place {
		for i, row := range c.k {
			for j, value := range row {
				if slice >= single.transposeFrom() {
					value = c.k[j][i]
				}
				c.lu.add(place*n+i, place*n+j, single.Scale*value)
			}
		}
	}
	for _, term := range single.terms() {
		if term.Diagonal == nil {
			continue
		}
		for _, link := range single.couplings(term) {
			step := link.from % single.steps()
			for i, entry := range c.free {
				value := term.Diagonal[(step*c.sliceLen+entry)%len(term.Diagonal)]
				c.lu.add(c.place[link.to]*n+i, c.place[link.from]*n+i, link.factor*term.Factor*value)
			}
		}
	}
	c.lu.factor()
}

// order numbers the slices so that those that couple are close, and returns how far apart they
// get. Folding the ring of a periodic problem in two keeps it banded.
func (c *coarseSolver[T]) order(system *System) (reach int) {
	steps, fields := system.steps(), system.fields()
	c.place = make([]int, system.slices())
	for slice := range c.place {
		k := slice % steps
		if system.Periodic {
			k = min(2*k, 2*(steps-k)-1)
		}
		c.place[slice] = k*fields + slice/steps
	}
	if system.Periodic {
		return 2 * fields
	}
	return fields
}

func (c *coarseSolver[T]) extract(level linalg.Level) {
	n, width := level.K.Space().Len, level.K.Width()
	c.sliceLen = n * width
	number := map[int]int{}
	for entry, d := range level.Majorant {
		if d != 0 {
			number[entry] = len(c.free)
			c.free = append(c.free, entry)
		}
	}
	for range c.free {
		c.k = append(c.k, make([]float64, len(c.free)))
	}
	level.K.Rows(false, func(slot int, columns []int32, blocks []float64) {
		for e, value := range blocks {
			i, rowFree := number[e/width%width*n+slot]
			j, columnFree := number[e%width*n+int(columns[e/(width*width)])]
			if rowFree && columnFree {
				c.k[i][j] += value
			}
		}
	})
}

func (c *coarseSolver[T]) solve(x, b []T) {
	clear(x)
	n := len(c.free)
	for start := 0; start < len(x); start += len(c.place) * c.sliceLen {
		for slice, place := range c.place {
			for i, entry := range c.free {
				c.vector[place*n+i] = float64(b[start+slice*c.sliceLen+entry])
			}
		}
		c.lu.solve(c.vector)
		for slice, place := range c.place {
			for i, entry := range c.free {
				x[start+slice*c.sliceLen+entry] = T(c.vector[place*n+i])
			}
		}
	}
}
