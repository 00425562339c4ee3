package sa_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study/streams"
)

func quantileOf(p float64, samples ...float64) *sa.Stream {
	s := must(sa.NewQuantile(p))
	for _, x := range samples {
		check(s.Add(x))
	}
	return s
}

func TestValue(t *testing.T) {
	mean := sa.NewMean()
	if !math.IsNaN(mean.Value()) || !math.IsNaN(quantileOf(0.5).Value()) {
		t.Error("an empty stream has a value")
	}
	check(errors.Join(mean.Add(1), mean.Add(4)))
	near(t, vec(mean.Value(), quantileOf(0.5, 1, 2, 3, 4, 5).Value(), quantileOf(0.01, 9, 2, 2, 2, 2, 2, 2, 2).Value(),
		quantileOf(0.5, -math.MaxFloat64, math.MaxFloat64, 5e-324).Value()), 0, 2.5, 3, 2, 5e-324)
}

func TestQuantileOfTies(t *testing.T) {
	for _, sides := range []int{1, 6} {
		s, rng := quantileOf(0.9), rand.New(seed(1))
		for range 20_000 {
			check(s.Add(float64(6 - rng.IntN(sides))))
		}
		res := must(s.Report(sa.Settings{}))
		near(t, vec(res.Lower.AtVec(0), res.X.AtVec(0), res.Upper.AtVec(0)), 0, 6, 6, 6)
	}
}

func TestQuantileStaysInsideTheData(t *testing.T) {
	const n, p = 1_000_000, 0.999
	s, rng := quantileOf(p), rand.New(seed(1))
	for range n {
		check(s.Add(rng.Float64()))
	}
	res := must(s.Report(sa.Settings{}))
	near(t, vec(res.Lower.AtVec(0), res.X.AtVec(0), res.Upper.AtVec(0)), 6*math.Sqrt(p*(1-p)/n), p, p, p)
	if size := len(must(s.MarshalBinary())); size > 17_000 {
		t.Errorf("the state takes %d bytes", size)
	}
	if n := testing.AllocsPerRun(10_000, func() { check(s.Add(p + 1e-5*rng.Float64())) }); n > 0 {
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
			s := source.Quantile(p, n, runs, uint64(i*runs))
			given, covered = given+s.Given, covered+s.Covered
			if s.Miss > 0.25 || source.Rho+float64(source.Slow) == 0 && (s.Given < runs || s.Width > 1.25) {
				t.Errorf("%s, p = %v: %+v", source.Name, p, s)
			}
		}
		if covers(t, float64(covered)/float64(given), 0.95, given); given < runs {
			t.Errorf("%s: only %d intervals", source.Name, given)
		}
	}
}

func TestQuantileReportUsesEverySetting(t *testing.T) {
	s := quantileOf(0.5, streams.Sources()[0].Draw(10_000, rand.New(seed(1)))...)
	width := func(settings sa.Settings) float64 {
		res := must(s.Report(settings))
		return res.Upper.AtVec(0) - res.Lower.AtVec(0)
	}
	if plain := width(sa.Settings{}); width(sa.Settings{Level: 0.5}) > plain/2 || width(sa.Settings{Tolerance: 1}) <= plain {
		t.Error("the level or a tolerance leaves the width as it is")
	}
	near(t, vec(math.Sqrt(must(s.Report(sa.Settings{Covariance: true})).Covariance.At(0, 0))), 0.002, 0.005)
	for want, settings := range map[sa.Status]sa.Settings{
		sa.Running: {Tolerance: 0.001}, sa.Converged: {RelTolerance: 0.05}, sa.StepLimit: {MaxSteps: 10_000}, sa.EvaluationLimit: {MaxEvaluations: 9},
	} {
		if got := must(s.Report(settings)).Status; got != want {
			t.Errorf("%v, want %v", got, want)
		}
	}
	wantErr(t, second(s.Report(sa.Settings{Level: 2})), sa.ErrInvalid, "Level")
	wantErr(t, second(s.Report(sa.Settings{MaxSteps: -1})), sa.ErrInvalid, "MaxSteps")
	wantErr(t, second(s.Report(sa.Settings{Checkpoint: sa.Checkpoint{Path: "x"}})), sa.ErrInvalid, "Checkpoint")
}

func TestStreamsResumeBitForBit(t *testing.T) {
	for _, start := range []func() *sa.Stream{sa.NewMean, func() *sa.Stream { return quantileOf(0.9) }} {
		whole, resumed, rng := start(), start(), rand.New(seed(1))
		for i := range 5000 {
			if i%333 == 0 {
				saved := must(resumed.MarshalBinary())
				wantErr(t, quantileOf(0.5).UnmarshalBinary(saved), sa.ErrCheckpoint, "level")
				resumed = start()
				check(errors.Join(resumed.Add(77), resumed.UnmarshalBinary(saved)))
			}
			x := rng.NormFloat64()
			wantErr(t, resumed.Add(math.NaN()), sa.ErrNonFinite, "NaN")
			check(errors.Join(whole.Add(x), resumed.Add(x)))
		}
		if string(must(whole.MarshalBinary())) != string(must(resumed.MarshalBinary())) {
			t.Error("the states differ")
		}
	}
}

func TestVersion1StreamSurvivesAnotherSave(t *testing.T) {
	eachV1(t, "stream-*", func(t *testing.T, saved []byte, want v1Stream) {
		first, _ := want.start()
		again, _ := want.start()
		check(first.UnmarshalBinary(saved))
		check(again.UnmarshalBinary(must(first.MarshalBinary())))
		same(t, must(again.Report(sa.Settings{})), must(first.Report(sa.Settings{})))
		v1Agree(t, "Value", []float64{again.Value()}, want.Report.Estimate)
	})
}

func BenchmarkQuantile(b *testing.B) {
	s, rng := quantileOf(0.99), rand.New(seed(1))
	for b.Loop() {
		check(s.Add(rng.Float64()))
	}
}
