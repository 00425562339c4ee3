package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
)

func square(x float64) float64 { return x * x }

func meanSquare(x []float64) float64 { return floats.Dot(x, x) / float64(len(x)) }

func finite(v float64) bool { return v-v == 0 }

// clamp limits v to ±limit, and takes NaN for 0.
func clamp(v, limit float64) float64 {
	if math.IsNaN(v) {
		return 0
	}
	return min(max(v, -limit), limit)
}

func absolute(x []float64) []float64 {
	abs := make([]float64, len(x))
	for i, v := range x {
		abs[i] = math.Abs(v)
	}
	return abs
}

func times(a, b []float64) []float64 { return floats.MulTo(make([]float64, len(a)), a, b) }

// divide sets x to x/unit, or 0 where unit is 0.
func divide(x, unit []float64) []float64 {
	for i, u := range unit {
		x[i] /= u
		if u == 0 {
			x[i] = 0
		}
	}
	return x
}

// apply returns a·x.
func apply(a *mat.Dense, x []float64) []float64 {
	y, data := make([]float64, len(x)), linalg.Data(a)
	for i := range y {
		y[i] = floats.Dot(data[i*len(x):][:len(x)], x)
	}
	return y
}

// loudness returns how many times its expectation a mean square of dim normal
// errors must be to be more than chance.
func loudness(dim int) float64 { return square(1 + clearly/math.Sqrt(2*float64(dim))) }

func median(x []float64) float64 { return slices.Sorted(slices.Values(x))[len(x)/2] }
