package conformance

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study/streams"
)

func quantileOf(p float64, samples ...float64) *sa.Stream {
	s := Must(sa.NewQuantile(p))
	for _, x := range samples {
		Check(s.Add(x))
	}
	return s
}

func TestValue(t *testing.T) {
	mean := sa.NewMean()
	if !math.IsNaN(mean.Value()) || !math.IsNaN(quantileOf(0.5).Value()) {
		t.Error("an empty stream has a value")
	}
	Check(errors.Join(mean.Add(1), mean.Add(4)))
	Near(t, Vec(mean.Value(), quantileOf(0.5, 1, 2, 3, 4, 5).Value(), quantileOf(0.01, 9, 2, 2, 2, 2, 2, 2, 2).Value(),
		quantileOf(0.5, -math.MaxFloat64, math.MaxFloat64, 5e-324).Value()), 0, 2.5, 3, 2, 5e-324)
}

func TestQuantileOfTies(t *testing.T) {
	for _, sides := range []int{1, 6} {
		s, rng := quantileOf(0.9), rand.New(Seed(1))
		for range 20_000 {
			Check(s.Add(float64(6 - rng.IntN(sides))))
		}
		res := Must(s.Report(sa.Settings{}))
		Near(t, Vec(res.Lower.AtVec(0), res.X.AtVec(0), res.Upper.AtVec(0)), 0, 6, 6, 6)
	}
}

func TestQuantileStaysInsideTheData(t *testing.T) {
	const n, p = 1_000_000, 0.999
	s, rng := quantileOf(p), rand.New(Seed(1))
	for range n {
		Check(s.Add(rng.Float64()))
	}
	res := Must(s.Report(sa.Settings{}))
	Near(t, Vec(res.Lower.AtVec(0), res.X.AtVec(0), res.Upper.AtVec(0)), 6*math.Sqrt(p*(1-p)/n), p, p, p)
	if size := len(Must(s.MarshalBinary())); size > 17_000 {
		t.Errorf("the state takes %d bytes", size)
	}
	if n := testing.AllocsPerRun(10_000, func() { Check(s.Add(p + 1e-5*rng.Float64())) }); n > 0 {
		t.Errorf("%v allocations a sample", n)
	}
}

func TestQuantilesCoverOnEveryShape(t *testing.T) {
	t.Parallel()
	const runs, n = 60, 4000
	for _, source := range streams.Sources() {
		if source.Rho > 0.9 {
			continue // which needs longer streams
		}
		var given, covered int
		for i, p := range []float64{0.02, 0.5, 0.98} {
			s := source.Quantile(p, n, runs, seeds.Shifted(uint64(i*runs)))
			given, covered = given+s.Given, covered+s.Covered
			if s.Miss > 0.25 || source.Rho+float64(source.Slow) == 0 && (s.Given < runs || s.Width > 1.25) {
				t.Errorf("%s, p = %v: %+v", source.Name, p, s)
			}
		}
		seeds.AtLeast(t, source.Name+": covered", covered, given, 0.95)
		if given < runs {
			t.Errorf("%s: only %d intervals", source.Name, given)
		}
	}
}

func TestQuantileReportUsesEverySetting(t *testing.T) {
	s := quantileOf(0.5, streams.Sources()[0].Draw(10_000, rand.New(Seed(1)))...)
	width := func(settings sa.Settings) float64 {
		res := Must(s.Report(settings))
		return res.Upper.AtVec(0) - res.Lower.AtVec(0)
	}
	if plain := width(sa.Settings{}); width(sa.Settings{Level: 0.5}) > plain/2 || width(sa.Settings{Tolerance: 1}) <= plain {
		t.Error("the level or a tolerance leaves the width as it is")
	}
	Near(t, Vec(math.Sqrt(Must(s.Report(sa.Settings{Covariance: true})).Covariance.At(0, 0))), 0.002, 0.005)
	for want, settings := range map[sa.Status]sa.Settings{
		sa.Running: {Tolerance: 0.001}, sa.Converged: {RelTolerance: 0.05}, sa.StepLimit: {MaxSteps: 10_000}, sa.EvaluationLimit: {MaxEvaluations: 9},
	} {
		if got := Must(s.Report(settings)).Status; got != want {
			t.Errorf("%v, want %v", got, want)
		}
	}
	WantErr(t, Second(s.Report(sa.Settings{Level: 2})), sa.ErrInvalid, "Level")
	WantErr(t, Second(s.Report(sa.Settings{MaxSteps: -1})), sa.ErrInvalid, "MaxSteps")
	WantErr(t, Second(s.Report(sa.Settings{Checkpoint: sa.Checkpoint{Path: "x"}})), sa.ErrInvalid, "Checkpoint")
}

func TestStreamsResumeBitForBit(t *testing.T) {
	for _, start := range []func() *sa.Stream{sa.NewMean, func() *sa.Stream { return quantileOf(0.9) }} {
		whole, resumed, rng := start(), start(), rand.New(Seed(1))
		for i := range 5000 {
			if i%333 == 0 {
				saved := Must(resumed.MarshalBinary())
				WantErr(t, quantileOf(0.5).UnmarshalBinary(saved), sa.ErrCheckpoint, "level")
				resumed = start()
				Check(errors.Join(resumed.Add(77), resumed.UnmarshalBinary(saved)))
			}
			x := rng.NormFloat64()
			WantErr(t, resumed.Add(math.NaN()), sa.ErrNonFinite, "NaN")
			Check(errors.Join(whole.Add(x), resumed.Add(x)))
		}
		if string(Must(whole.MarshalBinary())) != string(Must(resumed.MarshalBinary())) {
			t.Error("the states differ")
		}
	}
}

func TestVersion1StreamSurvivesAnotherSave(t *testing.T) {
	eachV1(t, "stream-*", func(t *testing.T, saved []byte, want v1Stream) {
		first, _ := want.start()
		again, _ := want.start()
		Check(first.UnmarshalBinary(saved))
		Check(again.UnmarshalBinary(Must(first.MarshalBinary())))
		Same(t, Must(again.Report(sa.Settings{})), Must(first.Report(sa.Settings{})))
		v1Agree(t, "Value", []float64{again.Value()}, want.Report.Estimate)
	})
}

func BenchmarkQuantile(b *testing.B) {
	s, rng := quantileOf(0.99), rand.New(Seed(1))
	for b.Loop() {
		Check(s.Add(rng.Float64()))
	}
}
