package problem

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa"
)

// Separable returns the function Σ f(x_i − at).
func Separable(at float64, f func(float64) float64) func([]float64) float64 {
	return func(x []float64) (sum float64) {
		for _, v := range x {
			sum += f(v - at)
		}
		return sum
	}
}

func square(v float64) float64 { return v * v }

// Shapes returns problems that differ in kind from Classics.
func Shapes() []Minimum {
	lopsided := Separable(1, func(v float64) float64 { return math.Expm1(v) - v })
	well := func(x []float64) float64 { return -math.Exp(-Separable(1, square)(x) / 4) }
	kinks := Separable(2, func(v float64) float64 { return max(2*v, -v) })
	ripple := Separable(0, func(v float64) float64 { return v*v - 2*v*math.Exp(-v*v) })
	dip := 0.5
	for range 200 { // to where the slope vanishes
		dip -= (dip - (1-2*dip*dip)*math.Exp(-dip*dip)) / 3
	}
	return []Minimum{
		Noisy("exponential walls, d = 4", lopsided, 0.3, Fill(4, -2), Fill(4, 1)),
		Noisy("exponential walls, d = 30", lopsided, 0.3, Fill(30, -1), Fill(30, 1)),
		Noisy("Gaussian well, d = 3", well, 0.1, Fill(3, 0), Fill(3, 1)),
		Noisy("uneven kinks, d = 3", kinks, 0.5, Fill(3, -3), Fill(3, 2)),
		Noisy("bowl with a ripple, d = 2", ripple, 0.5, Fill(2, 20), Fill(2, dip)),
		Noisy("loud bowl in a box, d = 10", Separable(0.3, square), 3, Fill(10, -0.5), Fill(10, 0.3)).In(-1, 1),
		Quadratic("narrow bowl, d = 8", 8, 1e4, 0, 1),
		Quadratic("mixed units, d = 40", 40, 10, 2, 0.1),
		Rosenbrock(4, 0.1), matches(), relative(), onFace(), onBall(),
	}
}

// matches returns the chance of losing a game, measured by playing one.
func matches() Minimum {
	lose := func(x []float64) float64 { return 1 / (1 + math.Exp(0.5-Separable(100, square)(x)/4000)) }
	return Minimum{
		Name: "won or lost games, d = 4", Mean: lose, Start: []float64{70, 120, 130, 80}, X: Fill(4, 100),
		Sample: func(x []float64, rng *rand.Rand) float64 { return math.Floor(rng.Float64() + lose(x)) },
	}.In(0, 200)
}

// relative returns a problem whose noise is in proportion to its value.
func relative() Minimum {
	f := func(x []float64) float64 {
		return 1 + square(x[0]-3) + square(x[1]+x[0]) + math.Log(math.Cosh(x[2]-x[1]))
	}
	return Minimum{
		Name: "20% noise, d = 3", Mean: f, Start: Fill(3, 10), X: []float64{3, -3, -3},
		Sample: func(x []float64, rng *rand.Rand) float64 { return f(x) * (1 + 0.2*rng.NormFloat64()) },
	}
}

func onFace() Minimum {
	f := func(x []float64) float64 { return square(x[0]+1) + square(x[1]-x[0]-1) + square(x[2]-x[1]-1) }
	return Noisy("minimum on a face, d = 3", f, 0.2, Fill(3, 4), []float64{0, 1, 2}).In(0, 5)
}

func onBall() Minimum {
	p := Noisy("minimum on a ball, d = 4", func(x []float64) float64 { return -floats.Sum(x) }, 0.2, []float64{-0.5, 0, 0.2, 0}, Fill(4, 0.5))
	p.Projection = sa.Ball{Radius: 1}
	return p
}
