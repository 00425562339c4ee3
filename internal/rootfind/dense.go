package rootfind

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/ellipsoid"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/linalg"
)

// dense is the model with a full Jacobian. Its window is an ellipsoid, and its
// probes lie on the axes.
type dense struct {
	dim int
	set *convex.Set

	window  ellipsoid.Ellipsoid
	probed  []float64 // where it last learned
	filter  filter
	sharing bool

	jacobian *mat.Dense // after shrinkage
	oriented float64    // the sign of its determinant
	// The gain is fromAxes·toAxes, by way of the principal axes of the response.
	toAxes, fromAxes *mat.Dense
	errors           []float64 // the relative error of the response along each
	trust            []float64 // the share of a window that a step may go along each

	last fit
}

// fit is what learn leaves for resize.
type fit struct {
	unit  []float64  // of each equation
	white *mat.Dense // whitens noise of that size
	axes  *mat.Dense // the principal axes in window coordinates, or nil after a failure
	// Along each principal axis: the response, as a row, and its whitened variance.
	response  *mat.Dense
	variances []float64
	trials    []trial
	blocked   float64 // the share of them that lost too many values
}

// trial is a pair beside the filter's forecast for it.
type trial struct {
	pair
	weight float64   // n, for the filter
	z      []float64 // its span in window coordinates
	miss   []float64 // its odd part less the forecast
	// The mean square of its whitened even part, and the most that chance gives that.
	bend, bendChance float64
}

func newDense(widths []float64, set *convex.Set) *dense {
	dim := len(widths)
	return &dense{
		dim: dim, set: set, window: ellipsoid.New(widths), probed: make([]float64, dim), filter: newFilter(dim),
		jacobian: linalg.New(dim), toAxes: linalg.New(dim), fromAxes: linalg.New(dim),
		errors: slices.Repeat([]float64{maxError}, dim), trust: make([]float64, dim),
	}
}

// forget drops all but the widths, after the arithmetic has broken down.
func (m *dense) forget() { *m = *newDense(m.window.Widths, m.set) }

func (m *dense) offsets(radius float64, rng *rand.Rand) [][]float64 {
	offsets := make([][]float64, m.dim)
	for k, j := range rng.Perm(m.dim) { // so that a chain's lag is noise, not bias
		offsets[k] = mat.Col(nil, j, m.window.Axes)
		floats.Scale(radius*float64(1-2*rng.IntN(2)), offsets[k])
	}
	return offsets
}

func (m *dense) learn(pairs []pair, n *noise, x []float64, shared bool) {
	l := &m.last
	*l = fit{unit: m.units(pairs, n), blocked: blockedShare(pairs)}
	l.white = n.whitener(n.sd, l.unit)
	for _, p := range pairs {
		t := trial{pair: p, weight: p.n, z: apply(m.window.Inverse, p.span)}
		if shared { // what noise survives sharing is in proportion to the span
			t.weight /= max(floats.Dot(t.z, t.z), square(innerRadius))
		}
		t.miss = linalg.Sub(p.odd, apply(m.filter.slope, t.z))
		l.trials = append(l.trials, t)
	}
	m.filter.measureExcess(l.trials, l.unit, n, shared)
	m.sharing = shared && m.filter.meanExcess() < cancelled

	white := m.filter.whitener(n, l.unit)
	m.filter.age(white, floats.Norm(apply(m.window.Inverse, linalg.Sub(x, m.probed)), 2))
	copy(m.probed, x)
	for j := range l.trials {
		m.measureBend(&l.trials[j], n)
	}
	for _, t := range l.trials {
		if t.n > 0 {
			m.filter.update(t.z, t.odd, 1/t.weight, n.spike(t.n), white)
		}
	}
	m.setGain(shrink(m.filter.slope, m.filter.covariance, white, m.window.Axes, n))
}

// units returns each equation's noise, or more if its response is far larger.
func (m *dense) units(pairs []pair, n *noise) []float64 {
	unit := linalg.RowNorms(m.filter.slope)
	for i, response := range unit {
		for _, p := range pairs {
			if p.n > 0 {
				response = max(response, math.Abs(p.odd[i]))
			}
		}
		unit[i] = max(n.unit[i], n.floor*response)
	}
	return unit
}

// measureBend measures how far a pair's even part departs from the linear model.
func (m *dense) measureBend(t *trial, n *noise) {
	shift := apply(m.window.Inverse, t.shift)
	t.bend = meanSquare(apply(m.last.white, linalg.Sub(t.even, apply(m.filter.slope, shift))))
	t.bendChance = (1+heavyTails/t.n)*n.chance(1/(1/t.n+1/t.centre)) + n.spike(min(t.n, t.centre)) +
		loudness(m.dim)*m.filter.meanExcess()*m.filter.variance(shift)
}

// setGain chooses the gain that minimises the expected squared residual after a
// step, given the uncertainty of a slope with so many free parameters.
func (m *dense) setGain(slope *mat.Dense, parameters float64) {
	l, d, excess := &m.last, float64(m.dim), m.filter.meanExcess()
	a := linalg.Mul(l.white, slope)
	_, m.oriented = mat.LogDet(linalg.Mul(a, m.window.Inverse))
	normal := linalg.Mul(a.T(), a)
	floats.AddScaled(linalg.Data(normal), realShare*excess*parameters/d, linalg.Data(m.filter.covariance))
	values, axes := linalg.Eigen(normal)
	jacobian := linalg.Mul(slope, m.window.Inverse)
	if values == nil || !kernel.Finite(linalg.Data(jacobian)) {
		m.forget()
		return
	}
	along := linalg.Mul(axes.T(), a.T())
	m.jacobian, m.fromAxes, m.toAxes = jacobian, linalg.Mul(m.window.Axes, axes), linalg.Mul(along, l.white)
	l.axes, l.response, l.variances = axes, linalg.Mul(axes.T(), slope.T()), make([]float64, m.dim)
	for k, value := range values {
		value = max(value, roundoff*values[m.dim-1], 1/convex.Far)
		floats.Scale(1/value, m.toAxes.RawRowView(k))
		m.trust[k] = square(min(d*meanSquare(along.RawRowView(k))/value, 1))
		l.variances[k] = excess * m.filter.variance(mat.Col(nil, k, axes)) * (parameters/d + unseen*(1-parameters/d/d))
		m.errors[k] = relativeError(l.variances[k], floats.Norm(apply(l.white, l.response.RawRowView(k)), 2))
	}
}

// newton cuts the step along each principal axis by itself, so that one that
// is unclear does not hold the others back.
func (m *dense) newton(y []float64, rate, limit float64) (move []float64, length float64) {
	z := apply(m.toAxes, y)
	for k, v := range z {
		z[k] = clamp(rate*v, limit*m.trust[k])
		length = max(length, math.Abs(z[k]))
	}
	return apply(m.fromAxes, z), length
}

func (m *dense) reaction(x, y []float64) []float64 {
	if m.set != nil {
		step, _ := m.newton(y, -1, convex.Far)
		if rest, bound := m.set.Rest(x, step, y, m.jacobian, m.widths()); bound {
			if r := linalg.Along(y, 1, m.respond(linalg.Sub(rest, x))); kernel.Finite(r) {
				return r
			}
		}
	}
	return make([]float64, m.dim)
}

func (m *dense) bound(moves []float64) []float64 {
	return apply(mat.NewDense(m.dim, m.dim, absolute(linalg.Data(m.jacobian))), moves)
}

// coordinateErrors averages over the axes that make up each coordinate's width.
func (m *dense) coordinateErrors() []float64 {
	errors := make([]float64, m.dim)
	for i, width := range m.widths() {
		var unclear, variance float64
		for k, relative := range m.errors {
			share := square(m.fromAxes.At(i, k) / width)
			variance += share * square(min(relative, clearError))
			if relative > clearError {
				unclear += share
			}
		}
		errors[i] = math.Inf(1)
		if unclear < square(unclearShare) && variance > 0 && finite(variance) {
			errors[i] = min(math.Sqrt(variance), clearError)
		}
	}
	return errors
}

func (m *dense) own(i int) (slope, chord float64) {
	return m.jacobian.At(i, i), 1 / mat.Norm(m.window.Inverse.ColView(i), 2)
}

func (m *dense) directions() int                { return m.dim }
func (m *dense) respond(dx []float64) []float64 { return apply(m.jacobian, dx) }
func (m *dense) solve(y []float64) []float64    { return apply(m.fromAxes, apply(m.toAxes, y)) }
func (m *dense) slopeError() float64            { return floats.Max(m.errors) }
func (m *dense) orientation() float64           { return m.oriented }
func (m *dense) widths() []float64              { return slices.Clone(m.window.Widths) }

func (m *dense) describe(f *auto.Findings) {
	f.Method, f.Common, f.Gain = "averaged Robbins–Monro with a matrix gain", m.sharing, linalg.Mul(m.fromAxes, m.toAxes)
}
