// Package morewild holds the 53 problems of Moré and Wild, "Benchmarking
// derivative-free optimization algorithms", SIAM J. Optim. 20 (2009), three
// ways of adding noise to them, and the scores of other solvers.
//
// The sizes, starts, data and values at the starts are those of
// github.com/POptUS/BenDFO at 5f06c29.
package morewild

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// Problem is a sum of squares to minimise.
type Problem struct {
	Name  string
	Start []float64
	F     func(x []float64) float64
	// Listed is F(Start) in the reference table, to six digits, and Least the
	// lowest value that is known to be reached from Start.
	Listed, Least float64
}

// Gap returns the share of the descent from Start to Least that is left at x.
// It is +Inf where F is NaN.
func (p Problem) Gap(x []float64) float64 {
	if gap := (p.F(x) - p.Least) / (p.F(p.Start) - p.Least); !math.IsNaN(gap) {
		return gap
	}
	return math.Inf(1)
}

// Noise is a way of spoiling values.
type Noise string

// The kinds of noise. Each is normal.
const (
	Additive       Noise = "add"   // 1% of the whole descent
	Multiplicative Noise = "mult"  // 1% of the value
	Fixed          Noise = "fixed" // 0.01
)

// Noises lists the kinds.
var Noises = []Noise{Additive, Multiplicative, Fixed}

// Noisy returns F with noise drawn from rng.
func (p Problem) Noisy(kind Noise, rng *rand.Rand) func(x []float64) float64 {
	descent := p.F(p.Start) - p.Least
	return func(x []float64) float64 {
		f, size := p.F(x), 1.0
		switch kind {
		case Additive:
			size = descent
		case Multiplicative:
			size = f
		}
		return f + 0.01*size*rng.NormFloat64()
	}
}

// Problems returns the suite.
func Problems() []Problem {
	var all []Problem
	// values holds Listed and Least for the usual start, and then perhaps for ten times it.
	add := func(name string, f func([]float64) float64, start []float64, values ...float64) {
		for factor := 1.0; len(values) > 0; factor, values = 10*factor, values[2:] {
			x := floats.ScaleTo(make([]float64, len(start)), factor, start)
			all = append(all, Problem{fmt.Sprintf("%s, d = %d, start × %g", name, len(x), factor), x, f, values[0], values[1]})
		}
	}
	type x = []float64
	add("linear, full rank", linearFullRank, same(9, 1), 72, 36, 1125, 36)
	add("linear, rank 1", linearRankOne, same(7, 1), 1.16542e7, 8.380282, 1.16859e9, 8.380282)
	add("linear, rank 1 with zeros", linearWithZeros, same(7, 1), 4.98920e6, 9.880597, 5.00936e8, 9.880597)
	add("Rosenbrock", rosenbrock, x{-1.2, 1}, 24.2, 0, 1.79577e6, 0)
	add("helical valley", helicalValley, x{-1, 0, 0}, 2500, 0, 10600, 0)
	add("Powell singular", powellSingular, x{3, -1, 0, 1}, 215, 0, 1.61540e6, 0)
	add("Freudenstein–Roth", freudensteinRoth, x{0.5, -2}, 400.5, 48.98425, 1.54575e8, 48.98425)
	add("Bard", bard, same(3, 1), 41.6817, 0.008214877, 1306.23, 0.008214877)
	add("Kowalik–Osborne", kowalikOsborne, x{0.25, 0.39, 0.415, 0.39}, 5.31317e-3, 3.075056e-4)
	add("Meyer", meyer, x{0.02, 4000, 250}, 1.69361e9, 87.94586)
	add("Watson", watson, same(6, 0.5), 16.4308, 2.28767e-3, 2.32337e6, 2.28767e-3)
	add("Watson", watson, same(9, 0.5), 26.9042, 1.39976e-6, 8.15888e6, 1.39976e-6)
	add("Watson", watson, same(12, 0.5), 73.6782, 4.722381e-10, 2.05938e7, 4.722381e-10)
	add("Box", box, x{0, 10, 20}, 1031.15, 0)
	add("Jennrich–Sampson", jennrichSampson, x{0.3, 0.4}, 4171.31, 124.3622)
	add("Brown–Dennis", brownDennis, x{25, 5, -5, -1}, 7.92669e6, 85822.2, 3.08106e11, 85822.2)
	add("Chebyquad", chebyquad, evenNodes(6), 4.64282e-2, 0)
	add("Chebyquad", chebyquad, evenNodes(7), 3.37706e-2, 0)
	add("Chebyquad", chebyquad, evenNodes(8), 3.86177e-2, 3.516874e-3)
	add("Chebyquad", chebyquad, evenNodes(9), 2.88830e-2, 0)
	add("Chebyquad", chebyquad, evenNodes(10), 3.37633e-2, 4.772714e-3)
	add("Chebyquad", chebyquad, evenNodes(11), 2.67406e-2, 2.799762e-3)
	add("Brown almost linear", brownAlmostLinear, same(10, 0.5), 273.248, 0)
	add("Osborne 1", osborne1, x{0.5, 1.5, 1, 0.01, 0.02}, 16.1741, 5.464895e-5)
	add("Osborne 2", osborne2, x{1.3, 0.65, 0.65, 0.7, 0.6, 3, 5, 7, 2, 4.5, 5.5}, 2.09342, 0.04013774, 199.685, 1.789814)
	add("BDQRTIC", bdqrtic, same(8, 1), 904, 10.23897)
	add("BDQRTIC", bdqrtic, same(10, 1), 1356, 18.28116)
	add("BDQRTIC", bdqrtic, same(11, 1), 1582, 22.26059)
	add("BDQRTIC", bdqrtic, same(12, 1), 1808, 26.27277)
	add("cube", cube, same(5, 0.5), 56.5, 0)
	add("cube", cube, same(6, 0.5), 70.5625, 0)
	add("cube", cube, same(8, 0.5), 98.6875, 0)
	add("Mancino", mancino, mancinoStart(5), 2.53908e9, 0, 6.87380e12, 0)
	add("Mancino", mancino, mancinoStart(8), 3.36796e9, 0)
	add("Mancino", mancino, mancinoStart(10), 3.73513e9, 0)
	add("Mancino", mancino, mancinoStart(12), 3.99107e9, 0, 1.13001e13, 0)
	add("heart", heart, x{-0.3, -0.39, 0.3, -0.344, -1.2, 2.69, 1.59, -1.5}, 9.38567, 0, 3.36582e10, 0)
	return all
}
