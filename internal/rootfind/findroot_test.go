package rootfind_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/dataset"
	"github.com/sa/sa/internal/study/problem"
)

// accurate checks the error ratio, and the rate and coverage of the intervals, over
// some runs on each problem.
func accurate(t *testing.T, name string, problems []problem.Root, deaf bool, runs int, s func(problem.Root) sa.Settings, ratio float64) (results []*sa.Result) {
	t.Helper()
	var ratios, covers []float64
	for k, p := range problems {
		for _, res := range Must(study.Seeds(runs, func(seed uint64) (*sa.Result, error) {
			system := p.System(0)
			system.Deaf = deaf
			return study.Solve(system, seed+uint64(k*runs), sa.Config{}, s(p))
		})) {
			score := study.Grade([]*sa.Result{res}, p.X, p.SD)
			ratios, results = append(ratios, score.Ratio.Value), append(results, res)
			if bounded(res) {
				covers = append(covers, score.Cover.Value)
			}
		}
	}
	name = fmt.Sprintf("%s, deaf %t", name, deaf)
	seeds.MeanWithin(t, name+": the error ratio", ratios, 0, ratio)
	seeds.AtMost(t, name+": the error ratio is over 12", seeds.Count(len(ratios), func(k uint64) bool { return !(ratios[k] < 12) }), len(ratios), 0.01)
	holds(t, name+": there is an interval", 0.9, results, bounded)
	seeds.MeanWithin(t, name+": the coverage", covers, 0.94, 1)
	return results
}

func spending(n int) func(problem.Root) sa.Settings {
	return func(problem.Root) sa.Settings { return budget(n) }
}

func TestFindRootOnRealData(t *testing.T) {
	t.Parallel()
	for _, deaf := range []bool{false, true} {
		accurate(t, "regressions", append(Must(problem.Regressions()), problem.Kesten()), deaf, 3, spending(1e5), 1.5)
	}
}

func TestFindRootScalars(t *testing.T) {
	t.Parallel()
	needing2000 := func(p problem.Root) sa.Settings {
		return sa.Settings{Tolerances: study.Tolerances(p, 2000), MaxEvaluations: 20_000}
	}
	results := accurate(t, "scalars", problem.Scalars(), false, 20, needing2000, 1.4)
	holds(t, "it takes at most three times the evaluations needed", 0.85, results, func(res *sa.Result) bool { return res.Evaluations <= 6000 })
}

// linear is G·(x − root) + noise in two dimensions, with x and y in the given units.
func linear(g [4]float64, root, unitX, unitY [2]float64) problem.Root {
	det := g[0]*g[3] - g[1]*g[2]
	return problem.Root{
		Name: fmt.Sprint(g, root, unitX, unitY), Start: []float64{0, 0}, X: []float64{root[0] * unitX[0], root[1] * unitX[1]},
		SD: []float64{unitX[0] * math.Hypot(g[3], g[1]) / math.Abs(det), unitX[1] * math.Hypot(g[0], g[2]) / math.Abs(det)},
		Oracle: func(y, x *mat.VecDense, rng *rand.Rand) error {
			u, v := x.AtVec(0)/unitX[0]-root[0], x.AtVec(1)/unitX[1]-root[1]
			y.SetVec(0, unitY[0]*(g[0]*u+g[1]*v+rng.NormFloat64()))
			y.SetVec(1, unitY[1]*(g[2]*u+g[3]*v+rng.NormFloat64()))
			return nil
		},
	}
}

func TestFindRootNeedsNoScaleOrSign(t *testing.T) {
	t.Parallel()
	one, root := [2]float64{1, 1}, [2]float64{3, -2}
	problems := []problem.Root{
		linear([4]float64{-2, 1, 0, -1}, root, one, one),
		linear([4]float64{0, 1, -1, 0}, root, one, one),
		linear([4]float64{1, 5, 0.5, -1}, [2]float64{1e6, -1e5}, one, one),
		linear([4]float64{2, 1, 1, 2}, root, [2]float64{1e-8, 1e7}, [2]float64{1e9, 1e-6}),
		linear([4]float64{1, 1, 1, 1.001}, root, one, one),
	}
	for _, deaf := range []bool{false, true} {
		accurate(t, "linear systems", problems, deaf, 8, spending(20_000), 1.6)
	}
}

func TestFindRootWithNoiseThatPartlyCancels(t *testing.T) {
	t.Parallel()
	var problems []problem.Root
	for k, dim := range []int{1, 1, 3, 3, 10, 10} {
		sd, own := []float64{0.01, 0.5}[k%2], seeds.Rand(uint64(k))
		problems = append(problems, problem.Root{
			Start: problem.Fill(dim, 0), X: problem.Fill(dim, 2), SD: problem.Fill(dim, math.Hypot(1, sd)),
			Oracle: problem.Additive(1, func(y, x []float64) {
				for i, v := range x {
					y[i] = math.Sinh(v-2) + sd*own.NormFloat64()
				}
			}),
		})
	}
	// Each problem has one generator, and so one run at a time.
	accurate(t, "sinh", slices.Repeat(problems, 5), false, 1, spending(10_000), 1.3)
}

// wide makes one run, whose many coordinates serve as repetitions. They are
// correlated, and count as a fifth as many.
func wide(t *testing.T, p problem.Root, n int, ratio float64) *sa.Result {
	t.Helper()
	res := Must(study.FindRoot(p, false, 1, budget(n)))[0]
	s, independent := study.Grade([]*sa.Result{res}, p.X, p.SD), len(p.X)/5
	if most := ratio * (1 + 4*math.Sqrt(2/float64(independent))); s.Ratio.Value > most {
		t.Errorf("%s: the error ratio is %.3g, want at most %.3g", p.Name, s.Ratio.Value, most)
	}
	if res.Lower != nil {
		seeds.AtLeast(t, p.Name+": the interval covers", int(math.Round(s.Cover.Value*float64(independent))), independent, 0.92)
	}
	return res
}

func TestCoupledEquationsGetAFullGain(t *testing.T) {
	t.Parallel()
	for _, p := range []problem.Root{problem.Chain(30), problem.CorrelatedRegression(30, 0.9), problem.CorrelatedRegression(70, 0.9)} {
		res := wide(t, p, 1e5, 1.5)
		if _, diagonal := res.Tuning.Gain.(mat.Diagonal); diagonal || res.Lower == nil {
			t.Errorf("%s: the method is %s, and the interval is withheld as %v", p.Name, res.Tuning.Method, res.Withheld)
		}
	}
}

func TestADiagonalGainCoversOrWithholds(t *testing.T) {
	t.Parallel()
	if res := wide(t, problem.Chain(300), 60_000, 1.3); res.Lower == nil {
		t.Errorf("with weak coupling the interval is withheld as %v", res.Withheld)
	}
	// Without a limit on their steps, and their damping, these diverge for most of the run.
	wide(t, problem.Regression(600), 40_000, 50)
	wide(t, problem.CorrelatedRegression(300, 0.9), 60_000, 300)
	wide(t, problem.CoupledChain(300, 0.97, 0), 60_000, math.Inf(1))
}

func TestFindRootOfAStaircase(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"engel_quantile_regression_0.5", "engel_quantile_regression_0.9"} {
		d := Must(dataset.Load(name))
		results := Must(study.FindRoot(problem.Root{Oracle: d.Oracle, Start: []float64{0, 0}}, false, 3, budget(3e5)))
		holds(t, name+": the loss is within 0.1% of the least", 0.97, results, func(res *sa.Result) bool {
			return d.CheckLoss(Data(res.X)) < 1.001*d.CheckLoss(d.X)
		})
	}
}

func TestFindRootWithoutNoise(t *testing.T) {
	for _, dim := range []int{1, 2, 5, 12} {
		oracle := problem.Additive(0, func(y, x []float64) {
			for i, v := range x {
				y[i] = math.Exp(v) + x[(i+1)%dim]/2
			}
		})
		res := Must(sa.FindRoot(t.Context(), oracle, Fill(dim, -3), sa.Config{Target: Fill(dim, math.Exp(2)+1), Src: Seed(1)}, sa.Settings{Tolerance: 1e-8, MaxEvaluations: 5000}))
		Near(t, res.X, 1e-8, problem.Fill(dim, 2)...)
		if res.Status != sa.Converged {
			t.Errorf("d = %d: %v, %v", dim, res.Status, res.Withheld)
		}
	}
}

func TestFindRootWithholds(t *testing.T) {
	t.Parallel()
	s := sa.Settings{MaxEvaluations: 10_000, Tolerance: 0.5}
	var results []*sa.Result
	for _, dim := range []int{1, 2, 10, 300} {
		for _, f := range []func(float64) float64{
			func(v float64) float64 { return v*v + 1 }, func(v float64) float64 { return 2 + math.Tanh(v) },
			func(float64) float64 { return 1 }, func(float64) float64 { return 0 },
		} {
			results = append(results, solve(scalar(dim, 1, 0.3, f), sa.Config{}, max(6/dim, 1), s)...)
		}
		res := Must(sa.FindRoot(t.Context(), Line(1, 3, 0.3), Fill(dim, 0), sa.Config{Projection: sa.Box{Upper: Fill(dim, 2)}, Src: Seed(1)}, s))
		Near(t, res.X, 0.01, problem.Fill(dim, 2)...)
		if res.Withheld != sa.Constrained {
			t.Errorf("d = %d: %v at a bound", dim, res.Withheld)
		}
	}
	holds(t, "with no root there is no interval", 0.995, results, unbounded)
}

func TestFindRootWithholdsAtAVanishingSlope(t *testing.T) {
	t.Parallel()
	p := scalar(1, 2, 1, func(x float64) float64 { return x * x * x })
	for _, p.Deaf = range []bool{false, true} {
		holds(t, fmt.Sprintf("deaf %t: there is no interval", p.Deaf), 0.75, solve(p, sa.Config{}, 30, budget(50_000)), unbounded)
	}
}

func TestFindRootRestsWhereProjectionWould(t *testing.T) {
	// On the face x₀ = 1, the second equation gives x₁ = −1.
	p := linear([4]float64{2, 1, 1, 2}, [2]float64{3, -2}, [2]float64{1, 1}, [2]float64{1, 1})
	box := sa.Box{Upper: Vec(1, math.Inf(1))}
	oracle := func(y, x *mat.VecDense, rng *rand.Rand) error {
		return Second(Inside(t, box, func(x *mat.VecDense, rng *rand.Rand) (float64, error) { return 0, p.Oracle(y, x, rng) })(x, rng))
	}
	Near(t, Must(sa.FindRoot(t.Context(), oracle, Vec(0, 0), sa.Config{Projection: box, Src: Seed(1)}, sa.Settings{MaxEvaluations: 40_000})).X, 0.02, 1, -1)
}

func TestFindRootUnderAutocorrelatedNoise(t *testing.T) {
	t.Parallel()
	const rho = 0.8
	for dim, runs := range map[int]int{1: 60, 2: 30, 10: 6} {
		results := Must(study.Seeds(runs, func(s uint64) (*sa.Result, error) {
			oracle := Must(sa.LinearOracle(mat.NewDiagDense(dim, problem.Fill(dim, 1)), Fill(dim, 3), Must(sa.NewAutocorrelated(sa.Normal(1), rho, dim))))
			return sa.FindRoot(t.Context(), oracle, Fill(dim, 0), sa.Config{Src: Seed(s)}, sa.Settings{Tolerance: 0.1, MaxEvaluations: 50_000})
		}))
		holds(t, fmt.Sprintf("d = %d: it converges", dim), 0.95, results, bounded)
		cover := study.Grade(results, problem.Fill(dim, 3), nil).Cover.Value
		seeds.AtLeast(t, fmt.Sprintf("d = %d: the interval covers", dim), int(math.Round(cover*float64(dim*runs))), dim*runs, 0.95)
	}
}

func TestFindRootShowsItsChoices(t *testing.T) {
	p := linear([4]float64{2, 0, 0, -4}, [2]float64{1, 1}, [2]float64{1, 1}, [2]float64{1, 3})
	tuning := Must(study.FindRoot(p, false, 1, sa.Settings{MaxEvaluations: 20_000}))[0].Tuning
	Near(t, Vec(tuning.Gain.At(0, 0), tuning.Gain.At(1, 1)), 0.01, 0.5, -1.0/12)
	Near(t, tuning.Noise, 0.5, 1, 3)
	if !tuning.Common {
		t.Error("the noise cancels, but Common is false")
	}
}

func TestScheduleTurnsTuningOff(t *testing.T) {
	cfg := func() sa.Config { return sa.Config{Schedule: sa.Power{Gain: 0.3, Decay: 0.6}, Src: Seed(1)} }
	s := sa.Settings{MaxSteps: 300}
	Same(t, Must(sa.FindRoot(t.Context(), Line(1, 1, 1), Vec(0), cfg(), s)), Steps(Averaged(RM(Line(1, 1, 1), Vec(0), cfg())), 300))
	d := sa.Differences{Width: sa.Power{Gain: 1, Decay: 1.0 / 3}}
	Same(t, Must(sa.Minimize(t.Context(), Bowl(1, 1), Vec(0), cfg(), s)), Steps(Averaged(KW(Bowl(1, 1), Vec(0), d, cfg())), 300))
}
