package main

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa/internal/seeds"
)

func TestBothFitsAreTheLasso(t *testing.T) {
	data, err := load()
	if err != nil {
		t.Fatal(err)
	}
	n := 10 * len(data.b)
	exact, err := data.exact()
	if err != nil {
		t.Fatal(err)
	}
	var residual, pull mat.VecDense
	residual.MulVec(data.a, exact.X)
	residual.SubVec(mat.NewVecDense(len(data.b), data.b), &residual)
	pull.MulVec(data.a.T(), &residual)
	se := stat.StdDev(residual.RawVector().Data, nil) / math.Sqrt(float64(n))
	for j, term := range data.terms {
		// These conditions hold at the solution and nowhere else.
		x, g := exact.X.AtVec(j), pull.AtVec(j)/float64(len(data.b))
		if x == 0 && math.Abs(g) > l1 || x != 0 && !(math.Abs(g-math.Copysign(l1, x)) < 1e-9) {
			t.Errorf("%s is %v with a gradient of %v", term, x, -g)
		}
	}
	const runs = 10
	agree := seeds.Count(runs, func(seed uint64) bool {
		sampled, err := data.sampled(n, seeds.Source(seed))
		if err != nil {
			t.Fatal(err)
		}
		for j := range data.terms {
			if s, x := sampled.X.AtVec(j), exact.X.AtVec(j); (s == 0) != (x == 0) || !(math.Abs(s-x) < 4*se) {
				return false
			}
		}
		return true
	})
	seeds.AtLeast(t, "sampled rows give the same zeros and coefficients", agree, runs, 0.9)
}
