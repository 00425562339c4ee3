package rootfind_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/dataset"
	"github.com/sa/sa/internal/study/problem"
)

// accurate checks the error ratio and the coverage of FindRoot over some seeds.
func accurate(t *testing.T, p problem.Root, deaf bool, runs int, s sa.Settings, ratio float64) study.Score {
	t.Helper()
	score := study.Grade(Must(study.FindRoot(p, deaf, runs, s)), p.X, p.SD)
	if !(score.Ratio.Value <= ratio*(1+3*math.Sqrt(2/float64(runs)))) || score.Given < 0.95-3*math.Sqrt(0.95*0.05/float64(runs)) {
		t.Errorf("%s: the error ratio is %v, want %v; %.2f have an interval", p.Name, score.Ratio, ratio, score.Given)
	}
	Covers(t, score.Cover.Value, 0.94, runs)
	return score
}

func TestFindRootOnRealData(t *testing.T) {
	t.Parallel()
	for _, p := range append(Must(problem.Regressions()), problem.Kesten()) {
		accurate(t, p, false, 3, sa.Settings{MaxEvaluations: 1e5}, 1.4)
		accurate(t, p, true, 2, sa.Settings{MaxEvaluations: 1e5}, 1.5)
	}
}

func TestFindRootScalars(t *testing.T) {
	t.Parallel()
	for _, p := range problem.Scalars() {
		if s := accurate(t, p, false, 30, sa.Settings{Tolerances: study.Tolerances(p, 2000), MaxEvaluations: 20_000}, 1.4); s.Evaluations > 6000 {
			t.Errorf("%s: %.0f evaluations for a tolerance that needs 2000", p.Name, s.Evaluations)
		}
	}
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
	for _, p := range []problem.Root{
		linear([4]float64{-2, 1, 0, -1}, root, one, one),
		linear([4]float64{0, 1, -1, 0}, root, one, one),
		linear([4]float64{1, 5, 0.5, -1}, [2]float64{1e6, -1e5}, one, one),
		linear([4]float64{2, 1, 1, 2}, root, [2]float64{1e-8, 1e7}, [2]float64{1e9, 1e-6}),
		linear([4]float64{1, 1, 1, 1.001}, root, one, one),
	} {
		for _, deaf := range []bool{false, true} {
			accurate(t, p, deaf, 5, sa.Settings{MaxEvaluations: 20_000}, 1.6)
		}
	}
}

func TestFindRootWithNoiseThatPartlyCancels(t *testing.T) {
	t.Parallel()
	const runs = 10
	for _, dim := range []int{1, 3} {
		for _, sd := range []float64{0.01, 0.5} {
			results := Must(study.Seeds(runs, func(s uint64) (*sa.Result, error) {
				own := rand.New(Seed(s + runs))
				oracle := problem.Additive(1, func(y, x []float64) {
					for i, v := range x {
						y[i] = math.Sinh(v-2) + sd*own.NormFloat64()
					}
				})
				return sa.FindRoot(t.Context(), oracle, Fill(dim, 0), sa.Config{Src: Seed(s)}, sa.Settings{MaxEvaluations: 10_000})
			}))
			if s := study.Grade(results, problem.Fill(dim, 2), problem.Fill(dim, math.Hypot(1, sd))); s.Ratio.Value > 1.2*(1+3*math.Sqrt(2.0/runs)) || s.Given < 0.9 {
				t.Errorf("d = %d, sd %v: the error ratio is %v, and %.2f have an interval", dim, sd, s.Ratio, s.Given)
			}
		}
	}
}

func TestFindRootInManyDimensions(t *testing.T) {
	t.Parallel()
	for _, p := range []problem.Root{problem.Chain(30), problem.Chain(200), problem.Regression(30)} {
		s := study.Grade(Must(study.FindRoot(p, false, 1, sa.Settings{MaxEvaluations: 1e5})), p.X, p.SD)
		if Covers(t, s.Cover.Value, 0.95, len(p.X)); s.Ratio.Value > 2 {
			t.Errorf("%s: the error ratio is %v", p.Name, s.Ratio)
		}
	}
}

func TestFindRootOfAStaircase(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"engel_quantile_regression_0.5", "engel_quantile_regression_0.9"} {
		d := Must(dataset.Load(name))
		var excess []float64
		for _, res := range Must(study.FindRoot(problem.Root{Oracle: d.Oracle, Start: []float64{0, 0}}, false, 2, sa.Settings{MaxEvaluations: 5e5})) {
			excess = append(excess, d.CheckLoss(Data(res.X))/d.CheckLoss(d.X)-1)
		}
		if mean := study.MeanOf(excess).Value; mean > 1e-3 {
			t.Errorf("%s: the loss is %.2g above the least", name, mean)
		}
	}
}

func TestFindRootWithoutNoise(t *testing.T) {
	for _, dim := range []int{1, 2, 5} {
		oracle := problem.Additive(0, func(y, x []float64) {
			for i, v := range x {
				y[i] = math.Exp(v) + x[(i+1)%dim]/2
			}
		})
		res := Must(sa.FindRoot(t.Context(), oracle, Fill(dim, -3), sa.Config{Target: Fill(dim, math.Exp(2)+1), Src: Seed(1)}, sa.Settings{Tolerance: 1e-8, MaxEvaluations: 5000}))
		if Near(t, res.X, 1e-8, problem.Fill(dim, 2)...); res.Status != sa.Converged {
			t.Errorf("d = %d: %v, %v", dim, res.Status, res.Withheld)
		}
	}
}

func TestFindRootStepsBackFromOverflow(t *testing.T) {
	for _, dim := range []int{1, 2, 70} {
		oracle := problem.Additive(0.1, func(y, x []float64) {
			for i, v := range x {
				y[i] = math.Log(v)
			}
		})
		res := Must(sa.FindRoot(t.Context(), oracle, Fill(dim, 500), sa.Config{Src: Seed(1)}, sa.Settings{MaxEvaluations: 30_000}))
		if Near(t, res.X, 0.01, problem.Fill(dim, 1)...); res.Tuning.StepBacks == 0 {
			t.Errorf("d = %d: no trial left the domain, so nothing was tested", dim)
		}
	}
}

func TestFindRootWithholds(t *testing.T) {
	t.Parallel()
	for _, dim := range []int{1, 2, 70} {
		each := func(f func(float64) float64) sa.Oracle {
			return problem.Additive(0.3, func(y, x []float64) {
				for i, v := range x {
					y[i] = f(v)
				}
			})
		}
		s := sa.Settings{MaxEvaluations: 20_000, Tolerance: 0.5}
		for name, oracle := range map[string]sa.Oracle{
			"x² + 1": each(func(v float64) float64 { return v*v + 1 }), "constant": each(func(float64) float64 { return 1 }),
			"pure noise": each(func(float64) float64 { return 0 }), "2 + tanh": each(func(v float64) float64 { return 2 + math.Tanh(v) }),
		} {
			for n := range uint64(1) {
				if res := Must(sa.FindRoot(t.Context(), oracle, Fill(dim, 1), sa.Config{Src: Seed(n)}, s)); res.Lower != nil || math.IsNaN(mat.Sum(res.X)) {
					t.Errorf("%s, d = %d, seed %d: %v at %v", name, dim, n, res.Status, res.X.AtVec(0))
				}
			}
		}
		res := Must(sa.FindRoot(t.Context(), Line(1, 3, 0.3), Fill(dim, 0), sa.Config{Projection: sa.Box{Upper: Fill(dim, 2)}, Src: Seed(1)}, s))
		if Near(t, res.X, 0.01, problem.Fill(dim, 2)...); res.Withheld != sa.Constrained {
			t.Errorf("d = %d: %v at a bound", dim, res.Withheld)
		}
	}
}

func TestFindRootWithholdsAtAVanishingSlope(t *testing.T) {
	t.Parallel()
	p := problem.Scalar("x³", func(x float64) float64 { return x * x * x }, 1, 2, 0, 0)
	for _, deaf := range []bool{false, true} {
		if given := study.Grade(Must(study.FindRoot(p, deaf, 20, sa.Settings{MaxEvaluations: 50_000})), p.X, nil).Given; given > 0.25 {
			t.Errorf("deaf %t: %.2f of the runs have an interval", deaf, given)
		}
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
	for dim, runs := range map[int]int{1: 20, 2: 10, 70: 1} {
		results := Must(study.Seeds(runs, func(s uint64) (*sa.Result, error) {
			oracle := Must(sa.LinearOracle(mat.NewDiagDense(dim, problem.Fill(dim, 1)), Fill(dim, 3), Must(sa.NewAutocorrelated(sa.Normal(1), rho, dim))))
			return sa.FindRoot(t.Context(), oracle, Fill(dim, 0), sa.Config{Src: Seed(s)}, sa.Settings{Tolerance: 0.1, MaxEvaluations: 50_000})
		}))
		Covers(t, study.Grade(results, problem.Fill(dim, 3), nil).Cover.Value, 0.95, dim*runs)
	}
}

func TestFindRootShowsItsChoices(t *testing.T) {
	p := linear([4]float64{2, 0, 0, -4}, [2]float64{1, 1}, [2]float64{1, 1}, [2]float64{1, 3})
	tuning := Must(study.FindRoot(p, false, 1, sa.Settings{MaxEvaluations: 20_000}))[0].Tuning
	Near(t, Vec(tuning.Gain.At(0, 0), tuning.Gain.At(1, 1)), 0.01, 0.5, -1.0/12)
	if Near(t, tuning.Noise, 0.5, 1, 3); !tuning.Common {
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
