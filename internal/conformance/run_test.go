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

func settling() sa.Process {
	return Averaged(RM(Line(1, 5, 1), Vec(5, 5), sa.Config{Schedule: sa.Constant(0.5), Src: Seed(1)}))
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
		if Check(err); at.Steps() == 7 {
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
	if relative := run(sa.Settings{RelTolerance: 0.004}); math.Abs(float64(relative.Steps)/float64(want.Steps)-1) > 0.2 {
		t.Errorf("0.4%% of 5 takes %d steps, and 0.02 takes %d", relative.Steps, want.Steps)
	}
	if loose := run(sa.Settings{Tolerances: Vec(0.2, math.Inf(1))}); loose.Steps > want.Steps/10 {
		t.Errorf("a loose tolerance takes %d steps", loose.Steps)
	}
}

func TestHopelessToleranceGivesUp(t *testing.T) {
	t.Parallel()
	drift := problem.Additive(1, func(y, _ []float64) { y[0] = 1 })
	WantErr(t, Second(sa.FindRoot(ctx, drift, Vec(0), sa.Config{Schedule: slow}, sa.Settings{Tolerance: 1})), sa.ErrStalled, "no solution")
	WantErr(t, Second(sa.FindRoot(ctx, Line(1, 0, 1), Vec(1), sa.Config{Src: Seed(1)}, sa.Settings{RelTolerance: 0.01})), sa.ErrStalled, "may be zero")
}

func TestProgressIsLimitedInRate(t *testing.T) {
	var text, log strings.Builder
	Must(sa.Run(ctx, settling(), sa.Settings{MaxSteps: 5000, Observers: []sa.Observer{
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
	if WantErr(t, Second(sa.Run(ctx, p, sa.Settings{MaxSteps: 500, Covariance: true})), sa.ErrInvalid, "80.0 GB"); p.Steps() > 0 {
		t.Error("the run began")
	}
}
