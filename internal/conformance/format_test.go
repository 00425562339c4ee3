package conformance

import (
	"fmt"
	"log/slog"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
)

func TestResultGivesEachCoordinateItsInterval(t *testing.T) {
	inf := math.Inf(1)
	for want, v := range map[string][3]float64{
		"1000.1235 ± 0.0012":        {1000.12345678, 1000.12225678, 1000.12465678},
		"12346 ± 250":               {12345.6, 12095.6, 12595.6},
		"3.14e-20 ± 5e-21":          {3.14159e-20, 2.64159e-20, 3.64159e-20},
		"1.235e+60 ± 2e+58":         {1.23456e60, 1.21456e60, 1.25456e60},
		"2 ± 0":                     {2, 2, 2},
		"3.14159 (no clear effect)": {math.Pi, -inf, inf},
		"6.0 in [5.0, 9.0]":         {6, 5, 9},
		"6 in [5, +Inf]":            {6, 5, inf},
	} {
		res := &sa.Result{X: Vec(v[0]), Lower: Vec(v[1]), Upper: Vec(v[2]), Status: sa.Converged, Evaluations: 7}
		if got, want := res.String(), "x = "+want+", converged after 7 evaluations"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestResultFitsAScreen(t *testing.T) {
	res := &sa.Result{
		X: Fill(100, 1), Lower: Fill(100, 0.5), Upper: Fill(100, 1.5), Value: &sa.Measurement{Mean: 2.34567, StdErr: 0.012},
		Status: sa.EvaluationLimit, Evaluations: 9, Skipped: 2, Changed: "at step 3, a change",
	}
	const want = "\nx[19] = 1.00 ± 0.50\n… and 80 more\nf(x) = 2.346 (standard error 0.012)\n" +
		"evaluation limit after 9 evaluations, 2 of them skipped\nat step 3, a change"
	if got := res.String(); !strings.HasSuffix(got, want) || strings.Count(got, "±") != 20 {
		t.Errorf("got\n%s", got)
	}
}

func TestProgressShowsTheCost(t *testing.T) {
	var text, log strings.Builder
	res := Must(sa.Minimize(ctx, Bowl(1, 0.1), Vec(3, 3), sa.Config{Src: Seed(1)}, sa.Settings{MaxEvaluations: 2000, Observers: []sa.Observer{
		sa.PrintProgress(&text, time.Hour), sa.LogProgress(slog.New(slog.NewTextHandler(&log, nil)), time.Hour),
	}}))
	var shown float64
	_, after, _ := strings.Cut(strings.Split(text.String(), "\n")[1], "f(x) = ")
	if _, err := fmt.Sscan(after, &shown); err != nil || math.Abs(shown-res.Value.Mean) > res.Value.StdErr {
		t.Errorf("the cost is %v, but progress shows\n%s", res.Value.Mean, &text)
	}
	if !strings.Contains(log.String(), fmt.Sprint("value=", res.Value.Mean)) {
		t.Errorf("the cost is %v, but the log shows\n%s", res.Value.Mean, &log)
	}
}

type fullDisk struct{ writes int }

func (d *fullDisk) Write([]byte) (int, error) { d.writes++; return 0, ErrBoom }

func TestFailedProgressDoesNotEndTheRun(t *testing.T) {
	disk := new(fullDisk)
	res, err := sa.Run(ctx, settling(), sa.Settings{MaxSteps: 500, Observers: []sa.Observer{sa.PrintProgress(disk, time.Hour)}})
	if err != nil || res.Steps != 500 || disk.writes != 2 {
		t.Errorf("%d steps and %d writes: %v", res.Steps, disk.writes, err)
	}
}

func TestAnImprovementIsPrintedInWords(t *testing.T) {
	for want, m := range map[string]sa.Measurement{
		"this is your start": {},
		"better than the start by 5.0 (standard error 1.0)":     {Mean: 5, StdErr: 1},
		"no clear gain on the start: 1.5 (standard error 1.0)":  {Mean: 1.5, StdErr: 1},
		"no clear gain on the start: -5.0 (standard error 1.0)": {Mean: -5, StdErr: 1},
	} {
		if got := (&sa.Result{X: Vec(1), Improvement: &m}).String(); !strings.Contains(got, want) {
			t.Errorf("got %q, want it to say %q", got, want)
		}
	}
}

func TestASmallBoundKeepsADigit(t *testing.T) {
	if got := (&sa.Result{X: Vec(6.2), Lower: Vec(0.41), Upper: Vec(41)}).String(); !strings.Contains(got, "6 in [0.4, 41]") {
		t.Errorf("got %q", got)
	}
}
