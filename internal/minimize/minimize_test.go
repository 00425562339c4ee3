package minimize_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/problem"
)

func square(v float64) float64 { return v * v }

func TestMinimizeBeatsCalibratedSPSA(t *testing.T) {
	t.Parallel()
	const runs, budget = 7, 2000
	var logRatio float64
	for _, p := range problem.Classics() {
		got := study.Regret(p, Must(study.Minimize(p, runs, sa.Settings{MaxEvaluations: budget})))
		ratio := got / Must(study.CalibratedSPSA(p, runs, budget))
		// A median of so few is good to a factor of about three.
		if logRatio += math.Log(max(ratio, 0.01)); !(ratio < 3) {
			t.Errorf("%s: the regret is %.2g times SPSA's", p.Name, ratio)
		}
	}
	if mean := math.Exp(logRatio / float64(len(problem.Classics()))); mean > 0.2 {
		t.Errorf("the regret is %.2g times SPSA's in geometric mean", mean)
	}
}

func TestMinimizeOtherShapes(t *testing.T) {
	t.Parallel()
	for _, p := range problem.Shapes() {
		got := study.Regret(p, Must(study.Minimize(p, 1, sa.Settings{MaxEvaluations: max(4000, 200*len(p.X))})))
		if start := p.Regret(Vec(p.Start...)); !(got < start/20) {
			t.Errorf("%s: the regret fell from %.2g to %.2g", p.Name, start, got)
		}
	}
}

func TestMinimizeGeneratedProblems(t *testing.T) {
	t.Parallel()
	const runs = 150
	var worse, given, covered float64
	for n := range uint64(runs) {
		g := problem.RandomMinimum(n, 1, 4)
		res := Must(sa.Minimize(t.Context(), g.Function(n), Vec(g.Start...), sa.Config{Projection: g.Projection, Src: Seed(n)}, sa.Settings{MaxEvaluations: min(g.Budget, 1000)}))
		if g.Regret(res.X) > 1.1*g.Regret(Vec(g.Start...)) {
			worse++
		}
		if res.Lower != nil {
			if given++; res.Lower.AtVec(0) <= g.X[0] && g.X[0] <= res.Upper.AtVec(0) {
				covered++
			}
		}
	}
	// At a rate of 1%, six or more come by chance once in 250.
	if Covers(t, covered/given, 0.95, int(given)); worse > 5 || given < runs/4 {
		t.Errorf("of %d runs, %v end worse and %v get an interval", runs, worse, given)
	}
}

func TestMinimizeHardStarts(t *testing.T) {
	t.Parallel()
	walls := problem.Minimum{Name: "walls in seven dimensions", Start: problem.Fill(7, 29), X: problem.Fill(7, 30)}
	walls.Mean = problem.Separable(30, func(v float64) float64 { return math.Cosh(v) - 1 })
	walls.Sample = func(x []float64, rng *rand.Rand) float64 { return walls.Mean(x) * (1 + 0.01*rng.NormFloat64()) }
	bump := func(x []float64) float64 { return 1 - 1/(1+problem.Separable(0, square)(x)) }
	uneven := func(x []float64) float64 { return square(x[0]-1) + math.Cosh(x[1]-100) - 1 }
	for _, c := range []struct {
		problem.Minimum
		budget int
		regret float64
	}{
		{walls, 800, 1e-3},
		{problem.Noisy("a loud bump", bump, 0.2, problem.Fill(3, 1), problem.Fill(3, 0)), 20_000, 1e-3},
		{problem.Noisy("a wall near the start", uneven, 0.01, []float64{3, 98}, []float64{1, 100}), 3000, 1e-4},
	} {
		if got := study.Regret(c.Minimum, Must(study.Minimize(c.Minimum, 3, sa.Settings{MaxEvaluations: c.budget}))); !(got < c.regret) {
			t.Errorf("%s: the regret is %.2g", c.Name, got)
		}
	}
}

// A window sees a bowl in both of these, but its minimum is not the function's.
func TestMinimizeGivesNoFalseIntervalAtAKinkOrInAValley(t *testing.T) {
	t.Parallel()
	const runs = 12
	k := func(z float64) float64 { return max(3*z, -z) }
	valley := problem.Rosenbrock(2, 18_000)
	valley.Start = []float64{-12, 10}
	for _, p := range []problem.Minimum{
		valley, problem.Noisy("kink", func(x []float64) float64 { return k(x[0]+x[1]-2) + k(x[0]-2*x[1]+1) }, 0.1, []float64{0, 0}, []float64{1, 1}),
	} {
		if s := study.Grade(Must(study.Minimize(p, runs, sa.Settings{MaxEvaluations: 3000})), p.X, nil); s.Given*(1-s.Cover.Value) > 0.1 {
			t.Errorf("%s: %.2f get an interval, which covers %.2f", p.Name, s.Given, s.Cover.Value)
		}
	}
}

// Late in a run the noise is slight, and the bias at a kink is most of the error.
func TestMinimizeIntervalAllowsForAKink(t *testing.T) {
	t.Parallel()
	const runs = 24
	kinks := problem.Separable(2, func(v float64) float64 { return max(2*v, -v) })
	p := problem.Noisy("", kinks, 0.5, problem.Fill(3, -3), problem.Fill(3, 2))
	s := study.Grade(Must(study.Minimize(p, runs, sa.Settings{MaxEvaluations: 20_000})), p.X, nil)
	Covers(t, s.Cover.Value, 0.95, int(3*runs*s.Given))
}

func TestMinimizeOnSetsWithNoInterior(t *testing.T) {
	t.Parallel()
	f := problem.Noisy("", func(x []float64) float64 { return square(x[0]-1) + square(x[1]-x[0]) + square(x[2]+1) }, 0.01, nil, nil)
	fixed := sa.Box{Lower: Vec(2, -9, -9), Upper: Vec(2, 9, 9)}
	for _, c := range []struct {
		set  sa.Projection
		want []float64
	}{
		{fixed, []float64{2, 2, -1}},
		{sa.Simplex{Sum: 1}, []float64{0.6, 0.4, 0}},
		{sa.Intersect(sa.Simplex{Sum: 1}, sa.HalfSpace{Normal: Vec(1, 0, 0), Offset: 0.3}), []float64{0.3, 0.7, 0}},
		{sa.Box{Lower: Fill(3, 1), Upper: Fill(3, 1)}, []float64{1, 1, 1}},
	} {
		res := Must(sa.Minimize(t.Context(), f.Deaf(1), Fill(3, 0), sa.Config{Projection: c.set, Src: Seed(1)}, sa.Settings{MaxEvaluations: 600}))
		if Near(t, res.X, 0.02, c.want...); c.want[0] == 2 && (res.Lower == nil || res.Lower.AtVec(0) != 2) {
			t.Errorf("a fixed coordinate gives\n%v", res)
		}
	}
}

func TestMinimizeMeetsAToleranceBesideIdleCoordinates(t *testing.T) {
	f := problem.Noisy("", func(x []float64) float64 { return square(x[0] - 1) }, 0.1, nil, nil).Deaf(1)
	inf := math.Inf(1)
	res := Must(sa.Minimize(t.Context(), f, Fill(4, 3), sa.Config{Src: Seed(1)}, sa.Settings{Tolerances: Vec(0.01, inf, inf, inf), MaxEvaluations: 5000}))
	if Near(t, res.X, 0.02, 1, 3, 3, 3); res.Status != sa.Converged {
		t.Errorf("got\n%v", res)
	}
}

// A symmetric difference of this function has its zero well short of the minimum.
func TestMinimizeIntervalAllowsForBias(t *testing.T) {
	t.Parallel()
	const runs = 40
	p := problem.Noisy("", problem.Separable(1, func(v float64) float64 { return math.Exp(v) - v }), 0.2, []float64{-1, 3}, []float64{1, 1})
	results := Must(study.Minimize(p, runs, sa.Settings{Tolerance: 0.15, MaxEvaluations: 1e5}))
	Covers(t, study.Grade(results, p.X, nil).Cover.Value, 0.95, 2*runs)
	var values, converged float64
	for _, res := range results {
		if res.Status == sa.Converged {
			converged++
		}
		if math.Abs(res.Value.Mean-p.Mean(Data(res.X))) < 1.96*res.Value.StdErr {
			values += 1.0 / runs
		}
	}
	if Covers(t, values, 0.95, runs); converged < 0.95*runs {
		t.Errorf("%v of %d runs met the tolerance", converged, runs)
	}
}

func TestMinimizeStaysInsideAndInBudget(t *testing.T) {
	t.Parallel()
	for _, dim := range []int{1, 3, 12} {
		for _, set := range []sa.Projection{
			sa.Box{Lower: Fill(dim, -1), Upper: Fill(dim, 0.5)}, sa.Ball{Radius: 0.5 * math.Sqrt(float64(dim))}, sa.HalfSpace{Normal: Fill(dim, 1), Offset: 0.5 * float64(dim)},
		} {
			f, calls := Inside(t, set, problem.Noisy("", problem.Separable(1, square), 0.05, nil, nil).Deaf(1)), 0
			p := Must(sa.NewMinimizer(func(x *mat.VecDense, rng *rand.Rand) (float64, error) { calls++; return f(x, rng) }, Fill(dim, -9), sa.Config{Projection: set, Src: Seed(1)}))
			start := p.Estimate()
			if res := Must(sa.Run(t.Context(), p, sa.Settings{MaxEvaluations: 100})); calls != 100 || !(mat.Sum(res.X) > mat.Sum(start)) {
				t.Errorf("%T, d = %d: %v after %d calls", set, dim, Data(res.X), calls)
			}
			res := Must(sa.Run(t.Context(), p, sa.Settings{MaxEvaluations: 1500, Tolerance: 1}))
			if Near(t, res.X, 0.15, problem.Fill(dim, 0.5)...); res.Withheld != sa.Constrained {
				t.Errorf("%T, d = %d: %v", set, dim, res.Withheld)
			}
		}
	}
}

func TestMinimizeWithoutNoise(t *testing.T) {
	t.Parallel()
	for _, p := range []problem.Minimum{problem.Rosenbrock(2, 0), problem.Quadratic("", 5, 1e4, 3, 0), problem.Quadratic("", 12, 100, 1, 0)} {
		res := Must(study.Minimize(p, 1, sa.Settings{RelTolerance: 1e-5, MaxEvaluations: 10_000}))[0]
		if res.Status != sa.Converged || study.Grade([]*sa.Result{res}, p.X, nil).Cover.Value < 0.9 {
			t.Errorf("d = %d: %v at %v", len(p.X), res.Status, Data(res.X))
		}
	}
}

func TestMinimizeExploitsCommonRandomNumbers(t *testing.T) {
	p := problem.Noisy("", problem.Separable(1, math.Cosh), 5, []float64{3, -1}, []float64{1, 1})
	run := func(f sa.Objective) *sa.Result {
		return Must(sa.Minimize(t.Context(), f, Vec(p.Start...), sa.Config{Src: Seed(1)}, sa.Settings{MaxEvaluations: 2000}))
	}
	shared, deaf := run(p.Objective), run(p.Deaf(1))
	if Near(t, shared.X, 1e-6, 1, 1); !shared.Tuning.Common || deaf.Tuning.Common {
		t.Errorf("Common is %t with shared numbers and %t without", shared.Tuning.Common, deaf.Tuning.Common)
	}
	Near(t, shared.Tuning.Noise, 1.5, 5)
}

func TestMinimizeSeesNoiseThatIsAFunctionOfX(t *testing.T) {
	f := Exact(func(x []float64) float64 {
		return square(x[0]-3) + rand.New(Seed(math.Float64bits(x[0]))).NormFloat64()
	})
	Near(t, Must(sa.Minimize(t.Context(), f, Vec(0), sa.Config{}, sa.Settings{MaxEvaluations: 2000})).X, 0.05, 3)
}

func TestMinimizeStepsBackFromNaN(t *testing.T) {
	for _, dim := range []int{1, 3, 10} {
		p := problem.Noisy("", problem.Separable(0, func(v float64) float64 { return v - math.Log(v) }), 0.05, problem.Fill(dim, 8), problem.Fill(dim, 1))
		res := Must(study.Minimize(p, 1, sa.Settings{MaxEvaluations: 5000}))[0]
		if Near(t, res.X, 0.1, p.X...); res.Tuning.StepBacks == 0 {
			t.Errorf("d = %d: no trial left the domain, so nothing was tested", dim)
		}
	}
	nan := Exact(func([]float64) float64 { return math.NaN() })
	for _, dim := range []int{1, 10} {
		WantErr(t, Second(sa.Minimize(t.Context(), nan, Fill(dim, 1), sa.Config{}, sa.Settings{MaxEvaluations: 1000})), sa.ErrNonFinite, "NaN")
	}
}

func TestMinimizeWithoutAMinimum(t *testing.T) {
	t.Parallel()
	for i, f := range []func(float64) float64{func(float64) float64 { return 1 }, func(v float64) float64 { return v }, math.Atan} {
		for _, dim := range []int{1, 2, 5, 30} {
			for _, sd := range []float64{0, 0.1} {
				res, err := sa.Minimize(t.Context(), problem.Noisy("", problem.Separable(0, f), sd, nil, nil).Deaf(1), Fill(dim, 1), sa.Config{Src: Seed(1)}, sa.Settings{MaxEvaluations: 2500, Tolerance: 0.5})
				if res.Lower != nil || slices.ContainsFunc(Data(res.X), func(v float64) bool { return !(math.Abs(v) < math.Inf(1)) }) {
					t.Errorf("function %d, d = %d, sd %v: %v at %v: %v", i, dim, sd, res.Status, Data(res.X), err)
				}
			}
		}
	}
}

func TestMaximizeReportsTheObjectivesOwnValue(t *testing.T) {
	res := Must(sa.Minimize(t.Context(), Exact(func(x []float64) float64 { return 5 - square(x[0]-2) }), Vec(0), sa.Config{Maximize: true}, sa.Settings{MaxEvaluations: 200}))
	Near(t, Vec(res.X.AtVec(0), res.Value.Mean), 1e-6, 2, 5)
}

// The value must keep up with an estimate that is on the move, and survive a
// step back or a change of method.
func TestMinimizeValueCovers(t *testing.T) {
	t.Parallel()
	const runs = 40
	budgets := map[string]int{
		"exponential walls, d = 30": 100, "narrow bowl, d = 8": 100, "skewed quartic, d = 10": 400, "uneven kinks, d = 3": 1000,
	}
	for _, p := range slices.Concat(problem.Classics(), problem.Shapes()) {
		budget, ok := budgets[p.Name]
		if !ok {
			continue
		}
		delete(budgets, p.Name)
		t.Run(p.Name, func(t *testing.T) {
			var covered float64
			for _, res := range Must(study.Minimize(p, runs, sa.Settings{MaxEvaluations: budget})) {
				if res.Value == nil {
					t.Fatal("there is no value")
				}
				if math.Abs(res.Value.Mean-p.Mean(Data(res.X))) < 1.96*res.Value.StdErr {
					covered++
				}
			}
			Covers(t, covered/runs, 0.95, runs)
		})
	}
	if len(budgets) > 0 {
		t.Errorf("no such problems: %v", budgets)
	}
}
