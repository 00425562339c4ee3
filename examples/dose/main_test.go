package main

import (
	"math"
	"testing"

	"github.com/sa/sa/internal/seeds"
)

func TestTheDoseIsFoundAndCovered(t *testing.T) {
	const runs = 100
	var misses []float64
	covered := seeds.Count(runs, func(seed uint64) bool {
		res, err := study(seeds.Rand(seed))
		if err != nil {
			t.Fatal(err)
		}
		misses = append(misses, math.Abs(math.Log(res.X.AtVec(0)/exact)))
		return res.Lower != nil && res.Lower.AtVec(0) <= exact && exact <= res.Upper.AtVec(0)
	})
	seeds.AtLeast(t, "covers", covered, runs, 0.95)
	// Forty trials at the right dose would miss its logarithm by 0.11 on average.
	seeds.MeanWithin(t, "the error of the logarithm", misses, 0, 0.15)
}
