package problem

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/seeds"
)

// Chain returns a linear equation in which each of dim coordinates is coupled
// to its neighbours on a ring, unequally to the left and the right. The units
// of x and of y each span six orders of magnitude.
func Chain(dim int) Root { return CoupledChain(dim, 0.4, 6) }

// CoupledChain is Chain with units that span so many decades, and the condition
// number (1 + coupling)/(1 − coupling) apart from them.
func CoupledChain(dim int, coupling, decades float64) Root {
	left, right := 0.75*coupling, 0.25*coupling
	rng := rand.New(rand.NewPCG(seeds.Shifted(1), uint64(dim)))
	p := Root{Name: fmt.Sprintf("chain, d = %d", dim), Start: make([]float64, dim), X: make([]float64, dim), SD: make([]float64, dim)}
	// The Jacobian is circulant, so its eigenvalues give the optimal variance.
	var variance float64
	for k := range dim {
		sin, cos := math.Sincos(2 * math.Pi * float64(k) / float64(dim))
		variance += 1 / (square(1-(left+right)*cos) + square((left-right)*sin)) / float64(dim)
	}
	perUnit, unitY := make([]float64, dim), make([]float64, dim)
	for i := range dim {
		perUnit[i], unitY[i] = math.Pow(10, decades*(rng.Float64()-0.5)), math.Pow(10, decades*(rng.Float64()-0.5))
		p.X[i], p.SD[i] = 5*rng.NormFloat64()/perUnit[i], math.Sqrt(variance)/perUnit[i]
	}
	p.Oracle = func(y, x *mat.VecDense, rng *rand.Rand) error {
		in, out := x.RawVector().Data, y.RawVector().Data
		gap := func(i int) float64 { return (in[i] - p.X[i]) * perUnit[i] }
		before, here := gap(dim-1), gap(0)
		for i := range out {
			after := gap((i + 1) % dim)
			out[i] = unitY[i] * (here - left*before - right*after + rng.NormFloat64())
			before, here = here, after
		}
		return nil
	}
	return p
}

// Regression returns least squares on dim Gaussian regressors, with the
// correlation 0.5 between neighbours and unit noise.
func Regression(dim int) Root { return CorrelatedRegression(dim, 0.5) }

// CorrelatedRegression is Regression with the correlation rho. Its condition
// number is up to ((1 + rho)/(1 − rho))².
func CorrelatedRegression(dim int, rho float64) Root {
	rng := rand.New(rand.NewPCG(seeds.Shifted(2), uint64(dim)))
	p := Root{Name: fmt.Sprintf("regression, d = %d", dim), Start: make([]float64, dim), X: make([]float64, dim), SD: make([]float64, dim)}
	for i := range dim {
		p.X[i] = rng.NormFloat64()
		p.SD[i] = math.Sqrt((1 + rho*rho) / (1 - rho*rho))
		if i == 0 || i == dim-1 {
			p.SD[i] = math.Sqrt(1 / (1 - rho*rho))
		}
	}
	p.Oracle = func(y, x *mat.VecDense, rng *rand.Rand) error {
		a, v := y.RawVector().Data, rng.NormFloat64()
		for i := range a {
			a[i], v = v, rho*v+math.Sqrt(1-rho*rho)*rng.NormFloat64()
		}
		floats.Scale(floats.Dot(a, x.RawVector().Data)-floats.Dot(a, p.X)-rng.NormFloat64(), a)
		return nil
	}
	return p
}

// CommonFactor returns a linear equation with unit noise, whose Jacobian has the
// eigenvalue 1 along the sum of the coordinates, and 1/condition across it.
func CommonFactor(dim int, condition float64) Root {
	rng, d := rand.New(rand.NewPCG(seeds.Shifted(3), uint64(dim))), float64(dim)
	p := Root{Name: fmt.Sprintf("common factor, d = %d", dim), Start: make([]float64, dim), X: make([]float64, dim)}
	p.SD = Fill(dim, math.Sqrt((1+(d-1)*condition*condition)/d))
	for i := range p.X {
		p.X[i] = condition * rng.NormFloat64()
	}
	p.Oracle = Additive(1, func(y, x []float64) {
		common := floats.Sum(floats.SubTo(y, x, p.X)) / d
		for i, v := range y {
			y[i] = common + (v-common)/condition
		}
	})
	return p
}
