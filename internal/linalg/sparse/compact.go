package sparse

// pair has a node's values in two slices.
type pair = [2]float32

// compact is a scalar matrix in float32, laid out for the product with two slices at once. A tile first
// copies the operands that it reads into pairs, which stay in the first-level cache. An entry then
// takes six bytes, and one load for both operands.
type compact struct {
	rows     *CSR // nil unless some tile has too many operands
	tiles    []compactTile
	scratch  []compactScratch // by thread
	assembly *compactKernels  // nil where the portable kernel must serve
}

// compactTile is sliced ELLPACK whose rows are sorted by length, so that they need hardly any filling.
type compactTile struct {
	// The operands are the tile's own slots if window is set, and then those in columns.
	window  bool
	columns []int32
	// steps has the length of each chunk of sorted rows, and ranks each row's position among those.
	// Both are nil if the tile has too many operands for 16 bits.
	steps []int32
	ranks []uint16
	// Each step has the places of its rows' operands in turn, and their values by valueLane.
	places []uint16
	values []float32
}

// valueLane lets a kernel double the even or the odd values of eight to match four consecutive pairs.
func valueLane(lane int) int { return lane&8 | lane&3<<1 | lane>>2&1 }

type compactScratch struct {
	operands, sums []pair
	// unwanted takes the second result where there is only one slice.
	unwanted []float32
}

// compactKernels take counts that are positive multiples of lanes, or for fetch of fetchGroup.
type compactKernels struct {
	interleave func(n int, dst *pair, first, second *float32)
	fetch      func(n int, dst *pair, columns *int32, first, second *float32)
	sumRows    func(chunks int, steps *int32, places *uint16, values *float32, operands, sums *pair)
	addPlaced  func(n int, places *uint16, sums *pair, first, second *float32)
}

const fetchGroup = 4

func (c *compact) addProduct(thread int, out, x planes[float32], t tile, lo, hi int) {
	part, scratch, n := &c.tiles[t.number], &c.scratch[thread], t.hi-t.lo
	if part.steps == nil {
		rowwise[float32]{c.rows}.addProduct(thread, out, x, t, lo, hi)
		return
	}
	for slice := lo; slice < hi && len(part.values) > 0; slice += 2 {
		from := [2][]float32{x.from(slice).data[:x.stride], x.from(min(slice+1, hi-1)).data[:x.stride]}
		to := [2][]float32{out.from(slice).data[:n], scratch.unwanted[:n]}
		if slice+1 < hi {
			to[1] = out.from(slice + 1).data[:n]
		}
		if c.assembly != nil {
			part.addAssembly(c.assembly, scratch, to, from, t)
		} else {
			part.addPortable(scratch, to, from, t)
		}
	}
}

func (p *compactTile) addAssembly(k *compactKernels, s *compactScratch, out, x [2][]float32, t tile) {
	rest, n := s.operands, t.hi-t.lo
	if p.window {
		k.interleave(n, &rest[0], &x[0][t.lo:t.hi][0], &x[1][t.lo])
		rest = rest[n:]
	}
	if len(p.columns) > 0 {
		k.fetch(len(p.columns), &rest[0], &p.columns[0], &x[0][0], &x[1][0])
	}
	k.sumRows(len(p.steps), &p.steps[0], &p.places[0], &p.values[0], &s.operands[0], &s.sums[0])
	k.addPlaced(n, &p.ranks[0], &s.sums[0], &out[0][0], &out[1][0])
}

func (p *compactTile) addPortable(s *compactScratch, out, x [2][]float32, t tile) {
	operands := s.operands[:0]
	for j := t.lo; p.window && j < t.hi; j++ {
		operands = append(operands, pair{x[0][j], x[1][j]})
	}
	for _, j := range p.columns {
		operands = append(operands, pair{x[0][j], x[1][j]})
	}
	places, values := p.places, p.values
	for chunk, steps := range p.steps {
		count := int(steps) * lanes
		for lane := range lanes {
			var first, second float32
			for at, shift := lane, valueLane(lane)-lane; at < count; at += lanes {
				v, operand := values[at+shift], &operands[places[at]]
				first, second = first+v*operand[0], second+v*operand[1]
			}
			s.sums[chunk*lanes+lane] = pair{first, second}
		}
		places, values = places[count:], values[count:]
	}
	for i, rank := range p.ranks {
		out[0][i] += s.sums[rank][0]
		out[1][i] += s.sums[rank][1]
	}
}
