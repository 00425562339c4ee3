// Package problem holds test problems whose answers are known.
package problem

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study/dataset"
)

// Root is an equation to solve.
type Root struct {
	Name   string
	Oracle sa.Oracle
	// X is the root, and SD the least standard deviation of an estimate of
	// it from one evaluation: the square roots of the diagonal of G⁻¹SG⁻ᵀ.
	Start, X, SD []float64
}

// Vec returns a vector of the arguments.
func Vec(x ...float64) *mat.VecDense { return mat.NewVecDense(len(x), x) }

// Deaf returns r's oracle with randomness of its own, as live data would have.
func (r Root) Deaf(seed uint64) sa.Oracle {
	own := rand.New(rand.NewPCG(seed, 0xdeaf))
	return func(y, x *mat.VecDense, _ *rand.Rand) error { return r.Oracle(y, x, own) }
}

// System returns r as a System of this sign, for an oracle that cannot fail.
func (r Root) System(sign float64) System {
	return System{Name: r.Name, Start: r.Start, X: r.X, SD: r.SD, Sign: sign, New: func() Draw {
		out, in := Vec(make([]float64, len(r.X))...), Vec(make([]float64, len(r.X))...)
		return func(y, x []float64, rng *rand.Rand) {
			copy(in.RawVector().Data, x)
			err := r.Oracle(out, in, rng)
			copy(y, out.RawVector().Data)
			if err != nil {
				y[0] = math.NaN()
			}
		}
	}}
}

// Regressions returns the least-squares, logistic and Poisson problems on
// real data, with raw columns, from zero.
func Regressions() ([]Root, error) {
	var all []Root
	for _, name := range []string{"randhie_least_squares", "randhie_poisson", "anes96_logistic", "engel_least_squares"} {
		p, err := dataset.Load(name)
		if err != nil {
			return nil, err
		}
		all = append(all, Root{name, p.Oracle, make([]float64, len(p.X)), p.X, p.SD})
	}
	return all, nil
}

// Additive returns the oracle r + sd·N(0, I).
func Additive(sd float64, r func(y, x []float64)) sa.Oracle {
	return func(y, x *mat.VecDense, rng *rand.Rand) error {
		out := y.RawVector().Data
		r(out, x.RawVector().Data)
		for i := range out {
			out[i] += sd * rng.NormFloat64()
		}
		return nil
	}
}

// Kesten returns the experiment of Delyon and Juditsky.
func Kesten() Root {
	return Root{"Kesten's experiment", Additive(1, func(y, x []float64) {
		k := 1 + math.Sqrt(floats.Norm(x, 2))
		y[0], y[1] = x[0]/k, 8*x[1]/k
	}), []float64{20, 20}, []float64{0, 0}, []float64{1, 0.125}}
}

// Scalar returns the problem f(x) + sd·N(0, 1) = 0.
func Scalar(name string, f func(float64) float64, sd, start, root, slope float64) Root {
	oracle := Additive(sd, func(y, x []float64) { y[0] = f(x[0]) })
	return Root{name, oracle, []float64{start}, []float64{root}, []float64{sd / math.Abs(slope)}}
}

// Dose returns the problem of finding where a yes/no response with a logistic
// rate says yes a fraction p of the time.
func Dose(name string, middle, width, p, start float64) Root {
	oracle := func(y, x *mat.VecDense, rng *rand.Rand) error {
		y.SetVec(0, -p)
		if rng.Float64()*(1+math.Exp((middle-x.AtVec(0))/width)) < 1 {
			y.SetVec(0, 1-p)
		}
		return nil
	}
	return Root{name, oracle, []float64{start}, []float64{middle + width*math.Log(p/(1-p))}, []float64{width / math.Sqrt(p*(1-p))}}
}

// Scalars returns equations in one unknown.
func Scalars() []Root {
	tanh := func(x float64) float64 { return math.Tanh(x - 1) }
	return []Root{
		Scalar("2x − 6, sd 1", func(x float64) float64 { return 2*x - 6 }, 1, 0, 3, 2),
		Scalar("tanh(x − 1) from 3, sd 0.1", tanh, 0.1, 3, 1, 1),
		Scalar("tanh(x − 1) from 3, sd 0.5", tanh, 0.5, 3, 1, 1),
		Scalar("tanh(x − 1) from 3, sd 1", tanh, 1, 3, 1, 1),
		Scalar("tanh(x − 1) from 100, sd 0.3", tanh, 0.3, 100, 1, 1),
		Scalar("5 − eˣ, sd 1", func(x float64) float64 { return 5 - math.Exp(x) }, 1, 0, math.Log(5), 5),
		Scalar("x³ + x − 10, sd 2", func(x float64) float64 { return x*x*x + x - 10 }, 2, -5, 2, 13),
		Scalar("x/1000 − 50, sd 1", func(x float64) float64 { return x/1000 - 50 }, 1, 0, 5e4, 1e-3),
		Dose("yes/no, rate 0.5", 2, 1, 0.5, 0),
		Dose("yes/no, rate 0.8", 40, 8, 0.8, 10),
		Dose("yes/no, rate 0.25", 0.3, 0.05, 0.25, 1),
	}
}
