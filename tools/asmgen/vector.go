package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func vectorRoutines() []routine {
	return []routine{
		{"sum2", "func(n int, dst, x, y *byte, a, b float64)", func(t target) { sum(t, "xy", "ab") }},
		{"sum3", "func(n int, dst, x, y, z *byte, a, b, c float64)", func(t target) { sum(t, "xyz", "abc") }},
		{"mulAdd", "func(n int, dst, x, y, z *byte, a, b float64)", mulAdd},
		{"spread", "func(n int, dst, x, kx, inverse *byte)", spread},
		{"prefetch", "func(n int, x *byte)", prefetch},
		{"dot", "func(n int, x, y *byte) float64", dot},
		{"weightedSquare", "func(n int, weights, x, y *byte, a float64) float64", weightedSquare},
		{"narrow", "func(n int, dst, x *byte, a float64)", narrow},
		{"widenAdd", "func(n int, dst, x *byte, a float64)", widenAdd},
		{"extremes", "func(n int, lows, highs, x, weights *byte)", extremes},
		{"window", "func(n int, dst, x *byte, taps int, starts, picks, weights *byte, dstStride, xStride int)", window},
		{"blend", "func(n int, dst, x *byte, rows int, offsets *int, weights *byte, ahead int)", blend},
		{"mix", "func(n int, rows, to, from *byte, count int, weights *byte)", mix},
	}
}

func sum(t target, arrays, factors string) {
	dst := argument("dst")
	var terms []reg.Register
	var weights []vector
	for i := range arrays {
		terms = append(terms, argument(arrays[i:i+1]))
		weights = append(weights, t.scalar(factors[i:i+1]))
	}
	loop("entry", 0, t.lanes(), argument("n"), func(i reg.Register) {
		total := t.mul(weights[0], t.at(terms[0], i))
		for k := 1; k < len(terms); k++ {
			t.addProduct(total, weights[k], t.at(terms[k], i))
		}
		t.store(total, t.at(dst, i))
	})
}

func mulAdd(t target) {
	dst, x, y, z := argument("dst"), argument("x"), argument("y"), argument("z")
	a, b := t.scalar("a"), t.scalar("b")
	loop("entry", 0, t.lanes(), argument("n"), func(i reg.Register) {
		total := t.mul(b, t.at(z, i))
		t.addProduct(total, t.mul(a, t.at(x, i)), t.at(y, i))
		t.store(total, t.at(dst, i))
	})
}

func spread(t target) {
	dst, x, kx, inverses, signs := argument("dst"), argument("x"), argument("kx"), argument("inverse"), t.signs()
	loop("entry", 0, t.lanes(), argument("n"), func(i reg.Register) {
		moved, inverse := t.load(t.at(x, i)), t.load(t.at(inverses, i))
		t.subProduct(moved, inverse, t.at(kx, i))
		t.store(t.and(t.max(t.andNot(signs, moved), t.at(x, i)), t.positive(inverse)), t.at(dst, i))
	})
}

func prefetch(t target) {
	x := argument("x")
	loop("entry", 0, 64/t.size, argument("n"), func(i reg.Register) { build.PREFETCHT1(t.at(x, i)) })
}

// dot takes four vectors a turn, so that the additions do not wait for each other.
func dot(t target) {
	x, y := argument("x"), argument("y")
	sums := []vector{t.zero(), t.zero(), t.zero(), t.zero()}
	loop("entry", 0, len(sums)*t.lanes(), argument("n"), func(i reg.Register) {
		for k, s := range sums {
			t.addProduct(s, t.load(t.at(x, i).Offset(k*t.bytes)), t.at(y, i).Offset(k*t.bytes))
		}
	})
	t.returnTotal(t.add(t.add(sums[0], sums[1]), t.add(sums[2], sums[3])))
}

// weightedSquare sums in float64, which only x need not be in.
func weightedSquare(t target) {
	d := t.double()
	weights, x, y, a := argument("weights"), argument("x"), argument("y"), d.scalar("a")
	sums := []vector{d.zero(), d.zero()}
	loop("entry", 0, len(sums)*d.lanes(), argument("n"), func(i reg.Register) {
		for k, s := range sums {
			v := d.vector()
			t.pick(build.VCVTPS2PD, build.VMOVUPD)(t.at(x, i).Offset(k*d.lanes()*t.size), v)
			d.subProduct(v, a, d.at(y, i).Offset(k*d.bytes))
			d.addProduct(s, d.mul(v, d.at(weights, i).Offset(k*d.bytes)), v)
		}
	})
	d.returnTotal(d.add(sums[0], sums[1]))
}

// returnTotal makes the sum of a vector's lanes the result.
func (t target) returnTotal(total vector) {
	add := t.pick(build.VADDPS, build.VADDPD)
	half := t.vector()
	if t.wide() {
		build.VEXTRACTF64X4(operand.U8(1), total, half.AsY())
		add(half.AsY(), total.AsY(), total.AsY())
	}
	build.VEXTRACTF128(operand.U8(1), total.AsY(), half.AsX())
	add(half.AsX(), total.AsX(), total.AsX())
	if t.size == 4 {
		build.VHADDPS(total.AsX(), total.AsX(), total.AsX())
		build.VCVTPS2PD(total.AsX(), total.AsX())
	}
	build.VHADDPD(total.AsX(), total.AsX(), total.AsX())
	build.Store(total.AsX(), build.ReturnIndex(0))
}

// extremes lowers and raises a chunk of lanes each. A comparison with NaN keeps its second operand, so
// entries that are to be ignored become that: infinities times zero are, and so is a mask.
func extremes(t target) {
	lows, highs, x, weights := argument("lows"), argument("highs"), argument("x"), argument("weights")
	low, high, zero, ones := t.load(operand.Mem{Base: lows}), t.load(operand.Mem{Base: highs}), t.zero(), t.positive(t.number(1))
	loop("entry", 0, t.lanes(), argument("n"), func(i reg.Register) {
		v := t.load(t.at(x, i))
		t.addProduct(v, zero, v)
		v = t.or(v, t.andNot(t.positive(t.load(t.at(weights, i))), ones))
		t.pick(build.VMINPS, build.VMINPD)(low, v, low)
		t.pick(build.VMAXPS, build.VMAXPD)(high, v, high)
	})
	t.store(low, operand.Mem{Base: lows})
	t.store(high, operand.Mem{Base: highs})
}

// double returns the same instruction set in float64.
func (t target) double() target { return target{t.name, t.bytes, 8} }

func narrow(t target) {
	d := t.double()
	dst, x, a := argument("dst"), argument("x"), d.scalar("a")
	loop("entry", 0, d.lanes(), argument("n"), func(i reg.Register) {
		v := d.mul(a, d.at(x, i))
		switch {
		case t.size == 8:
			t.store(v, t.at(dst, i))
		case t.wide():
			build.VCVTPD2PS(v, v.AsY())
			build.VMOVUPS(v.AsY(), t.at(dst, i))
		default:
			build.VCVTPD2PSY(v, v.AsX())
			build.VMOVUPS(v.AsX(), t.at(dst, i))
		}
	})
}

func widenAdd(t target) {
	d := t.double()
	dst, x, a := argument("dst"), argument("x"), d.scalar("a")
	loop("entry", 0, d.lanes(), argument("n"), func(i reg.Register) {
		v := d.vector()
		t.pick(build.VCVTPS2PD, build.VMOVUPD)(t.at(x, i), v)
		total := d.load(d.at(dst, i))
		d.addProduct(total, a, v)
		d.store(total, d.at(dst, i))
	})
}
