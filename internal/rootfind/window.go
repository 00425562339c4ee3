package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/losses"
)

// This file shapes the dense model's window, so that R responds about equally in
// all its directions. That undoes both units and collinearity.

func (m *dense) resize(x, residual []float64, variance float64, n *noise) {
	l := &m.last
	if l.axes == nil {
		return
	}
	r, factors := apply(l.white, residual), make([]float64, m.dim)
	for k, reading := range m.readings(r, variance, n) {
		factors[k] = reading.factor()
		if l.blocked > losses.Tolerable { // growth would undo the narrowing below
			factors[k] = min(factors[k], 1)
		}
		if n.unproven { // no response is too large for noise that has yet to show
			factors[k] = max(factors[k], 1)
		}
	}
	change := linalg.Sandwich(l.axes, linalg.Diag(factors))
	for _, t := range l.trials {
		if t.blocked {
			narrow(change, t.z, lossShrink)
		} else if t.n > 0 {
			stake := meanSquare(apply(l.white, t.odd)) + meanSquare(r)
			narrow(change, t.z, bendLimit(t.bend, t.bendChance+square(curvature)*stake))
		}
	}
	m.reshape(change, x)
}

// readings describes each principal axis, given the whitened residual r.
func (m *dense) readings(r []float64, variance float64, n *noise) []reading {
	l, readings := &m.last, make([]reading, m.dim)
	left, unclear := floats.Dot(r, r), 0
	for k := range readings {
		response := apply(l.white, l.response.RawRowView(k))
		size := floats.Norm(response, 2)
		readings[k] = reading{response: size, variance: l.variances[k], spread: n.spreadAlong(l.response.RawRowView(k), l.unit)}
		if m.errors[k] >= 1 {
			unclear++
			continue
		}
		along := square(floats.Dot(response, r) / size)
		readings[k].residual, left = math.Sqrt(max(along-loudness(1)*variance, 0)), left-along
	}
	// The axes with no clear response share the rest of the residual.
	for k := range readings {
		if m.errors[k] >= 1 {
			readings[k].residual = math.Sqrt(max(left/float64(unclear)-loudness(unclear)*variance, 0))
		}
	}
	return readings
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

// bendLimit returns the most that a width may be multiplied by, given the mean
// square of a pair's even part, and how much of that is allowed. An even part grows
// at least as the square of the width.
func bendLimit(bend, allowed float64) float64 {
	return max(clamp(math.Pow(allowed/bend, 0.25), fastGrowth), maxShrink)
}

func (m *dense) scale(factor float64, x []float64) {
	m.reshape(mat.NewDiagDense(m.dim, slices.Repeat([]float64{factor}, m.dim)), x)
	m.fromAxes.Scale(factor, m.fromAxes)
	m.toAxes.Scale(1/factor, m.toAxes)
}

// reshape changes the window about x, within the limits, and carries the slope over.
func (m *dense) reshape(change mat.Matrix, x []float64) {
	before := m.window
	invertible := m.window.Reshape(change, func(i int, w float64) float64 { return limitWidth(w, x, i, m.set) })
	if invertible {
		m.filter.carry(linalg.Mul(before.Inverse, m.window.Axes))
	} else {
		m.forget()
	}
}
