package multigrid

import (
	"math"

	"github.com/saddle-solver/saddle/internal/linalg"
)

// springLumping moves the stiff springs of state bounds to a coarse level by the mean of their roots. Lumped like
// a mass, the spring of one node would pin all coarse nodes around it. The cycle would then hardly see the
// errors that tilt the state about that node, and nor would GMRES.
type springLumping struct {
	// counts is what ones at the free nodes lump to, and soft the coarse level's part of A without springs.
	counts, soft []float64
}

// lump sets the coarse diagonal of A for that of a level, and returns its soft part. It overwrites
// work, which is as long as the fine diagonal. It is collective.
func (s *springLumping) lump(level linalg.Level, coarse, fine, soft, work []float64) []float64 {
	space := level.K.Space()
	if s.counts == nil {
		s.counts, s.soft = linalg.New[float64](len(coarse)/(len(fine)/len(level.Majorant))), linalg.New[float64](len(coarse))
		level.Down.Lump(s.counts, masked(work[:len(level.Majorant)], level, 1, nil))
	}
	restrict := func(dst []float64, block func(dst, whole, soft []float64)) {
		space.Blocks(space.Len, func(_, lo, hi int) {
			for start := lo; start < len(fine); start += space.Len {
				block(work[start:][:hi-lo], fine[start:][:hi-lo], soft[start%len(soft):][:hi-lo])
			}
		})
		level.Down.Lump(dst, work)
	}
	restrict(s.soft, func(dst, whole, soft []float64) {
		for i, a := range whole {
			dst[i] = min(a, soft[i])
		}
	})
	restrict(coarse, func(dst, whole, _ []float64) {
		for i, a := range whole {
			dst[i] = math.Sqrt(a - dst[i])
		}
	})
	for start := 0; start < len(coarse); start += len(s.counts) {
		roots, soft := coarse[start:][:len(s.counts)], s.soft[start:][:len(s.counts)]
		for i, count := range s.counts {
			if count > 0 {
				roots[i] = soft[i] + roots[i]*roots[i]/count
			} else {
				roots[i] = soft[i]
			}
		}
	}
	return s.soft
}
