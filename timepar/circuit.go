package timepar

import "slices"

// A circuit is a linear map, written as a sequence of small dense matrices that act on numbered
// wires. At run time a wire is a row of values, one for each node of a block. Every wire is
// written once and read once, so the transposed map is the same gates run backwards.
type circuit struct {
	inputs, outputs []int
	gates           []gate
	wires           int
}

// A gate sets wire to[i] to the sum over j of weights[i][j] times wire from[j].
type gate struct {
	from, to []int
	weights  [][]float64
}

// A signal is a complex combination of wires that no gate has computed yet. Twiddle factors
// therefore cost nothing: they end up in the next gate's weights. Nil is zero.
type signal []term

type term struct {
	wire   int
	weight complex128
}

func (s signal) mapped(f func(complex128) complex128) signal {
	result := make(signal, len(s))
	for i, t := range s {
		result[i] = term{t.wire, f(t.weight)}
	}
	return result
}

func (s signal) times(factor complex128) signal {
	return s.mapped(func(w complex128) complex128 { return w * factor })
}

func (s signal) conjugate() signal {
	return s.mapped(func(w complex128) complex128 { return complex(real(w), -imag(w)) })
}

func (s signal) realPart() signal {
	return s.mapped(func(w complex128) complex128 { return complex(real(w), 0) })
}

// newCircuit returns a circuit with n real inputs, and their signals.
func newCircuit(n int) (*circuit, []signal) {
	c := &circuit{wires: n}
	inputs := make([]signal, n)
	for i := range inputs {
		c.inputs = append(c.inputs, i)
		inputs[i] = signal{{i, 1}}
	}
	return c, inputs
}

// compute adds one gate for some signals, and replaces each by the wires that then hold its real
// and its imaginary part, in that order. A part that is zero gets no wire.
func (c *circuit) compute(signals []signal) {
	var g gate
	column := map[int]int{}
	for _, s := range signals {
		for _, t := range s {
			if _, known := column[t.wire]; !known {
				column[t.wire] = len(g.from)
				g.from = append(g.from, t.wire)
			}
		}
	}
	for i, s := range signals {
		signals[i] = nil
		for _, unit := range []complex128{1, 1i} {
			weights := make([]float64, len(g.from))
			for _, t := range s {
				weights[column[t.wire]] += real(t.weight / unit)
			}
			if slices.ContainsFunc(weights, func(w float64) bool { return w != 0 }) {
				signals[i] = append(signals[i], term{c.wires, unit})
				g.to, g.weights = append(g.to, c.wires), append(g.weights, weights)
				c.wires++
			}
		}
	}
	c.gates = append(c.gates, g)
}

// pruned drops what the outputs do not depend on, so that every wire is read exactly once.
func (c *circuit) pruned() *circuit {
	needed := make([]bool, c.wires)
	for _, wire := range c.outputs {
		needed[wire] = true
	}
	var gates []gate
	for _, g := range slices.Backward(c.gates) {
		kept := gate{from: g.from}
		for i, wire := range g.to {
			if needed[wire] {
				kept.to, kept.weights = append(kept.to, wire), append(kept.weights, g.weights[i])
			}
		}
		if kept.to != nil {
			gates = append(gates, kept)
			for _, wire := range g.from {
				needed[wire] = true
			}
		}
	}
	slices.Reverse(gates)
	return &circuit{inputs: c.inputs, outputs: c.outputs, gates: gates, wires: c.wires}
}

// transposed returns the circuit of the transposed map.
func (c *circuit) transposed() *circuit {
	t := &circuit{inputs: c.outputs, outputs: c.inputs, wires: c.wires}
	for _, g := range slices.Backward(c.gates) {
		weights := make([][]float64, len(g.from))
		for j := range weights {
			for _, row := range g.weights {
				weights[j] = append(weights[j], row[j])
			}
		}
		t.gates = append(t.gates, gate{from: g.to, to: g.from, weights: weights})
	}
	return t
}
