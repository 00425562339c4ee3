// Lasso selects the predictors of doctor visits in the RAND Health Insurance
// Experiment, once from exact gradients and once from single sampled rows.
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study/dataset"
)

const l1 = 0.2

// table holds standardised predictors and a centred response, so that no
// intercept is needed and the penalty treats the columns alike.
type table struct {
	terms []string
	a     *mat.Dense
	b     []float64
}

func load() (*table, error) {
	data, err := dataset.Load("randhie_least_squares")
	if err != nil {
		return nil, err
	}
	t := &table{terms: data.Terms[1:], a: mat.NewDense(len(data.Y), len(data.Terms)-1, nil), b: data.Y}
	for j := range t.terms {
		column := mat.Col(nil, j+1, data.A) // after the intercept's
		mean, sd := stat.MeanStdDev(column, nil)
		floats.AddConst(-mean, column)
		t.a.SetCol(j, floats.ScaleTo(column, 1/sd, column))
	}
	floats.AddConst(-stat.Mean(t.b, nil), t.b)
	return t, nil
}

// gradient is that of half a row's squared error.
func (t *table) gradient(y, x *mat.VecDense, row int) error {
	a := t.a.RawRowView(row)
	floats.ScaleTo(y.RawVector().Data, floats.Dot(a, x.RawVector().Data)-t.b[row], a)
	return nil
}

// exact runs the proximal gradient method.
func (t *table) exact() (*sa.Result, error) {
	p, err := sa.NewStochasticGradient(t.gradient, mat.NewVecDense(len(t.terms), nil),
		sa.Data{Rows: len(t.b), Sampling: sa.FullBatch}, sa.Config{Schedule: sa.Constant(0.5), L1: l1})
	if err != nil {
		return nil, err
	}
	return sa.Run(context.Background(), p, sa.Settings{MaxSteps: 80})
}

// sampled runs averaged AdaGrad on one row at a time.
func (t *table) sampled(rows int, src rand.Source) (*sa.Result, error) {
	sgd, err := sa.NewStochasticGradient(t.gradient, mat.NewVecDense(len(t.terms), nil), sa.Data{Rows: len(t.b), Sampling: sa.Reshuffled},
		sa.Config{Schedule: sa.Constant(0.3), AdaGrad: true, L1: l1, Src: src})
	if err != nil {
		return nil, err
	}
	p, err := sa.NewPolyakRuppert(sgd, sa.Averaging{Weight: 1})
	if err != nil {
		return nil, err
	}
	return sa.Run(context.Background(), p, sa.Settings{MaxSteps: rows})
}

func main() {
	t, err := load()
	if err != nil {
		log.Fatal(err)
	}
	exact, err := t.exact()
	if err != nil {
		log.Fatal(err)
	}
	sampled, err := t.sampled(10*len(t.b), rand.NewPCG(1, 2))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%-10s %10s %10s\n", "", "exact", "sampled")
	for j, term := range t.terms {
		fmt.Printf("%-10s %10.3g %10.3g\n", term, exact.X.AtVec(j), sampled.X.AtVec(j))
	}
}
