package main

import (
	"math"
	"testing"
)

func TestPercentiles(t *testing.T) {
	for _, p := range []float64{0.5, 0.99} {
		res, err := percentile(p)
		if err != nil || res.Lower == nil {
			t.Fatal(res, err)
		}
		exact, se := math.Ceil(-40*math.Log(1-p)), 40*math.Sqrt(p/(1-p)/requests)
		if res.Lower.AtVec(0) > exact || res.Upper.AtVec(0) < exact || math.Abs(res.X.AtVec(0)-exact) > 1+3*se {
			t.Errorf("p = %v: %v, want %v", p, res, exact)
		}
	}
}
