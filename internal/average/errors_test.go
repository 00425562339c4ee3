package average

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/seeds"
)

// path is x ← x − γ·(pull·x + Z) for γ = t^-decay, seen through extra.
type path struct {
	dim         int
	pull, decay float64
	extra       func(t float64, rng *rand.Rand) float64
}

const runs = 300

// judged counts the runs with an interval, and those among them that cover 0.
func (p path) judged(slowdown float64) (given, cover int) {
	const n = 3000
	rng := seeds.Rand(1)
	var sizes [n]float64
	for t := range sizes {
		sizes[t] = math.Pow(float64(t+1), -p.decay)
	}
	for range runs {
		m, x, seen := New(p.dim, 0), make([]float64, p.dim), make([]float64, p.dim)
		for t, size := range sizes {
			for i := range x {
				x[i] -= size * (p.pull*x[i] + rng.NormFloat64())
				seen[i] = x[i]
				if p.extra != nil {
					seen[i] += p.extra(float64(t)/n, rng)
				}
			}
			m.Add(seen)
		}
		if e := m.ErrorsSlowing(false, slowdown); e.Withheld == infer.None {
			m.To(x)
			if math.Abs(x[0]) <= e.HalfWidths(0.95, false)[0] {
				cover++
			}
			given++
		}
	}
	return given, cover
}

func TestWhichPathsGetAnInterval(t *testing.T) {
	wayIn := func(t float64, _ *rand.Rand) float64 { return 1000 * math.Exp(-300*t) }
	line := func(t float64, _ *rand.Rand) float64 { return 1.2 * t }
	for name, c := range map[string]struct {
		path
		slowdown, least, most float64
	}{
		"a slow path":                   {path{1, 0.008, 0, nil}, 1, 0.9, 1},
		"many slow paths":               {path{16, 0.006, 0, nil}, 1, 0.9, 1},
		"shrinking steps":               {path{1, 0.4, 0.6, nil}, 2.5, 0.9, 1},
		"a long way in":                 {path{1, 0.1, 0, wayIn}, 1, 0.97, 1},
		"a random walk":                 {path{1, 0, 0, nil}, 1, 0, 0.2},
		"a random walk that is slowing": {path{1, 0, 0.6, nil}, 2.5, 0, 0.25},
		"a drift under fast noise":      {path{1, 1, 0, line}, 1, 0, 0.03},
	} {
		given, cover := c.judged(c.slowdown)
		if c.least == 0 {
			seeds.AtMost(t, name+": an interval", given, runs, c.most)
			continue
		}
		seeds.AtLeast(t, name+": an interval", given, runs, c.least)
		seeds.AtLeast(t, name+": covered", cover, given, 0.95)
	}
}

func TestSeveralCoordinatesAllowForAHiddenSlowOne(t *testing.T) {
	var ratios []float64
	for seed := range uint64(30) {
		alone, among, rng := New(1, 0), New(2, 0), seeds.Rand(seed)
		var x float64
		for range 3000 {
			x += rng.NormFloat64() - 0.01*x
			alone.Add([]float64{x})
			among.Add([]float64{x, x})
		}
		if e := alone.Errors(false); e.Withheld == infer.None {
			ratios = append(ratios, among.Errors(false).StdErr[0]/e.StdErr[0])
		}
	}
	seeds.MeanWithin(t, "the standard error over that of the same path alone", ratios, 1.03, math.Sqrt(mixture))
}
