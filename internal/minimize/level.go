package minimize

import (
	"math"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/moments"
)

// level is the value of a quantity at a point that moves. It is a weighted mean of
// values at earlier points, which weighs their noise against their drift.
type level struct {
	mean, n  float64 // n is the number of equal weights that would be as precise
	variance float64 // of the mean
	drift    float64 // bounds the change of the quantity since those points
	// resolution is how near the model can bring the quantity to its aim.
	resolution float64
	// expected is the change since the last value that the model predicts.
	expected float64
}

// move takes a step that is expected to change the quantity.
func (l *level) move(change measure) {
	l.drift += math.Abs(change.value)
	l.expected += change.value
	l.resolution = change.se
}

// with returns the level with fresh values in it, whose noise is at least sd.
// The weights do not depend on the values' own spread, which would slight outliers.
func (l level) with(t moments.Scalar, sd float64) level {
	if t.N == 0 {
		return l
	}
	gap, variance := t.Mean-l.mean, square(max(sd, ownSpread(t)))/t.N
	if math.Abs(gap) > clearRise*math.Sqrt(l.variance+variance) {
		l.drift = max(l.drift, math.Abs(gap))
	}
	old := 1/l.n + square(l.drift/sd)
	keep := min(1/(1+old*t.N), levelMemory)
	if !(keep > 0) {
		return level{mean: t.Mean, n: t.N, variance: variance, resolution: l.resolution}
	}
	return level{
		mean: t.Mean - keep*gap, n: 1 / (keep*keep/l.n + square(1-keep)/t.N),
		variance: keep*keep*l.variance + square(1-keep)*variance, drift: keep * l.drift, resolution: l.resolution,
	}
}

// measure returns the level with a standard error that is raised so that twice it
// makes a 95% interval, however few the noise's degrees of freedom.
func (l level) measure(df float64) measure {
	return measure{l.mean + l.expected, math.Hypot(math.Sqrt(l.variance)*widen(2, df)/2, l.drift/2+l.resolution)}
}

func (l *level) state(c *codec.Codec) {
	c.Float(&l.mean, &l.n, &l.variance, &l.drift, &l.resolution, &l.expected)
}
