// Package kernel holds the inner loops.
//
// Each has a pure Go form and, on amd64 without the noasm tag, an AVX2 form
// chosen at run time. Neither fuses a multiply with an add, so both give the
// same bits. Every slice must be at least as long as the first.
package kernel

import (
	"math"
	"unsafe"
)

// short is the length below which a call into assembly costs more than it saves.
const short = 4

// Step sets dst = x − a·y and reports whether all of dst is finite.
func Step(dst, x, y []float64, a float64) bool {
	if n := len(dst); n >= short && useAVX2 {
		return stepAVX2(&dst[0], &x[:n][0], &y[:n][0], n, a)
	}
	return stepGo(dst, x, y, a)
}

// Accumulate adds w·(x − ref) to sum.
func Accumulate(sum, x, ref []float64, w float64) {
	if n := len(sum); n >= short && useAVX2 {
		accumulateAVX2(&sum[0], &x[:n][0], &ref[:n][0], n, w)
		return
	}
	accumulateGo(sum, x, ref, w)
}

// Finite reports whether x has no NaN and no infinity.
func Finite(x []float64) bool {
	if n := len(x); n >= short && useAVX2 {
		return finiteAVX2(&x[0], n)
	}
	return finiteGo(x)
}

// OverRoot replaces each element of x by a/√x.
func OverRoot(x []float64, a float64) {
	if n := len(x) &^ 3; n >= short && useAVX2 {
		overRootAVX2(&x[0], n, a)
		x = x[n:]
	}
	overRootGo(x, a)
}

// Prefetch starts to bring the given elements of s into the cache, where the
// processor can be asked to. It reads nothing, so any index is harmless.
func Prefetch[T any](s []T, indices []int) {
	if len(s) > 0 {
		prefetch(unsafe.Pointer(&s[0]), unsafe.Sizeof(s[0]), indices)
	}
}

// Signs holds the vectors of a step with random signs, which must have equal
// lengths above zero, and a bit for each element.
type Signs struct {
	Dst, Base, Size []float64
	Bits            []uint64
}

// Add sets Dst[i] = Base[i] ± a·Size[i], with the minus where bit i%64 of
// Bits[i/64] is set.
func (s *Signs) Add(a float64) {
	if useAVX2 {
		signsAVX2(s, a)
		return
	}
	signsGo(s.Dst, s.Base, s.Size, s.Bits, a)
}

// AddSigns is [Signs.Add] for vectors that are used once.
func AddSigns(dst, base, size []float64, bits []uint64, a float64) {
	if n := len(dst); n > 0 {
		(&Signs{dst, base[:n], size[:n], bits[:(n+63)/64]}).Add(a)
	}
}

// Path holds the vectors of a recursion, which must have equal lengths. Sum and
// Ref are nil if it is not averaged.
type Path struct{ X, Y, Sum, Ref []float64 }

// Advance is Step on X in place and then Accumulate, in one call. It changes
// nothing and reports false if a·Y is not finite, and may do so if that is
// within 30 decades of overflow. A smaller step cannot make a finite X overflow.
func (p *Path) Advance(a, w float64) bool {
	if len(p.X) > 1 {
		if useAVX2 {
			return advanceAVX2(p, a, w)
		}
		return p.advanceGo(a, w)
	}
	v := p.X[0] - float64(a*p.Y[0])
	if v*0 != 0 {
		return false
	}
	p.X[0] = v
	if len(p.Sum) > 0 {
		p.Sum[0] += float64(w * (v - p.Ref[0]))
	}
	return true
}

// The float64 conversions below stop the compiler from fusing operations.

func stepGo(dst, x, y []float64, a float64) bool {
	var bad float64
	for i := range dst {
		v := x[i] - float64(a*y[i])
		dst[i] = v
		bad += v * 0
	}
	return bad == 0
}

func accumulateGo(sum, x, ref []float64, w float64) {
	for i := range sum {
		sum[i] += float64(w * (x[i] - ref[i]))
	}
}

func overRootGo(x []float64, a float64) {
	for i, v := range x {
		x[i] = a / math.Sqrt(v)
	}
}

func finiteGo(x []float64) bool {
	var bad float64
	for _, v := range x {
		bad += v * 0
	}
	return bad == 0
}

func signsGo(dst, base, size []float64, bits []uint64, a float64) {
	for i := range dst {
		dst[i] = base[i] + math.Float64frombits(math.Float64bits(a*size[i])^bits[i>>6]>>(i&63)<<63)
	}
}

func (p *Path) advanceGo(a, w float64) bool {
	x, y := p.X, p.Y[:len(p.X)]
	var sum float64
	for _, v := range y {
		sum += a * 1e30 * v
	}
	if sum*0 != 0 {
		return false
	}
	for i := range x {
		x[i] -= float64(a * y[i])
	}
	accumulateGo(p.Sum, x, p.Ref, w)
	return true
}
