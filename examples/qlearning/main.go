// Qlearning learns the action values of a corridor whose far end is seldom
// reached. Each value needs a clock of its own: on a shared one, the steps have
// died away before the rare states are seen.
package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

// Coordinate 2·s + a holds the value of going left (a = 0) or right in state s.
const (
	states   = 8
	discount = 0.9
	slip     = 0.3 // the chance that going right goes left
)

var schedule = sa.Power{Gain: 1, Decay: 0.6}

func neighbours(s int) (left, right int) { return max(s-1, 0), min(s+1, states-1) }

func meanReward(s int) float64 { return float64(s) / states }

// act takes a random action in state s.
func act(s int, rng *rand.Rand) (action, next int, reward float64) {
	left, right := neighbours(s)
	action, next = rng.IntN(2), left
	if action == 1 && rng.Float64() >= slip {
		next = right
	}
	return action, next, meanReward(s) + 0.3*rng.NormFloat64()
}

func learn(steps int, localClocks bool, rng *rand.Rand) ([]float64, error) {
	p, err := sa.NewRobbinsMonro(nil, mat.NewVecDense(2*states, nil), sa.Config{Schedule: schedule, LocalClocks: localClocks})
	if err != nil {
		return nil, err
	}
	s, q := 0, make([]float64, 3)
	for range steps {
		a, next, reward := act(s, rng)
		if err := p.XAt(q, []int{2*s + a, 2 * next, 2*next + 1}); err != nil {
			return nil, err
		}
		if err := p.UpdateCoordinate(2*s+a, q[0]-(reward+discount*slices.Max(q[1:]))); err != nil {
			return nil, err
		}
		s = next
	}
	return mat.Col(nil, 0, p.X()), nil
}

// exact solves Bellman's equation by value iteration.
func exact() []float64 {
	q := make([]float64, 2*states)
	value := func(s int) float64 { return max(q[2*s], q[2*s+1]) }
	for range 400 {
		for s := range states {
			left, right := neighbours(s)
			q[2*s] = meanReward(s) + discount*value(left)
			q[2*s+1] = meanReward(s) + discount*(slip*value(left)+(1-slip)*value(right))
		}
	}
	return q
}

func main() {
	for _, local := range []bool{true, false} {
		q, err := learn(500_000, local, rand.New(rand.NewPCG(1, 2)))
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("LocalClocks %-5t: the largest error is %.3f\n", local, floats.Distance(q, exact(), math.Inf(1)))
	}
}
