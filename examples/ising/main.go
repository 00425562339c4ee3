// Ising fits the coupling and the field of a ring of spins by maximum likelihood.
// The likelihood cannot be computed in general, but at its maximum the model's
// mean statistics equal the observed ones, and a Markov chain samples those.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

const sites = 100

// The observed means of the product of neighbours, and of a spin.
const agreement, magnetisation = 0.5, 0.3

func fit(seed uint64) (*sa.Result, error) {
	// The chain is never restarted: each evaluation is one more Gibbs sweep.
	spins := slices.Repeat([]float64{1}, sites)
	sweep := func(y, x *mat.VecDense, rng *rand.Rand) error {
		for i := range spins {
			pull := x.AtVec(0)*(spins[(i+1)%sites]+spins[(i+sites-1)%sites]) + x.AtVec(1)
			spins[i] = math.Copysign(1, 1/(1+math.Exp(-2*pull))-rng.Float64())
		}
		y.Zero()
		for i, s := range spins {
			y.SetVec(0, y.AtVec(0)+s*spins[(i+1)%sites]/sites)
			y.SetVec(1, y.AtVec(1)+s/sites)
		}
		return nil
	}
	cfg := sa.Config{Target: mat.NewVecDense(2, []float64{agreement, magnetisation}), Src: rand.NewPCG(seed, 2)}
	return sa.FindRoot(context.Background(), sweep, mat.NewVecDense(2, nil), cfg, sa.Settings{MaxEvaluations: 10_000})
}

func main() {
	res, err := fit(1)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("coupling and field, with the error of the simulation:\n%v\n", res)
}
