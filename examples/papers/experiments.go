package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/problem"
	"github.com/sa/sa/saplot"
	"github.com/sa/sa/theory"
)

var harmonic = sa.Power{Gain: 1, Decay: 1}

func short(v float64) string { return fmt.Sprintf("%.2g", v) }

func tanh() {
	steps := []int{2, 10, 50}
	r := func(y, w *mat.VecDense) { y.SetVec(0, math.Tanh(w.AtVec(0)-1)) }
	series, results := repeat("", 1, func(uint64) sa.Process {
		return study.Must(sa.NewRobbinsMonro(study.Must(sa.NoisyOracle(r, sa.Normal(0))), problem.Vec(3), sa.Config{Schedule: harmonic}))
	}, steps...)
	path := study.Must(theory.ODE(r, problem.Vec(3), study.Must(theory.Clock(harmonic, 50))))
	study.Header("tanh(w − 1) from 3, steps 1/t", "t", "Measured w", "Mean ODE")
	for k, t := range steps {
		study.Row(fmt.Sprint(t), fmt.Sprintf("%.4f", results[0][k].X.AtVec(0)), fmt.Sprintf("%.4f", path.At(t, 0)))
	}
	save("tanh", "tanh(w − 1) = 0 without noise", study.Must(saplot.History(0, series.Runs[0])))
}

func mean() {
	const rows, steps, runs = 100, 1000, 200
	rng, columns := rand.New(source(0)), [2][]float64{}
	for range rows {
		columns[0], columns[1] = append(columns[0], 20*rng.Float64()-10), append(columns[1], 20*rng.Float64()-10)
	}
	centre := []float64{stat.Mean(columns[0], nil), stat.Mean(columns[1], nil)}
	spread := stat.PopVariance(columns[0], nil) + stat.PopVariance(columns[1], nil)
	gradient := func(y, w *mat.VecDense, row int) error {
		y.SetVec(0, w.AtVec(0)-columns[0][row])
		y.SetVec(1, w.AtVec(1)-columns[1][row])
		return nil
	}
	study.Header("The mean of 100 points, squared error after 1,000 steps of 1/t", "Rows in a step", "Measured", "Predicted")
	var drawn []saplot.Series
	for _, c := range []struct {
		label    string
		sampling sa.Sampling
		batch    int
	}{{"1", sa.WithReplacement, 1}, {"5", sa.WithReplacement, 5}, {"50", sa.WithReplacement, 50}, {"1, reshuffled", sa.Reshuffled, 1}, {"all", sa.FullBatch, 0}} {
		series, results := repeat("batch of "+c.label, runs, func(seed uint64) sa.Process {
			cfg := sa.Config{Schedule: harmonic, Batch: c.batch, Src: source(seed)}
			return study.Must(sa.NewStochasticGradient(gradient, problem.Vec(20, 20), sa.Data{Rows: rows, Sampling: c.sampling}, cfg))
		}, steps)
		var predicted float64
		if c.sampling == sa.WithReplacement {
			predicted, drawn = spread/float64(c.batch*steps), append(drawn, series)
		}
		got := squaredError(results, 0, centre)
		study.Row(c.label, short(got.Value)+" ± "+fmt.Sprintf("%.1g", got.StdErr), short(predicted))
	}
	save("mean", "Estimating a mean", study.Must(saplot.Error(problem.Vec(centre...), saplot.Rate{Scale: spread, Decay: 1}, drawn...)))
}

func quadratic() {
	const dim, steps, runs = 10, 100_000, 40
	rng := rand.New(source(0))
	spd := func(low, high float64) *mat.SymDense {
		return linalg.Sym(linalg.Sandwich(linalg.Rotation(dim, rng), linalg.Diag(floats.LogSpan(make([]float64, dim), low, high))))
	}
	b, gamma, minusM := spd(0.5, 5), spd(0.2, 2), problem.Fill(dim, -1)
	inverse, noise := study.Must(theory.OptimalGain(b)), study.Must(sa.NewGaussian(gamma))
	oracle, solution := study.Must(sa.LinearOracle(b, problem.Vec(minusM...), noise)), linalg.Apply(inverse, minusM)
	build := func(cfg sa.Config, seed uint64) sa.Process {
		cfg.Src = source(seed)
		return study.Must(sa.NewRobbinsMonro(oracle, mat.NewVecDense(dim, nil), cfg))
	}
	best, newton := study.Must(theory.Averaged(b, gamma)).Trace(), sa.Config{Schedule: harmonic, Gain: inverse}
	gentle, bursting := sa.Sigma{Alpha: 1, Beta: 5, Gamma: 2.0 / 3}, sa.Sigma{Alpha: 2, Gamma: 2.0 / 3}
	study.Header("A quadratic in ten dimensions, t × squared error at t = 100,000", "Method", "Measured", "Predicted")
	var drawn []saplot.Series
	for _, c := range []struct {
		label     string
		build     func(seed uint64) sa.Process
		predicted float64
	}{
		{"2/(t + 10)", func(s uint64) sa.Process {
			return build(sa.Config{Schedule: sa.Sigma{Alpha: 2, Beta: 10, Gamma: 1}}, s)
		},
			study.Must(theory.Power(b, gamma, sa.Power{Gain: 2, Decay: 1})).Trace()},
		{"Newton", func(s uint64) sa.Process { return build(newton, s) }, study.Must(theory.Newton(b, gamma, inverse)).Trace()},
		{"averaged, α/(1 + β) = 1/6", func(s uint64) sa.Process { return average(build(sa.Config{Schedule: gentle}, s)) }, best},
		{"averaged, α/(1 + β) = 2", func(s uint64) sa.Process { return average(build(sa.Config{Schedule: bursting}, s)) }, best},
	} {
		series, results := repeat(c.label, runs, c.build, steps)
		got := squaredError(results, 0, solution)
		study.Row(c.label, study.Mean{Value: steps * got.Value, StdErr: steps * got.StdErr}.String(), fmt.Sprintf("%.2f", c.predicted))
		drawn = append(drawn, series)
	}
	save("quadratic", "A quadratic in ten dimensions", study.Must(saplot.Error(problem.Vec(solution...), saplot.Rate{Scale: best, Decay: 1}, drawn...)))

	// The Monte Carlo estimator is −B⁻¹ times the mean of the draws W = y − Bu.
	p, y, sum := build(newton, 0), new(mat.VecDense), make([]float64, dim)
	for range 1000 {
		study.Must(0, p.Observe(y))
		floats.AddScaled(sum, -1.0/1000, linalg.Sub(y.RawVector().Data, linalg.Apply(b, mat.Col(nil, 0, p.X()))))
		study.Must(0, p.Update(y))
	}
	fmt.Printf("\nAfter 1,000 steps Newton is %.0e from the Monte Carlo estimator; predicted, 0.\n", floats.Distance(mat.Col(nil, 0, p.X()), linalg.Apply(inverse, sum), 2))
}

func kesten() {
	const runs = 40
	p, steps, slow := problem.Kesten(), []int{1000, 10_000, 1_000_000}, sa.Power{Gain: 1, Decay: 0.6}
	g, s := mat.NewDiagDense(2, []float64{1, 8}), mat.NewDiagDense(2, []float64{1, 1})
	best := study.Must(theory.Averaged(g, s))
	study.Header("Kesten's acceleration, squared error", "Method", "t = 1,000", "10,000", "1,000,000", "Predicted at 1,000,000")
	var drawn []saplot.Series
	for _, c := range []struct {
		label    string
		schedule sa.Schedule
		limit    *mat.SymDense
	}{
		{"1/t", harmonic, study.Must(theory.Power(g, s, harmonic))},
		{"Kesten, 1/s", sa.Kesten{Base: harmonic}, study.Must(theory.Kesten(g, s, 1, 0.5))},
		{"averaged, t^-0.6", slow, best},
		{"averaged Kesten", sa.Kesten{Base: slow}, best},
	} {
		series, results := repeat(c.label, runs, func(seed uint64) sa.Process {
			rm := study.Must(sa.NewRobbinsMonro(p.Oracle, problem.Vec(p.Start...), sa.Config{Schedule: c.schedule, Src: source(seed)}))
			if c.limit == best {
				return average(rm)
			}
			return rm
		}, steps...)
		row := []string{c.label}
		for k := range steps {
			row = append(row, short(squaredError(results, k, p.X).Value))
		}
		study.Row(append(row, short(c.limit.Trace()/1e6))...)
		drawn = append(drawn, series)
	}
	save("kesten", "Kesten's acceleration", study.Must(saplot.Error(problem.Vec(p.X...), saplot.Rate{Scale: best.Trace(), Decay: 1}, drawn...)))
}

func ode() {
	const window, runs = 8, 20
	r := func(y, x *mat.VecDense) {
		u, v := x.AtVec(0), x.AtVec(1)
		y.SetVec(0, 0.3*u+math.Tanh(v))
		y.SetVec(1, 0.3*v-u)
	}
	oracle, x0 := study.Must(sa.NoisyOracle(r, sa.Normal(1))), problem.Vec(3, 0)
	study.Header("Distance from the mean ODE at τ = 8, root mean square", "Constant step γ", "Measured", "Over √γ, predicted to be constant")
	var drawn []saplot.Series
	var path *mat.Dense
	for _, gamma := range []sa.Constant{0.04, 0.004, 0.0004} {
		steps := int(math.Round(window / float64(gamma)))
		series, results := repeat(fmt.Sprint("γ = ", gamma), runs, func(seed uint64) sa.Process {
			return study.Must(sa.NewRobbinsMonro(oracle, x0, sa.Config{Schedule: gamma, Src: source(seed)}))
		}, steps)
		path = study.Must(theory.ODE(r, x0, study.Must(theory.Clock(gamma, steps))))
		distance := math.Sqrt(squaredError(results, 0, path.RawRowView(steps)).Value)
		study.Row(fmt.Sprint(gamma), short(distance), short(distance/math.Sqrt(float64(gamma))))
		series.Runs = series.Runs[:1]
		drawn = append(drawn, series)
	}
	save("ode", "Paths over their mean ODE", study.Must(saplot.Path(0, 1, path, drawn...)))
}
