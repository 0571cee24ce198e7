package mgpar

// Smooth takes one of the finest level's smoothing steps, for benchmarks.
func (c *Cycle[T]) Smooth(dst, x, b []T) { c.stages[0].step(dst, x, b, c.stages[0].after[0]) }
