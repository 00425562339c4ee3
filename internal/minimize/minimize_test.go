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
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/problem"
)

func square(v float64) float64 { return v * v }

// run minimises p with noise that sharing cannot cancel.
func run(p problem.Minimum, budget int, seed uint64) *sa.Result {
	return solve(p.Sample, p.Start, sa.Config{Projection: p.Projection}, budget, seed)
}

// narrow returns the problems that the full model takes.
func narrow(problems []problem.Minimum) []problem.Minimum {
	return slices.DeleteFunc(problems, func(p problem.Minimum) bool { return len(p.X) > 20 })
}

func TestMinimizeBeatsCalibratedSPSA(t *testing.T) {
	t.Parallel()
	const runs, budget = 3, 1000
	var logs []float64
	for _, p := range narrow(problem.Classics()) {
		for s := range uint64(runs) {
			theirs := Must(study.Calibrated(p, p.Deaf(seeds.Shifted(s)), seeds.Shifted(s), budget))
			logs = append(logs, min(max(math.Log10(p.Regret(run(p, budget, s).X)/p.Regret(theirs.X)), -2), 2))
		}
	}
	seeds.MeanWithin(t, "log10 of the regret over SPSA's", logs, math.Inf(-1), -1)
}

func TestMinimizeOtherShapes(t *testing.T) {
	t.Parallel()
	shapes := narrow(problem.Shapes())
	usually(t, "a twentieth of the descent is left at most", len(shapes), 0.95, func(k uint64) bool {
		p := shapes[k]
		return p.Regret(run(p, 3000, k).X) < p.Regret(Vec(p.Start...))/20
	})
}

func TestMinimizeGeneratedProblems(t *testing.T) {
	t.Parallel()
	const runs = 160
	var worse, given, covered, moved, valued, improved int
	for n := range uint64(runs) {
		generate := []func(uint64, int, int) problem.Generated{problem.RandomMinimum, problem.HazardousMinimum}[n%2]
		g := generate(seeds.Shifted(n/2), 1, 10)
		g.OutageLength = min(g.OutageLength, 90) // a hundred losses in a row end a run
		res := Must(sa.Minimize(t.Context(), g.Function(seeds.Shifted(n)), Vec(g.Start...), sa.Config{Projection: g.Projection, Src: Seed(n)}, sa.Settings{MaxEvaluations: min(g.Budget, 400)}))
		truth := g.Mean(Data(res.X))
		if g.Regret(res.X) > 1.1*g.Regret(Vec(g.Start...)) {
			worse++
		}
		if res.Lower != nil && g.Active > 0 {
			given++
			if res.Lower.AtVec(0) <= g.X[0] && g.X[0] <= res.Upper.AtVec(0) {
				covered++
			}
		}
		// Outliers shift the values from Mean, and without noise there is no error to cover.
		if res.Improvement == nil || *res.Improvement == (sa.Measurement{}) || g.Landscape.Name == "outliers" || g.Loudness == 0 {
			continue
		}
		moved++
		if math.Abs(res.Value.Mean-truth) <= 2*res.Value.StdErr {
			valued++
		}
		if math.Abs(res.Improvement.Mean-(g.Mean(g.Start)-truth)) <= 2*res.Improvement.StdErr {
			improved++
		}
	}
	t.Logf("of %d: worse %d, given %d, covered %d, moved %d, valued %d, improved %d", runs, worse, given, covered, moved, valued, improved)
	seeds.AtMost(t, "worse than the start", worse, runs, 0.01)
	seeds.AtLeast(t, "an interval", given, runs, 0.3)
	seeds.AtLeast(t, "the interval covers", covered, given, 0.95)
	seeds.AtLeast(t, "Value covers", valued, moved, 0.92)
	seeds.AtLeast(t, "Improvement covers", improved, moved, 0.92)
}

// Both values have noise a hundred times the descent, which cancels on one stream.
func TestImprovementUsesSharedNumbers(t *testing.T) {
	t.Parallel()
	f := problem.Noisy("", bowl, 1000, nil, nil).Objective
	usually(t, "a precise improvement that covers", 8, 0.7, func(s uint64) bool {
		gain := Must(sa.Minimize(t.Context(), f, Fill(2, 3), sa.Config{Src: Seed(s)}, sa.Settings{MaxEvaluations: 1000})).Improvement
		return math.Abs(gain.Mean-8) < 0.01 && gain.StdErr < 0.01
	})
}

func TestMinimizeHardStarts(t *testing.T) {
	t.Parallel()
	walls := problem.Minimum{Name: "walls in seven dimensions", Start: problem.Fill(7, 29), X: problem.Fill(7, 30)}
	walls.Mean = problem.Separable(30, func(v float64) float64 { return math.Cosh(v) - 1 })
	walls.Sample = func(x []float64, rng *rand.Rand) float64 { return walls.Mean(x) * (1 + 0.01*rng.NormFloat64()) }
	uneven := func(x []float64) float64 { return square(x[0]-1) + math.Cosh(x[1]-100) - 1 }
	for _, c := range []struct {
		problem.Minimum
		budget int
		regret float64
	}{
		{walls, 800, 1e-3},
		{problem.Noisy("a wall near the start", uneven, 0.01, []float64{3, 98}, []float64{1, 100}), 3000, 2e-4},
	} {
		usually(t, c.Name, 8, 0.8, func(s uint64) bool { return c.Regret(run(c.Minimum, c.budget, s).X) < c.regret })
	}
}

// The window grows without end along the flat directions, which are no coordinates.
func TestSlantedTroughKeepsItsAnswer(t *testing.T) {
	t.Parallel()
	trough := func(x []float64) float64 { return square(x[0] + 2*x[1] + 3*x[2]) }
	usually(t, "on the floor, with a true value", 8, 0.95, func(s uint64) bool {
		res := solve(plus(trough, 0.36), problem.Fill(3, 1), sa.Config{}, 1500, s)
		return trough(Data(res.X)) < 0.36 && math.Abs(res.Value.Mean) < 0.72
	})
}

// The valley's floor is far flatter than its walls, and both have linear tails.
func TestMoreBudgetGivesABetterAnswer(t *testing.T) {
	t.Parallel()
	valley := func(x []float64) float64 { return math.Hypot(1, x[0]+x[1]) + 4*math.Hypot(1, x[0]-x[1]) - 5 }
	logs := make([]float64, 8)
	for s := range logs {
		p := Must(sa.NewMinimizer(problem.Noisy("", valley, 1, nil, nil).Deaf(seeds.Shifted(uint64(s))), Vec(-9, -3), sa.Config{Src: Seed(uint64(s))}))
		early := valley(Data(Steps(p, 1000).X))
		logs[s] = math.Log10(valley(Data(Steps(p, 10_000).X)) / early)
	}
	seeds.MeanWithin(t, "log10 of the gap at ten times the budget, over the gap before", logs, math.Inf(-1), -0.8)
}

// A window sees a bowl in each of these, but its minimum is not the function's.
func TestMinimizeGivesNoFalseInterval(t *testing.T) {
	t.Parallel()
	k := func(z float64) float64 { return max(3*z, -z) }
	valley := problem.Rosenbrock(2, 18_000)
	valley.Start = []float64{-12, 10}
	for _, c := range []struct {
		problem.Minimum
		budget int
	}{
		{valley, 3000},
		{problem.Noisy("kink", func(x []float64) float64 { return k(x[0]+x[1]-2) + k(x[0]-2*x[1]+1) }, 0.1, []float64{0, 0}, []float64{1, 1}), 3000},
		// Late in a run the noise is slight, and the bias at a kink is most of the error.
		{problem.Noisy("late kinks", problem.Separable(2, func(v float64) float64 { return k(v) }), 0.5, problem.Fill(3, -3), problem.Fill(3, 2)), 8000},
	} {
		usually(t, c.Name+": no interval, or one that covers", 6, 0.9, func(s uint64) bool {
			res := run(c.Minimum, c.budget, s)
			return res.Lower == nil || res.Lower.AtVec(0) <= c.X[0] && c.X[0] <= res.Upper.AtVec(0)
		})
	}
}

// A symmetric difference of this function has its zero well short of the minimum.
func TestMinimizeIntervalAllowsForBias(t *testing.T) {
	t.Parallel()
	p := problem.Noisy("", problem.Separable(1, func(v float64) float64 { return math.Exp(v) - v }), 0.2, []float64{-1, 3}, []float64{1, 1})
	usually(t, "converged with an interval that covers", 12, 0.95, func(s uint64) bool {
		res := Must(sa.Minimize(t.Context(), p.Deaf(seeds.Shifted(s)), Vec(p.Start...), sa.Config{Src: Seed(s)}, sa.Settings{Tolerance: 0.15, MaxEvaluations: 1e5}))
		return res.Status == sa.Converged && res.Lower.AtVec(0) <= 1 && 1 <= res.Upper.AtVec(0)
	})
}

func TestMinimizeOnSetsWithNoInterior(t *testing.T) {
	t.Parallel()
	f := plus(func(x []float64) float64 { return square(x[0]-1) + square(x[1]-x[0]) + square(x[2]+1) }, 0.01)
	for _, c := range []struct {
		set  sa.Projection
		want []float64
	}{
		{sa.Box{Lower: Vec(2, -9, -9), Upper: Vec(2, 9, 9)}, []float64{2, 2, -1}},
		{sa.Simplex{Sum: 1}, []float64{0.6, 0.4, 0}},
		{sa.Intersect(sa.Simplex{Sum: 1}, sa.HalfSpace{Normal: Vec(1, 0, 0), Offset: 0.3}), []float64{0.3, 0.7, 0}},
		{sa.Box{Lower: Fill(3, 1), Upper: Fill(3, 1)}, []float64{1, 1, 1}},
	} {
		usually(t, fmt.Sprint("at ", c.want), 4, 0.95, func(s uint64) bool {
			res := solve(f, problem.Fill(3, 0), sa.Config{Projection: c.set}, 400, s)
			fixed := c.want[0] != 2 || res.Lower != nil && res.Lower.AtVec(0) == 2
			return fixed && floats.EqualApprox(Data(res.X), c.want, 0.02)
		})
	}
}

func TestMinimizeStaysInsideAndInBudget(t *testing.T) {
	t.Parallel()
	for _, dim := range []int{1, 3, 12} {
		sets := []sa.Projection{
			sa.Box{Lower: Fill(dim, -1), Upper: Fill(dim, 0.5)}, sa.Ball{Radius: 0.5 * math.Sqrt(float64(dim))}, sa.HalfSpace{Normal: Fill(dim, 1), Offset: 0.5 * float64(dim)},
		}
		usually(t, fmt.Sprint("at the edge, d = ", dim), 2*len(sets), 0.95, func(s uint64) bool {
			set, calls := sets[s/2], 0
			f := Inside(t, set, problem.Noisy("", bowl, 0.05, nil, nil).Deaf(seeds.Shifted(s)))
			counted := func(x *mat.VecDense, rng *rand.Rand) (float64, error) { calls++; return f(x, rng) }
			res := Must(sa.Minimize(t.Context(), counted, Fill(dim, -9), sa.Config{Projection: set, Src: Seed(s)}, sa.Settings{MaxEvaluations: 1000, Tolerance: 1}))
			if calls != 1000 {
				t.Errorf("%T, d = %d: %d calls", set, dim, calls)
			}
			return res.Withheld == sa.Constrained && floats.Distance(Data(res.X), problem.Fill(dim, 0.5), math.Inf(1)) < 0.15
		})
	}
}

func TestMinimizeWithoutNoise(t *testing.T) {
	t.Parallel()
	for _, p := range []problem.Minimum{problem.Rosenbrock(2, 0), problem.Quadratic("", 5, 1e4, 3, 0), problem.Quadratic("", 12, 100, 1, 0)} {
		usually(t, fmt.Sprint("converged to within the tolerance, d = ", len(p.X)), 5, 0.85, func(s uint64) bool {
			res := Must(sa.Minimize(t.Context(), p.Objective, Vec(p.Start...), sa.Config{Src: Seed(s)}, sa.Settings{RelTolerance: 1e-5, MaxEvaluations: 10_000}))
			return res.Status == sa.Converged && floats.EqualApprox(floats.DivTo(make([]float64, len(p.X)), Data(res.X), p.X), problem.Fill(len(p.X), 1), 1e-5)
		})
	}
}

func TestMinimizeExploitsCommonRandomNumbers(t *testing.T) {
	t.Parallel()
	p := problem.Noisy("", problem.Separable(1, math.Cosh), 5, []float64{3, -1}, []float64{1, 1})
	usually(t, "exact with shared numbers, and not misled without", 6, 0.9, func(s uint64) bool {
		shared := Must(sa.Minimize(t.Context(), p.Objective, Vec(p.Start...), sa.Config{Src: Seed(s)}, sa.Settings{MaxEvaluations: 2000}))
		return floats.EqualApprox(Data(shared.X), p.X, 1e-6) && math.Abs(shared.Tuning.Noise.AtVec(0)-5) < 1.5 &&
			shared.Tuning.Common && !run(p, 2000, s).Tuning.Common
	})
}

// The run is long enough for the archive to be compressed.
func TestSharedNoiseStaysOutOfSummaries(t *testing.T) {
	t.Parallel()
	f := problem.Noisy("", bowl, 1, nil, nil).Objective
	usually(t, "exact, with an interval", 20, 0.95, func(s uint64) bool {
		res := Must(sa.Minimize(t.Context(), f, Vec(3, 4), sa.Config{Src: Seed(s)}, sa.Settings{MaxEvaluations: 1000}))
		return res.Lower != nil && bowl(Data(res.X)) < 1e-14
	})
}

func TestMinimizeSeesNoiseThatIsAFunctionOfX(t *testing.T) {
	t.Parallel()
	f := func(x []float64, _ *rand.Rand) float64 {
		return square(x[0]-3) + seeds.Rand(math.Float64bits(x[0])).NormFloat64()
	}
	usually(t, "near the minimum", 8, 0.9, func(s uint64) bool {
		return math.Abs(solve(f, []float64{0}, sa.Config{}, 2000, s).X.AtVec(0)-3) < 0.05
	})
}

func TestMinimizeStepsBackFromNaN(t *testing.T) {
	t.Parallel()
	for _, dim := range []int{1, 3, 10} {
		p := problem.Noisy("", problem.Separable(0, func(v float64) float64 { return v - math.Log(v) }), 0.05, problem.Fill(dim, 8), problem.Fill(dim, 1))
		usually(t, fmt.Sprint("near the minimum, after a trial outside the domain, d = ", dim), 5, 0.9, func(s uint64) bool {
			res := run(p, 1000+300*dim, s)
			return floats.Distance(Data(res.X), p.X, math.Inf(1)) < 0.1 && res.Tuning.StepBacks > 0
		})
		nan := Exact(func([]float64) float64 { return math.NaN() })
		WantErr(t, Second(sa.Minimize(t.Context(), nan, Fill(dim, 1), sa.Config{}, sa.Settings{MaxEvaluations: 1000})), sa.ErrNonFinite, "NaN")
	}
}

func TestMinimizeWithoutAMinimum(t *testing.T) {
	t.Parallel()
	shapes, dims := []func(float64) float64{func(float64) float64 { return 1 }, func(v float64) float64 { return v }, math.Atan}, []int{1, 2, 5, 30}
	usually(t, "a finite point with no interval", 2*len(shapes)*len(dims), 0.98, func(s uint64) bool {
		f := problem.Noisy("", problem.Separable(0, shapes[s%3]), 0.1*float64(s/3%2), nil, nil).Deaf(seeds.Shifted(s))
		// A run that overflows ends with an error, and still has its result.
		res, _ := sa.Minimize(t.Context(), f, Fill(dims[s/6], 1), sa.Config{Src: Seed(s)}, sa.Settings{MaxEvaluations: 1500, Tolerance: 0.5})
		return res.Lower == nil && floats.Norm(Data(res.X), math.Inf(1)) < math.Inf(1)
	})
}

func TestMaximizeReportsTheObjectivesOwnValue(t *testing.T) {
	f := Exact(func(x []float64) float64 { return 5 - square(x[0]-2) })
	res := Must(sa.Minimize(t.Context(), f, Vec(0), sa.Config{Maximize: true, Src: Seed(1)}, sa.Settings{MaxEvaluations: 200}))
	Near(t, Vec(res.X.AtVec(0), res.Value.Mean, res.Improvement.Mean), 1e-5, 2, 5, 4)
}

// The value must keep up with an estimate that is on the move, or at a kink.
func TestMinimizeValueCovers(t *testing.T) {
	t.Parallel()
	kinks := problem.Separable(2, func(v float64) float64 { return max(2*v, -v) })
	for budget, p := range map[int]problem.Minimum{
		100: problem.Quadratic("narrow bowl", 8, 1e4, 0, 1), 400: problem.SkewedQuartic(10),
		600: problem.Noisy("kinks", kinks, 0.5, problem.Fill(3, -3), problem.Fill(3, 2)),
	} {
		usually(t, p.Name, 20, 0.92, func(s uint64) bool {
			res := run(p, budget, s)
			return math.Abs(res.Value.Mean-p.Mean(Data(res.X))) < 2*res.Value.StdErr
		})
	}
}

// Each coordinate is stiffer on one side than on the other. The odd part then grows
// as r², so the cubic takes out only some of its bias, which is most of the error.
func TestMinimizeIntervalCoversOnASkewedBowl(t *testing.T) {
	t.Parallel()
	skewed := problem.Separable(1, func(v float64) float64 { return v*v/2 + 0.06*v*v*v/math.Hypot(1, v) })
	const dim = 5
	p := problem.Noisy("", skewed, 0.8, problem.Fill(dim, 0), problem.Fill(dim, 1))
	var covers []float64
	for s := range uint64(16) {
		res := Must(sa.Minimize(t.Context(), p.Deaf(seeds.Shifted(s)), Vec(p.Start...), sa.Config{Src: Seed(s)}, sa.Settings{MaxEvaluations: 6000}))
		if res.Lower != nil {
			covers = append(covers, study.Grade([]*sa.Result{res}, problem.Fill(dim, 1), nil).Cover.Value)
		}
	}
	seeds.MeanWithin(t, "the share of coordinates covered", covers, 0.95, 1.01)
}
