// Package regression generates data sets whose true coefficients are known.
package regression

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sa/sa"
)

// Model is a way of drawing a response and of fitting it.
type Model struct {
	Name string
	// draw returns a response whose linear predictor is fit. Spread is a positive
	// function of the columns.
	draw func(fit, spread float64, rng *rand.Rand) float64
	// Residual is the derivative of the loss with respect to the linear predictor.
	Residual func(fit, y float64) float64
}

func difference(fit, y float64) float64 { return fit - y }

// The models.
var (
	LeastSquares = Model{"least squares", func(fit, _ float64, rng *rand.Rand) float64 {
		return fit + 50*rng.NormFloat64()
	}, difference}
	Heteroscedastic = Model{"uneven noise", func(fit, spread float64, rng *rand.Rand) float64 {
		return fit + spread*rng.NormFloat64()
	}, difference}
	Huber = Model{"Huber, heavy tails", func(fit, _ float64, rng *rand.Rand) float64 {
		return fit + distuv.StudentsT{Sigma: 1, Nu: 2, Src: rng}.Rand()
	}, func(fit, y float64) float64 { return min(max(fit-y, -1.345), 1.345) }}
	Logistic = Model{"logistic", func(fit, _ float64, rng *rand.Rand) float64 {
		return distuv.Bernoulli{P: 1 / (1 + math.Exp(-fit)), Src: rng}.Rand()
	}, func(fit, y float64) float64 { return 1/(1+math.Exp(-fit)) - y }}
	Poisson = Model{"Poisson", func(fit, _ float64, rng *rand.Rand) float64 {
		return distuv.Poisson{Lambda: math.Exp(fit), Src: rng}.Rand()
	}, func(fit, y float64) float64 { return math.Exp(fit) - y }}
	Median = quantile("median, uneven noise", 0.5, true)
	Decile = quantile("90% quantile", 0.9, false)

	Models = []Model{LeastSquares, Heteroscedastic, Huber, Logistic, Poisson, Median, Decile}
)

func quantile(name string, level float64, uneven bool) Model {
	shift := distuv.UnitNormal.Quantile(level)
	return Model{name, func(fit, spread float64, rng *rand.Rand) float64 {
		if !uneven {
			spread = 1
		}
		return fit + spread*(rng.NormFloat64()-shift)
	}, func(fit, y float64) float64 {
		if y <= fit {
			return 1 - level
		}
		return -level
	}}
}

// Data is a data set.
type Data struct {
	Model Model
	A     *mat.Dense // the first column is all ones
	Y     []float64
	Truth []float64
}

// Generate draws raw columns: they are correlated, far from zero, and in units
// that span six decades.
func Generate(m Model, rows, dim int, rng *rand.Rand) *Data {
	d := &Data{Model: m, A: mat.NewDense(rows, dim, nil), Truth: make([]float64, dim)}
	unit, mean := make([]float64, dim), make([]float64, dim)
	d.Truth[0] = 0.5
	for j := 1; j < dim; j++ {
		unit[j], mean[j] = math.Pow(10, 6*rng.Float64()-3), 5*rng.NormFloat64()
		d.Truth[j] = 0.5 * rng.NormFloat64() / math.Sqrt(float64(dim)) / unit[j]
		d.Truth[0] -= d.Truth[j] * unit[j] * mean[j]
	}
	for i := range rows {
		a, z := d.A.RawRowView(i), rng.NormFloat64()
		a[0] = 1
		for j := 1; j < dim; j++ {
			z = 0.6*z + 0.8*rng.NormFloat64()
			a[j] = unit[j] * (mean[j] + z)
		}
		d.Y = append(d.Y, m.draw(floats.Dot(a, d.Truth), math.Exp(z/2), rng))
	}
	return d
}

// Gradient sets y to the gradient at x of the loss on one row.
func (d *Data) Gradient(y, x *mat.VecDense, row int) error {
	a := d.A.RawRowView(row)
	floats.ScaleTo(y.RawVector().Data, d.Model.Residual(floats.Dot(a, x.RawVector().Data), d.Y[row]), a)
	return nil
}

// Fit runs sa.Fit from zero.
func (d *Data) Fit(cfg sa.Config, s sa.Settings) (*sa.Result, error) {
	rows, dim := d.A.Dims()
	return sa.Fit(context.Background(), d.Gradient, mat.NewVecDense(dim, nil), sa.Data{Rows: rows}, cfg, s)
}

// Cover returns the share of the true coefficients that the intervals cover.
func (d *Data) Cover(res *sa.Result) (share float64) {
	for j, truth := range d.Truth {
		if res.Lower.AtVec(j) <= truth && truth <= res.Upper.AtVec(j) {
			share += 1 / float64(len(d.Truth))
		}
	}
	return share
}
