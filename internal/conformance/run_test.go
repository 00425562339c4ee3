package conformance

import (
	"log/slog"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/study/problem"
)

func settling() sa.Process { return settlingOn(1) }

func settlingOn(seed uint64) sa.Process {
	return Averaged(RM(Line(1, 5, 1), Vec(5, 5), sa.Config{Schedule: sa.Constant(0.5), Src: Seed(seed)}))
}

func TestObserverEndsARun(t *testing.T) {
	for signal, status := range map[error]sa.Status{sa.ErrStop: sa.Stopped, ErrBoom: sa.Failed} {
		res, err := sa.Run(ctx, settling(), sa.Settings{Observers: []sa.Observer{func(p *sa.Progress) error {
			if p.Steps() == 5 {
				return signal
			}
			return nil
		}}})
		if res.Steps != 5 || res.Status != status || (err == nil) != (status == sa.Stopped) {
			t.Errorf("%v after %d steps: %v", res.Status, res.Steps, err)
		}
	}
}

func TestIterate(t *testing.T) {
	p := settling()
	for at, err := range sa.Iterate(ctx, p, sa.Settings{}) {
		Check(err)
		if at.Steps() == 7 {
			break
		}
	}
	Same(t, Steps(p, 3), Steps(settling(), 10))
	var last error
	for _, last = range sa.Iterate(ctx, RM(Line(100, 0, 0), Vec(1), sa.Config{Schedule: sa.Constant(1)}), sa.Settings{MaxSteps: 20}) {
	}
	WantErr(t, last, sa.ErrDiverged, "step 20")
}

func TestTolerances(t *testing.T) {
	run := func(s sa.Settings) *sa.Result { return Must(sa.Run(ctx, settling(), s)) }
	want := run(sa.Settings{Tolerance: 0.02})
	if half := want.Upper.AtVec(0) - want.X.AtVec(0); want.Status != sa.Converged || half > 0.02 {
		t.Errorf("%v with the half-width %v", want.Status, half)
	}
	Same(t, run(sa.Settings{Tolerances: Vec(0.02, 0.02)}), want)
	Same(t, run(sa.Settings{Tolerance: 0.02, Observers: []sa.Observer{func(*sa.Progress) error { return nil }}}), want)
	steps := func(seed uint64, s sa.Settings) float64 { return float64(Must(sa.Run(ctx, settlingOn(seed), s)).Steps) }
	nearlyAlways(t, "0.4% of 5 takes as long as 0.02, and a loose tolerance far less", func(s uint64) bool {
		absolute := steps(s, sa.Settings{Tolerance: 0.02})
		return math.Abs(steps(s, sa.Settings{RelTolerance: 0.004})/absolute-1) < 0.2 && steps(s, sa.Settings{Tolerances: Vec(0.2, math.Inf(1))}) < absolute/10
	})
}

func TestHopelessToleranceGivesUp(t *testing.T) {
	t.Parallel()
	drift := problem.Additive(1, func(y, _ []float64) { y[0] = 1 })
	WantErr(t, Second(sa.FindRoot(ctx, drift, Vec(0), sa.Config{Schedule: slow, Src: Seed(1)}, sa.Settings{Tolerance: 1})), sa.ErrStalled, "no solution")
	res, err := sa.FindRoot(ctx, Line(1, 0, 1), Vec(0), sa.Config{Schedule: sa.Constant(1), Src: Seed(1)}, sa.Settings{RelTolerance: 0.01})
	WantErr(t, err, sa.ErrStalled, map[bool]string{true: "may be zero", false: "no interval"}[res.Lower != nil])
}

func TestProgressIsLimitedInRate(t *testing.T) {
	var text, log strings.Builder
	seed := uint64(0) // of a run that ends with an interval, as nearly all do
	for seed < 10 && Steps(settlingOn(seed), 5000).Lower == nil {
		seed++
	}
	Must(sa.Run(ctx, settlingOn(seed), sa.Settings{MaxSteps: 5000, Observers: []sa.Observer{
		sa.PrintProgress(&text, time.Hour), sa.LogProgress(slog.New(slog.NewTextHandler(&log, nil)), time.Hour),
	}}))
	for out, wants := range map[string][]string{
		text.String(): {"1 evaluations", "left\n5000 evaluations  x = [", "±", "step limit"},
		log.String():  {"withheld=", "left=", "evaluations=5000", "half_width=0.0"},
	} {
		for _, want := range wants {
			if strings.Count(out, "\n") != 2 || !strings.Contains(out, want) {
				t.Errorf("want two lines with %q, got\n%s", want, out)
			}
		}
	}
}

func TestHugeCovarianceIsRefusedAtTheStart(t *testing.T) {
	p := Averaged(RM(Line(1, 0, 1), Fill(1e5, 1), sa.Config{Schedule: slow}))
	WantErr(t, Second(sa.Run(ctx, p, sa.Settings{MaxSteps: 500, Covariance: true})), sa.ErrInvalid, "80.0 GB")
	if p.Steps() > 0 {
		t.Error("the run began")
	}
}
