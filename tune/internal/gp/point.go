package gp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A Point is the posterior at one place. It is valid until the model changes.
type Point struct {
	X    []float64
	Mean float64

	model      *Model
	covariance []float64 // with the function at each row
}

// At returns the posterior at x, which it keeps.
func (m *Model) At(x []float64) Point {
	c := m.covariances(x)
	return Point{X: x, Mean: m.prior(x) + floats.Dot(c, m.weights), model: m, covariance: c}
}

// Moved is At for a point that differs from p in few coordinates. It takes no
// time for the others.
func (p Point) Moved(x []float64) Point {
	m := p.model
	moved := Point{X: x, model: m, covariance: slices.Clone(p.covariance)}
	for i, ax := range m.axes {
		if x[i] == p.X[i] {
			continue
		}
		for j := range m.rows {
			at := m.rows[j].X[i]
			moved.covariance[j] *= ax.factor(ax.nearness(x[i], at)) / ax.factor(ax.nearness(p.X[i], at))
		}
	}
	moved.Mean = m.prior(x) + floats.Dot(moved.covariance, m.weights)
	return moved
}

// Apart returns the standard deviation of the function at p less that at q.
func (p Point) Apart(q Point) float64 {
	m := p.model
	return m.spread(2*(m.amplitude-m.between(p.X, q.X)), floats.SubTo(make([]float64, len(m.rows)), p.covariance, q.covariance))
}

// StdDev returns that of the function at p.
func (p Point) StdDev() float64 { return p.model.spread(p.model.amplitude, slices.Clone(p.covariance)) }

// spread returns the posterior standard deviation of a quantity, from its prior
// variance and its covariance with each value, which it spoils.
func (m *Model) spread(variance float64, covariance []float64) float64 {
	m.factor.solve(covariance)
	return math.Sqrt(m.scale * max(variance-floats.Dot(covariance, covariance), 0))
}
