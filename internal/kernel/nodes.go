package kernel

import "unsafe"

// The rows of a block in a node table: the diagonals A, C, E and D of a [Block].
const (
	Observed = iota
	Controlled
	Shifted
	Majorant
	NodeRows
)

// Stack is a set of equally spaced planes.
type Stack[T Real] struct {
	Data   []T
	Stride int
}

func (s Stack[T]) plane(p int) []T { return s.Data[p*s.Stride:] }

func (s Stack[T]) address(planes, n int) *byte { return address(s.Data, (planes-1)*s.Stride+n) }

// Block is the part of a linear system that acts at each node on its own. With
// B = Scale·K + (Re + i·Im)·E, the system is
//
//	Fields 1:  B                   on x
//	Fields 2:  [B, -C; A, Bᵀ]      on (y, q)
//	Fields 4:  [B, -C; A, Bᴴ]      on (Re y, Im y, Re q, Im q)
//
// Its kernels work on n entries, a multiple of Chunk, from the first chunk of the table on.
type Block[T Real] struct {
	Table[T]
	Fields        int
	Scale, Re, Im float64
}

// floor bounds determinants from below, so that the slots where all is zero stay zero.
func floor[T Real]() float64 {
	if unsafe.Sizeof(T(0)) == 4 {
		return 1e-35
	}
	return 1e-300
}

// node returns the diagonals at entry i.
func (s *Block[T]) node(i int) (a, c, e, d T) {
	block := (*[(NodeRows-1)*Chunk + 1]T)(s.Blocks[int(s.Index[i/Chunk])*NodeRows*Chunk+i%Chunk:])
	return block[Observed*Chunk], block[Controlled*Chunk], block[Shifted*Chunk], block[Majorant*Chunk]
}

// Residual sets dst = keep·b + sign·(the system times x), given the products kx with K or Kᵀ.
func (s *Block[T]) Residual(n int, dst Stack[T], keep float64, b Stack[T], sign float64, x, kx Stack[T]) {
	f := s.Fields
	if t := assembly[T](); t != nil {
		[...]residualFunc{1: t.residual1, 2: t.residual2, 4: t.residual4}[f](
			n, address(s.Index, n/Chunk), address(s.Blocks, 1),
			dst.address(f, n), b.address(f, n), x.address(f, n), kx.address(f, n),
			dst.Stride, b.Stride, x.Stride, kx.Stride, keep, sign, s.Scale, s.Re, s.Im)
		return
	}
	for i := range n {
		a, c, e, _ := s.node(i)
		product := s.times(x.gather(f, i), T(s.Re)*e, T(s.Im)*e, a, c)
		for p := range f {
			total := T(s.Scale)*kx.Data[p*kx.Stride+i] + product[p]
			dst.Data[p*dst.Stride+i] = T(keep)*b.Data[p*b.Stride+i] + T(sign)*total
		}
	}
}

// Relax sets dst = keep·x + weight·(the solution for r of the system with K replaced by root·D).
func (s *Block[T]) Relax(n int, dst Stack[T], keep float64, x Stack[T], weight, root float64, r Stack[T]) {
	f := s.Fields
	if t := assembly[T](); t != nil {
		[...]relaxFunc{1: t.relax1, 2: t.relax2, 4: t.relax4}[f](
			n, address(s.Index, n/Chunk), address(s.Blocks, 1), dst.address(f, n), x.address(f, n), r.address(f, n),
			dst.Stride, x.Stride, r.Stride, keep, root*s.Scale, s.Re, s.Im, floor[T](), weight)
		return
	}
	for i := range n {
		a, c, e, d := s.node(i)
		re, im := T(root*s.Scale)*d+T(s.Re)*e, T(s.Im)*e
		determinant := re * re
		if f > 1 {
			determinant += a * c
		}
		if f == 4 {
			determinant += im * im
		}
		inverse := T(weight) / max(determinant, T(floor[T]()))
		adjugate := s.times(r.gather(f, i), re, -im, -a, -c)
		for p := range f {
			dst.Data[p*dst.Stride+i] = T(keep)*x.Data[p*x.Stride+i] + inverse*adjugate[p]
		}
	}
}

func (s Stack[T]) gather(planes, i int) (values [4]T) {
	for p := range planes {
		values[p] = s.Data[p*s.Stride+i]
	}
	return values
}

// times multiplies one node's values by the block whose B is re + i·im.
func (s *Block[T]) times(v [4]T, re, im, a, c T) [4]T {
	switch s.Fields {
	case 1:
		return [4]T{re * v[0]}
	case 2:
		return [4]T{re*v[0] - c*v[1], re*v[1] + a*v[0]}
	}
	return [4]T{
		re*v[0] - im*v[1] - c*v[2], re*v[1] + im*v[0] - c*v[3],
		re*v[2] + im*v[3] + a*v[0], re*v[3] - im*v[2] + a*v[1],
	}
}

// LineStep eliminates one time step from the equations of each node's time line,
//
//	B y[k] - link·y[k-1] - C q[k] = r0,   B q[k] - link·q[k+1] + A y[k] = r1,
//
// with K replaced by root·D, given y[k-1] = previous + previousGain·q[k]. It leaves
// y[k] = r0 + gain0·q[k+1] and q[k] = r1 + gain1·q[k+1]. A change of one in previous would change
// r0 by gain1, and r1 by -gain2.
func (s *Block[T]) LineStep(n int, r, gain Stack[T], root float64, previous, previousGain, link []T) {
	if t := assembly[T](); t != nil {
		t.lineStep(n, address(s.Index, n/Chunk), address(s.Blocks, 1), r.address(2, n), gain.address(3, n),
			address(previous, n), address(previousGain, n), address(link, n),
			r.Stride, gain.Stride, root*s.Scale, s.Re, floor[T](), 1)
		return
	}
	for i, mu := range link[:n] {
		a, c, e, d := s.node(i)
		d, c = T(root*s.Scale)*d+T(s.Re)*e, c+mu*previousGain[i]
		state, adjoint := r.Data[i]+mu*previous[i], r.Data[r.Stride+i]
		inverse := 1 / max(d*d+a*c, T(floor[T]()))
		d, a, c = d*inverse, a*inverse, c*inverse
		r.Data[i], r.Data[r.Stride+i] = d*state+c*adjoint, d*adjoint-a*state
		gain.Data[i], gain.Data[gain.Stride+i], gain.Data[2*gain.Stride+i] = c*mu, d*mu, a*mu
	}
}
