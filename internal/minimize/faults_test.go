package minimize_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/minimize"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study/problem"
)

// Each test here is a kind of input that misleads a simple method.

// sampler measures a function with the generator that it is given.
type sampler func(x []float64, rng *rand.Rand) float64

// solve minimises f from start, with noise that sharing cannot cancel.
func solve(f sampler, start []float64, cfg sa.Config, budget int, seed uint64) *sa.Result {
	cfg.Src = Seed(seed)
	own := problem.Minimum{Sample: f}.Deaf(seeds.Shifted(seed))
	return Must(sa.Minimize(context.Background(), own, Vec(start...), cfg, sa.Settings{MaxEvaluations: budget}))
}

var usually = minimize.Usually

func within(dim int, lo, hi float64) sa.Config {
	return sa.Config{Projection: sa.Box{Lower: Fill(dim, lo), Upper: Fill(dim, hi)}}
}

func plus(f func([]float64) float64, sd float64) sampler {
	return problem.Noisy("", f, sd, nil, nil).Sample
}

var (
	bowl  = problem.Separable(1, square)
	yard  = within(2, 0, 10)
	depot = func(x []float64) float64 { return square(x[0]-7) + square(x[1]-2) }
)

func TestOutliersAreLeftOut(t *testing.T) {
	t.Parallel()
	f := func(x []float64, rng *rand.Rand) float64 {
		if rng.IntN(5) == 0 {
			return bowl(x) + rng.NormFloat64()/rng.NormFloat64()
		}
		return bowl(x)
	}
	for budget, runs := range map[int]int{1000: 10, 10_000: 4} {
		usually(t, fmt.Sprint("a gap below 1e-5 at ", budget), runs, 0.95, func(s uint64) bool {
			return bowl(Data(solve(f, problem.Fill(5, -3), within(5, -5, 5), budget, s).X)) < 1e-5
		})
	}
}

// The usual value is least at 0, and the mean at 1.
func TestRareCostThatDependsOnXCounts(t *testing.T) {
	t.Parallel()
	f := func(x []float64, rng *rand.Rand) float64 {
		y := x[0]*x[0] + 0.1*rng.NormFloat64()
		if rng.Float64() < 0.01*(3-x[0]) {
			y += 200
		}
		return y
	}
	usually(t, "the least mean", 8, 0.85, func(s uint64) bool {
		return math.Abs(solve(f, []float64{-2}, within(1, -3, 3), 50_000, s).X.AtVec(0)-1) < 0.25
	})
}

func TestNoiseInProportionIsFollowedDown(t *testing.T) {
	t.Parallel()
	f := func(x []float64, rng *rand.Rand) float64 { return bowl(x) * math.Exp(rng.NormFloat64()) }
	usually(t, "a gap below 0.5", 14, 0.75, func(s uint64) bool {
		return bowl(Data(solve(f, problem.Fill(5, -3), within(5, -5, 5), 1000, s).X)) < 0.5
	})
}

func TestPoleBesideABound(t *testing.T) {
	t.Parallel()
	const dim = 13
	p := problem.Minimum{Sample: func(x []float64, rng *rand.Rand) (y float64) {
		for _, v := range x {
			y += v*rng.ExpFloat64() + 1/v
		}
		return y
	}}
	gap := problem.Separable(0, func(v float64) float64 { return v + 1/v - 2 })
	usually(t, "a gap below 1", 4, 0.92, func(s uint64) bool {
		cfg := sa.Config{Projection: sa.Box{Lower: Fill(dim, 0.01)}, Src: Seed(s)}
		return gap(Data(Must(sa.Minimize(t.Context(), p.Objective, Fill(dim, 8), cfg, sa.Settings{MaxEvaluations: 10_000})).X)) < 1
	})
}

func TestWindowDoesNotSpanAHump(t *testing.T) {
	t.Parallel()
	f := func(x []float64) float64 { return square(math.Abs(x[0])-1) + square(x[1]) }
	usually(t, "at a minimum", 16, 0.9, func(s uint64) bool {
		return f(Data(solve(plus(f, 1), []float64{1, 0}, within(2, -10, 10), 1000, s).X)) < 0.25
	})
}

// The noise is half as much again as the descent, and nearly any step goes uphill.
func TestLoudPlateauDoesNotLureTheEstimateAway(t *testing.T) {
	t.Parallel()
	f := problem.Separable(3, func(v float64) float64 { return -math.Expm1(-v * v / 2) })
	start := []float64{2, 3.5, 2.5}
	usually(t, "no worse than the start", 24, 0.95, func(s uint64) bool {
		return f(Data(solve(plus(f, 1.5*f(start)), start, sa.Config{}, 600, s).X)) < 1.1*f(start)
	})
}

func TestSmallStartIsAsGoodAsZero(t *testing.T) {
	t.Parallel()
	const dim, runs = 20, 6
	ring := func(x []float64) (y float64) {
		for i, v := range x {
			y += 2 - math.Cos(v-1) - math.Cos(v-x[(i+1)%dim])
		}
		return y
	}
	ratios := make([]float64, runs)
	for s := range ratios {
		gap := func(from float64) float64 {
			return ring(Data(solve(plus(ring, 0.1), problem.Fill(dim, from), sa.Config{}, 1000, uint64(s)).X))
		}
		ratios[s] = math.Log2(gap(0.01) / gap(0))
	}
	seeds.MeanWithin(t, "log2 of the ratio of the gaps", ratios, math.Inf(-1), 0.5)
}

func TestOutageIsNotBlamedOnThePlace(t *testing.T) {
	t.Parallel()
	for _, before := range []int{0, 5, 300} {
		usually(t, fmt.Sprint("the minimum, with an outage after ", before), 5, 0.9, func(s uint64) bool {
			cfg, rng := yard, seeds.Rand(s)
			cfg.Src = Seed(s)
			p, skips := Must(sa.NewMinimizer(nil, Vec(5, 5), cfg)), 60+rng.IntN(31)
			for k := range before + skips + 1000 {
				q := Must(p.Ask())[0]
				if k >= before && k < before+skips {
					Check(p.Skip(q.ID))
				} else {
					Check(p.Tell(q.ID, depot(Data(q.X))+rng.NormFloat64()))
				}
			}
			return depot(Data(p.Estimate())) < 0.01
		})
	}
}

func TestValueCountsRareCosts(t *testing.T) {
	t.Parallel()
	f := func(x []float64, rng *rand.Rand) float64 {
		return depot(x) + rng.NormFloat64() + 100*math.Floor(rng.Float64()+0.05)
	}
	usually(t, "within three standard errors", 16, 0.95, func(s uint64) bool {
		res := solve(f, []float64{5, 5}, yard, 1000, s)
		return math.Abs(res.Value.Mean-5-depot(Data(res.X))) < 3*res.Value.StdErr
	})
}

func TestIdleCoordinatesStayAtTheirStart(t *testing.T) {
	t.Parallel()
	inf := math.Inf(1)
	usually(t, "converged with the others untouched", 30, 0.85, func(s uint64) bool {
		f := problem.Noisy("", func(x []float64) float64 { return square(x[0] - 1) }, 0.1, nil, nil).Deaf(seeds.Shifted(s))
		res := Must(sa.Minimize(t.Context(), f, Fill(4, 3), sa.Config{Src: Seed(s)}, sa.Settings{Tolerances: Vec(0.01, inf, inf, inf), MaxEvaluations: 5000}))
		return res.Status == sa.Converged && floats.Equal(Data(res.X)[1:], problem.Fill(3, 3)) && math.IsInf(res.Upper.AtVec(1), 1)
	})
}

func TestLongerHistoryIsNoWorse(t *testing.T) {
	t.Parallel()
	const runs = 30
	misses := func(rows int) (logs []float64) {
		for s := range uint64(runs) {
			cfg, rng := yard, seeds.Rand(s)
			for range rows {
				x := []float64{10 * rng.Float64(), 10 * rng.Float64()}
				cfg.History = append(cfg.History, sa.Sample{X: Vec(x...), Y: []float64{depot(x) + rng.NormFloat64()}})
			}
			logs = append(logs, math.Log10(depot(Data(Must(sa.NewMinimizer(nil, Vec(1, 9), cfg)).X()))))
		}
		return logs
	}
	change := misses(3000)
	floats.Sub(change, misses(300))
	seeds.MeanWithin(t, "log10 of the ratio of the gaps", change, math.Inf(-1), -0.9)
}

func TestValuesToldTogetherAreUsed(t *testing.T) {
	t.Parallel()
	for _, untold := range []int{0, 10} {
		usually(t, fmt.Sprint("the minimum, with ", untold, " never told"), 10, 0.9, func(s uint64) bool {
			cfg, rng := yard, seeds.Rand(s)
			cfg.Src, cfg.Async = Seed(s), true
			p := Must(sa.NewMinimizer(nil, Vec(1, 9), cfg))
			var queries []sa.Query
			for len(queries) < 1000 {
				queries = append(queries, Must(p.Ask())...)
			}
			for _, q := range queries[:len(queries)-untold] {
				Check(p.Tell(q.ID, depot(Data(q.X))+rng.NormFloat64()))
			}
			return depot(Data(p.Estimate())) < 1 // of 85
		})
	}
}

func TestExtremeUnits(t *testing.T) {
	t.Parallel()
	run := func(unit float64, s uint64) (*sa.Result, error) {
		rng := seeds.Rand(s)
		return sa.Minimize(t.Context(), func(x *mat.VecDense, _ *rand.Rand) (float64, error) {
			return square(x.AtVec(0)/unit-3) + square(x.AtVec(1)/unit-3) + 0.1*rng.NormFloat64(), nil
		}, Fill(2, unit), sa.Config{Src: Seed(s)}, sa.Settings{MaxEvaluations: 500})
	}
	for _, unit := range []float64{1e-250, 1e-150, 1e130} {
		usually(t, fmt.Sprint("the minimum in units of ", unit), 5, 0.95, func(s uint64) bool {
			return math.Abs(Must(run(unit, s)).X.AtVec(0)/unit-3) < 0.05
		})
	}
	WantErr(t, Second(run(1e150, 1)), sa.ErrInvalid, "rescale")
}

func TestStartIsNamedAsSuch(t *testing.T) {
	t.Parallel()
	usually(t, "the printed result says whether it is the start", 20, 0.99, func(s uint64) bool {
		res := solve(plus(bowl, 100), []float64{0.9, 0.9}, within(2, 0, 2), 60, s)
		return strings.Contains(res.String(), "this is your start") == floats.Equal(Data(res.X), []float64{0.9, 0.9})
	})
}
