package kernel

import (
	"math"
	"slices"
	"testing"

	"github.com/sa/sa/internal/seeds"
)

func sameBits(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Float64bits(x) == math.Float64bits(y) })
}

func squared(x []float64) []float64 {
	for i := range x {
		x[i] *= x[i]
	}
	return x
}

func advance(p *Path, a float64) bool { return len(p.X) > 0 && p.Advance(a, 3) }

// The kernels in use must match the pure Go ones on every length and
// alignment, and write nothing outside their destination.
func TestPathsAgree(t *testing.T) {
	t.Logf("AVX2 in use: %t", useAVX2)
	rng := seeds.Rand(1)
	random := func(n int) []float64 {
		x := make([]float64, n)
		for i := range x {
			x[i] = rng.NormFloat64()
		}
		return x
	}
	for n := range 200 {
		for align := range 64 {
			at := align & 3
			x, y := random(n + 4)[align>>2&3:][:n], random(n + 4)[align>>4:][:n]
			bits, a := []uint64{rng.Uint64(), rng.Uint64(), rng.Uint64(), rng.Uint64()}, rng.NormFloat64()
			for name, pair := range map[string][2]func(dst []float64){
				"Step":       {func(dst []float64) { Step(dst, x, y, a) }, func(dst []float64) { stepGo(dst, x, y, a) }},
				"in place":   {func(dst []float64) { Step(dst, dst, y, a) }, func(dst []float64) { stepGo(dst, dst, y, a) }},
				"Accumulate": {func(dst []float64) { Accumulate(dst, x, y, a) }, func(dst []float64) { accumulateGo(dst, x, y, a) }},
				"OverRoot":   {func(dst []float64) { OverRoot(squared(dst), a) }, func(dst []float64) { overRootGo(squared(dst), a) }},
				"Signs":      {func(dst []float64) { AddSigns(dst, y, x, bits, a) }, func(dst []float64) { signsGo(dst, y, x, bits, a) }},
				"Advance":    {func(dst []float64) { advance(&Path{X: dst, Y: y}, a) }, func(dst []float64) { stepGo(dst, dst, y, a) }},
				"its sum": {func(dst []float64) { advance(&Path{slices.Clone(x), y, dst, y}, a) }, func(dst []float64) {
					moved := make([]float64, n)
					stepGo(moved, x, y, a)
					accumulateGo(dst, moved, y, 3)
				}},
			} {
				got := random(n + 12)
				want := slices.Clone(got)
				pair[0](got[at:][:n])
				pair[1](want[at:][:n])
				if !sameBits(got, want) {
					t.Fatalf("%s differs at length %d and alignment %d", name, n, align)
				}
			}
		}
	}
}

func TestEveryNonFiniteValueIsFound(t *testing.T) {
	for n := range 70 {
		x, dst := slices.Repeat([]float64{math.MaxFloat64}, n+1), make([]float64, n)
		x[n] = math.NaN()
		if !Finite(x[:n]) || !Step(dst, x, x, 0.5) || n > 0 && Step(dst, x, x, -1) {
			t.Fatalf("length %d: wrong at the edge of the range", n)
		}
		for i := range n {
			for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
				x[i] = bad
				if Finite(x[:n]) || Step(dst, make([]float64, n), x, 1e-300) {
					t.Fatalf("length %d: %v at %d was missed", n, bad, i)
				}
				ones := slices.Repeat([]float64{1}, n)
				if p := (Path{slices.Clone(ones), x, slices.Clone(ones), ones}); advance(&p, 1e-300) || !sameBits(p.X, ones) || !sameBits(p.Sum, ones) {
					t.Fatalf("length %d: Advance went ahead with %v at %d", n, bad, i)
				}
			}
			x[i] = 1
		}
	}
}

func TestByHand(t *testing.T) {
	x, y, dst := []float64{1, 2, 3, 4, 5}, []float64{2, 2, 2, 2, 4}, make([]float64, 5)
	AddSigns(dst, dst, x, []uint64{0b10010}, 2) // 2, −4, 6, 8, −10
	Accumulate(dst, x, y, 3)                    // −1, −4, 9, 14, −7
	Step(dst, dst, y, 0.5)
	if !sameBits(dst, []float64{-2, -5, 8, 13, -9}) {
		t.Errorf("got %v", dst)
	}
}

func TestPower(t *testing.T) {
	rng := seeds.Rand(1)
	for _, p := range []float64{-3, -2, -1, -0.602, -0.101, 0, 0.5, 1, 6, 8} {
		running := NewPower(p)
		for range 5000 {
			n := 1 + rng.IntN(1<<rng.IntN(31))
			var filled [11]float64
			running.Fill(filled[:], n)
			for i, got := range filled {
				t1, fresh := n+i, NewPower(p)
				if got != fresh.At(t1) || !(math.Abs(got/math.Pow(float64(t1), p)-1) < 4e-15) {
					t.Fatalf("%d^%v: got %v", t1, p, got)
				}
			}
		}
	}
}
