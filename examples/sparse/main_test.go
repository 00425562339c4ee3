package main

import (
	"testing"

	"github.com/sa/sa/internal/seeds"
)

// The excess loss of an efficient estimate is χ² with a degree of freedom for each
// feature, over twice the rows. Weight 1 multiplies it by 4/3 at most.
func TestNearlyAsGoodAsMaximumLikelihood(t *testing.T) {
	const features, rows = 1000, 200_000
	const spread = 0.045 // of that χ², relative to its mean
	s := newSource(features, seeds.Rand(1))
	x, err := fit(s, rows)
	if err != nil {
		t.Fatal(err)
	}
	if ratio := excessLoss(s, x) / (features / (2.0 * rows)); !(ratio < 4.0/3*(1+4*spread)) {
		t.Errorf("the excess loss is %.2f times that of maximum likelihood", ratio)
	}
}
