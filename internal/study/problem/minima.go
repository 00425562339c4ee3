package problem

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/linalg"
)

// Minimum is a function to minimise.
type Minimum struct {
	Name string
	// Mean is the function, and Sample measures it.
	Mean       func(x []float64) float64
	Sample     func(x []float64, rng *rand.Rand) float64
	Start, X   []float64
	Projection sa.Projection
}

// Regret returns how much worse than the minimum x is. It is +Inf for NaN.
func (p Minimum) Regret(x *mat.VecDense) float64 {
	if r := p.Mean(x.RawVector().Data) - p.Mean(p.X); !math.IsNaN(r) {
		return max(r, 0)
	}
	return math.Inf(1)
}

// Objective measures p with the library's random numbers.
func (p Minimum) Objective(x *mat.VecDense, rng *rand.Rand) (float64, error) {
	return p.Sample(x.RawVector().Data, rng), nil
}

// Deaf measures p with noise that common random numbers cannot cancel.
func (p Minimum) Deaf(seed uint64) sa.Objective {
	own := rand.New(rand.NewPCG(seed, 0xdeaf))
	return func(x *mat.VecDense, _ *rand.Rand) (float64, error) { return p.Objective(x, own) }
}

// Noisy returns the problem f + sd·N(0, 1).
func Noisy(name string, f func([]float64) float64, sd float64, start, x []float64) Minimum {
	sample := func(x []float64, rng *rand.Rand) float64 { return f(x) + sd*rng.NormFloat64() }
	return Minimum{Name: name, Mean: f, Sample: sample, Start: start, X: x}
}

// In returns p within the box [lo, hi] in every coordinate.
func (p Minimum) In(lo, hi float64) Minimum {
	p.Projection = sa.Box{Lower: Vec(Fill(len(p.X), lo)...), Upper: Vec(Fill(len(p.X), hi)...)}
	return p
}

// Fill returns n copies of v.
func Fill(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

// SkewedQuartic returns the usual test of SPSA.
func SkewedQuartic(dim int) Minimum {
	return Noisy(fmt.Sprintf("skewed quartic, d = %d", dim), func(x []float64) (f float64) {
		var z float64
		for _, v := range slices.Backward(x) {
			z += v / float64(dim)
			f += z * z * (1 + z*(0.1+0.01*z))
		}
		return f
	}, 0.05, Fill(dim, 1), Fill(dim, 0))
}

// Rosenbrock returns the chained valley.
func Rosenbrock(dim int, sd float64) Minimum {
	return Noisy(fmt.Sprintf("Rosenbrock, d = %d", dim), func(x []float64) (f float64) {
		for i, v := range x[1:] {
			f += 100*(v-x[i]*x[i])*(v-x[i]*x[i]) + (1-x[i])*(1-x[i])
		}
		return f
	}, sd, slices.Repeat([]float64{-1.2, 1}, dim)[:dim], Fill(dim, 1))
}

// Quadratic returns a rotated bowl with the condition number cond, whose
// coordinates have sizes from 10^-decades to 10^decades.
func Quadratic(name string, dim int, cond, decades, sd float64) Minimum {
	rng := rand.New(rand.NewPCG(3, uint64(dim)))
	a := linalg.Rotation(dim, rng)
	sizes, curvatures := make([]float64, dim), make([]float64, dim)
	floats.LogSpan(sizes, math.Pow(10, -decades), math.Pow(10, decades))
	floats.LogSpan(curvatures, 1, cond)
	a.Apply(func(i, j int, v float64) float64 { return v * math.Sqrt(curvatures[i]) / sizes[j] }, a)
	goal := linalg.Apply(a, sizes)
	return Noisy(name, func(x []float64) (f float64) {
		for i, g := range goal {
			r := floats.Dot(a.RawRowView(i), x) - g
			f += r * r
		}
		return f
	}, sd, Fill(dim, 0), sizes)
}

// Newsvendor returns the loss of ordering x units at 5, to sell at 9 or salvage at 1.
func Newsvendor() Minimum {
	return Minimum{
		Name: "newsvendor", Start: []float64{0}, X: []float64{math.Sqrt(math.Pow(2, 0.05) - 1)},
		Projection: sa.Box{Lower: Vec(0)},
		Mean: func(x []float64) float64 {
			// Expected sales are the integral of (1 + t²)^-20, by its reduction formula.
			q, sales := x[0], math.Atan(x[0])
			for n := 1.0; n < 20; n++ {
				sales = (q*math.Pow(1+q*q, -n) + (2*n-1)*sales) / (2 * n)
			}
			return 4*q - 8*sales
		},
		Sample: func(x []float64, rng *rand.Rand) float64 {
			return 4*x[0] - 8*min(x[0], math.Sqrt(math.Expm1(rng.ExpFloat64()/20)))
		},
	}
}

// Queue returns the cost of an M/M/1 queue's service rate, measured on a
// hundred customers in steady state.
func Queue() Minimum {
	const arrivals, customers = 1.5, 100
	best := 3.0
	for range 100 { // to where the slope vanishes
		best = arrivals + math.Sqrt(5/best)
	}
	return Minimum{
		Name: "M/M/1 queue", Start: []float64{5}, X: []float64{best},
		Mean: func(x []float64) float64 { return 1/(x[0]-arrivals) + 0.1*x[0]*x[0] },
		Sample: func(x []float64, rng *rand.Rand) float64 {
			stay, total := rng.ExpFloat64()/(x[0]-arrivals), 0.0
			for range customers {
				stay = max(stay-rng.ExpFloat64()/arrivals, 0) + rng.ExpFloat64()/x[0]
				total += stay
			}
			return total/customers + 0.1*x[0]*x[0]
		},
	}.In(1.6, 10)
}

// Classics returns problems from the literature on SPSA and Kiefer–Wolfowitz.
func Classics() []Minimum {
	line := func(name string, f func(float64) float64) Minimum {
		return Noisy(name, func(x []float64) float64 { return f(x[0]) }, 1, []float64{30}, []float64{0}).In(-50, 50)
	}
	return []Minimum{
		SkewedQuartic(10), SkewedQuartic(100),
		line("steep", func(x float64) float64 { return x * x * x * x }),
		line("flat", func(x float64) float64 { return 0.001 * x * x }),
		// This is −1000·cos(πx/100) without the constant, which would hide a small regret.
		line("wavy", func(x float64) float64 { return 2000 * math.Pow(math.Sin(math.Pi*x/200), 2) }),
		Newsvendor(), Queue(), Rosenbrock(2, 0.1), Quadratic("mixed units, d = 5", 5, 10, 3, 0.1),
	}
}
