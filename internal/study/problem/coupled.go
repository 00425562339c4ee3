package problem

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
)

// This file has problems in many coordinates that have like units and are coupled.

// coupledKinds build problems without noise, whose least value is 0.
var coupledKinds = []struct {
	name  string
	build func(d minimumDraw, dim int) Minimum
}{
	{"sphere", rotated(geometric(1), squaredNorm)},
	{"bowl, condition 1e2", rotated(geometric(1e2), squaredNorm)},
	{"bowl, condition 1e4", rotated(geometric(1e4), squaredNorm)},
	{"bowl, spectrum 1/i²", rotated(func(i, _ int) float64 { return 1 / square(float64(i+1)) }, squaredNorm)},
	{"coupled tails", rotated(geometric(1e2), radially(func(r2 float64) float64 { return math.Sqrt(1+9*r2) - 1 }))},
	{"coupled well", rotated(geometric(1e2), radially(func(r2 float64) float64 { return -math.Expm1(-r2 / 2) }))},
	{"coupled walls", rotated(geometric(1e2), func(z []float64) float64 {
		floats.Scale(math.Sqrt(float64(len(z)))/2, z)
		return Separable(0, func(v float64) float64 { return math.Expm1(v) - v })(z)
	})},
	{"steering", steering},
	{"Rosenbrock pairs", rosenbrockPairs},
	{"rotors", rotors},
}

// CoupledKinds is the number of kinds of CoupledMinimum.
const CoupledKinds = 21

// CoupledMinimum returns the problem with the given number, in an even number
// of dimensions, with a budget of 100(d+1). Successive numbers give ten
// functions with noise of 0.1% of the descent, the same with 3%, and the loss of
// a classifier on a batch of rows.
func CoupledMinimum(number uint64, dim int) Generated {
	d, kind := minimumDraw{rand.New(rand.NewPCG(number, 0x636f75))}, int(number%CoupledKinds)
	g := Generated{Active: dim, Budget: 100 * (dim + 1)}
	if kind == CoupledKinds-1 {
		g.Landscape.Name, g.Minimum = "classifier", classifier(d, dim)
	} else {
		k := coupledKinds[kind%len(coupledKinds)]
		g.Landscape.Name, g.Minimum = k.name, k.build(d, dim)
		normalNoise(&g, []float64{1e-3, 3e-2}[kind/len(coupledKinds)])
	}
	g.Name = fmt.Sprintf("%d: %s, d = %d, noise %g", number, g.Landscape.Name, dim, g.Loudness)
	return g
}

func squaredNorm(z []float64) float64 { return floats.Dot(z, z) }

// geometric returns curvatures whose logarithms are evenly spaced.
func geometric(condition float64) func(i, dim int) float64 {
	return func(i, dim int) float64 { return math.Pow(condition, float64(i)/float64(dim-1)) }
}

func (d minimumDraw) normals(dim int, sd float64) []float64 {
	v := make([]float64, dim)
	for i := range v {
		v[i] = sd * d.NormFloat64()
	}
	return v
}

// rotated gives shape(z) the curvatures along random axes. The start is at
// ‖z‖ = 1.5, about equally far up every axis, so the flat ones matter too.
func rotated(curvature func(i, dim int) float64, shape func(z []float64) float64) func(minimumDraw, int) Minimum {
	return func(d minimumDraw, dim int) Minimum {
		axes, along := linalg.Rotation(dim, d.Rand), d.normals(dim, 1)
		for i := range along {
			along[i] /= math.Sqrt(curvature(i, dim))
		}
		best := linalg.Apply(axes.T(), along)
		floats.Scale(math.Sqrt(float64(dim))/floats.Norm(best, 2), best)
		axes.Apply(func(i, _ int, v float64) float64 { return v * math.Sqrt(curvature(i, dim)) }, axes)
		axes.Scale(1.5/floats.Norm(linalg.Apply(axes, best), 2), axes)
		return Minimum{Start: Fill(dim, 0), X: best, Mean: func(x []float64) float64 {
			return shape(linalg.Apply(axes, linalg.Sub(x, best)))
		}}
	}
}

// steering is the cost of the controls that keep a leaky integrator on a path.
func steering(d minimumDraw, dim int) Minimum {
	best := d.normals(dim, 0.5)
	for i := range best {
		best[i] += math.Sin(6 * float64(i) / float64(dim))
	}
	return Minimum{Start: Fill(dim, 0), X: best, Mean: func(x []float64) (cost float64) {
		var drift float64
		for _, miss := range linalg.Sub(x, best) {
			drift = 0.9*drift + miss
			cost += drift*drift + miss*miss/10
		}
		return cost
	}}
}

func rosenbrockPairs(_ minimumDraw, dim int) Minimum {
	valley := Rosenbrock(2, 0).Mean
	return Minimum{Start: Fill(dim, 0), X: Fill(dim, 1), Mean: func(x []float64) (sum float64) {
		for ; len(x) > 1; x = x[2:] {
			sum += valley(x[:2])
		}
		return sum
	}}
}

// rotors is the energy of a ring of angles that pull strongly on their
// neighbours, and weakly toward their places.
func rotors(d minimumDraw, dim int) Minimum {
	best := d.normals(dim, 0.5)
	return Minimum{Start: Fill(dim, 0), X: best, Mean: func(x []float64) (energy float64) {
		a := x[dim-1] - best[dim-1]
		for _, b := range linalg.Sub(x, best) {
			energy += 1.1 - math.Cos(a-b) - math.Cos(a+b)/10
			a = b
		}
		return energy
	}}
}

// classifier is a logistic loss with correlated features, measured on a batch.
func classifier(d minimumDraw, dim int) Minimum {
	const rows, batch, correlation = 600, 32, 0.8
	best, features := d.normals(dim, 1.5/math.Sqrt(float64(dim))), mat.NewDense(rows, dim, d.normals(rows*dim, 1))
	for r := range rows {
		row := features.RawRowView(r)
		for i := 1; i < dim; i++ {
			row[i] = correlation*row[i-1] + math.Sqrt(1-square(correlation))*row[i]
		}
	}
	logits := linalg.Apply(features, best)
	meanLoss := func(x []float64, n int, row func(k int) int) (mean float64) {
		for k := range n {
			r := row(k)
			t := floats.Dot(features.RawRowView(r), x)
			mean += (max(t, 0) + math.Log1p(math.Exp(-math.Abs(t))) - t/(1+math.Exp(-logits[r]))) / float64(n)
		}
		return mean
	}
	return Minimum{
		Start: Fill(dim, 0), X: best,
		Mean: func(x []float64) float64 { return meanLoss(x, rows, func(k int) int { return k }) },
		Sample: func(x []float64, rng *rand.Rand) float64 {
			return meanLoss(x, batch, func(int) int { return rng.IntN(rows) })
		},
	}
}
