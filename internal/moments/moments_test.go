package moments

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/seeds"
)

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.9g, want %.9g ± %.2g", name, got, want, tolerance)
	}
}

// The large mean would ruin a sum of squares.
func TestMomentsAgreeWithTwoPasses(t *testing.T) {
	const n = 20_000
	var parts [2]Scalar
	v, cheap, rng, values := NewVector(1), NewVector(1), seeds.Rand(1), make([]float64, n)
	for k := range values {
		values[k] = 1e9 + rng.NormFloat64()
		parts[min(k/100, 1)].Add(values[k])
		v.Add(values[k : k+1])
		cheap.AddToMean(values[k : k+1])
	}
	s := parts[0]
	s.Merge(parts[1])
	mean, variance := stat.MeanVariance(values, nil)
	for _, got := range []float64{s.Mean, v.Mean[0], cheap.Mean[0]} {
		near(t, "the mean", got, mean, 1e-4)
	}
	near(t, "the scalar's variance", s.Squares/(s.N-1), variance, 1e-5)
	near(t, "the vector's variance", v.Squares[0]/v.DF, variance, 1e-5)
	near(t, "the mean absolute deviation", v.Abs[0]/v.DF, math.Sqrt(2/math.Pi), 4*math.Sqrt((1-2/math.Pi)/n))
}

func TestFadingLightensOlderNumbers(t *testing.T) {
	s := Scalar{N: 4, Mean: 1, Squares: 8}
	s.Fade(0.25)
	s.Add(3)
	if want := (Scalar{N: 2, Mean: 2, Squares: 4}); s != want {
		t.Errorf("got %+v, want %+v", s, want)
	}
}

func TestANegativeCountIsRefused(t *testing.T) {
	v := NewVector(2)
	v.N = -1
	if _, err := codec.Marshal(v.State); err == nil {
		t.Error("there is no error")
	}
}

func TestSeriesAllowsForAutocorrelation(t *testing.T) {
	const count, rho = 2000, 0.4
	var correlations, sds []float64
	for seed := range uint64(20) {
		rng, e := seeds.Rand(seed), make([]float64, count)
		for k := 1; k < count; k++ {
			e[k] = rho*e[k-1] + (1-rho)*rng.NormFloat64() // whose long-run variance is 1
		}
		floats.AddConst(-stat.Mean(e, nil), e)
		s := NewSeries(e)
		sd, _ := s.LongRun(s.Correlation())
		correlations, sds = append(correlations, s.Correlation()), append(sds, sd)
	}
	seeds.MeanWithin(t, "the correlation", correlations, rho, rho)
	seeds.MeanWithin(t, "the long-run deviation", sds, 1, 1)
}

func TestOneOutlyingBatchLeavesFewDegreesOfFreedom(t *testing.T) {
	e := make([]float64, 1000)
	near(t, "the correlation of equal batches", NewSeries(e).Correlation(), 0, 0)
	e[7] = 1e200
	near(t, "the degrees of freedom", NewSeries(e).DF, 2, 0.01)
}
