package rootfind

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/linalg"
)

// This file shapes the dense model's window, so that R responds about equally in
// all its directions. That undoes both units and collinearity.

func (m *dense) resize(x, residual []float64, variance float64, n *noise) {
	l := &m.last
	if l.axes == nil {
		return
	}
	r, factors := apply(l.white, residual), make([]float64, m.dim)
	// A direction that makes no difference would otherwise grow until it swamped the others.
	room, grown := max(blindGrowth*n.persistence/variance/m.blind, 1), 1.0
	for k, reading := range m.readings(r, variance, n) {
		if factors[k] = reading.factor(); reading.residual == 0 && m.blurs[k] >= 1 {
			factors[k] = min(factors[k], room)
			grown = max(grown, factors[k])
		}
	}
	if m.blind *= grown; m.blur() < enoughBlur {
		m.blind = 1
	}
	change := linalg.Sandwich(l.axes, linalg.Diag(factors))
	for j := range m.shapes {
		s := &m.shapes[j]
		if s.barred = max(s.barred-1, 0); s.overstated(m.dim) {
			s.barred = barredReviews
		}
		if s.saturated(m.dim) && m.blur() < enoughBlur { // a vague slope can feign it
			axis := make([]float64, m.dim)
			axis[j] = 1
			narrow(change, axis, retreatShrink)
		}
	}
	for _, t := range l.trials {
		if t.blocked {
			narrow(change, t.z, retreatShrink)
		} else if t.n > 0 {
			stake := meanSquare(apply(l.white, t.odd)) + meanSquare(r)
			narrow(change, t.z, min(misfitLimit(t.evens, t.evenChance+square(curvature)*stake), misfitLimit(t.odds, t.oddChance+square(bend)*stake)))
		}
	}
	window, before := linalg.Mul(m.window, change), m.widths()
	for i, after := range linalg.RowNorms(window) {
		if cut := n.growthLimit(i, residual[i], variance, l.trials[0].n) * before[i] / after; cut < 1 {
			floats.Scale(cut, window.RawRowView(i))
		}
	}
	m.reshape(window, x)
}

// readings describes each principal axis, given the whitened residual r.
func (m *dense) readings(r []float64, variance float64, n *noise) []reading {
	l, readings := &m.last, make([]reading, m.dim)
	left, weakest, unclear := floats.Dot(r, r), math.Inf(1), 0
	for k := range readings {
		response := apply(l.white, l.response.RawRowView(k))
		size := floats.Norm(response, 2)
		readings[k] = reading{
			response: size, doubt: wary * l.doubts[k], spread: spreadAlong(l.response.RawRowView(k), l.unit, n) * math.Pow(max(m.filter.meanExcess(), 1), excessPower),
		}
		if weakest = min(weakest, size); m.blurs[k] >= 1 {
			unclear++
			continue
		}
		along := square(floats.Dot(response, r) / size)
		readings[k].residual, left = math.Sqrt(max(along-loudness(1)*variance, 0)), left-along
	}
	// The axes with no clear response share the rest of the residual.
	for k := range readings {
		reading := &readings[k]
		if m.blurs[k] >= 1 {
			reading.residual = math.Sqrt(max(left/float64(unclear)-loudness(unclear)*variance, 0))
		}
		// Well above the noise a misfit shows by itself, so size matters only beside the others'.
		// Nor is any response too large for noise that has yet to show.
		reading.harmless = n.unproven || reading.response > min(obvious*math.Sqrt(n.persistence), nearFloor/n.floor) && reading.response < imbalance*weakest
	}
	return readings
}

// spreadAlong returns the mean absolute deviation, in units, of the equations
// that make up the response y. It is 0 while some equation is silent, since
// nothing is then known to be too small.
func spreadAlong(y, unit []float64, n *noise) float64 {
	if n.silent() {
		return 0
	}
	var sum, total float64
	for i, u := range unit {
		weight := square(y[i]/u) + 1/convex.Far
		sum, total = sum+weight*n.spreadIn(i, u), total+weight
	}
	return sum / total
}

// narrow cuts a change of the window so that it stretches z by no more than limit.
func narrow(change *mat.Dense, z []float64, limit float64) {
	stretched, length := apply(change, z), floats.Norm(z, 2)
	if cut := limit * length / floats.Norm(stretched, 2); cut < 1 {
		for i, v := range stretched {
			floats.AddScaled(change.RawRowView(i), (cut-1)*v/length/length, z)
		}
	}
}

// misfitLimit returns the most that a width may be multiplied by, given the mean
// square of a departure from linearity, and how much of that is allowed.
func misfitLimit(misfit, allowed float64) float64 {
	if misfit == 0 {
		return math.Inf(1)
	}
	// A departure grows at least as the square of the width.
	if limit := math.Pow(allowed/misfit, 0.25); limit > maxShrink {
		return limit
	}
	return maxShrink
}

func (m *dense) scale(factor float64, x []float64) {
	window := mat.DenseCopyOf(m.window)
	window.Scale(factor, window)
	m.reshape(window, x)
	m.fromAxes.Scale(factor, m.fromAxes)
	m.toAxes.Scale(1/factor, m.toAxes)
}

// reshape takes a new window, within the limits, and carries the slope over.
func (m *dense) reshape(window *mat.Dense, x []float64) {
	widths := linalg.RowNorms(window)
	for i, w := range widths {
		widths[i] = limitWidth(w, x, i, m.set)
		floats.Scale(widths[i]/w, window.RawRowView(i))
	}
	inverse := linalg.Inverse(window)
	if inverse == nil {
		m.restart(widths)
		return
	}
	m.filter.carry(linalg.Mul(m.inverse, window))
	m.window, m.inverse = window, inverse
}
