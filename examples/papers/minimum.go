package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/problem"
	"github.com/sa/sa/saplot"
)

// valley has its minimum, 0, at (1, 1).
func valley(x mat.Vector) float64 {
	u, v := x.AtVec(0)-1, x.AtVec(1)-1
	return math.Hypot(1, u+v) + 4*math.Hypot(1, u-v) - 5
}

// minimum sets Kiefer–Wolfowitz, at three gains, beside Minimize.
func minimum() {
	const runs, evaluations = 40, 10_000
	x0, width := problem.Vec(-9, -3), sa.Differences{Width: sa.Power{Gain: 1, Decay: 1.0 / 6}}
	// The noise ignores the evaluation's stream, so that shared streams cannot cancel it.
	noisy := func(seed uint64) sa.Objective {
		noise := rand.New(source(runs + seed))
		return func(x *mat.VecDense, _ *rand.Rand) (float64, error) { return valley(x) + noise.NormFloat64(), nil }
	}
	study.Header("A noisy valley, cost above the minimum", "Method", "Median at 400 evaluations", "10,000", "Worst at 10,000")
	var drawn []saplot.Series
	report := func(label string, stepCost int, build func(seed uint64) sa.Process) {
		series, results := repeat(label, runs, build, 400/stepCost, evaluations/stepCost)
		row, costs := []string{label}, make([]float64, runs)
		for k := range 2 {
			for run, res := range results {
				costs[run] = valley(res[k].X)
			}
			slices.Sort(costs)
			row = append(row, short(stat.Quantile(0.5, stat.Empirical, costs, nil)))
		}
		study.Row(append(row, short(costs[runs-1]))...)
		drawn = append(drawn, series)
	}
	report("Minimize", 1, func(seed uint64) sa.Process {
		return study.Must(sa.NewMinimizer(noisy(seed), x0, sa.Config{Src: source(seed)}))
	})
	for _, gain := range []float64{0.3, 3, 30} {
		report("steps "+short(gain)+"/t", 4, func(seed uint64) sa.Process {
			return study.Must(sa.NewKieferWolfowitz(noisy(seed), x0, width, sa.Config{Schedule: sa.Power{Gain: gain, Decay: 1}, Src: source(seed)}))
		})
	}
	save("cost", "The true cost in a noisy valley", study.Must(saplot.Cost(valley, drawn...)))

	for k := range drawn {
		drawn[k].Runs = drawn[k].Runs[:1]
	}
	save("path", "Paths to the minimum at (1, 1)", study.Must(saplot.Path(0, 1, nil, drawn[:3]...)))
	save("measured", "The cost as Minimize measures it", study.Must(saplot.Cost(nil, drawn[0])))
	history := study.Must(saplot.History(0, drawn[0].Runs[0]))
	history.Y.Min, history.Y.Max = 0.5, 1.5
	save("interval", "Minimize's estimate of x[0] = 1", history)
}
