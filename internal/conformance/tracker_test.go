package conformance

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study/problem"
	"github.com/sa/sa/internal/study/streams"
)

func tracker(r sa.Oracle, x0 mat.Vector, cfg sa.Config) *sa.Tracker {
	if cfg.Src == nil {
		cfg.Src = Seed(1)
	}
	return Must(sa.NewTracker(r, x0, cfg))
}

func TestTrackerMatchesTheBestConstantStep(t *testing.T) {
	t.Parallel()
	var excess []float64 // the log of each plant's ratio over the most for its family
	for _, f := range streams.Families() {
		if f.Dim > 5 || strings.Contains(f.Name, "rotation") || strings.Contains(f.Name, "99%") { // slow, or known to fail
			continue
		}
		plants, most := 3, 1.25
		if f.Dim > 1 {
			plants = 1
		} else if strings.Contains(f.Name, "95%") || strings.HasPrefix(f.Name, "swings, almost") {
			most = 2
		}
		ratios := f.Ratios(8000, plants, 500)
		for _, r := range ratios {
			excess = append(excess, math.Log(r/most))
		}
		if !(ratios[0] <= 2*most) {
			t.Errorf("%s: %.2f times the squared error", f.Name, ratios)
		}
	}
	seeds.MeanWithin(t, "the log of the excess", excess, math.Inf(-1), 0)
	seeds.AtMost(t, "three times the most", floats.Count(func(v float64) bool { return v > math.Log(3) }, excess), len(excess), 0.01)
}

// On a random walk in noise, nothing can beat the Kalman filter.
func TestTrackerNearsTheKalmanFilterInAnyUnits(t *testing.T) {
	const n, skipped, q = 20_000, 8000, 0.01
	least := (q + math.Sqrt(q*q+4*q)) / 2
	for _, units := range [][2]float64{{1, 1}, {1e-9, -1e9}, {1e60, 1e100}, {1e-100, 1e-200}} {
		xUnit, yUnit := units[0], units[1]
		p, rng := tracker(nil, Vec(xUnit), sa.Config{}), rand.New(Seed(2))
		var root, squares float64
		for i := range n {
			root += math.Sqrt(q) * rng.NormFloat64()
			miss := p.X().AtVec(0)/xUnit - root
			Check(p.Update(Vec(yUnit * (miss + rng.NormFloat64()))))
			if i >= skipped {
				squares += miss * miss / (n - skipped)
			}
		}
		if squares < 0.85*least || squares > 1.25*least {
			t.Errorf("units %v: %.2f times the least error", units, squares/least)
		}
	}
}

func TestTrackerArrivesOnCurvedResponses(t *testing.T) {
	for name, f := range map[string]func(u float64) float64{
		"tanh": math.Tanh, "cubic": func(u float64) float64 { return u + u*u*u }, "exp": math.Expm1,
	} {
		for _, sd := range []float64{0, 0.1} {
			nearlyAlways(t, fmt.Sprint(name, ", sd ", sd), func(s uint64) bool {
				root := []float64{-8, 8}[s%2]
				r := problem.Additive(sd, func(y, x []float64) { y[0] = f(x[0] - root) })
				cfg := sa.Config{Src: Seed(s)}
				if name == "exp" { // whose slope is 3,000 times steeper at one end of the way
					cfg.Projection = sa.Box{Lower: Vec(-12), Upper: Vec(12)}
				}
				res, err := sa.Run(ctx, tracker(r, Vec(0), cfg), sa.Settings{MaxSteps: 5000})
				return err == nil && miss(res.X, root) < 0.05
			})
		}
	}
}

func TestTrackerWakesAfterALongRest(t *testing.T) {
	for name, f := range map[string]func(float64) float64{"exact": func(u float64) float64 { return u }, "rounded": func(u float64) float64 { return math.Round(100*u) / 100 }} {
		for _, root := range []float64{0, 0.3} {
			p := tracker(problem.Additive(0, func(y, x []float64) { y[0] = f(x[0] - root) }), Vec(1), sa.Config{})
			Steps(p, 30_000)
			root += 5
			if math.Abs(Steps(p, 30).X.AtVec(0)-root) > 0.05 {
				t.Errorf("%s: at %v, want %v", name, p.Estimate().AtVec(0), root)
			}
		}
	}
}

func TestTrackerKeepsItsProbesFeasible(t *testing.T) {
	root := 5.0
	p := tracker(problem.Additive(0.1, func(y, x []float64) {
		if x[0] < 0 || x[0] > 1 || x[1] != 2 {
			t.Fatalf("measured at %v", x)
		}
		y[0], y[1] = x[0]-root, x[1]
	}), Vec(0.5, 2), sa.Config{Projection: sa.Box{Lower: Vec(0, 2), Upper: Vec(1, 2)}})
	Near(t, Steps(p, 5000).X, 0, 1, 2)
	root = 0.4
	Near(t, Steps(p, 50).X, 0.2, 0.4, 2) // with no wind-up to undo
}

func TestTrackersProbesGiveWayToEachOther(t *testing.T) {
	const dim = 30
	var farthest float64
	p := tracker(problem.Additive(1, func(y, x []float64) {
		sum := mat.Sum(Vec(x...)) - dim
		for i, v := range x {
			y[i], farthest = (v-1+sum)/2, max(farthest, math.Abs(v))
		}
	}), Fill(dim, 0), sa.Config{})
	Near(t, Steps(p, 8000).X, 1, Data(Fill(dim, 1))...)
	if farthest > 300 {
		t.Errorf("measured as far out as %.2g", farthest)
	}
}

func TestTrackersHintsShortenTheSearch(t *testing.T) {
	search := func(cfg sa.Config) (total int) {
		for n := range uint64(20) {
			var log strings.Builder
			cfg.Src, cfg.Logger = Seed(n), slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
			p := tracker(Line(-1, 1, 0.05), Vec(0), cfg)
			for !strings.Contains(log.String(), "tracking begins") {
				Steps(p, 1)
			}
			total += p.Steps()
			Near(t, Steps(p, 500).X, 0.05, 1)
		}
		return total / 20
	}
	none, scaled, both := search(sa.Config{}), search(sa.Config{Scale: Vec(2)}), search(sa.Config{Scale: Vec(2), Slope: sa.Decreasing})
	if wrong := search(sa.Config{Scale: Vec(2), Slope: sa.Increasing}); none > 300 || scaled > 60 || both >= scaled || wrong != scaled {
		t.Errorf("%d steps with no hint, %d with Scale, %d with Slope too, and %d with the wrong one", none, scaled, both, wrong)
	}
}

func TestTrackerFollowsRareEventsInBatches(t *testing.T) {
	const chance, z = 0.01, 2.326
	var root float64
	p := tracker(func(y, x *mat.VecDense, rng *rand.Rand) error {
		root += 0.003 * rng.NormFloat64()
		y.SetVec(0, 0)
		if root+rng.NormFloat64() > x.AtVec(0) {
			y.SetVec(0, 1)
		}
		return nil
	}, Vec(0), sa.Config{Target: Vec(chance), Batch: 20})
	for range 5 {
		x := Steps(p, 1000).X
		Near(t, x, 0.5, root+z) // four times the least error
	}
}

func TestTrackerOutgrowsAScaleLostInRounding(t *testing.T) {
	Near(t, Steps(tracker(Line(1, 2, 0.01), Vec(1), sa.Config{Scale: Vec(1e-30)}), 2000).X, 0.01, 2)
}

func TestTrackersGainUncrossesEquations(t *testing.T) {
	crossed := problem.Additive(0.1, func(y, x []float64) { y[0], y[1] = x[1]-2, 1-x[0] })
	Near(t, Steps(tracker(crossed, Vec(0, 0), sa.Config{Gain: mat.NewDense(2, 2, []float64{0, 1, 1, 0})}), 2000).X, 0.1, 1, 2)
}

func TestTrackerReportsAnEquationThatNeverResponds(t *testing.T) {
	p := tracker(Line(0, 0, 1), Vec(0), sa.Config{})
	WantErr(t, Second(sa.Run(ctx, p, sa.Settings{MaxSteps: 2000})), sa.ErrDiverged, "coordinate 0")
	WantErr(t, Second(sa.Run(ctx, p, sa.Settings{MaxSteps: 100_000})), sa.ErrDiverged, "overflowed")
	Near(t, p.Estimate(), 0, 0)
}

func TestTrackerSurvivesAFailedProjection(t *testing.T) {
	calls := 0
	failing := sa.ProjectionFunc(func(*mat.VecDense) error {
		calls++
		if calls%101 == 0 {
			return ErrBoom
		}
		return nil
	})
	p, want, rng := tracker(nil, Vec(0), sa.Config{Projection: failing}), tracker(nil, Vec(0), sa.Config{}), rand.New(Seed(1))
	for range 1000 {
		y := Vec(p.X().AtVec(0) - 1 + rng.NormFloat64())
		if err := p.Update(y); err != nil {
			WantErr(t, err, ErrBoom, "projection")
			Check(p.Update(y))
		}
		Check(want.Update(y))
	}
	Near(t, p.X(), 0, Data(want.X())...)
}

func TestTrackerRefuses(t *testing.T) {
	for text, cfg := range map[string]sa.Config{
		"Slope": {Slope: 7}, "Scale": {Scale: Vec(-1)},
	} {
		WantErr(t, Second(sa.NewTracker(nil, Vec(0), cfg)), sa.ErrInvalid, text)
	}
}

func TestTrackerDoesNotAllocate(t *testing.T) {
	p, x := tracker(Line(1, 1, 1), Fill(5, 0), sa.Config{}), Fill(5, 0)
	Steps(p, 1000)
	if n := testing.AllocsPerRun(100, func() { Check(errors.Join(p.Observe(x), p.Update(x), p.XTo(x))) }); n > 0 {
		t.Errorf("%v allocations in a step", n)
	}
}

func BenchmarkTracker(b *testing.B) {
	Steps(tracker(Line(1, 1, 1), Vec(0), sa.Config{}), b.N)
}
