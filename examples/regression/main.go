// Regression fits doctor visits in the RAND Health Insurance Experiment by least
// squares, on raw columns and with no tuning. It prints the coefficients and
// their robust standard errors beside the exact ones.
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
	"github.com/sa/sa/internal/study/dataset"
)

func main() {
	data, err := dataset.Load("randhie_least_squares")
	if err != nil {
		log.Fatal(err)
	}
	rows, columns := data.A.Dims()

	// The gradient of half the squared error of one row.
	gradient := func(y, x *mat.VecDense, row int) error {
		a := data.A.RowView(row)
		y.ScaleVec(mat.Dot(a, x)-data.Y[row], a)
		return nil
	}
	res, err := sa.Fit(context.Background(), gradient, mat.NewVecDense(columns, nil),
		sa.Data{Rows: rows}, sa.Config{Src: rand.NewPCG(1, 2)}, sa.Settings{})
	if err != nil {
		log.Fatal(err)
	}

	fmt.Printf("%d rows. Each interval is for the coefficient in the population.\n\n", rows)
	fmt.Printf("%-10s %9s %9s %20s %9s %9s\n", "", "estimate", "std. err.", "95% interval", "exact", "std. err.")
	for i, term := range data.Terms {
		fmt.Printf("%-10s %9.4f %9.4f   [%7.4f, %7.4f] %9.4f %9.4f\n", term, res.X.AtVec(i), math.Sqrt(res.Covariance.At(i, i)),
			res.Lower.AtVec(i), res.Upper.AtVec(i), data.X[i], data.SD[i]/math.Sqrt(float64(rows)))
	}

	contrast := mat.NewVecDense(columns, nil)
	contrast.SetVec(slices.Index(data.Terms, "hlthp"), 1)
	contrast.SetVec(slices.Index(data.Terms, "hlthf"), -1)
	more, lower, upper, err := res.Combination(contrast)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("\nPoor health adds %.2f visits to fair health, with the 95%% interval [%.2f, %.2f].\n", more, lower, upper)
}
