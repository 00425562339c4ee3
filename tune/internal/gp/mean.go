package gp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	// maxResidual caps what one value adds to the means: on a logarithmic scale, a run
	// ten times too slow. Anything worse is more likely a cliff than bad luck.
	maxResidual = 2.3

	// outlierDoubt is the share of what outliers add to a mean that counts as its error,
	// since they may be more common at some settings than at others.
	outlierDoubt = 0.5

	// studentFactor widens a standard error for the error of the noise's own estimate.
	// It is the ratio of Student's 97.5% point at 24 degrees of freedom to the normal's.
	studentFactor = 1.05
)

// Means turns the function into the mean of the values, in their own units, over
// the times of the rows. Noise, outliers and drift all add to that mean, by Duan's
// smearing estimate.
type Means struct {
	model *Model
	shift float64 // what they add on the warped scale
	doubt float64 // its standard error
	drift float64 // the standard deviation of the drift over the rows

	oneSign bool // the values are all positive or all negative

	withDrift     []float64 // the covariance of each value with the mean drift
	driftVariance float64   // the prior variance of the mean drift
}

// Means returns the model's.
func (m *Model) Means() Means {
	n := len(m.rows)
	u := Means{model: m, withDrift: make([]float64, n)}
	drifts, counts, factors := make([]float64, n), make([]float64, n), make([]float64, n)
	for j, fitted := range m.Fitted() {
		a := m.rows[j]
		for k := range m.rows {
			c := m.drift * persistence(a.clock, m.rows[k].clock)
			drifts[j] += c * m.weights[k]
			u.withDrift[j] += c / float64(n)
		}
		counts[j], factors[j] = a.Count, math.Exp(min(max(m.warp.apply(a.Y)-fitted, -maxResidual), maxResidual))
	}
	mean, sd := stat.PopMeanStdDev(factors, counts)
	u.shift = math.Log(mean)
	u.doubt = math.Hypot(sd/mean/math.Sqrt(floats.Sum(counts)), outlierDoubt*u.shift)
	u.drift, u.driftVariance = stat.PopStdDev(drifts, counts), stat.Mean(u.withDrift, nil)
	u.oneSign = !slices.ContainsFunc(m.rows, func(r Row) bool { return r.Y <= 0 }) || !slices.ContainsFunc(m.rows, func(r Row) bool { return r.Y >= 0 })
	return u
}

// Rise returns how much the mean at p would rise if the function there rose by z.
func (u Means) Rise(p Point, z float64) float64 {
	w := u.model.warp
	return w.height(p.Mean+u.shift+z) - w.height(p.Mean+u.shift)
}

// Noise returns the standard deviation of a value at p, outliers apart.
func (u Means) Noise(p Point) float64 { return u.Rise(p, math.Sqrt(u.model.scale*u.model.noise)) }

// At returns the mean at p, and its standard error.
func (u Means) At(p Point) (mean, stdErr float64) {
	m, z := u.model, p.Mean+u.shift
	stdErr = u.combination(1, p, 0, p)
	if noise := math.Sqrt(m.scale * m.noise); m.scatter > noise {
		stdErr *= m.scatter / noise
	}
	return m.warp.lowest + m.warp.height(z), studentFactor * math.Hypot(stdErr, u.doubt) * m.warp.slope(z)
}

// Gain returns the mean at p less that at q, and its standard error. It reports
// false unless p is among the rows.
//
// The level at p comes from the values there alone, since a prior would lean it
// towards its neighbours. The error is the model's, but never less than that of a
// plain comparison with as many values at q. It includes how much the gain itself
// has varied with the drift.
func (u Means) Gain(p, q Point) (mean, stdErr float64, ok bool) {
	m := u.model
	z, scatter, count := m.replicates(p)
	if count == 0 {
		return 0, 0, false
	}
	atP, atQ := m.warp.slope(z+u.shift), m.warp.slope(q.Mean+u.shift)
	unit := max(atP, atQ) // keeps the squares finite
	atP, atQ = atP/unit, atQ/unit
	plain := math.Hypot(scatter*atP, m.scatter*atQ) / math.Sqrt(max(count, 1))
	mean, share := u.Rise(q, z-q.Mean), math.Hypot(u.doubt, u.drift)
	// Outliers and drift usually scale values of one sign, such as times, even where
	// the warp has found no sign of it. They then scale the gain too.
	typical, excess := m.warp.lowest+m.warp.height(z), m.warp.height(z+u.shift)-m.warp.height(z)
	clearOfZero := math.Abs(typical) > max(math.Abs(excess), share*m.warp.slope(z))
	if u.oneSign && clearOfZero {
		mean = (m.warp.height(z) - m.warp.height(q.Mean)) * (1 + excess/typical)
		share = max(share, share*m.warp.slope(z)/math.Abs(typical))
	}
	return mean, studentFactor * math.Hypot(unit*max(u.combination(atP, p, -atQ, q), plain), share*mean), true
}

// replicates returns the function at p as the values there have it, apart from drift.
// It also returns their standard deviation, or the model's if that is more, and
// their number, in which an outlier counts for little.
func (m *Model) replicates(p Point) (level, scatter, count float64) {
	var residuals float64
	var values []float64
	for j, r := range m.rows {
		if !slices.Equal(r.X, p.X) {
			continue
		}
		residuals += m.weights[j] * m.noise // the row's residual, times what it counts for
		count += m.noise / (m.noise/r.Count + m.extra[j])
		if !m.TooHigh(j) {
			values = append(values, m.warp.apply(r.Y))
		}
	}
	scatter = m.scatter
	if len(values) > 1 {
		scatter = max(scatter, stat.StdDev(values, nil))
	}
	return p.Mean + residuals/count, scatter, count
}

// combination returns the standard deviation of a times the function at p plus b
// times that at q, each with the mean drift.
func (u Means) combination(a float64, p Point, b float64, q Point) float64 {
	m := u.model
	covariance := make([]float64, len(m.rows))
	for j := range covariance {
		covariance[j] = a*p.covariance[j] + b*q.covariance[j] + (a+b)*u.withDrift[j]
	}
	return m.spread((a*a+b*b)*m.amplitude+2*a*b*m.between(p.X, q.X)+(a+b)*(a+b)*u.driftVariance, covariance)
}
