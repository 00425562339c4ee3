package problem

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// Obstacles lists the families of ObstructedMinimum.
var Obstacles = []Hazard{
	{"rounded coordinates", withRounding},
	{"a penalty", func(d minimumDraw, g *Generated) { withFence(d, g, d.between(1e2, 1e12)) }},
	{"a region that fails", func(d minimumDraw, g *Generated) { withFence(d, g, math.NaN()) }},
	{"scattered losses", withScatteredLosses},
}

// ObstructedMinimum is HazardousMinimum for functions that jump or fail.
func ObstructedMinimum(number uint64, lowest, highest int) Generated {
	return drawFrom(Obstacles, number, lowest, highest)
}

func withRounding(d minimumDraw, g *Generated) {
	far := d.between(2, 100)
	for i, v := range g.X {
		g.X[i] = math.Round(far * v)
	}
	best := g.X
	g.Mean = func(x []float64) (sum float64) {
		for i, v := range x {
			sum += square(math.Round(v) - best[i])
		}
		return sum
	}
	g.Active = 0 // every point that rounds to X is a minimum
	normalNoise(g, d.between(1e-6, 0.01))
}

// withFence gives the value beyond to the points past a plane or outside a ball,
// which passes a little behind the minimum.
func withFence(d minimumDraw, g *Generated, beyond float64) {
	d.basin(g, 30)
	normalNoise(g, d.between(1e-3, 0.1))
	mean, sample, best, round := g.Mean, g.Sample, g.X, d.chance(0.3)
	distance, margin := floats.Norm(best, 2), d.between(0.01, 0.5)
	outside := func(x []float64) bool {
		if round {
			return floats.Distance(x, best, 2) > distance*(1+margin)
		}
		return floats.Dot(x, best) > distance*distance*(1+margin)
	}
	g.Mean = func(x []float64) float64 {
		if outside(x) {
			return beyond
		}
		return mean(x)
	}
	g.Sample = func(x []float64, rng *rand.Rand) float64 {
		if outside(x) {
			return beyond
		}
		return sample(x, rng)
	}
}

func withScatteredLosses(d minimumDraw, g *Generated) {
	d.basin(g, 30)
	normalNoise(g, d.between(1e-3, 0.1))
	sample, rate := g.Sample, d.between(0.03, 0.4)
	g.Sample = func(x []float64, rng *rand.Rand) float64 {
		if rng.Float64() < rate {
			return math.NaN()
		}
		return sample(x, rng)
	}
}
