package main

import (
	"math"
	"testing"
)

// On a long ring the spins form a two-state Markov chain, whose chances of each
// pair of neighbours give the exact answer.
func TestFitCoversTheExactAnswer(t *testing.T) {
	up, down, mixed := (1+agreement+2*magnetisation)/4, (1+agreement-2*magnetisation)/4, (1-agreement)/4
	exact := []float64{math.Log(up*down/mixed/mixed) / 4, math.Log(up/(up+mixed)*(down+mixed)/down) / 2}
	res, err := fit(1)
	if err != nil || res.Lower == nil {
		t.Fatal(res, err)
	}
	for i, want := range exact {
		if half := res.Upper.AtVec(i) - res.X.AtVec(i); half > 0.01 || math.Abs(res.X.AtVec(i)-want) > 2*half {
			t.Errorf("got %v, want %v", res, exact)
		}
	}
}
