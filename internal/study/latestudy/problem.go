package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
)

// A family is a method with the problems of one dimension.
type family struct {
	method string
	dim    int
}

func (f family) String() string { return fmt.Sprintf("%s, d = %d", f.method, f.dim) }

// A problem is a skewed convex function, or its gradient, that couples each
// coordinate to the next. The start is zero, about a scale from the solution in
// each coordinate, and the scales differ by up to a factor of four.
type problem struct {
	family
	number          uint64
	solution, scale []float64
	skew, coupling  float64
	noise           float64
}

func (f family) problem(number uint64) problem {
	rng := rand.New(rand.NewPCG(number, uint64(f.dim)))
	p := problem{family: f, number: number, skew: 0.6*rng.Float64() - 0.3, coupling: 0.6*rng.Float64() - 0.3, noise: 0.1 + 0.9*rng.Float64()}
	for range f.dim {
		scale := math.Pow(4, rng.Float64()-0.5)
		p.scale, p.solution = append(p.scale, scale), append(p.solution, scale*rng.NormFloat64())
	}
	return p
}

// evaluate returns a noisy value at x. The noise is the caller's own, as that of
// real machines is, so shared random numbers cannot cancel it.
func (p problem) evaluate(x mat.Vector, rng *rand.Rand) []float64 {
	value, gradient := 0.0, make([]float64, p.dim)
	at := func(i int) float64 { return (x.AtVec(i) - p.solution[i]) / p.scale[i] }
	for i := range p.dim {
		t, next := at(i), (i+1)%p.dim
		root := math.Sqrt(1 + t*t)
		value += t*t/2 + p.skew*t*t*t/root/2 + p.coupling*t*at(next)/2
		gradient[i] += t + p.skew*t*t*(3+2*t*t)/(root*root*root)/2 + p.coupling*at(next)/2
		gradient[next] += p.coupling * t / 2
	}
	if p.method == "Minimize" {
		return []float64{value + p.noise*rng.NormFloat64()}
	}
	for i := range gradient {
		gradient[i] += p.noise * rng.NormFloat64()
	}
	return gradient
}

// process is a Minimizer or a RootFinder.
type process interface {
	sa.Process
	Ask() ([]sa.Query, error)
	Tell(id int, value ...float64) error
}

// start returns the problem's process, which calls f if it is run.
func (p problem) start(cfg sa.Config, f func(x mat.Vector) ([]float64, error)) process {
	cfg.Src = rand.NewPCG(p.number, 1)
	zero := mat.NewVecDense(p.dim, nil)
	if p.method == "Minimize" {
		return study.Must(sa.NewMinimizer(func(x *mat.VecDense, _ *rand.Rand) (float64, error) {
			y, err := f(x)
			return y[0], err
		}, zero, cfg))
	}
	return study.Must(sa.NewRootFinder(func(y, x *mat.VecDense, _ *rand.Rand) error {
		value, err := f(x)
		copy(y.RawVector().Data, value)
		return err
	}, zero, cfg))
}
