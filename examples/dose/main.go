// Dose finds the dose at which 80% of simulated subjects respond, from yes/no
// outcomes, to within a milligram.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

const rate, median, spread = 0.8, 40.0, 8.0

func trial(y, dose *mat.VecDense, rng *rand.Rand) error {
	y.Zero()
	if rng.Float64() < 1/(1+math.Exp((median-dose.AtVec(0))/spread)) {
		y.SetVec(0, 1)
	}
	return nil
}

func scalar(v float64) *mat.VecDense { return mat.NewVecDense(1, []float64{v}) }

func main() {
	res, err := sa.FindRoot(context.Background(), trial, scalar(10),
		sa.Config{Target: scalar(rate), Projection: sa.Box{Lower: scalar(0), Upper: scalar(200)}, Src: rand.NewPCG(1, 2)},
		sa.Settings{Tolerance: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f mg, 95%% interval [%.1f, %.1f], after %d subjects\n", res.X.AtVec(0), res.Lower.AtVec(0), res.Upper.AtVec(0), res.Evaluations)
	fmt.Printf("%.1f mg exactly\n", median+spread*math.Log(rate/(1-rate)))
}
