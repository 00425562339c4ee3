package streams

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
)

// Source is a stream of samples: a stationary normal AR(1) series, put through
// an increasing function. Its quantiles are that function of the normal's.
type Source struct {
	Name  string
	Shape func(z float64) float64
	Rho   float64
	// Slow is the number of samples at the start that are far above the rest.
	Slow int
}

// Sources returns the streams that the study takes quantiles of.
func Sources() []Source {
	uniform := distuv.UnitNormal.CDF
	sources := []Source{
		{Name: "uniform", Shape: uniform},
		{Name: "Cauchy", Shape: func(z float64) float64 { return math.Tan(math.Pi * (uniform(z) - 0.5)) }},
		{Name: "two modes 1e9 apart", Shape: func(z float64) float64 { return z + math.Copysign(5e8, z-0.05) }},
		{Name: "a die", Shape: func(z float64) float64 { return math.Ceil(6 * uniform(z)) }},
		{Name: "rounded lognormal", Shape: func(z float64) float64 { return math.Round(100 * math.Exp(z)) }},
		{Name: "lognormal, first 20 slow", Shape: math.Exp, Slow: 20},
	}
	for _, rho := range []float64{0.5, 0.9, 0.99} {
		sources = append(sources, Source{Name: fmt.Sprintf("lognormal, AR(%v)", rho), Shape: math.Exp, Rho: rho})
	}
	return sources
}

// Draw returns n samples.
func (s Source) Draw(n int, rng *rand.Rand) []float64 {
	samples, z, fresh := make([]float64, n), rng.NormFloat64(), math.Sqrt(1-s.Rho*s.Rho)
	for i := range samples {
		z = s.Rho*z + fresh*rng.NormFloat64()
		samples[i] = s.Shape(z)
		if i < s.Slow {
			samples[i] += 1000
		}
	}
	return samples
}

// QuantileScore sums up runs at one level.
type QuantileScore struct {
	Runs, Given, Covered int
	// Miss is the largest distance from the estimate's rank to the exact sample
	// quantile's, in standard errors √(n·p(1−p)).
	Miss float64
	// Width is the mean number of samples strictly inside an interval, over
	// what independent samples without ties would need.
	Width float64
}

// Quantile scores the p-quantile of n samples, for each of the seeds from first on.
func (s Source) Quantile(p float64, n, runs int, first uint64) QuantileScore {
	score, truth := QuantileScore{Runs: runs}, s.Shape(distuv.UnitNormal.Quantile(p))
	rank, se := math.Ceil(p*float64(n)), math.Sqrt(float64(n)*p*(1-p))
	for seed := range uint64(runs) {
		samples, stream := s.Draw(n, rand.New(rand.NewPCG(first+seed, 2))), study.Must(sa.NewQuantile(p))
		for _, x := range samples {
			study.Must(0, stream.Add(x))
		}
		count := func(below float64) (k float64) {
			for _, x := range samples {
				if x < below {
					k++
				}
			}
			return k
		}
		res := study.Must(stream.Report(sa.Settings{}))
		x := res.X.AtVec(0)
		score.Miss = max(score.Miss, (count(x)+1-rank)/se, (rank-count(math.Nextafter(x, math.Inf(1))))/se)
		if res.Lower == nil {
			continue
		}
		lower, upper := res.Lower.AtVec(0), res.Upper.AtVec(0)
		score.Given++
		if lower <= truth && truth <= upper {
			score.Covered++
		}
		score.Width += max(count(upper)-count(math.Nextafter(lower, math.Inf(1))), 0) / (2 * 1.96 * se)
	}
	score.Width /= float64(score.Given)
	return score
}
