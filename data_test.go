package sa_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

// A straight line through the loads and stretches of a spring.
func ExampleFit() {
	load := []float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}
	stretch := []float64{2.3, 3.9, 6.4, 7.7, 10.2, 12.3, 13.6, 16.4, 17.8, 20.5, 21.6, 24.3}
	gradient := func(y, x *mat.VecDense, row int) error {
		miss := x.AtVec(0) + x.AtVec(1)*load[row] - stretch[row]
		y.SetVec(0, miss)
		y.SetVec(1, miss*load[row])
		return nil
	}
	res, err := sa.Fit(context.Background(), gradient, mat.NewVecDense(2, nil), sa.Data{Rows: len(load)}, sa.Config{}, sa.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	value, lower, upper, err := res.Combination(mat.NewVecDense(2, []float64{1, 15}))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("slope %.3f; the mean stretch at a load of 15 is %.1f, in [%.1f, %.1f]\n", res.X.AtVec(1), value, lower, upper)
	// Output: slope 1.994; the mean stretch at a load of 15 is 30.0, in [29.3, 30.7]
}
