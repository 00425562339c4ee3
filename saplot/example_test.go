package saplot_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/saplot"
)

func ExampleTrace() {
	oracle, err := sa.LinearOracle(mat.NewDense(1, 1, []float64{2}), mat.NewVecDense(1, []float64{6}), sa.Normal(1))
	if err != nil {
		log.Fatal(err)
	}
	var trace saplot.Trace
	_, err = sa.FindRoot(context.Background(), oracle, mat.NewVecDense(1, nil), sa.Config{},
		sa.Settings{MaxEvaluations: 100000, Observers: []sa.Observer{trace.Observe}})
	if err != nil {
		log.Fatal(err)
	}
	p, err := saplot.History(0, &trace)
	if err != nil {
		log.Fatal(err)
	}
	p.Title.Text = "2x = 6" // and then p.Save(400, 300, "root.png")
	fmt.Println(trace.Len(), "samples of", p.X.Max, "steps")
	// Output: 738 samples of 100000 steps
}
