package main

import (
	"fmt"
	"math"
	"testing"

	"github.com/sa/sa/internal/seeds"
)

func TestPercentiles(t *testing.T) {
	const runs = 10
	for _, p := range []float64{0.5, 0.99} {
		exact, se := math.Ceil(-40*math.Log(1-p)), 40*math.Sqrt(p/(1-p)/requests)
		right := seeds.Count(runs, func(seed uint64) bool {
			res, err := percentile(p, seeds.Rand(seed))
			if err != nil {
				t.Fatal(err)
			}
			covered := res.Lower != nil && res.Lower.AtVec(0) <= exact && exact <= res.Upper.AtVec(0)
			return covered && math.Abs(res.X.AtVec(0)-exact) <= 1+3*se
		})
		seeds.AtLeast(t, fmt.Sprint("near and covered at p = ", p), right, runs, 0.95)
	}
}
