package conformance

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/problem"
	"github.com/sa/sa/internal/study/streams"
)

func TestWeightsForgetABadStart(t *testing.T) {
	const n = 20_000
	run := func(a sa.Averaging) float64 {
		return Steps(Must(sa.NewPolyakRuppert(RM(Line(1, 0, 1), Vec(1000), sa.Config{Schedule: slow, Src: Seed(1)}), a)), n).X.AtVec(0)
	}
	if plain, weighted := run(sa.Averaging{}), run(sa.Averaging{Weight: 1}); plain < 20/math.Sqrt(n) || math.Abs(weighted) > 4*math.Sqrt(4.0/3/n) {
		t.Errorf("plain %v, weighted %v", plain, weighted)
	}
}

func TestAveragedIntervalsCover(t *testing.T) {
	t.Parallel()
	const runs, n = 600, 10_000
	for _, c := range []struct {
		rho, weight float64
		s           sa.Settings
	}{
		{0, 0, sa.Settings{MaxSteps: n, Level: 0.95}}, {0, 1, sa.Settings{MaxSteps: n, Level: 0.8}}, {0.9, 0, sa.Settings{MaxSteps: n, Level: 0.95}},
		{0, 0, sa.Settings{Tolerance: 0.015, Level: 0.95}},
	} {
		t.Run(fmt.Sprint(c.rho, c.weight, c.s.Level, c.s.Tolerance), func(t *testing.T) {
			results := Must(study.Seeds(runs, func(s uint64) (*sa.Result, error) {
				noise := Must(sa.NewAutocorrelated(sa.Normal(1), c.rho, 1))
				p := RM(Must(sa.LinearOracle(mat.NewDiagDense(1, []float64{2}), nil, noise)), Vec(0.1), sa.Config{Schedule: sa.Power{Gain: 1, Decay: 0.6}, Src: Seed(s)})
				return sa.Run(ctx, Must(sa.NewPolyakRuppert(p, sa.Averaging{Weight: c.weight})), c.s)
			}))
			s := study.Grade(results, []float64{0}, []float64{0.5 * math.Sqrt((1+c.rho)/(1-c.rho))})
			Covers(t, s.Cover.Value, c.s.Level, runs)
			if s.Given < 0.95 || s.Width.Value > 1.4 {
				t.Errorf("given %.2f of the time, and %.2f times the best width", s.Given, s.Width.Value)
			}
		})
	}
}

func TestAveragedCovariance(t *testing.T) {
	t.Parallel()
	const runs, n = 200, 10_000
	oracle := Must(sa.LinearOracle(mat.NewDiagDense(2, []float64{1, 1}), nil, Must(sa.NewGaussian(mat.NewSymDense(2, []float64{1, -0.8, -0.8, 1})))))
	got := study.MeanOf(Must(study.Seeds(runs, func(s uint64) (float64, error) {
		res, err := sa.Run(ctx, Averaged(RM(oracle, Vec(0, 0), sa.Config{Schedule: sa.Constant(0.5), Src: Seed(s)})), sa.Settings{MaxSteps: n, Covariance: true})
		if res.Covariance == nil {
			return -0.8, err // a false alarm of drift
		}
		return n * res.Covariance.At(0, 1), err
	})))
	// Correcting for correlation between batches costs up to a tenth.
	Near(t, Vec(got.Value), 4*got.StdErr+0.08, -0.8)
}

func TestAveragedIntervalIsWithheld(t *testing.T) {
	for why, p := range map[sa.Reason]sa.Process{
		sa.NotAveraged: RM(Line(1, 0, 1), Vec(0), sa.Config{Schedule: slow}),
		sa.TooEarly:    Must(sa.NewPolyakRuppert(RM(Line(1, 0, 1), Vec(0), sa.Config{Schedule: slow}), sa.Averaging{Skip: 19_990})),
		sa.Drifting:    Averaged(RM(problem.Additive(1, func(y, _ []float64) { y[0] = 0.3 }), Vec(0), sa.Config{Schedule: slow, Src: Seed(1)})),
		sa.Constrained: Averaged(RM(Line(1, 2, 1), Vec(0), sa.Config{Schedule: slow, Projection: sa.Box{Upper: Vec(1)}, Src: Seed(1)})),
		sa.Flat:        Averaged(KW(Exact(func([]float64) float64 { return 1 }), Vec(0), central, sa.Config{Schedule: slow})),
	} {
		s := sa.Settings{MaxSteps: 20_000}
		if why != sa.NotAveraged {
			s.Tolerance = 100
		}
		if res := Must(sa.Run(ctx, p, s)); res.Withheld != why || res.Lower != nil || res.Status != sa.StepLimit {
			t.Errorf("want %q, got %q and %v after %d steps", why, res.Withheld, res.Status, res.Steps)
		}
	}
}

func TestSlowPathsGetIntervalsThatCover(t *testing.T) {
	t.Parallel()
	const runs, n = 40, 50_000
	var cover, given float64
	for _, e := range []streams.Equation{streams.TD(5, 0.8), streams.ValueAtRisk(0.975), streams.Logistic(3, 0.5)} {
		s := e.Average(1, sa.Averaging{}, n, runs, 2000)
		if cover, given = cover+s.Cover.Value*s.Given, given+s.Given; s.Given < 0.85 || s.Width.Value > 2*math.Sqrt(s.Ratio.Value) {
			t.Errorf("%s: given %.2f of the time, and %.2f times the best width", e.Name, s.Given, s.Width.Value)
		}
	}
	Covers(t, cover/given, 0.95, int(runs*given))
}

func TestDriftingPathsGetNoInterval(t *testing.T) {
	t.Parallel()
	for _, e := range streams.Drifts() {
		most := 0.15
		if strings.Contains(e.Name, "noise alone") { // which can look settled by chance
			most = 0.45
		}
		for _, a := range []sa.Averaging{{}, {Skip: 10_000}} {
			if a.Skip > 0 && most < 0.45 {
				continue
			}
			if s := e.Average(1, a, 30_000, 30, 2000); s.Given > most {
				t.Errorf("%s, %+v: given %.2f of the time", e.Name, a, s.Given)
			}
		}
	}
}
