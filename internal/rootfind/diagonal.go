package rootfind

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/losses"
)

// diagonal is the model that takes O(d) time and memory: each equation's slope
// in its own coordinate. Its window is a box, and its probes are random corners,
// so that the other coordinates' effects are noise.
type diagonal struct {
	set *convex.Set

	width           []float64
	slope, variance []float64 // the response to a width, and its variance; a Kalman filter each
	probed          []float64 // where it last learned
	jacobian, inv   []float64 // the diagonals of the model and of the gain
	errors          []float64
	sharing         bool

	// What learn leaves for resize, in units of the noise.
	readings []reading
	unit     []float64
	power    []float64 // the mean square response of each equation to all coordinates
	limit    float64
}

func newDiagonal(widths []float64, set *convex.Set) *diagonal {
	dim := len(widths)
	zeros := func() []float64 { return make([]float64, dim) }
	return &diagonal{
		set: set, width: widths, slope: zeros(), variance: slices.Repeat([]float64{math.Inf(1)}, dim),
		probed: zeros(), jacobian: zeros(), inv: zeros(), errors: slices.Repeat([]float64{maxError}, dim),
	}
}

func (m *diagonal) directions() int { return corners }

func (m *diagonal) offsets(radius float64, rng *rand.Rand) [][]float64 {
	offsets := make([][]float64, corners)
	for k := range offsets {
		offsets[k] = make([]float64, len(m.width))
		var signs uint64
		for i, w := range m.width {
			if i%64 == 0 {
				signs = rng.Uint64()
			}
			offsets[k][i] = radius * w * (float64(signs>>(i%64)&1)*2 - 1)
		}
	}
	return offsets
}

func (m *diagonal) learn(pairs []pair, n *noise, x []float64, shared bool) {
	dim := len(x)
	m.readings, m.unit, m.power, m.limit = make([]reading, dim), make([]float64, dim), make([]float64, dim), math.Inf(1)
	if clear := slices.DeleteFunc(slices.Clone(pairs), func(p pair) bool { return p.blocked }); float64(len(clear)) < (1-losses.Tolerable)*corners {
		m.limit = lossShrink
	}
	pairs = slices.DeleteFunc(slices.Clone(pairs), func(p pair) bool { return p.n == 0 })
	if len(pairs) < minSamples {
		return
	}
	var quiet int
	for i, w := range m.width {
		fit := m.regress(i, pairs, n)
		m.unit[i] = max(n.unit[i], exactness*fit.size)
		if m.unit[i] == 0 || !finite(fit.slope) {
			continue // the equation is silent, or a constraint holds the coordinate
		}
		if fit.scatter*pairs[0].n < cancelled*square(n.sd[i]) {
			quiet++
		}
		m.power[i] = fit.power / square(m.unit[i])
		m.update(i, fit.slope, fit.variance+minExcess*square(m.unit[i]), (x[i]-m.probed[i])/w)
	}
	copy(m.probed, x)
	m.sharing = shared && 2*quiet > dim
	m.setGain()
}

// ownFit is the regression of an equation's odd parts on its own coordinate.
type ownFit struct {
	slope, variance float64 // for one width
	size, scatter   float64 // the root mean square of the odd parts, and their variance about the fit
	power           float64 // what the probes add to the mean square of a value
}

func (m *diagonal) regress(i int, pairs []pair, n *noise) ownFit {
	var cross, spans, odds, added float64
	count, variance := float64(len(pairs)), square(n.sd[i])
	for _, p := range pairs {
		z := p.span[i] / m.width[i]
		cross, spans, odds = cross+z*p.odd[i], spans+z*z, odds+square(p.odd[i])
		added += square(p.odd[i]) + square(p.even[i]-m.jacobian[i]*p.shift[i]) - (2/p.n+1/p.centre)*n.persistence*variance
		if p.scatter != nil {
			added += (p.scatter[i] - variance) * (1 - 2/p.n)
		}
	}
	slope := cross / spans
	scatter := max(odds-slope*cross, 0) / (count - 1)
	return ownFit{slope: slope, variance: scatter / spans, size: math.Sqrt(odds / count), scatter: scatter, power: added / count}
}

// update is the Kalman filter of coordinate i, which has moved by so many widths.
func (m *diagonal) update(i int, seen, noise, moved float64) {
	variance := m.variance[i]/memory + drift*min(moved*moved, 1)*square(m.slope[i])
	variance += max(square(seen-m.slope[i])-loudness(1)*(variance+noise), 0)
	share := 1 / (1 + noise/variance)
	if !(share > 0) {
		share = 1
	}
	m.slope[i] += share * (seen - m.slope[i])
	m.variance[i] = share * noise
}

// measured reports whether there is a slope for coordinate i.
func (m *diagonal) measured(i int) bool {
	return m.variance[i] > 0 && finite(m.variance[i]) && m.unit[i] > 0
}

// prior returns the mean of the slopes, each in its own standard errors since
// their units differ, and the share of their scatter that is more than noise.
func (m *diagonal) prior() (mean, real, count float64) {
	var scores []float64
	for i, a := range m.slope {
		if m.measured(i) {
			scores = append(scores, a/math.Sqrt(m.variance[i]))
			mean += clamp(scores[len(scores)-1], clearly)
		}
	}
	count = max(float64(len(scores)), 1)
	mean /= count
	floats.AddConst(-mean, scores)
	return mean, max(1-stein*count/floats.Dot(scores, scores), 0), count
}

// setGain shrinks the slopes toward their mean, by empirical Bayes, and inverts them.
func (m *diagonal) setGain() {
	mean, real, count := m.prior()
	for i, a := range m.slope {
		if !m.measured(i) {
			m.jacobian[i], m.inv[i], m.errors[i] = 0, 0, maxError
			continue
		}
		variance := m.variance[i]
		if se := math.Sqrt(variance); math.Abs(a/se-mean) < clearly {
			a, variance = mean*se+real*(a-mean*se), variance*(real+1/count)
		}
		m.jacobian[i], m.inv[i] = a/m.width[i], m.width[i]*(a/(a*a+variance))
		m.errors[i] = min(math.Sqrt(variance)/math.Abs(a), maxError)
		m.readings[i].response, m.readings[i].variance = math.Abs(a)/m.unit[i], variance/square(m.unit[i])
	}
	if m.set.IsBox() {
		return
	}
	// On any other set, unequal gains would move the point of rest.
	steepest := floats.MaxIdx(absolute(m.jacobian))
	if gain := math.Copysign(m.inv[steepest], mean); gain != 0 {
		for i := range m.inv {
			m.jacobian[i], m.inv[i], m.errors[i] = 1/gain, gain, m.errors[steepest]
		}
	}
}

func (m *diagonal) resize(x, residual []float64, variance float64, n *noise) {
	// Each equation feels all the probes at once, which together must not be too much.
	loads := make([]float64, len(x))
	for i, unit := range m.unit {
		if r := &m.readings[i]; unit > 0 {
			r.spread, r.residual = n.spreadIn(i, unit), math.Sqrt(max(square(residual[i]/unit)-loudness(1)*variance, 0))
			loads[i] = (m.power[i] - square(r.response)) / (square(r.spread) + square(r.residual) + square(r.response))
		}
	}
	if load := median(loads); load > 0 {
		m.limit = min(m.limit, max(math.Sqrt(maxLoad/load), maxShrink))
	}
	for i, r := range m.readings {
		factor := 1.0
		if m.measured(i) {
			factor = r.factor()
		}
		m.setWidth(i, min(factor, m.limit), x)
	}
}

func (m *diagonal) setWidth(i int, factor float64, x []float64) {
	w := limitWidth(factor*m.width[i], x, i, m.set)
	factor = w / m.width[i]
	m.width[i], m.slope[i] = w, factor*m.slope[i]
	m.variance[i] = factor*factor*m.variance[i] + resized(factor)*square(m.slope[i])
}

func (m *diagonal) scale(factor float64, x []float64) {
	for i := range m.width {
		m.setWidth(i, factor, x)
	}
}

func (m *diagonal) distance(dx []float64) float64 {
	return math.Sqrt(meanSquare(divide(slices.Clone(dx), m.width)))
}

func (m *diagonal) respond(dx []float64) []float64 {
	return floats.MulTo(make([]float64, len(dx)), m.jacobian, dx)
}

func (m *diagonal) newton(y []float64, rate, limit float64) (move []float64, length float64) {
	move = make([]float64, len(y))
	for i, w := range m.width {
		z := clamp(rate*m.inv[i]*y[i]/w, limit/square(1+square(m.errors[i])))
		move[i], length = z*w, length+z*z
	}
	return move, math.Sqrt(length / float64(len(y)))
}

func (m *diagonal) reaction(x, y []float64) []float64 {
	r := make([]float64, len(x))
	if m.set == nil {
		return r
	}
	free := confine(linalg.Sub(x, floats.MulTo(r, m.inv, y)), x, nil)
	copy(r, free)
	m.set.Project(r)
	floats.Sub(r, free)
	divide(r, m.inv)
	return r
}

func (m *diagonal) bound(moves []float64) []float64 { return absolute(m.respond(moves)) }

func (m *diagonal) slopeError() float64 { return median(m.errors) }

func (m *diagonal) coordinateErrors() []float64 {
	errors := slices.Clone(m.errors)
	for i, b := range errors {
		if !(b <= clearError) {
			errors[i] = math.Inf(1)
		}
	}
	return errors
}

func (m *diagonal) solve(y []float64) []float64 {
	return floats.MulTo(make([]float64, len(y)), m.inv, y)
}

func (m *diagonal) ownSlopes() []float64 { return m.jacobian }
func (m *diagonal) orientation() float64 { return 0 }
func (m *diagonal) cancels() bool        { return m.sharing }
func (m *diagonal) widths() []float64    { return slices.Clone(m.width) }
func (m *diagonal) chords() []float64    { return m.width }
func (m *diagonal) gain() mat.Matrix     { return mat.NewDiagDense(len(m.inv), slices.Clone(m.inv)) }
func (m *diagonal) name() string         { return "averaged Robbins–Monro with a diagonal gain" }
