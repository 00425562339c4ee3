package sa_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
)

func TestCombinationByHand(t *testing.T) {
	// The first two intervals are ±2 standard errors, the third is lopsided, and
	// the fourth coordinate has no effect.
	inf := math.Inf(1)
	res := &sa.Result{
		X: Vec(10, 20, 5, 0), Lower: Vec(4, 12, 4, -inf), Upper: Vec(16, 28, 8, inf),
		Covariance: mat.NewSymDense(4, []float64{9, 8, 0, 0, 8, 16, 0, 0, 0, 0, 1, 0, 0, 0, 0, inf}),
	}
	for _, c := range []struct {
		weights []float64
		want    [3]float64
	}{
		{[]float64{0, 1, 0, 0}, [3]float64{20, 12, 28}},
		{[]float64{-1, 1, 0, 0}, [3]float64{10, 4, 16}}, // the variance is 9 + 16 − 2·8
		{[]float64{0, 0, -2, 0}, [3]float64{-10, -16, -8}},
		{[]float64{1, 0, 0, 1}, [3]float64{10, -inf, inf}},
		{[]float64{0, 0, 0, 0}, [3]float64{}},
	} {
		value, lower, upper, err := res.Combination(Vec(c.weights...))
		if got := [3]float64{value, lower, upper}; err != nil || got != c.want {
			t.Errorf("%v gives %v and %v, want %v", c.weights, got, err, c.want)
		}
	}
	for text, bad := range map[string]*sa.Result{
		"length": res, "no result": nil, "no interval": {X: res.X}, "Settings.Covariance": {X: res.X, Lower: res.Lower, Upper: res.Upper},
	} {
		_, _, _, err := bad.Combination(Vec(1))
		WantErr(t, err, sa.ErrInvalid, text)
	}
}
