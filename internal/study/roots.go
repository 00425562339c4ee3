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
	cfg.Src = rand.NewPCG(seed, 1)
	if p.Lower != nil {
		cfg.Projection = sa.Box{Lower: problem.Vec(p.Lower...), Upper: problem.Vec(p.Upper...)}
	}
	return sa.FindRoot(context.Background(), p.Oracle(seed), problem.Vec(p.Start...), cfg, s)
}

// Percentile returns the level-p quantile of x.
func Percentile(p float64, x []float64) float64 {
	return stat.Quantile(p, stat.Empirical, slices.Sorted(slices.Values(x)), nil)
}

// Kesten is FindRoot's simplest rival, and needs a sign and a scale. It divides
// each element of a value by its running root mean square, and steps by
// 0.3·scale·s^-0.6, where s counts the element's changes of sign. It returns the
// mean of the last three quarters of the iterates.
func Kesten(p problem.System, scale []float64, seed uint64, budget int) []float64 {
	const gain, decay = 0.3, 0.6
	dim, skip := len(p.Start), budget/4
	draw, rng := p.New(), rand.New(rand.NewPCG(seed, 2))
	x, valid, size := slices.Clone(p.Start), slices.Clone(p.Start), problem.Fill(dim, gain)
	y, last, squares, changes, mean := make([]float64, dim), make([]float64, dim), make([]float64, dim), make([]float64, dim), make([]float64, dim)
	var values float64
	for t := range budget {
		draw(y, x, rng)
		if kernel.Finite(y) {
			values++
			copy(valid, x)
		} else {
			copy(x, valid)
			clear(y)
		}
		for i, v := range y {
			if v == 0 {
				continue
			}
			if v*last[i] < 0 {
				changes[i]++
				size[i] = gain * math.Pow(1+changes[i], -decay)
			}
			last[i], squares[i] = v, squares[i]+v*v
			x[i] -= p.Sign * size[i] * scale[i] * v / math.Sqrt(squares[i]/values)
			if p.Lower != nil {
				x[i] = min(max(x[i], p.Lower[i]), p.Upper[i])
			}
		}
		if t >= skip {
			floats.AddScaled(mean, 1/float64(budget-skip), x)
		}
	}
	return mean
}
