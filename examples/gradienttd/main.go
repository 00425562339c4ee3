// Gradienttd evaluates a policy from states that another policy visits, where
// plain TD(0) diverges. TD with gradient correction (TDC) runs on two time
// scales: a fast process regresses the TD error on the features, and a slow one
// descends with its help.
package main

import (
	"errors"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/theory"
)

const discount = 0.9

// A state's value is modelled as θᵀφ.
var states = []struct {
	phi    *mat.VecDense
	share  float64 // of the visits
	next   int     // under the policy that is evaluated
	reward float64 // on average
}{
	{mat.NewVecDense(2, []float64{1, 0}), 0.6, 1, -1},
	{mat.NewVecDense(2, []float64{2, 0}), 0.1, 1, 0.5},
	{mat.NewVecDense(2, []float64{0, 1}), 0.3, 0, 1},
}

// transition draws the features of a state and of the next, and a reward.
func transition(rng *rand.Rand) (phi, next *mat.VecDense, reward float64) {
	i := 0
	for u := rng.Float64(); i < len(states)-1 && u >= states[i].share; i++ {
		u -= states[i].share
	}
	return states[i].phi, states[states[i].next].phi, states[i].reward + rng.NormFloat64()
}

func learn(steps int, rng *rand.Rand) (mat.Vector, error) {
	slowly, quickly := sa.Power{Gain: 0.5, Decay: 0.6}, sa.Power{Gain: 0.5, Decay: 0.51}
	if err := theory.TwoTimeScales(slowly, quickly); err != nil {
		return nil, err
	}
	theta, w, y := mat.NewVecDense(2, nil), mat.NewVecDense(2, nil), mat.NewVecDense(2, nil)
	descent, err1 := sa.NewRobbinsMonro(nil, theta, sa.Config{Schedule: slowly})
	slow, err2 := sa.NewPolyakRuppert(descent, sa.Averaging{Weight: 1})
	fast, err3 := sa.NewRobbinsMonro(nil, w, sa.Config{Schedule: quickly})
	if err := errors.Join(err1, err2, err3); err != nil {
		return nil, err
	}
	for range steps {
		if err := errors.Join(slow.XTo(theta), fast.XTo(w)); err != nil {
			return nil, err
		}
		phi, next, reward := transition(rng)
		delta := reward + discount*mat.Dot(theta, next) - mat.Dot(theta, phi)
		expected := mat.Dot(w, phi) // the fast process's forecast of delta

		y.ScaleVec(expected-delta, phi)
		if err := fast.Update(y); err != nil {
			return nil, err
		}
		y.ScaleVec(-delta, phi)
		y.AddScaledVec(y, discount*expected, next)
		if err := slow.Update(y); err != nil {
			return nil, err
		}
	}
	return slow.Estimate(), nil
}

// equations returns A and b in the TD fixed point's equation A·θ = b.
func equations() (a *mat.Dense, b *mat.VecDense) {
	a, b = mat.NewDense(2, 2, nil), mat.NewVecDense(2, nil)
	for _, s := range states {
		var drop mat.VecDense
		drop.AddScaledVec(s.phi, -discount, states[s.next].phi)
		a.RankOne(a, s.share, s.phi, &drop)
		b.AddScaledVec(b, s.share*s.reward, s.phi)
	}
	return a, b
}

func main() {
	var exact mat.VecDense
	a, b := equations()
	theta, err := learn(500_000, rand.New(rand.NewPCG(1, 2)))
	if err := errors.Join(err, exact.SolveVec(a, b)); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("TD(0): %v\n", theory.Stable(a))
	fmt.Printf("TDC:   θ = %.3f\nexact: θ = %.3f\n", mat.Col(nil, 0, theta), mat.Col(nil, 0, &exact))
}
