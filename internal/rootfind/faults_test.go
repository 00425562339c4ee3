package rootfind_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/problem"
)

// toOnes is the system x − 1 + noise, from zero, with random numbers of its own.
// noise takes an element's last noise, and has the long-run deviation sd.
func toOnes(dim int, sd float64, noise func(last float64, rng *rand.Rand) float64) problem.System {
	return problem.System{Start: make([]float64, dim), X: problem.Fill(dim, 1), SD: problem.Fill(dim, sd), Deaf: true, New: func() problem.Draw {
		state := make([]float64, dim)
		return func(y, x []float64, rng *rand.Rand) {
			for i, v := range x {
				state[i] = noise(state[i], rng)
				y[i] = v - 1 + state[i]
			}
		}
	}}
}

func faint(_ float64, rng *rand.Rand) float64 { return 0.1 * rng.NormFloat64() }

// altered returns p with its values changed by f.
func altered(p problem.System, f problem.Draw) problem.System {
	fresh := p.New
	p.New = func() problem.Draw {
		draw := fresh()
		return func(y, x []float64, rng *rand.Rand) { draw(y, x, rng); f(y, x, rng) }
	}
	return p
}

func losing(p problem.System, rate float64) problem.System {
	return altered(p, func(y, _ []float64, rng *rand.Rand) {
		if rng.Float64() < rate {
			y[0] = math.NaN()
		}
	})
}

// spins is a chain whose mean at x is tanh(x/2). A replayed stream corrupts it.
func spins() problem.System {
	mean := math.Tanh(0.5)
	return problem.System{Start: []float64{0, 0}, X: []float64{1, 1}, SD: problem.Fill(2, 2/math.Sqrt(1-mean*mean)), New: func() problem.Draw {
		s := []float64{1, 1}
		return func(y, x []float64, rng *rand.Rand) {
			for i := range s {
				if rng.Float64() < 1/(1+math.Exp(x[i]*s[i])) {
					s[i] = -s[i]
				}
				y[i] = s[i] - mean
			}
		}
	}}
}

func tridiagonal(dim int) problem.System {
	g := mat.NewSymDense(dim, nil)
	for i := range dim {
		if g.SetSym(i, i, 2); i > 0 {
			g.SetSym(i-1, i, -1)
		}
	}
	p := altered(toOnes(dim, 0, func(float64, *rand.Rand) float64 { return 0 }), func(y, _ []float64, rng *rand.Rand) {
		var before float64
		for i, here := range y {
			if y[i] = 2*here - before + rng.NormFloat64(); i+1 < dim {
				y[i] -= y[i+1]
			}
			before = here
		}
	})
	var inverse mat.Dense
	Check(inverse.Inverse(g))
	for i := range dim {
		p.SD[i] = floats.Norm(inverse.RawRowView(i), 2)
	}
	return p
}

func enormous() problem.System {
	p := toOnes(2, 1e59, faint)
	p.X, p.New = problem.Fill(2, 1e60), func() problem.Draw {
		return func(y, x []float64, rng *rand.Rand) {
			for i, v := range x {
				y[i] = 1e100 * (v/1e60 - 1 + faint(0, rng))
			}
		}
	}
	return p
}

// misses returns the errors of some runs, in optimal standard errors.
func misses(p problem.System, cfg sa.Config, runs, budget int) []float64 {
	return Must(study.Seeds(runs, func(s uint64) (float64, error) {
		res, err := study.Solve(p, s, cfg, sa.Settings{MaxEvaluations: budget})
		if err != nil {
			return 0, err
		}
		return p.Miss(Data(res.X), budget-res.Skipped), nil
	}))
}

func TestFindRootIsNearOptimalOnEverydayProblems(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		p            problem.System
		runs, budget int
		median       float64 // and the 90th percentile may be three times that
	}{
		"a small budget":   {toOnes(10, 0.1, faint), 10, 1000, 1.4},
		"thirty trials":    {problem.Threshold(0, 0.5, 60), 200, 30, 1.7},
		"persistent noise": {toOnes(5, math.Sqrt(19), func(last float64, rng *rand.Rand) float64 { return 0.9*last + math.Sqrt(0.19)*rng.NormFloat64() }), 10, 10_000, 1.5},
		"a state":          {spins(), 20, 10_000, 1.4},
		"a jump":           {problem.ValueAtRisk(), 20, 10_000, 1.5},
		"a rare term":      {problem.RareColumn(), 5, 100_000, 1.6},
		"coupling":         {tridiagonal(10), 9, 100_000, 2.4}, // errors of 0.03; the median of 100 runs is 1.8
		"1% lost":          {losing(toOnes(2, 0.1, faint), 0.01), 20, 5000, 1.3},
		"20% lost":         {losing(toOnes(2, 0.1, faint), 0.2), 20, 5000, 1.3},
		"enormous units":   {enormous(), 10, 10_000, 1.6},
		"an Ising model":   {problem.Uses()["Ising, 10 parameters"].System(), 10, 2000, 1.4},
	} {
		m := misses(c.p, sa.Config{}, c.runs, c.budget)
		if median, worse := study.Percentile(0.5, m), study.Percentile(0.9, m); !(median < c.median && worse < 3*c.median) {
			t.Errorf("%s: the errors have the median %.3g and the 90th percentile %.3g", name, median, worse)
		}
	}
}

func TestRareEventsAreNotTakenForNoNoise(t *testing.T) {
	t.Parallel()
	hidden := toOnes(1, 0, func(_ float64, rng *rand.Rand) float64 { return 0.3 - 30*math.Floor(rng.Float64()+0.01) })
	for _, p := range []problem.System{problem.ImpliedVolatility(), hidden} {
		tolerance := 0.05 * p.X[0]
		for s := range uint64(22) {
			res := Must(study.Solve(p, s, sa.Config{}, sa.Settings{Tolerance: tolerance, MaxEvaluations: 100_000}))
			if res.Status != sa.Converged || math.Abs(res.X.AtVec(0)-p.X[0]) > 3*tolerance {
				t.Errorf("root %.3g, seed %d: %v", p.X[0], s, res)
			}
		}
	}
}

func TestAnUnresolvedCoordinateGetsNoInterval(t *testing.T) {
	t.Parallel()
	const runs, rate = 80, 0.025 // of false convergence, in 400 runs
	var first, second, converged int
	p := altered(toOnes(2, 0.1, faint), func(y, x []float64, rng *rand.Rand) { y[1] = math.Exp(-x[1]) - 1e-4 + faint(0, rng) })
	for s := range uint64(runs) {
		res := Must(study.Solve(p, s, sa.Config{}, sa.Settings{Tolerance: 0.5, MaxEvaluations: 20_000}))
		if res.Status == sa.Converged {
			converged++
		}
		if res.Lower != nil && math.Abs(res.Lower.AtVec(0)-1) < 0.01 {
			first++
		}
		if res.Lower != nil && !math.IsInf(res.Lower.AtVec(1), -1) {
			second++
		}
	}
	if converged > int(runs*rate+3*math.Sqrt(runs*rate)) {
		t.Errorf("%d of %d runs converged", converged, runs)
	}
	if first < runs/2 || second > runs/10 {
		t.Errorf("the coordinates have %d and %d intervals in %d runs", first, second, runs)
	}
}

func TestHintsHelpAShortExperiment(t *testing.T) {
	p := problem.Threshold(0, 0.25, 15)
	hints := sa.Config{Slope: sa.Increasing, Scale: Vec(20)}
	plain, hinted := study.Percentile(0.5, misses(p, sa.Config{}, 100, 30)), study.Percentile(0.5, misses(p, hints, 100, 30))
	if hinted > 0.7*plain {
		t.Errorf("the median error is %.3g with hints and %.3g without", hinted, plain)
	}
	var farthest float64
	Must(study.Solve(altered(p, func(_, x []float64, _ *rand.Rand) { farthest = max(farthest, math.Abs(x[0]-15)) }), 1, sa.Config{Scale: Vec(2)}, sa.Settings{MaxEvaluations: 6}))
	if farthest > 2 {
		t.Errorf("the first trials went %.3g from the start, with a Scale of 2", farthest)
	}
}

func TestFindRootOnSetsWithNoInterior(t *testing.T) {
	// The equations are x − goal, so the point of rest is goal's projection.
	goal := []float64{0.9, 0.5, -0.4}
	oracle := problem.Additive(0.1, func(y, x []float64) { floats.SubTo(y, x, goal) })
	for _, set := range []sa.Projection{sa.Simplex{Sum: 1}, sa.Box{Lower: Vec(-1, 2, -1), Upper: Vec(1, 2, 1)}} {
		want := mat.VecDenseCopyOf(Vec(goal...))
		Check(set.Project(want))
		Near(t, Must(sa.FindRoot(t.Context(), oracle, Vec(0, 0, 1), sa.Config{Projection: set, Src: Seed(1)}, sa.Settings{MaxEvaluations: 10_000})).X, 0.01, Data(want)...)
	}
}

func TestFindRootLeavesAStartThatGivesNoValues(t *testing.T) {
	oracle := problem.Additive(0.1, func(y, x []float64) { y[0], y[1] = math.Log(x[0]-1), x[1]-1 })
	Near(t, Must(sa.FindRoot(t.Context(), oracle, Vec(0, 0), sa.Config{Src: Seed(1)}, sa.Settings{MaxEvaluations: 5000})).X, 0.02, 2, 1)
}

func TestFindRootOnRandomSystems(t *testing.T) {
	t.Parallel()
	const runs, budget = 60, 5000
	var errs, covers []float64
	for s := range uint64(runs) {
		p, _ := problem.RandomSystem(s, 1+int(s%5))
		res := Must(study.Solve(p, s, sa.Config{}, sa.Settings{MaxEvaluations: budget}))
		if errs = append(errs, p.Miss(Data(res.X), budget)); res.Lower != nil {
			covers = append(covers, study.Grade([]*sa.Result{res}, p.X, nil).Cover.Value)
		}
	}
	if worse := study.Percentile(0.9, errs); worse > 3 || len(covers) < runs*3/4 {
		t.Errorf("the 90th percentile of the error is %.3g, and %d of %d runs have an interval", worse, len(covers), runs)
	}
	covers95 := study.MeanOf(covers)
	if covers95.Value < 0.95-3*covers95.StdErr {
		t.Errorf("the intervals cover %v", covers95)
	}
}
