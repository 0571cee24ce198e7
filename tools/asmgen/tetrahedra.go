package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// tetrahedronRoutines exist in float64 only. Loading the corners limits the geometry, so it has four
// cells in a vector on either instruction set.
func tetrahedronRoutines(t target) []routine {
	if t.size != 8 {
		return nil
	}
	four := geometry{target{t.name, 32, 8}}
	return []routine{
		{"measureCells", "func(n int, volumes, longest, points, cells *byte)", func(target) { four.measure() }},
		{"edgeStiffness", "func(n int, entries, lowers, highers, diffusion, points, cells *byte)", func(target) { four.stiffness() }},
		{"findEdges", "func(n int, starts, ends, lowers, highers *byte)", findEdges},
	}
}

// geometry works on a vector of tetrahedra.
type geometry struct{ target }

// arrow has the three components of a vector in space.
type arrow [3]vector

const cellBytes = 16

// corner loads one corner of the cells at an address.
func (g geometry) corner(points, cells reg.Register, corner int) arrow {
	var halves [2][2]vector // of the even and the odd cells, with x and y and with y and z
	for cell := range g.lanes() {
		node := build.GP64()
		build.MOVLQSX(operand.Mem{Base: cells, Disp: cell*cellBytes + 4*corner}, node)
		build.LEAQ(operand.Mem{Base: node, Index: node, Scale: 2}, node)
		for first := range 2 {
			half, two := &halves[cell%2][first], g.at(points, node).Offset(first*g.size)
			if cell < 2 {
				*half = g.vector()
				build.VBROADCASTF128(two, *half)
			} else {
				build.VINSERTF128(operand.U8(1), two, *half, *half)
			}
		}
	}
	unpacked := func(unpack func(...operand.Op), first int) vector {
		return g.binary(unpack, unpack, halves[0][first], halves[1][first])
	}
	return arrow{unpacked(build.VUNPCKLPD, 0), unpacked(build.VUNPCKHPD, 0), unpacked(build.VUNPCKHPD, 1)}
}

// edges returns those from the first corner to the others.
func (g geometry) edges(points, cells reg.Register) (edges [3]arrow) {
	origin := g.corner(points, cells, 0)
	for k := range edges {
		edges[k] = g.minus(g.corner(points, cells, k+1), origin)
	}
	return edges
}

func (g geometry) minus(a, b arrow) arrow {
	return arrow{g.sub(a[0], b[0]), g.sub(a[1], b[1]), g.sub(a[2], b[2])}
}

func (g geometry) dot(a, b arrow) vector {
	sum := g.mul(a[0], b[0])
	g.addProduct(sum, a[1], b[1])
	g.addProduct(sum, a[2], b[2])
	return sum
}

func (g geometry) cross(a, b arrow) (normal arrow) {
	for k := range normal {
		normal[k] = g.mul(a[(k+1)%3], b[(k+2)%3])
		g.subProduct(normal[k], a[(k+2)%3], b[(k+1)%3])
	}
	return normal
}

func (g geometry) measure() {
	volumes, longest, points, cells := argument("volumes"), argument("longest"), argument("points"), argument("cells")
	loop("cells", 0, g.lanes(), argument("n"), func(i reg.Register) {
		e := g.edges(points, cells)
		g.store(g.dot(g.cross(e[0], e[1]), e[2]), g.at(volumes, i))
		most := g.zero()
		for k, edge := range e {
			across := g.minus(edge, e[(k+1)%3])
			most = g.max(g.max(most, g.dot(across, across)), g.dot(edge, edge))
		}
		g.store(most, g.at(longest, i))
		build.ADDQ(operand.U8(g.lanes()*cellBytes), cells)
	})
}

// edgeCorners lists the edges of a tetrahedron in the order of their entries.
var edgeCorners = [...][2]int{{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 3}, {2, 3}}

func (g geometry) stiffness() {
	entries, lowers, highers := argument("entries"), argument("lowers"), argument("highers")
	diffusion, points, cells := argument("diffusion"), argument("points"), argument("cells")
	loop("cells", 0, g.lanes(), argument("n"), func(i reg.Register) {
		g.listEnds(lowers, highers, cells)
		// The normals are the gradients of the hat functions, times six volumes.
		e, normals, waiting := g.edges(points, cells), [4]arrow{}, operand.Mem{Base: entries}
		normals[1] = g.cross(e[1], e[2])
		g.store(g.dot(e[0], normals[1]), waiting) // there is no register for it yet
		normals[2], normals[3] = g.cross(e[2], e[0]), g.cross(e[0], e[1])
		for k := range normals[0] {
			normals[0][k] = g.sub(g.sub(g.sub(g.zero(), normals[1][k]), normals[2][k]), normals[3][k])
		}
		scale := g.div(g.load(g.at(diffusion, i)), g.mul(g.andNot(g.signs(), waiting), g.number(6)))
		for k, ends := range edgeCorners {
			g.store(g.mul(g.dot(normals[ends[0]], normals[ends[1]]), scale), operand.Mem{Base: entries, Disp: k * g.bytes})
		}
		build.ADDQ(operand.U32(len(edgeCorners)*g.bytes), entries)
		for _, list := range []reg.Register{lowers, highers} {
			build.ADDQ(operand.U8(len(edgeCorners)*4*g.lanes()), list)
		}
		build.ADDQ(operand.U8(g.lanes()*cellBytes), cells)
	})
}

// listEnds stores the lower and the higher node of each edge of four cells.
func (geometry) listEnds(lowers, highers, cells reg.Register) {
	combined := func(op func(...operand.Op), a, b operand.Op) operand.Op {
		result := build.XMM()
		op(b, a, result)
		return result
	}
	var low, high [2]operand.Op // the first and the last two corners, of two cells each
	for k := range low {
		cell, next := build.XMM(), operand.Mem{Base: cells, Disp: (2*k + 1) * cellBytes}
		build.VMOVDQU(next.Offset(-cellBytes), cell)
		low[k], high[k] = combined(build.VPUNPCKLDQ, cell, next), combined(build.VPUNPCKHDQ, cell, next)
	}
	corners := []operand.Op{combined(build.VPUNPCKLQDQ, low[0], low[1]), combined(build.VPUNPCKHQDQ, low[0], low[1]),
		combined(build.VPUNPCKLQDQ, high[0], high[1]), combined(build.VPUNPCKHQDQ, high[0], high[1])}
	for k, ends := range edgeCorners {
		build.VMOVDQU(combined(build.VPMINSD, corners[ends[0]], corners[ends[1]]), operand.Mem{Base: lowers, Disp: 16 * k})
		build.VMOVDQU(combined(build.VPMAXSD, corners[ends[0]], corners[ends[1]]), operand.Mem{Base: highers, Disp: 16 * k})
	}
}

// findEdges compares a chunk of a node's neighbours at once, since a plain search mostly mispredicts its end.
func findEdges(t target) {
	starts, ends, lowers, highers := argument("starts"), argument("ends"), argument("lowers"), argument("highers")
	nodes := target{t.name, t.bytes, 4}
	loop("entry", 0, 1, argument("n"), func(i reg.Register) {
		edge, higher := build.GP64(), t.vector()
		build.MOVLQSX(nodes.at(lowers, i), edge)
		build.MOVLQSX(nodes.at(starts, edge), edge)
		build.VPBROADCASTD(nodes.at(highers, i), higher)
		build.Label("search")
		found := nodes.matches(higher, nodes.at(ends, edge))
		build.ADDQ(operand.U8(chunk), edge)
		build.TESTL(found.As32(), found.As32())
		build.JZ(operand.LabelRef("search"))
		build.TZCNTL(found.As32(), found.As32())
		build.LEAL(operand.Mem{Base: edge, Index: found, Scale: 1, Disp: -chunk}, found.As32())
		build.MOVL(found.As32(), nodes.at(lowers, i))
	})
}

// matches returns a bit for each of a chunk of 32-bit numbers that equals those of a vector.
func (t target) matches(wanted vector, numbers operand.Mem) reg.GPVirtual {
	bits := build.GP64()
	if t.wide() {
		mask := build.K()
		build.VPCMPEQD(numbers, wanted, mask)
		build.KMOVW(mask, bits.As32())
		return bits
	}
	upper := build.GP64()
	for k, half := range []reg.GPVirtual{bits, upper} {
		equal := t.vector()
		build.VPCMPEQD(numbers.Offset(k*t.bytes), wanted, equal)
		build.VMOVMSKPS(equal, half.As32())
	}
	build.SHLL(operand.U8(t.lanes()), upper.As32())
	build.ORL(upper.As32(), bits.As32())
	return bits
}
