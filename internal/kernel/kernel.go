// Package kernel holds the inner loops.
//
// Each has a pure Go form and, on amd64 without the noasm tag, an AVX2 form
// chosen at run time. Neither fuses a multiply with an add, so both give the
// same bits. Every slice must be at least as long as the first.
package kernel

import "math"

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

// Signs sets dst[i] = ±a·size[i], negative where bit i%64 of bits[i/64] is set.
func Signs(dst, size []float64, bits []uint64, a float64) {
	if n := len(dst); n >= short && useAVX2 {
		signsAVX2(&dst[0], &size[:n][0], &bits[:(n+63)/64][0], n, a)
		return
	}
	signsGo(dst, size, bits, a)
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

func finiteGo(x []float64) bool {
	var bad float64
	for _, v := range x {
		bad += v * 0
	}
	return bad == 0
}

func signsGo(dst, size []float64, bits []uint64, a float64) {
	for i := range dst {
		dst[i] = math.Float64frombits(math.Float64bits(a*size[i]) ^ bits[i>>6]>>(i&63)<<63)
	}
}
