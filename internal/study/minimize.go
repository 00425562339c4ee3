package study

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study/problem"
)

func config(p problem.Minimum, seed uint64) sa.Config {
	return sa.Config{Projection: p.Projection, Src: rand.NewPCG(seed, 1)}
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
