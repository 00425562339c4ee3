package problem

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/linalg"
)

// wildShapes are 0 at u = 0, and are met at distances of up to about 8 in each coordinate.
var wildShapes = []Landscape{
	{Name: "sphere", f: Separable(0, square)},
	{Name: "ellipsoid", f: func(u []float64) (f float64) {
		for i, v := range u {
			f += math.Pow(1e4, float64(i)/float64(len(u)-1)) * v * v
		}
		return f
	}},
	{Name: "Rosenbrock", f: func(u []float64) (f float64) {
		for i, v := range u[1:] {
			f += 100*square(v+1-square(u[i]+1)) + u[i]*u[i]
		}
		return f
	}},
	{Name: "different powers", f: func(u []float64) (f float64) {
		for i, v := range u {
			f += math.Pow(math.Abs(v), 2+4*float64(i)/float64(len(u)-1))
		}
		return math.Sqrt(f)
	}},
	{Name: "terraces", f: func(u []float64) (f float64) {
		for i, v := range u {
			f += math.Pow(100, float64(i)/float64(len(u)-1)) * square(math.Round(4*v)/4)
		}
		return f
	}},
}

// wildNoises spoil the value f.
var wildNoises = []struct {
	name  string
	spoil func(f float64, rng *rand.Rand) float64
}{
	{"times exp(0.1Z)", func(f float64, rng *rand.Rand) float64 { return f * math.Exp(0.1*rng.NormFloat64()) }},
	{"times exp(Z)", func(f float64, rng *rand.Rand) float64 { return f * math.Exp(rng.NormFloat64()) }},
	{"plus 0.01 Cauchy, 1 in 20", cauchyOutliers(0.01, 0.05)},
	{"plus Cauchy, 1 in 5", cauchyOutliers(1, 0.2)},
}

func cauchyOutliers(size, rate float64) func(float64, *rand.Rand) float64 {
	return func(f float64, rng *rand.Rand) float64 {
		if rng.Float64() < rate {
			f += size * rng.NormFloat64() / rng.NormFloat64()
		}
		return f
	}
}

// WildMinimum returns a rotated function in [−5, 5] with outliers or with noise in
// proportion to its value, and a budget of 200d. Its Landscape is named for the noise.
// lowest must be at least 2.
func WildMinimum(number uint64, lowest, highest int) Generated {
	d := minimumDraw{rand.New(rand.NewPCG(number, 0x77696c))}
	dim := int(d.between(float64(lowest), float64(highest+1)))
	kinds := uint64(len(wildNoises))
	noise, shape := wildNoises[number%kinds], wildShapes[number/kinds%uint64(len(wildShapes))]
	g := Generated{Landscape: Landscape{Name: noise.name}, Budget: 200 * dim}
	g.Name = fmt.Sprintf("%d: %s %s, d = %d", number, shape.Name, noise.name, dim)
	g.Start, g.X = make([]float64, dim), make([]float64, dim)
	for i := range g.X {
		g.Start[i], g.X[i] = 8*d.Float64()-4, 8*d.Float64()-4
	}
	rotation, best := linalg.Rotation(dim, d.Rand), g.X
	mean := func(x []float64) float64 {
		return shape.f(linalg.Apply(rotation, floats.SubTo(make([]float64, dim), x, best)))
	}
	g.Mean, g.Sample = mean, func(x []float64, rng *rand.Rand) float64 { return noise.spoil(mean(x), rng) }
	g.Minimum = g.In(-5, 5)
	return g
}
