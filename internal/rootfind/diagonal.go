package rootfind

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/losses"
	"github.com/sa/sa/internal/moments"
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
	errors          []float64 // the relative errors of the slopes
	sharing         bool

	// What learn leaves for resize.
	unit  []float64 // of each equation
	power []float64 // the mean square, in units, that the probes add to each
	limit float64   // on the growth of the widths
}

func newDiagonal(widths []float64, set *convex.Set) *diagonal {
	all := func(v float64) []float64 { return slices.Repeat([]float64{v}, len(widths)) }
	return &diagonal{set: set, width: widths, slope: all(0), variance: all(math.Inf(1)), probed: all(0), jacobian: all(0), inv: all(0), errors: all(maxError)}
}

func (m *diagonal) offsets(radius float64, rng *rand.Rand) [][]float64 {
	offsets := make([][]float64, corners)
	for k := range offsets {
		for _, w := range m.width {
			offsets[k] = append(offsets[k], radius*w*float64(1-2*rng.IntN(2)))
		}
	}
	return offsets
}

func (m *diagonal) learn(pairs []pair, n *noise, x []float64, shared bool) {
	m.unit, m.power, m.limit = make([]float64, len(x)), make([]float64, len(x)), math.Inf(1)
	if blockedShare(pairs) > losses.Tolerable {
		m.limit = lossShrink
	}
	pairs = slices.DeleteFunc(slices.Clone(pairs), func(p pair) bool { return p.n == 0 })
	count, quiet := float64(len(pairs)), 0
	for i := 0; i < len(x) && count >= minSamples; i++ {
		// This regresses the equation's odd parts on its own coordinate.
		var cross, spans, odds, added float64
		for _, p := range pairs {
			z := p.span[i] / m.width[i]
			cross, spans, odds = cross+z*p.odd[i], spans+z*z, odds+square(p.odd[i])
			added += square(p.odd[i]) + square(p.even[i]-m.jacobian[i]*p.shift[i]) - (2/p.n+1/p.centre)*n.persistence*square(n.sd[i])
		}
		slope, unit := cross/spans, max(n.unit[i], exactness*math.Sqrt(odds/count))
		if unit == 0 || !finite(slope) { // the equation is silent, or a constraint holds the coordinate
			continue
		}
		scatter := max(odds-slope*cross, 0) / (count - 1)
		if scatter*pairs[0].n < cancelled*square(n.sd[i]) {
			quiet++
		}
		m.unit[i], m.power[i] = unit, added/count/square(unit)
		m.update(i, slope, scatter/spans+minExcess*square(unit), (x[i]-m.probed[i])/m.width[i])
	}
	copy(m.probed, x)
	m.sharing = shared && 2*quiet > len(x)
	m.setGain()
}

// setGain inverts the slopes. Each is first shrunk toward the mean of all, in its own
// standard errors since their units differ, unless it clearly stands apart.
func (m *diagonal) setGain() {
	var scores moments.Scalar
	for i, a := range m.slope {
		scores.Add(clamp(a/math.Sqrt(m.variance[i]), 2*clearly))
	}
	kept := max(1-stein*scores.N/scores.Squares, 0)
	for i, a := range m.slope {
		variance, se := m.variance[i], math.Sqrt(m.variance[i])
		if math.Abs(a/se-scores.Mean) < clearly && finite(se) {
			a, variance = scores.Mean*se+kept*(a-scores.Mean*se), variance*(kept+1/scores.N)
		}
		m.jacobian[i], m.inv[i] = a/m.width[i], m.width[i]*clamp(a/(a*a+variance), convex.Far)
		m.errors[i] = relativeError(variance, math.Abs(a))
	}
	if !m.set.IsBox() { // unequal gains would move the point of rest
		steepest := floats.MaxIdx(absolute(m.jacobian))
		for i := range m.inv {
			m.jacobian[i], m.inv[i], m.errors[i] = m.jacobian[steepest], m.inv[steepest], m.errors[steepest]
		}
	}
}

// update is the Kalman filter of coordinate i, which has moved by so many widths.
func (m *diagonal) update(i int, seen, noise, moved float64) {
	prior := m.variance[i]/memory + drift*min(moved*moved, 1)*square(m.slope[i])
	prior += max(square(seen-m.slope[i])-loudness(1)*(prior+noise), 0)
	share := 1 / (1 + clamp(noise/prior, convex.Far))
	m.slope[i], m.variance[i] = m.slope[i]+share*(seen-m.slope[i]), share*noise
}

func (m *diagonal) resize(x, residual []float64, variance float64, n *noise) {
	factors, loads := slices.Repeat([]float64{1}, len(x)), make([]float64, len(x))
	for i, unit := range m.unit {
		if unit > 0 {
			r := reading{
				response: math.Abs(m.jacobian[i]) * m.width[i] / unit, variance: square(m.errors[i] * m.jacobian[i] * m.width[i] / unit),
				residual: math.Sqrt(max(square(residual[i]/unit)-loudness(1)*variance, 0)), spread: n.spreadIn(i, unit),
			}
			factors[i], loads[i] = r.factor(), (m.power[i]-square(r.response))/(square(r.spread)+square(r.residual)+square(r.response))
		}
	}
	// Each equation feels all the probes at once, which together must not be too much.
	if load := median(loads); load > 0 {
		m.limit = min(m.limit, max(math.Sqrt(maxLoad/load), maxShrink))
	}
	for i, factor := range factors {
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

func (m *diagonal) newton(y []float64, rate, limit float64) (move []float64, length float64) {
	move = make([]float64, len(y))
	for i, w := range m.width {
		move[i] = w * clamp(rate*m.inv[i]*y[i]/w, limit/square(1+square(m.errors[i])))
	}
	return move, math.Sqrt(meanSquare(divide(slices.Clone(move), m.width)))
}

func (m *diagonal) reaction(x, y []float64) []float64 {
	free := confine(linalg.Sub(x, m.solve(y)), x, nil)
	return divide(linalg.Sub(confine(slices.Clone(free), x, m.set), free), m.inv)
}

func (m *diagonal) coordinateErrors() []float64 {
	errors := slices.Clone(m.errors)
	for i, e := range errors {
		if !(e <= clearError) {
			errors[i] = math.Inf(1)
		}
	}
	return errors
}

func (m *diagonal) describe(f *auto.Findings) {
	f.Method, f.Common = "averaged Robbins–Monro with a diagonal gain", m.sharing
	f.Gain = mat.NewDiagDense(len(m.inv), slices.Clone(m.inv))
}

func (m *diagonal) directions() int                  { return corners }
func (m *diagonal) respond(dx []float64) []float64   { return times(m.jacobian, dx) }
func (m *diagonal) solve(y []float64) []float64      { return times(m.inv, y) }
func (m *diagonal) bound(moves []float64) []float64  { return absolute(m.respond(moves)) }
func (m *diagonal) slopeError() float64              { return median(m.errors) }
func (m *diagonal) orientation() float64             { return 0 }
func (m *diagonal) widths() []float64                { return slices.Clone(m.width) }
func (m *diagonal) own(i int) (slope, chord float64) { return m.jacobian[i], m.width[i] }
