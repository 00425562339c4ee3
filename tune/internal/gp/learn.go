package gp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// The hyperparameters. All but the bowl are logarithms, and variances are relative
// to that of the main effects. After these comes each coordinate's relevance.
const (
	hInteraction = iota // the variance of interactions
	hLength             // the length scale, in ranges
	hNoise              // its variance
	hDrift              // its variance
	hGap                // that of the warp, relative to the spread of the values
	hBowl               // the depth of the prior mean, relative to that spread
	hCommon             // the number of those above
)

// normal is the prior of a hyperparameter.
type normal struct{ mean, sd float64 }

// The priors were chosen on tune's scoreboard. Only that of the bowl matters much:
// users draw a range round the values worth trying, so its ends are usually poor.
var (
	commonPriors = [hCommon]normal{
		hInteraction: {-0.5, 1.5},
		hLength:      {-0.15, 0.5},
		hNoise:       {-4, 1.5},
		hDrift:       {-5.5, 2},
		hGap:         {0.5, 1.5},
		hBowl:        {0.25, 0.15},
	}
	relevancePrior = normal{0, 1}

	// A lone 1 among 0s is more likely chance than a sign of where it lies.
	binaryNoisePrior = normal{-1.5, 1.5}
)

const (
	// iterations of Rprop come close to the maximum. Half as many score worse.
	iterations = 15
	// firstStep is in standard deviations of the prior. The factors are Rprop's usual ones.
	firstStep, stepGrowth, stepShrink = 0.5, 1.2, 0.5

	// jitter is the least noise, relative to the function's variance. It keeps the
	// factorization stable when values are exact.
	jitter = 1e-11

	// leastSpread of the values keeps the gap of the warp from underflowing.
	leastSpread = 1e-280

	// optionsApart is the squared distance between any two values that have no
	// order. It makes a choice as relevant beforehand as any other coordinate.
	optionsApart = 0.5
)

// learner seeks the hyperparameters of highest posterior density.
type learner struct {
	Spec
	rows   []Row
	priors []normal
	h      []float64
	extra  []float64 // each row's variance as an outlier

	lowest, spread float64 // of the values
}

func newLearner(spec Spec, rows []Row) *learner {
	dim := len(spec.Unordered)
	l := &learner{Spec: spec, rows: rows, extra: make([]float64, len(rows))}
	l.priors = slices.Concat(commonPriors[:], slices.Repeat([]normal{relevancePrior}, dim))
	if spec.Binary {
		l.priors[hNoise] = binaryNoisePrior
	}
	for _, p := range l.priors {
		l.h = append(l.h, p.mean)
	}
	y := make([]float64, len(rows))
	for i, r := range rows {
		y[i] = r.Y
	}
	slices.Sort(y)
	l.lowest, l.spread = y[0], 1
	// The spread is the median's height, or the next height if half the values tie.
	if i := slices.IndexFunc(y[len(y)/2:], func(v float64) bool { return v > y[0] }); i >= 0 {
		l.spread = max(y[len(y)/2+i]-y[0], leastSpread)
	}
	return l
}

// model returns the posterior under the current hyperparameters.
func (l *learner) model() *Model {
	dim, interaction := len(l.Unordered), math.Exp(l.h[hInteraction])
	m := &Model{robust: !l.Binary, warp: warp{l.lowest, l.spread * math.Exp(l.h[hGap])}}
	if l.Binary {
		m.warp = warp{}
	}
	m.kernel = kernel{amplitude: 1 + 1/interaction, drift: math.Exp(l.h[hDrift]), memory: max(l.rows[len(l.rows)-1].Time, 1)}
	m.noise = math.Exp(l.h[hNoise]) + jitter*m.amplitude
	for i, unordered := range l.Unordered {
		odds := interaction * math.Exp(l.h[hCommon+i]) / float64(dim)
		ax := axis{share: odds / (1 + odds), sharpness: math.Exp(-2 * l.h[hLength]), farthest: math.Inf(1)}
		if unordered {
			ax.farthest = optionsApart
		}
		m.axes = append(m.axes, ax)
	}
	m.rows, m.covariance, m.factor = make([]Row, 0, len(l.rows)), make([][]float64, 0, len(l.rows)), make(cholesky, 0, len(l.rows))
	z := make([]float64, len(l.rows))
	for i, r := range l.rows {
		z[i] = m.warp.apply(r.Y)
	}
	m.centre = stat.Mean(z, nil)
	m.bowlUnit = stat.PopStdDev(z, nil) / math.Sqrt(float64(dim))
	m.bowl = l.h[hBowl]
	for i, r := range l.rows {
		m.extend(m.project(r), l.extra[i])
	}
	m.settle()
	return m
}

// learn climbs by Rprop, which needs only the signs of the gradient. That suits an
// objective that shifts a little whenever the outliers are judged again.
func (l *learner) learn() *Model {
	steps, last := slices.Repeat([]float64{firstStep}, len(l.h)), make([]float64, len(l.h))
	for k := range steps {
		steps[k] *= l.priors[k].sd
	}
	for range iterations {
		m := l.model()
		if m.scale == 0 { // every value is the same
			return m
		}
		precision := m.factor.inverse()
		for k, slope := range l.gradient(m, precision) {
			if slope*last[k] > 0 {
				steps[k] *= stepGrowth
			} else if slope*last[k] < 0 {
				steps[k], slope = steps[k]*stepShrink, 0
			}
			last[k] = slope
			if slope != 0 {
				l.h[k] += math.Copysign(steps[k], slope)
			}
		}
		if m.judges() {
			l.extra = m.judgeOutliers(precision)
		}
	}
	m := l.model()
	m.scatter = m.heldOutError()
	return m
}

// gradient returns that of the log posterior density of the hyperparameters, with
// the scale at its most likely value. precision is the inverse of the covariance.
func (l *learner) gradient(m *Model, precision [][]float64) []float64 {
	g := make([]float64, len(l.h))
	shares := g[hCommon:]
	var amplitude float64
	for j, a := range m.rows {
		// weight is the derivative by an element of the covariance and its mirror image.
		weight := func(k int) float64 { return m.weights[j]*m.weights[k]/m.scale - precision[j][k] }
		for k := range j {
			b, w := &m.rows[k], weight(k)
			g[hDrift] += w * m.drift * persistence(a.clock, b.clock)
			w *= m.covariance[j][k]
			amplitude += w
			for i, ax := range m.axes {
				q := ax.nearness(a.X[i], b.X[i])
				t := w / ax.factor(q)
				shares[i] += t * (q*q - 1)
				g[hLength] += 4 * ax.share * t * q * q * (1 - q)
			}
		}
		amplitude += weight(j) / 2 * m.amplitude
		g[hDrift] += weight(j) / 2 * m.drift
		g[hNoise] += weight(j) / 2 * math.Exp(l.h[hNoise]) / a.Count

		g[hBowl] += m.weights[j] / m.scale * m.bowlAt(a.X)

		t := -math.Expm1(-m.warp.apply(a.Y)) // how fast the warped value falls with the gap
		g[hGap] += m.weights[j]/m.scale*t + t - 1
	}
	for i, ax := range m.axes {
		shares[i] *= ax.share * (1 - ax.share)
	}
	g[hInteraction] = floats.Sum(shares) - amplitude*(1-1/m.amplitude)
	for k, p := range l.priors {
		g[k] -= (l.h[k] - p.mean) / (p.sd * p.sd)
	}
	return g
}
