// Regression fits doctor visits in the RAND Health Insurance Experiment by least
// squares, from one sampled row at a time, on raw columns and with no tuning.
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study/dataset"
)

func main() {
	data, err := dataset.Load("randhie_least_squares")
	if err != nil {
		log.Fatal(err)
	}
	rows, columns := data.A.Dims()

	// The gradient of one row's squared error has mean zero at the solution.
	oracle := func(y, x *mat.VecDense, rng *rand.Rand) error {
		i := rng.IntN(rows)
		a := data.A.RowView(i)
		y.ScaleVec(mat.Dot(a, x)-data.Y[i], a)
		return nil
	}
	res, err := sa.FindRoot(context.Background(), oracle, mat.NewVecDense(columns, nil),
		sa.Config{Src: rand.NewPCG(1, 2)}, sa.Settings{MaxEvaluations: 1_000_000})
	if err != nil {
		log.Fatal(err)
	}
	if res.Lower == nil {
		log.Fatalf("no interval: %v", res.Withheld)
	}

	fmt.Printf("%d sampled rows\n\n%-10s %9s %21s %9s\n", res.Evaluations, "", "estimate", "95% interval", "exact")
	for i, term := range data.Terms {
		fmt.Printf("%-10s %9.4f   [%7.4f, %7.4f]  %9.4f\n", term, res.X.AtVec(i), res.Lower.AtVec(i), res.Upper.AtVec(i), data.X[i])
	}
}
