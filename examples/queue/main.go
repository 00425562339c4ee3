// Queue chooses the service rate μ of a simulated M/M/1 queue that minimises
// the mean time in the system plus the cost 0.1μ².
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

const arrivals, warmUp, customers = 1.5, 100, 500

// cost draws from rng in the same order at every μ, so that Minimize can
// compare two rates on the same customers.
func cost(x *mat.VecDense, rng *rand.Rand) (float64, error) {
	mu := x.AtVec(0)
	var arrival, departure, total float64
	for n := range warmUp + customers {
		arrival += rng.ExpFloat64() / arrivals
		departure = max(arrival, departure) + rng.ExpFloat64()/mu
		if n >= warmUp {
			total += departure - arrival
		}
	}
	return total/customers + 0.1*mu*mu, nil
}

func scalar(v float64) *mat.VecDense { return mat.NewVecDense(1, []float64{v}) }

func main() {
	res, err := sa.Minimize(context.Background(), cost, scalar(5),
		sa.Config{Projection: sa.Box{Lower: scalar(1.6), Upper: scalar(10)}, Workers: 4, Src: rand.NewPCG(1, 2)},
		sa.Settings{Tolerance: 0.02})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("μ = %.3f, 95%% interval for the cheapest rate [%.3f, %.3f], after %d simulations\n", res.X.AtVec(0), res.Lower.AtVec(0), res.Upper.AtVec(0), res.Evaluations)
	fmt.Printf("cost %.3f, with a standard error of %.3f; common random numbers helped: %t\n", res.Value.Mean, res.Value.StdErr, res.Tuning.Common)
	fmt.Println("in steady state, μ = 2.829 and the cost is 1.553")
}
