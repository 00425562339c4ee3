package main

import (
	"testing"

	"github.com/sa/sa/internal/seeds"
)

func TestNearTheLeastError(t *testing.T) {
	ratios := make([]float64, 8)
	for i := range ratios {
		miss, err := regulate(seeds.Source(uint64(i)), seeds.Rand(uint64(i)))
		if err != nil {
			t.Fatal(err)
		}
		ratios[i] = miss / kalman()
	}
	seeds.MeanWithin(t, "the error over the Kalman filter's", ratios, 1, 1.08)
}
