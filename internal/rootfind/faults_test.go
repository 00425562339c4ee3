package rootfind_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/kernel"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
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

// scalar is the system f(xᵢ) + sd·Z, from the same start in every coordinate.
func scalar(dim int, start, sd float64, f func(float64) float64) problem.System {
	return problem.System{Start: problem.Fill(dim, start), Deaf: true, New: func() problem.Draw {
		return func(y, x []float64, rng *rand.Rand) {
			for i, v := range x {
				y[i] = f(v) + sd*rng.NormFloat64()
			}
		}
	}}
}

func budget(n int) sa.Settings { return sa.Settings{MaxEvaluations: n} }

// solve returns the results of some runs, none of which may fail.
func solve(p problem.System, cfg sa.Config, runs int, s sa.Settings) []*sa.Result {
	return Must(study.Seeds(runs, func(seed uint64) (*sa.Result, error) { return study.Solve(p, seed, cfg, s) }))
}

// holds checks the rate of results for which a claim is true.
func holds(t *testing.T, claim string, rate float64, results []*sa.Result, isTrue func(*sa.Result) bool) {
	t.Helper()
	seeds.AtLeast(t, claim, seeds.Count(len(results), func(k uint64) bool { return isTrue(results[k]) }), len(results), rate)
}

func within(tolerance float64, want ...float64) func(*sa.Result) bool {
	return func(res *sa.Result) bool {
		return floats.Distance(Data(res.X)[:len(want)], want, math.Inf(1)) <= tolerance
	}
}

func bounded(res *sa.Result) bool { return res.Lower != nil && kernel.Finite(Data(res.Lower)) }

func unbounded(res *sa.Result) bool { return !bounded(res) }

// logMisses returns the logarithms of the errors of some runs, in optimal standard errors.
func logMisses(p problem.System, cfg sa.Config, runs, n int) (logs []float64) {
	for _, res := range solve(p, cfg, runs, budget(n)) {
		logs = append(logs, math.Log(p.Miss(Data(res.X), n-res.Skipped)))
	}
	return logs
}

var uses = problem.Uses()

func TestFindRootIsNearOptimalOnEverydayProblems(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		p            problem.System
		runs, budget int
		typical      float64 // the geometric mean of the errors
	}{
		"a small budget":   {toOnes(10, 0.1, faint), 20, 1000, 1.4},
		"thirty trials":    {problem.Threshold(0, 0.5, 60), 200, 30, 1.7},
		"persistent noise": {toOnes(5, math.Sqrt(19), func(last float64, rng *rand.Rand) float64 { return 0.9*last + math.Sqrt(0.19)*rng.NormFloat64() }), 20, 10_000, 1.5},
		"a state":          {spins(), 20, 10_000, 1.4},
		"a jump":           {problem.ValueAtRisk(), 20, 10_000, 1.5},
		"a rare term":      {problem.RareColumn(), 10, 100_000, 1.6},
		"coupling":         {tridiagonal(10), 10, 50_000, 2.4},
		"1% lost":          {losing(toOnes(2, 0.1, faint), 0.01), 20, 5000, 1.3},
		"20% lost":         {losing(toOnes(2, 0.1, faint), 0.2), 20, 5000, 1.3},
		"enormous units":   {enormous(), 20, 10_000, 1.6},
		"an Ising model":   {uses["Ising, 10 parameters"].System(), 20, 2000, 1.4},
		"TD(0)":            {uses["TD(0), table"].System(), 40, 1000, 2},
		"collinear":        {uses["regression, collinear"].System(), 40, 1000, 2},
	} {
		seeds.MeanWithin(t, name+": the log of the error", logMisses(c.p, sa.Config{}, c.runs, c.budget), math.Inf(-1), math.Log(c.typical))
	}
}

func TestWithHintsFindRootKeepsUpWithKesten(t *testing.T) {
	t.Parallel()
	const runs = 100
	for name, scale := range map[string]float64{"threshold, yes/no": 20, "TD(0), features": 8, "Ising, 10 parameters": 0.3, "stochastic EM": 0.7} {
		p := uses[name].System()
		scales := problem.Fill(len(p.X), scale)
		hints := sa.Config{Slope: map[float64]sa.Slope{1: sa.Increasing, -1: sa.Decreasing}[p.Sign], Scale: Vec(scales...)}
		for _, n := range []int{20, 100} {
			ratios := logMisses(p, hints, runs, n)
			for k := range ratios {
				ratios[k] -= math.Log(p.Miss(study.Kesten(p, scales, seeds.Shifted(uint64(k)), n), n))
			}
			seeds.MeanWithin(t, fmt.Sprintf("%s, %d: the log of the ratio of errors", name, n), ratios, math.Inf(-1), math.Log(1.3))
		}
	}
}

func TestScaleBoundsTheFirstTrials(t *testing.T) {
	var farthest float64
	p := altered(problem.Threshold(0, 0.25, 15), func(_, x []float64, _ *rand.Rand) { farthest = max(farthest, math.Abs(x[0]-15)) })
	Must(study.Solve(p, seeds.Shifted(1), sa.Config{Scale: Vec(2)}, budget(6)))
	if farthest > 2 {
		t.Errorf("the first trials went %.3g from the start, with a Scale of 2", farthest)
	}
}

func TestTwentyExactTrialsFindAStep(t *testing.T) {
	for _, step := range []float64{33, 60, 71} {
		p := scalar(1, 50, 0, func(x float64) float64 { return math.Copysign(0.5, x-step) })
		p.Lower, p.Upper = []float64{0}, []float64{100}
		Near(t, solve(p, sa.Config{Slope: sa.Increasing, Scale: Vec(15)}, 1, budget(20))[0].X, 3, step)
	}
}

func TestStochasticEMEndsAtTheStableRoot(t *testing.T) {
	t.Parallel()
	p := problem.KnownVariance(200)
	for _, slope := range []sa.Slope{sa.UnknownSlope, sa.Decreasing} {
		holds(t, "the means are apart", 0.98, solve(p, sa.Config{Slope: slope}, 30, budget(500)), within(0.2, p.X...))
	}
}

func TestRareEventsAreNotTakenForNoNoise(t *testing.T) {
	t.Parallel()
	hidden := toOnes(1, 0, func(_ float64, rng *rand.Rand) float64 { return 0.3 - 30*math.Floor(rng.Float64()+0.01) })
	for _, p := range []problem.System{problem.ImpliedVolatility(), hidden} {
		tolerance := 0.05 * p.X[0]
		results := solve(p, sa.Config{}, 22, sa.Settings{Tolerance: tolerance, MaxEvaluations: 100_000})
		holds(t, "it converges", 0.98, results, bounded)
		holds(t, "it is within three tolerances", 0.99, results, within(3*tolerance, p.X...))
	}
}

func TestARootAtInfinityGetsNoInterval(t *testing.T) {
	t.Parallel()
	// The likelihood equations of two groups of 30 trials, in one of which all failed.
	separated := problem.System{Start: []float64{0, 0}, New: func() problem.Draw {
		return func(y, x []float64, rng *rand.Rand) {
			var a, b float64
			p, q := 1/(1+math.Exp(-x[0])), 1/(1+math.Exp(-x[0]-x[1]))
			for range 30 {
				a, b = a+math.Floor(rng.Float64()+p), b+math.Floor(rng.Float64()+q)
			}
			y[0], y[1] = a+b-10, b-10
		}
	}}
	s := sa.Settings{RelTolerance: 0.1, MaxEvaluations: 4000}
	holds(t, "separated data do not converge", 0.98, solve(separated, sa.Config{}, 40, s), unbounded)
	holds(t, "a noisy exponential does not converge", 0.98, solve(scalar(1, 0, 0.1, math.Exp), sa.Config{}, 60, s), unbounded)
	s.MaxEvaluations = 10_000
	holds(t, "an exact one does not converge", 0.999, solve(scalar(1, 0, 0, math.Exp), sa.Config{}, 3, s), unbounded)
}

func TestAnUnresolvedCoordinateGetsNoInterval(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		second func(float64) float64
		rate   float64
	}{
		"a flat tail": {func(v float64) float64 { return math.Exp(-v) - 1e-4 }, 0.85}, // a weakness that the manual lists
		"no slope":    {func(float64) float64 { return 0 }, 0.975},
	} {
		p := altered(toOnes(2, 0.1, faint), func(y, x []float64, rng *rand.Rand) { y[1] = c.second(x[1]) + faint(0, rng) })
		results := solve(p, sa.Config{}, 40, sa.Settings{Tolerance: 0.5, MaxEvaluations: 20_000})
		holds(t, name+": the second coordinate has no interval", c.rate, results, unbounded)
		holds(t, name+": the first is found", 0.98, results, within(0.05, 1))
		holds(t, name+": the first has an interval", 0.6, results, func(res *sa.Result) bool { return res.Lower != nil && math.Abs(res.Lower.AtVec(0)-1) < 0.01 })
	}
}

func TestASharpRootBetweenFadingTailsIsFound(t *testing.T) {
	p := scalar(1, 1, 1, func(x float64) float64 { return (x - 0.3) / (1e-4 + (x-0.3)*(x-0.3)) })
	holds(t, "it is found", 0.97, solve(p, sa.Config{}, 60, sa.Settings{Tolerance: 0.05, MaxEvaluations: 20_000}), within(0.05, 0.3))
}

func TestTheEdgeOfTheDomainIsSurvived(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ dim, runs, budget int }{{1, 20, 3000}, {3, 20, 3000}, {10, 20, 8000}, {30, 4, 15_000}, {64, 3, 20_000}} {
		results := solve(scalar(c.dim, 500, 0.1, math.Log), sa.Config{}, c.runs, budget(c.budget))
		holds(t, fmt.Sprintf("d = %d: all are 1", c.dim), 0.97, results, within(0.02, problem.Fill(c.dim, 1)...))
		holds(t, fmt.Sprintf("d = %d: some trial left the domain", c.dim), 0.97, results, func(res *sa.Result) bool { return res.Tuning.StepBacks > 0 })
	}
}

func TestAnOutageCostsOnlyItsEvaluations(t *testing.T) {
	p := toOnes(3, 0.1, faint)
	fresh := p.New
	p.New = func() problem.Draw {
		draw, calls := fresh(), 0
		return func(y, x []float64, rng *rand.Rand) {
			draw(y, x, rng)
			calls++
			if calls > 30 && calls <= 110 {
				y[0] = math.NaN()
			}
		}
	}
	seeds.MeanWithin(t, "the log of the error", logMisses(p, sa.Config{}, 40, 1000), math.Inf(-1), math.Log(1.3))
}

func TestAFixedCoordinateCostsTheOthersNothing(t *testing.T) {
	swapped := func(dim int) problem.System {
		p := toOnes(dim, 0.1, faint)
		p.Lower, p.Upper = []float64{-9, -9, 0}[:dim], []float64{9, 9, 0}[:dim]
		p.New = func() problem.Draw {
			return func(y, x []float64, rng *rand.Rand) {
				y[len(y)-1] = 5
				y[0], y[1] = x[1]-2+faint(0, rng), x[0]-1+faint(0, rng)
			}
		}
		return p
	}
	two, three := solve(swapped(2), sa.Config{}, 1, budget(5000))[0], solve(swapped(3), sa.Config{}, 1, budget(5000))[0]
	Near(t, two.X, 0.01, 1, 2)
	Near(t, three.X, 0, append(Data(two.X), 0)...)
	if two.Withheld != three.Withheld {
		t.Fatalf("the interval is withheld as %v, and without the fixed coordinate as %v", three.Withheld, two.Withheld)
	}
	if bounded(two) {
		Near(t, three.Lower, 0, append(Data(two.Lower), 0)...)
	}
}

func TestFindRootOnASetWithNoInterior(t *testing.T) {
	// The equations are x − goal, so the point of rest is goal's projection.
	for _, dim := range []int{3, 12} {
		goal, set := problem.Fill(dim, 0), sa.Simplex{Sum: 1}
		copy(goal, []float64{0.9, 0.5, -0.4})
		p := altered(scalar(dim, 0, 0.1, func(v float64) float64 { return v }), func(y, _ []float64, _ *rand.Rand) { floats.Sub(y, goal) })
		want := mat.VecDenseCopyOf(Vec(goal...))
		Check(set.Project(want))
		holds(t, fmt.Sprintf("d = %d: it rests at the projection", dim), 0.97, solve(p, sa.Config{Projection: set}, 4, budget(5000)), within(0.015, Data(want)...))
	}
}

func TestFindRootLeavesAStartThatGivesNoValues(t *testing.T) {
	p := altered(toOnes(2, 0.1, faint), func(y, x []float64, rng *rand.Rand) { y[0] = math.Log(x[0]-1) + faint(0, rng) })
	holds(t, "the root is found", 0.97, solve(p, sa.Config{}, 20, budget(5000)), within(0.02, 2, 1))
}

func TestFindRootOnRandomSystems(t *testing.T) {
	t.Parallel()
	const runs, n = 100, 5000
	var covers []float64
	near := seeds.Count(runs, func(k uint64) bool {
		p, _ := problem.RandomSystem(seeds.Shifted(k), []int{1, 2, 3, 5, 10}[k%5])
		res, err := study.Solve(p, seeds.Shifted(k), sa.Config{}, budget(n))
		if err == nil && bounded(res) {
			covers = append(covers, study.Grade([]*sa.Result{res}, p.X, nil).Cover.Value)
		}
		return err == nil && p.Miss(Data(res.X), n) < 3
	})
	seeds.AtLeast(t, "the error is under three standard errors", near, runs, 0.9)
	seeds.AtLeast(t, "there is an interval", len(covers), runs, 0.75)
	seeds.MeanWithin(t, "the coverage", covers, 0.95, 1)
}
