package main

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/seeds"
)

// byHand is Q-learning with a step for each visit. It also returns the fewest visits.
func byHand(steps int, rng *rand.Rand) (q []float64, fewest float64) {
	q, visits := make([]float64, 2*states), make([]float64, 2*states)
	for s := 0; steps > 0; steps-- {
		a, next, reward := act(s, rng)
		i := 2*s + a
		visits[i]++
		q[i] += math.Pow(visits[i], -schedule.Decay) * (reward + discount*max(q[2*next], q[2*next+1]) - q[i])
		s = next
	}
	return q, floats.Min(visits)
}

func TestLocalClocksFindTheExactValues(t *testing.T) {
	const steps = 500_000
	distance := func(a, b []float64) float64 { return floats.Distance(a, b, math.Inf(1)) }
	hand, fewest := byHand(steps, seeds.Rand(1))
	// An iterate with steps γ has a variance of about γσ²/2, and here σ < 0.6.
	tolerance := 4 * 0.6 * math.Sqrt(math.Pow(fewest, -schedule.Decay)/2)
	for _, local := range []bool{true, false} {
		q, err := learn(steps, local, seeds.Rand(1))
		if err != nil {
			t.Fatal(err)
		}
		if e := distance(q, exact()); e < tolerance != local {
			t.Errorf("LocalClocks %t: the error is %.3g, against a tolerance of %.3g", local, e, tolerance)
		}
		if d := distance(q, hand); local && !(d < 1e-12) {
			t.Errorf("the values differ by %.3g from those of the loop by hand", d)
		}
	}
}
