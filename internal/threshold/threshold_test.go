package threshold_test

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study/trials"
)

var percent = sa.Response{Low: 0, High: 100}

// try runs n trials at the levels that a new Threshold names.
func try(r sa.Response, n int, answer func(level float64) bool) *sa.Threshold {
	th := Must(sa.NewThreshold(r))
	for range n {
		level := th.Next()
		Check(th.Tell(level, answer(level)))
	}
	return th
}

func report(th *sa.Threshold) *sa.Result { return Must(th.Report(sa.Settings{})) }

func TestItBeatsTheStaircaseAndCovers(t *testing.T) {
	const runs, n = 90, 30
	var gains []float64
	for _, width := range []float64{2, 8, 20} {
		for _, rates := range [][2]float64{{0.5, 0}, {0.75, 0.5}, {0.1, 0}} {
			covered := seeds.Count(runs, func(seed uint64) bool {
				rng := seeds.Rand(seed + uint64(len(gains))<<8)
				s := trials.Subject{Shape: trials.Shapes[seed%3], Width: width, Rate: rates[0], Guess: rates[1], Lapse: 0.02}.Draw(rng)
				res := report(Must(s.Run(n, rng)))
				gains = append(gains, math.Abs(res.X.AtVec(0)-s.Root)/width-0.9*math.Abs(s.Kesten(n, rng)-s.Root)/width)
				return res.Lower != nil && res.Lower.AtVec(0) <= s.Root && s.Root <= res.Upper.AtVec(0)
			})
			seeds.AtLeast(t, fmt.Sprint("covers at ", width, rates), covered, runs, 0.94)
		}
	}
	seeds.MeanWithin(t, "the error beyond 0.9 of Kesten's", gains, math.Inf(-1), 0)
}

func TestFewRespondWhenALowRateIsSought(t *testing.T) {
	var shares []float64
	for seed := range uint64(300) {
		rng := seeds.Rand(seed)
		_, yes := Must(trials.Subject{Shape: trials.Shapes[0], Width: 8, Rate: 0.1}.Draw(rng).Run(40, rng)).Trials()
		shares = append(shares, float64(len(slices.DeleteFunc(yes, func(y bool) bool { return !y })))/40)
	}
	seeds.MeanWithin(t, "the share of yes", shares, 0.1, 0.12)
}

// Trials at the mean alone would leave the interval twice as long.
func TestASharpCurveIsSeenToBeSharp(t *testing.T) {
	var lengths []float64
	for seed := range uint64(100) {
		rng := seeds.Rand(seed)
		res := report(Must(trials.Subject{Shape: trials.Shapes[0], Width: 2, Rate: 0.5}.Draw(rng).Run(40, rng)))
		lengths = append(lengths, res.Upper.AtVec(0)-res.Lower.AtVec(0))
	}
	seeds.MeanWithin(t, "the length", lengths, 0, 5)
}

func TestALapseIsForgiven(t *testing.T) {
	th := try(percent, 30, func(level float64) bool { return level > 62 })
	Check(th.Tell(95, false))
	Check(th.Tell(5, true))
	if res := report(th); res.Lower.AtVec(0) < 60 || res.Upper.AtVec(0) > 64 {
		t.Errorf("after two wrong answers: %v", res)
	}
}

// A falling or a logarithmic response is the same experiment on another axis.
func TestTheAxis(t *testing.T) {
	s := trials.Subject{Shape: trials.Shapes[1], Width: 8, Rate: 0.3, Root: 35}
	run := func(r sa.Response, plain func(float64) float64) []float64 {
		r.Rate = s.Rate
		rng := seeds.Rand(1)
		res := report(try(r, 40, func(level float64) bool { return s.Answer(plain(level), rng) }))
		if !(res.Lower.AtVec(0) < res.X.AtVec(0) && res.X.AtVec(0) < res.Upper.AtVec(0)) {
			t.Errorf("%+v: %v", r, res)
		}
		return slices.Sorted(slices.Values([]float64{plain(res.Lower.AtVec(0)), plain(res.X.AtVec(0)), plain(res.Upper.AtVec(0))}))
	}
	want := run(percent, func(v float64) float64 { return v })
	Near(t, Vec(run(sa.Response{Low: -100, High: 0, Falling: true}, func(v float64) float64 { return -v })...), 1e-6, want...)
	Near(t, Vec(run(sa.Response{Low: 1, High: 1e4, Log: true}, func(v float64) float64 { return 25 * math.Log10(v) })...), 1e-6, want...)
}

func TestStartAndMaxStep(t *testing.T) {
	for _, c := range []struct {
		r    sa.Response
		want []float64
	}{
		{sa.Response{Low: 10, High: 100, MaxStep: 5}, []float64{10, 15, 20}},
		{sa.Response{Low: 10, High: 100, MaxStep: 5, Start: 12}, []float64{12, 17, 22}},
		{sa.Response{Low: 1, High: 1e4, MaxStep: 2, Log: true}, []float64{1, 2, 4}},
	} {
		levels, _ := try(c.r, 3, func(float64) bool { return false }).Trials()
		Near(t, Vec(levels...), 0, c.want...)
	}
	th := Must(sa.NewThreshold(sa.Response{Low: 10, High: 100, MaxStep: 5, Start: 30}))
	Check(th.Tell(11, false))
	if next := th.Next(); next != 16 {
		t.Errorf("the step from the level that was used leads to %v, want 16", next)
	}
}

func TestARootOutsideTheRangeIsSaidToBe(t *testing.T) {
	for _, c := range []struct{ root, end float64 }{{-20, 0}, {120, 100}, {1e4, 100}} {
		said := seeds.Count(20, func(seed uint64) bool {
			res := report(Must(trials.Subject{Shape: trials.Shapes[0], Width: 8, Rate: 0.5, Root: c.root}.Run(40, seeds.Rand(seed))))
			return res.Withheld == sa.OutOfRange && res.X.AtVec(0) == c.end && strings.Contains(res.String(), "outside the range")
		})
		seeds.AtLeast(t, fmt.Sprint("said of ", c.root), said, 20, 0.98)
	}
	// Before that is clear, the interval is open.
	if res := report(try(sa.Response{Low: 0, High: 100, Rate: 0.1}, 20, func(float64) bool { return false })); !math.IsInf(res.Upper.AtVec(0), 1) {
		t.Errorf("after twenty times no: %v", res)
	}
}

func TestTheChanceIsTheRateAtTheThreshold(t *testing.T) {
	s := trials.Subject{Shape: trials.Shapes[1], Width: 10, Rate: 0.75, Guess: 0.5, Root: 40}
	th := Must(s.Run(1000, seeds.Rand(1)))
	for level, want := range map[float64]float64{40: 0.75, -500: 0.5, 500: 0.98} {
		if got := th.Chance(level); math.Abs(got.Mean-want) > 4*got.StdErr+1e-3 || got.StdErr > 0.03 {
			t.Errorf("at %v: %+v, want %v", level, got, want)
		}
	}
}

func TestReportFollowsTheSettings(t *testing.T) {
	th := try(percent, 60, func(level float64) bool { return level > 62.1 })
	for want, s := range map[sa.Status]sa.Settings{
		sa.Converged: {Tolerance: 2}, sa.StepLimit: {MaxSteps: 60}, sa.EvaluationLimit: {MaxEvaluations: 50}, sa.Running: {MaxSteps: 61},
	} {
		if res := Must(th.Report(s)); res.Status != want {
			t.Errorf("%+v: %v", s, res)
		}
	}
	sharp := try(percent, 2000, func(level float64) bool { return level > 62.1 })
	WantErr(t, Second(sharp.Report(sa.Settings{Tolerance: 0.01})), sa.ErrStalled, "narrower")
	WantErr(t, Second(th.Report(sa.Settings{Checkpoint: sa.Checkpoint{Path: "x"}})), sa.ErrInvalid, "Checkpoint")

	th = Must(trials.Subject{Shape: trials.Shapes[0], Width: 15, Rate: 0.5, Root: 50}.Run(200, seeds.Rand(1)))
	res := Must(th.Report(sa.Settings{Level: 0.68, Covariance: true}))
	if ratio := (res.Upper.AtVec(0) - res.Lower.AtVec(0)) / 2 / math.Sqrt(res.Covariance.At(0, 0)); ratio < 0.6 || ratio > 1.3 {
		t.Errorf("the 68%% interval is ±%.2f standard errors", ratio)
	}
	if res := report(Must(sa.NewThreshold(percent))); res.Withheld != sa.TooEarly {
		t.Errorf("with no trial: %v", res)
	}
}

func TestBadInputNamesItsCause(t *testing.T) {
	for text, r := range map[string]sa.Response{
		"below High": {}, "finite": {High: math.Inf(1)}, "positive with Log": {High: 1, Log: true},
		"Rate of 1": {High: 1, Rate: 1}, "Guess of 0.5": {High: 1, Rate: 0.3, Guess: 0.5}, "Rate of NaN": {High: 1, Rate: math.NaN()},
		"Start": {High: 1, Start: 2}, "not negative": {High: 1, MaxStep: -1}, "factor": {Low: 1, High: 2, Log: true, MaxStep: 0.5},
	} {
		WantErr(t, Second(sa.NewThreshold(r)), sa.ErrInvalid, text)
	}
	th := Must(sa.NewThreshold(sa.Response{Low: 1, High: 2, Log: true}))
	WantErr(t, th.Tell(math.NaN(), true), sa.ErrNonFinite, "level")
	WantErr(t, th.Tell(0, true), sa.ErrInvalid, "positive")
	Check(th.Tell(1e300, true))
	Check(th.Tell(1e-300, true))
	if res := report(th); res.Steps != 2 || math.IsNaN(res.X.AtVec(0)+th.Next()) {
		t.Errorf("after two trials far outside: %v", res)
	}
	var zero sa.Threshold
	for _, err := range []error{zero.Tell(1, true), Second(zero.Report(sa.Settings{})), Second(zero.MarshalBinary()), zero.UnmarshalBinary(nil)} {
		WantErr(t, err, sa.ErrInvalid, "constructor")
	}
}

func TestACheckpointResumesExactly(t *testing.T) {
	answer := func(level float64) bool { return math.Sin(1e3*level)*10+level > 40 }
	whole, saved := try(percent, 20, answer), Must(try(percent, 19, answer).MarshalBinary())
	resumed := try(percent, 3, answer)
	Check(resumed.UnmarshalBinary(saved))
	Check(resumed.Tell(resumed.Next(), answer(resumed.Next())))
	Same(t, report(resumed), report(whole))

	WantErr(t, whole.UnmarshalBinary(saved[:len(saved)-1]), sa.ErrCheckpoint, "truncated")
	Same(t, report(whole), report(resumed))
	WantErr(t, Must(sa.NewThreshold(sa.Response{High: 100, Rate: 0.2})).UnmarshalBinary(saved), sa.ErrCheckpoint, "Rate")
}

// The file is permanent: every later release must resume it.
func TestASavedCheckpointOpens(t *testing.T) {
	th := Must(sa.NewThreshold(sa.Response{Low: 1, High: 100, Rate: 0.75, Guess: 0.5, Log: true, Falling: true}))
	Check(th.UnmarshalBinary(Must(os.ReadFile("testdata/trials.sacp"))))
	if levels, yes := th.Trials(); !slices.Equal(levels, []float64{10, 30, 12.5}) || !slices.Equal(yes, []bool{true, false, true}) {
		t.Errorf("the trials are %v and %v", levels, yes)
	}
}
