package study

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/study/problem"
)

// Solve runs sa.FindRoot on p with one seed. It adds the seed and p's box to cfg.
func Solve(p problem.System, seed uint64, cfg sa.Config, s sa.Settings) (*sa.Result, error) {
	if cfg.Src = rand.NewPCG(seed, 1); p.Lower != nil {
		cfg.Projection = sa.Box{Lower: problem.Vec(p.Lower...), Upper: problem.Vec(p.Upper...)}
	}
	return sa.FindRoot(context.Background(), p.Oracle(seed), problem.Vec(p.Start...), cfg, s)
}

// Percentile returns the level-p quantile of x.
func Percentile(p float64, x []float64) float64 {
	return stat.Quantile(p, stat.Empirical, slices.Sorted(slices.Values(x)), nil)
}

// Recursion is Robbins–Monro with the step sizes Gain/(t + Offset)^0.6, whose
// iterates are averaged after the fraction Skip of the budget.
type Recursion struct{ Gain, Offset, Skip float64 }

// Misses returns its error on p, in optimal standard errors, for each of some seeds.
func (r Recursion) Misses(p problem.System, budget int, first uint64, seeds int) []float64 {
	sizes := make([]float64, budget)
	for t := range sizes {
		sizes[t] = p.Sign * r.Gain * math.Pow(float64(t+1)+r.Offset, -0.6)
	}
	misses, skip := make([]float64, seeds), int(r.Skip*float64(budget))
	for k := range misses {
		draw, rng := p.New(), rand.New(rand.NewPCG(first+uint64(k), 2))
		x, valid := slices.Clone(p.Start), slices.Clone(p.Start)
		y, mean := make([]float64, len(x)), make([]float64, len(x))
		for t, size := range sizes {
			if draw(y, x, rng); kernel.Finite(y) {
				copy(valid, x)
				floats.AddScaled(x, -size, y)
			} else {
				copy(x, valid)
			}
			for i := range p.Lower {
				x[i] = min(max(x[i], p.Lower[i]), p.Upper[i])
			}
			if t >= skip {
				floats.AddScaled(mean, 1/float64(budget-skip), x)
			}
		}
		if misses[k] = p.Miss(mean, budget); math.IsNaN(misses[k]) {
			misses[k] = math.Inf(1)
		}
	}
	return misses
}

// Tune returns the Recursion from a grid that does best on p at this budget, by
// the sum of the median and the 90th percentile of its errors. It is told the
// sign and the answer. Its seeds are none that a study reports on.
func Tune(p problem.System, budget int) Recursion {
	const firstSeed, effort = 1 << 40, 100_000
	best, least := Recursion{}, math.Inf(1)
	try := func(r Recursion) {
		misses := r.Misses(p, budget, firstSeed, min(max(effort/budget, 10), 200))
		if score := Percentile(0.5, misses) + Percentile(0.9, misses); score < least {
			best, least = r, score
		}
	}
	for power := -9; power <= 7; power += 2 {
		try(Recursion{math.Ldexp(1, power), float64(budget) / 100, 0.2})
	}
	coarse := best.Gain
	for _, gain := range []float64{coarse / 2, coarse, 2 * coarse} {
		for _, offset := range []float64{0, float64(budget) / 100} {
			try(Recursion{gain, offset, 0.05})
			try(Recursion{gain, offset, 0.3})
		}
	}
	return best
}
