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
	const runs, n = 300, 10_000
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
			share(t, "covered", s.Cover.Value, int(s.Given*runs), c.s.Level)
			share(t, "an interval", s.Given, runs, 0.97)
			if s.Width.Value > 1.4 {
				t.Errorf("%.2f times the best width", s.Width.Value)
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
	for why, build := range map[sa.Reason]func(cfg sa.Config) sa.Process{
		sa.NotAveraged: func(cfg sa.Config) sa.Process { return RM(Line(1, 0, 1), Vec(0), cfg) },
		sa.TooEarly: func(cfg sa.Config) sa.Process {
			return Must(sa.NewPolyakRuppert(RM(Line(1, 0, 1), Vec(0), cfg), sa.Averaging{Skip: 19_990}))
		},
		sa.Drifting: func(cfg sa.Config) sa.Process {
			return Averaged(RM(problem.Additive(1, func(y, _ []float64) { y[0] = 0.3 }), Vec(0), cfg))
		},
		sa.Constrained: func(cfg sa.Config) sa.Process {
			cfg.Projection = sa.Box{Upper: Vec(1)}
			return Averaged(RM(Line(1, 2, 1), Vec(0), cfg))
		},
		sa.Flat: func(cfg sa.Config) sa.Process {
			return Averaged(KW(Exact(func([]float64) float64 { return 1 }), Vec(0), central, cfg))
		},
	} {
		nearlyAlways(t, why.String(), func(s uint64) bool {
			p := build(sa.Config{Schedule: slow, Src: Seed(s)})
			res := Steps(p, 20_000)
			if why != sa.NotAveraged { // no tolerance is met without an interval
				res = Must(sa.Report(p, sa.Settings{Tolerance: 100}))
			}
			return res.Withheld == why && res.Lower == nil && res.Status != sa.Converged
		})
	}
}

func TestSlowPathsGetIntervalsThatCover(t *testing.T) {
	t.Parallel()
	const runs, n = 40, 50_000
	var cover, given float64
	for _, e := range []streams.Equation{streams.TD(5, 0.8), streams.ValueAtRisk(0.975), streams.Logistic(3, 0.5)} {
		s := e.Average(1, sa.Averaging{}, n, runs, 2000)
		cover, given = cover+s.Cover.Value*s.Given, given+s.Given
		share(t, e.Name+": an interval", s.Given, runs, 0.95)
		// The estimate's own error is at least the best possible, whatever these runs show.
		if s.Width.Value > 2*math.Sqrt(max(s.Ratio.Value, 1)) {
			t.Errorf("%s: %.2f times the best width", e.Name, s.Width.Value)
		}
	}
	share(t, "covered", cover/given, int(runs*given), 0.95)
}

func TestDriftingPathsGetNoInterval(t *testing.T) {
	t.Parallel()
	for _, e := range streams.Drifts() {
		const runs = 40
		withheld, ways := 0.97, []sa.Averaging{{}}
		if strings.Contains(e.Name, "noise alone") { // a random walk can look settled by chance
			withheld, ways = 0.75, append(ways, sa.Averaging{Skip: 10_000})
		}
		for _, a := range ways {
			share(t, fmt.Sprintf("%s, Skip %d: withheld", e.Name, a.Skip), 1-e.Average(1, a, 30_000, runs, 2000).Given, runs, withheld)
		}
	}
}
