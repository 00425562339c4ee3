package minimize_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study/problem"
)

// This file tests Minimize above 20 dimensions, where it uses the secant model.

// wideRun minimises p, with noise that shared random numbers cannot cancel.
func wideRun(p problem.Minimum, seed uint64, budget int) *sa.Result {
	cfg := sa.Config{Projection: p.Projection, Src: Seed(seed)}
	return Steps(Must(sa.NewMinimizer(p.Deaf(seeds.Shifted(seed)), Vec(p.Start...), cfg)), budget)
}

// leftOf returns the share of the descent that is left at x.
func leftOf(p problem.Minimum, x mat.Vector) float64 {
	return p.Regret(Vec(Data(x)...)) / p.Regret(Vec(p.Start...))
}

// wideBowl is Σ weight(i)·(xᵢ−1)² from 0, with normal noise.
func wideBowl(dim int, sd float64, weight func(i int) float64) problem.Minimum {
	return problem.Noisy("", func(x []float64) (sum float64) {
		for i, v := range x {
			sum += weight(i) * (v - 1) * (v - 1)
		}
		return sum
	}, sd, problem.Fill(dim, 0), problem.Fill(dim, 1))
}

func alike(int) float64 { return 1 }

// coupledKind returns a kind of problem.CoupledMinimum.
func coupledKind(kind, seed uint64, dim int) problem.Minimum {
	return problem.CoupledMinimum(seeds.Shifted(seed)%1e9*problem.CoupledKinds+kind, dim).Minimum
}

// spoiled returns p with each value passed through f.
func spoiled(p problem.Minimum, f func(y float64, x []float64, rng *rand.Rand) float64) problem.Minimum {
	sample := p.Sample
	p.Sample = func(x []float64, rng *rand.Rand) float64 { return f(sample(x, rng), x, rng) }
	return p
}

// wideCases each need a different part of the model.
var wideCases = []struct {
	name    string
	problem func(seed uint64) problem.Minimum
	budget  int     // over d+1
	left    float64 // is what the mean of the logarithms must reach
}{
	{"coupling", func(s uint64) problem.Minimum { return coupledKind(1, s, 22) }, 100, 1e-6},
	{"coupling beyond the memory", func(s uint64) problem.Minimum { return coupledKind(1, s, 70) }, 60, 1e-4},
	{"a few steep directions", func(s uint64) problem.Minimum { return coupledKind(3, s, 40) }, 100, 1e-4},
	{"a well", func(s uint64) problem.Minimum { return coupledKind(5, s, 24) }, 100, 1e-4},
	{"a cubic term", func(s uint64) problem.Minimum { return coupledKind(6, s, 24) }, 100, 1e-3},
	{"mixed units", func(uint64) problem.Minimum {
		p := wideBowl(30, 0.01, alike)
		mean, units := p.Mean, floats.LogSpan(make([]float64, 30), 0.01, 100)
		return problem.Noisy("", func(x []float64) float64 { return mean(floats.DivTo(slices.Clone(x), x, units)) }, 0.01, p.Start, units)
	}, 60, 1e-6},
	{"loud noise", func(uint64) problem.Minimum { return wideBowl(30, 30, alike) }, 100, 1e-3},
	{"faces of a box", func(s uint64) problem.Minimum {
		p := coupledKind(7, s, 24)
		mean, best, lower := p.Mean, p.X, slices.Repeat([]float64{-10}, 24)
		for i := 0; i < 24; i += 3 {
			lower[i] = best[i]
		}
		p = problem.Noisy("", func(x []float64) float64 {
			y := mean(x)
			for i := 0; i < 24; i += 3 {
				y += 5 * (x[i] - best[i])
			}
			return y
		}, 0.01, problem.Fill(24, 3), best)
		p.Projection = sa.Box{Lower: Vec(lower...)}
		return p
	}, 100, 1e-4},
	{"the middle of a box", func(uint64) problem.Minimum { return wideBowl(25, 1, alike).In(-5, 5) }, 400, 1e-4},
	{"a half-space", func(uint64) problem.Minimum {
		p := wideBowl(24, 0.01, func(i int) float64 { return float64(1 + 24*(i%2)) })
		p.Start, p.X = problem.Fill(24, -1), slices.Repeat([]float64{-12.0 / 13, 12.0 / 13}, 12)
		p.Projection = sa.HalfSpace{Normal: Fill(24, 1)}
		return p
	}, 100, 1e-4},
	{"a simplex", func(uint64) problem.Minimum {
		best := slices.Repeat([]float64{0, 0.025, 0.075}, 10)
		p := problem.Noisy("", func(x []float64) float64 { return math.Pow(floats.Distance(x, best, 2), 2) }, 1e-4, problem.Fill(30, 1.0/30), best)
		p.Projection = sa.Simplex{Sum: 1}
		return p
	}, 100, 1e-2},
	{"lost values", func(s uint64) problem.Minimum {
		return spoiled(coupledKind(1, s, 22), func(y float64, _ []float64, rng *rand.Rand) float64 {
			if rng.IntN(5) == 0 {
				return math.NaN()
			}
			return y
		})
	}, 160, 1e-4},
	{"outliers", func(uint64) problem.Minimum {
		p := problem.Noisy("", func(x []float64) float64 { return math.Sqrt(1 + wideBowl(24, 0, alike).Mean(x)) }, 0.01, problem.Fill(24, 0), problem.Fill(24, 1))
		return spoiled(p, func(y float64, _ []float64, rng *rand.Rand) float64 {
			if rng.IntN(20) == 0 {
				return y + 10*rng.NormFloat64()/rng.NormFloat64()
			}
			return y
		})
	}, 100, 0.1},
	{"a wall", func(uint64) problem.Minimum {
		return spoiled(wideBowl(30, 1, alike), func(y float64, x []float64, _ *rand.Rand) float64 {
			return y + math.Expm1(min(30*max(floats.Max(x)-2.5, 0), 200))
		})
	}, 100, 1e-2},
}

func TestWideProblemsAreSolved(t *testing.T) {
	for _, c := range wideCases {
		var logs []float64
		for seed := range uint64(12) {
			p := c.problem(seed)
			logs = append(logs, math.Log10(max(leftOf(p, wideRun(p, seed, c.budget*(len(p.X)+1)).X), c.left/100)))
		}
		seeds.MeanWithin(t, c.name+": log10 of the descent that is left", logs, math.Inf(-1), math.Log10(c.left))
	}
}

func TestRingOfAnglesIsDescendedQuickly(t *testing.T) {
	const dim, runs = 24, 20
	for _, spread := range []float64{1, 0} {
		near := seeds.Count(runs, func(seed uint64) bool {
			p, rng := problem.Noisy("", problem.Ring, 0.1, problem.Fill(dim, 0.01), problem.Fill(dim, 1)), seeds.Rand(seed)
			for i := range p.Start {
				p.Start[i] += spread * (2*rng.Float64() - 1)
			}
			return p.Regret(wideRun(p, seed, 1000).X) < 0.15
		})
		seeds.AtLeast(t, fmt.Sprintf("gaps below 0.15 from 0.01 ± %g", spread), near, runs, 0.85)
	}
}

func TestWideRunMovesBeforeItHasMeasuredEveryDirection(t *testing.T) {
	const dim = 2000
	p := wideBowl(dim, 1, alike)
	// A quarter of the directions would leave 0.78 if no evaluation went to anything else.
	if left := leftOf(p, wideRun(p, 1, dim/2).X); left > 0.93 {
		t.Errorf("half an evaluation for each coordinate leaves %.2f of the descent", left)
	}
}

func TestWideValueAndImprovementAreAtX(t *testing.T) {
	const runs = 60
	var values, gains int
	for seed := range uint64(runs) {
		p := wideBowl(100, 1, alike)
		res := wideRun(p, seed, 500+20*int(seed))
		at := p.Mean(Data(res.X))
		if math.Abs(res.Value.Mean-at) < 2*res.Value.StdErr {
			values++
		}
		if math.Abs(res.Improvement.Mean-(p.Mean(p.Start)-at)) < 2*res.Improvement.StdErr {
			gains++
		}
	}
	seeds.AtLeast(t, "values within two standard errors", values, runs, 0.92)
	seeds.AtLeast(t, "improvements within two standard errors", gains, runs, 0.92)
}

func TestWideIntervalsCoverOrAreWithheld(t *testing.T) {
	const dim, runs = 24, 16
	walls := problem.Separable(1, func(v float64) float64 { return math.Expm1(v) - v })
	flatAxis := func(x []float64) float64 { // along the diagonal, so that no one coordinate shows it
		mean := floats.Sum(x) / dim
		return wideBowl(dim, 0, alike).Mean(x) - 0.99*dim*(mean-1)*(mean-1)
	}
	for name, c := range map[string]struct {
		problem.Minimum
		given float64
	}{
		"a bowl":          {wideBowl(dim, 1, func(i int) float64 { return float64(1 + i) }), 0.9},
		"a cubic term":    {problem.Noisy("", walls, 0.1, problem.Fill(dim, 0), problem.Fill(dim, 1)), 0},
		"a flat diagonal": {problem.Noisy("", flatAxis, 0.1, slices.Repeat([]float64{-1, 0}, dim/2), problem.Fill(dim, 1)).In(-3, 3), 0},
		"kinks":           {problem.Noisy("", problem.Separable(1, func(v float64) float64 { return max(3*v, -v) }), 0.1, problem.Fill(dim, 0), problem.Fill(dim, 1)), 0},
	} {
		covers, given := make([]float64, runs), 0
		for seed := range covers {
			res := wideRun(c.Minimum, uint64(seed), 6000)
			if covers[seed] = 1; res.Lower == nil {
				continue
			}
			given++
			for i := range dim {
				if res.Lower.AtVec(i) > 1 || res.Upper.AtVec(i) < 1 {
					covers[seed] -= 1.0 / dim
				}
			}
		}
		seeds.MeanWithin(t, name+": the share that does not miss", covers, 0.92, 1)
		if c.given > 0 {
			seeds.AtLeast(t, name+": intervals", given, runs, c.given)
		}
	}
}

func TestWideIdleCoordinatesStayAtTheStart(t *testing.T) {
	const runs = 12
	p := wideBowl(24, 0.1, func(i int) float64 { return float64(i % 2) })
	stayed := seeds.Count(runs, func(seed uint64) bool {
		x := Data(wideRun(p, seed, 3000).X)
		return leftOf(p, Vec(x...)) < 1e-3 && !slices.ContainsFunc(x, func(v float64) bool { return v != 0 && math.Abs(v-1) > 0.1 })
	})
	seeds.AtLeast(t, "runs in which they all stay", stayed, runs, 0.85)
}

func TestWideRunsSeldomEndAboveTheStart(t *testing.T) {
	const runs = 100
	kinks := problem.Separable(1, func(v float64) float64 { return max(3*v, -v) })
	p := problem.Noisy("", kinks, 3, problem.Fill(24, 1.05), problem.Fill(24, 1))
	worse := seeds.Count(runs, func(seed uint64) bool { return leftOf(p, wideRun(p, seed, 1500).X) > 1.1 })
	seeds.AtMost(t, "runs that end worse", worse, runs, 0.03)
}

// askAhead keeps so many queries out, and tells a random share of them at a time.
func askAhead(p problem.Minimum, seed uint64, out, told, budget int) float64 {
	m, rng := Must(sa.NewMinimizer(nil, Vec(p.Start...), sa.Config{Async: true, Src: Seed(seed)})), seeds.Rand(seed)
	var waiting []sa.Query
	for m.Evaluations() < budget {
		for len(waiting) < out {
			waiting = append(waiting, Must(m.Ask())...)
		}
		for range told {
			k := rng.IntN(len(waiting))
			Check(m.Tell(waiting[k].ID, p.Sample(Data(waiting[k].X), rng)))
			waiting = slices.Delete(waiting, k, k+1)
		}
	}
	return leftOf(p, m.Estimate())
}

func TestWideValuesMayComeInAnyOrder(t *testing.T) {
	for _, c := range []struct {
		kind              uint64
		out, told, budget int
		left              float64
	}{{1, 32, 1, 5000, 1e-4}, {1, 300, 300, 9000, 1e-2}, {0, 1000, 1000, 1000, 0.7}} {
		var logs []float64
		for seed := range uint64(6) {
			logs = append(logs, math.Log10(max(askAhead(coupledKind(c.kind, seed, 24), seed, c.out, c.told, c.budget), c.left/100)))
		}
		seeds.MeanWithin(t, fmt.Sprintf("%+v: log10 of the descent that is left", c), logs, math.Inf(-1), math.Log10(c.left))
	}
}

// Each stream has its own minimum, 0.5 from the true one in every coordinate, and
// the pairs that share a stream agree on it.
func TestWideScenariosAreAveraged(t *testing.T) {
	const dim, budget, runs = 24, 8000, 12
	f := func(x *mat.VecDense, rng *rand.Rand) (cost float64, _ error) {
		for _, v := range x.RawVector().Data {
			cost += 0.1*(v-2)*(v-2) + 0.1*rng.NormFloat64()*v
		}
		return cost, nil
	}
	for name, set := range map[string]sa.Projection{"free": nil, "in a box": sa.Box{Lower: Fill(dim, -5), Upper: Fill(dim, 5)}} {
		near := seeds.Count(runs, func(seed uint64) bool {
			res := Steps(Must(sa.NewMinimizer(f, Fill(dim, 0), sa.Config{Projection: set, Src: Seed(seed)})), budget)
			return floats.Distance(Data(res.X), problem.Fill(dim, 2), 2) < 0.1*math.Sqrt(dim)
		})
		seeds.AtLeast(t, name+": within 0.1 in each coordinate", near, runs, 0.9)
	}
}
