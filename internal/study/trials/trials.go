// Package trials simulates subjects who answer yes or no, and the classical
// ways of finding their thresholds. Levels are in [0, 100].
package trials

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sa/sa"
)

// The roots are drawn from this normal distribution, which Joseph's recursion is told.
const priorMean, priorSD = 50.0, 15.0

// Shape is a response curve, as a distribution with a standard deviation of 1.
type Shape struct {
	Name string
	Dist interface {
		CDF(x float64) float64
		Quantile(p float64) float64
	}
}

// Shapes lists the usual curves. The Weibull curve has the exponent 2, so that
// it is visibly skewed.
var Shapes = []Shape{
	{"normal", distuv.UnitNormal},
	{"logistic", distuv.Logistic{S: math.Sqrt(3) / math.Pi}},
	{"Weibull", distuv.Weibull{K: 2, Lambda: 1 / math.Sqrt(1-math.Pi/4)}},
}

// Subject says yes with a chance that rises from Guess to 1 − Lapse, and is
// Rate at Root.
type Subject struct {
	Shape                           Shape
	Width, Rate, Guess, Lapse, Root float64
}

// Draw returns the subject with a random root.
func (s Subject) Draw(rng *rand.Rand) Subject {
	s.Root = min(max(priorMean+priorSD*rng.NormFloat64(), 5), 95)
	return s
}

// Answer is one trial.
func (s Subject) Answer(level float64, rng *rand.Rand) bool {
	rise := 1 - s.Guess - s.Lapse
	atRoot := s.Shape.Dist.Quantile((s.Rate - s.Guess) / rise)
	return rng.Float64() < s.Guess+rise*s.Shape.Dist.CDF(atRoot+(level-s.Root)/s.Width)
}

// Run returns a Threshold that has tried the subject.
func (s Subject) Run(trials int, rng *rand.Rand) (*sa.Threshold, error) {
	th, err := sa.NewThreshold(sa.Response{Low: 0, High: 100, Rate: s.Rate, Guess: s.Guess})
	for i := 0; i < trials && err == nil; i++ {
		level := th.Next()
		err = th.Tell(level, s.Answer(level, rng))
	}
	return th, err
}

func (s Subject) count(level float64, rng *rand.Rand) float64 {
	if s.Answer(level, rng) {
		return 1
	}
	return 0
}

// Kesten returns the last level of Kesten's staircase, whose longer first step is 30.
func (s Subject) Kesten(trials int, rng *rand.Rand) float64 {
	level, gain, turns := priorMean, 2*priorSD/max(s.Rate, 1-s.Rate), 1.0
	var last float64
	for range trials {
		y := s.count(level, rng) - s.Rate
		level = min(max(level-gain/turns*y, 0), 100)
		if y*last < 0 {
			turns++
		}
		last = y
	}
	return level
}

// Joseph returns the last level of Joseph's recursion for binary data, which
// updates a normal distribution of the root. It is told the prior and the width.
func (s Subject) Joseph(trials int, rng *rand.Rand) float64 {
	normal := distuv.UnitNormal
	level, variance := priorMean, priorSD*priorSD
	atRoot := normal.Quantile((s.Rate - s.Guess) / (1 - s.Guess))
	for range trials {
		spread := math.Sqrt(s.Width*s.Width + variance)
		z := atRoot * s.Width / spread
		chance := s.Guess + (1-s.Guess)*normal.CDF(z)
		covariance := (1 - s.Guess) * variance * normal.Prob(z) / spread
		gain := covariance / (chance * (1 - chance))
		level -= gain * (s.count(level, rng) - chance)
		variance -= gain * covariance
	}
	return level
}
