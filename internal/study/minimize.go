package study

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study/problem"
)

func config(p problem.Minimum, seed uint64) sa.Config {
	return sa.Config{Projection: p.Projection, Src: rand.NewPCG(seed, 1)}
}

// Minimize runs sa.Minimize on p once for each seed, with noise that common
// random numbers cannot cancel.
func Minimize(p problem.Minimum, seeds int, s sa.Settings) ([]*sa.Result, error) {
	return Seeds(seeds, func(seed uint64) (*sa.Result, error) {
		return sa.Minimize(context.Background(), p.Deaf(seed), problem.Vec(p.Start...), config(p, seed), s)
	})
}

// Regret returns the median regret of results.
func Regret(p problem.Minimum, results []*sa.Result) float64 {
	regrets := make([]float64, len(results))
	for i, res := range results {
		if regrets[i] = p.Regret(res.X); res.Status == sa.Failed {
			regrets[i] = math.Inf(1)
		}
	}
	slices.Sort(regrets)
	return stat.Quantile(0.5, stat.Empirical, regrets, nil)
}

// spsa runs SPSA on f with the usual decays. A blow-up is a result, not an error.
func spsa(p problem.Minimum, f sa.Objective, seed uint64, gain, offset, width float64, budget int) (*sa.Result, error) {
	cfg := config(p, seed)
	cfg.Schedule = sa.ScheduleFunc(func(t int) float64 { return gain * math.Exp(-0.602*math.Log(float64(t)+offset)) })
	probes := sa.Differences{Scheme: sa.SPSA, Width: sa.Power{Gain: width, Decay: 0.101}}
	kw, err := sa.NewKieferWolfowitz(f, problem.Vec(p.Start...), probes, cfg)
	if err != nil {
		return nil, err
	}
	res, err := sa.Run(context.Background(), kw, sa.Settings{MaxEvaluations: budget})
	if res == nil {
		return nil, err
	}
	return res, nil
}

// Calibrated runs SPSA on f, which measures p, with the width 0.2 and a gain at
// which the first step moves each coordinate by 2π/10. That gain is set from 25
// probe pairs, or from a quarter of the budget if that is less.
func Calibrated(p problem.Minimum, f sa.Objective, seed uint64, budget int) (*sa.Result, error) {
	const width = 0.2
	pairs, cfg := min(25, budget/8), config(p, ^seed)
	cfg.Schedule = sa.Constant(1)
	kw, err := sa.NewKieferWolfowitz(f, problem.Vec(p.Start...), sa.Differences{Scheme: sa.SPSA, Width: sa.Constant(width)}, cfg)
	if err != nil {
		return nil, err
	}
	var y mat.VecDense
	var sum, n float64
	for range pairs {
		if kw.Observe(&y) == nil { // a pair that is lost says nothing of the gain
			sum, n = sum+math.Abs(y.AtVec(0)), n+1
		}
	}
	size := 1.0
	if sum > 0 {
		size = sum / n
	}
	return spsa(p, f, seed, 2*math.Pi/10/size, 0, width, budget-2*pairs)
}

// CalibratedSPSA returns the median regret of Calibrated.
func CalibratedSPSA(p problem.Minimum, seeds, budget int) (float64, error) {
	results, err := Seeds(seeds, func(seed uint64) (*sa.Result, error) { return Calibrated(p, p.Deaf(seed), seed, budget) })
	if err != nil {
		return 0, err
	}
	return Regret(p, results), nil
}

// GridSPSA picks the best gain and width from a half-decade grid, first on
// three seeds and then among the best ten on fifteen, and returns that pair's
// median regret on fresh seeds.
func GridSPSA(p problem.Minimum, seeds, budget int) (float64, error) {
	type cell struct{ gain, width, regret float64 }
	var cells []cell
	for gain := -16.0; gain <= 10; gain++ {
		for width := -6.0; width <= 4; width++ {
			cells = append(cells, cell{gain: math.Pow(10, gain/2), width: math.Pow(10, width/2)})
		}
	}
	var failed error
	for round, stage := range []struct{ cells, seeds int }{{len(cells), 3}, {10, 15}, {1, seeds}} {
		cells = cells[:stage.cells]
		for i, c := range cells {
			results, err := Seeds(stage.seeds, func(seed uint64) (*sa.Result, error) {
				seed += uint64(round+1) << 32
				return spsa(p, p.Deaf(seed), seed, c.gain, float64(budget)/20, c.width, budget)
			})
			if failed = errors.Join(failed, err); err == nil {
				cells[i].regret = Regret(p, results)
			}
		}
		slices.SortStableFunc(cells, func(a, b cell) int { return cmp.Compare(a.regret, b.regret) })
	}
	return cells[0].regret, failed
}
