// Package gp fits a Gaussian process to noisy values in the unit cube.
//
// A warped value is the sum of a smooth function of the point, a slow drift in
// time, and noise with outliers. The hyperparameters are the most probable ones
// under weak priors.
package gp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// At most maxLearned rows choose the hyperparameters, which takes their number cubed.
// With many coordinates they are fewer, so that the factors of the kernel in their
// covariance matrix number at most maxFactors.
const maxLearned, maxFactors = 128, 1 << 19

// Spec describes what is modelled.
type Spec struct {
	// Unordered marks the coordinates that hold whole numbers with no order.
	Unordered []bool
	// Binary says that each value is 0 or 1. Such values are not warped, and none
	// is an outlier.
	Binary bool
}

// Row is a value, with where and when it was measured.
type Row struct {
	X       []float64
	Time, Y float64
	// Count is the number of values whose mean Y is.
	Count float64
	// ID is the caller's.
	ID int

	clock float64 // Time, as the kernel takes it
}

// Model is the posterior of the function. Its methods work on the warped scale,
// unless they say otherwise.
type Model struct {
	kernel
	warp   warp
	robust bool // against outliers

	// The prior mean is a constant, plus a bowl in units that follow from the values.
	centre, bowl, bowlUnit float64

	scatter float64 // the held-out error, when the hyperparameters were learned

	extra      []float64 // each row's variance as an outlier
	rows       []Row
	covariance [][]float64 // of the function at each row and the rows before it
	factor     cholesky    // of the covariance of the values
	whitened   []float64   // the values less their prior mean, solved by the factor
	weights    []float64   // of the rows' kernels in the posterior mean
	scale      float64     // the variance that the kernel is relative to
}

// Fit returns the model of the rows, which must be in order of time. There must be
// at least one. It keeps their points.
func Fit(spec Spec, rows []Row) *Model {
	learned, rest := Thin(rows, min(maxLearned, 1+int(math.Sqrt(maxFactors/float64(len(spec.Unordered))))))
	m := newLearner(spec, learned).learn()
	m.Add(rest...)
	return m
}

// Thin picks at most n rows at even intervals, the last among them.
func Thin(rows []Row, n int) (picked, rest []Row) {
	for i, r := range rows {
		if (i+1)*n/len(rows) > i*n/len(rows) {
			picked = append(picked, r)
		} else {
			rest = append(rest, r)
		}
	}
	return picked, rest
}

// Add conditions the model on more rows, under the same hyperparameters.
func (m *Model) Add(rows ...Row) {
	for _, r := range rows {
		p, extra := m.project(r), 0.0
		if m.judges() {
			residual := m.residual(p)
			extra = p.unexplained * inflation(residual*residual/p.unexplained, m.scale)
		}
		m.extend(p, extra)
		m.scale = floats.Dot(m.whitened, m.whitened) / float64(len(m.rows))
	}
	m.settle()
}

// prior returns the prior mean at x.
func (m *Model) prior(x []float64) float64 { return m.centre + m.bowl*m.bowlAt(x) }

// bowlAt is a parabola along each ordered coordinate, with a mean of 0 over the
// cube. It is flat beyond the cube, where earlier measurements may lie.
func (m *Model) bowlAt(x []float64) (sum float64) {
	for i, ax := range m.axes {
		if math.IsInf(ax.farthest, 1) {
			sum += 12*min((x[i]-0.5)*(x[i]-0.5), 0.25) - 1
		}
	}
	return m.bowlUnit * sum
}

// Expecting returns a copy that is as sure of the function as if the rows had been
// measured, and has the same mean. Their values are not used.
func (m *Model) Expecting(rows []Row) *Model {
	c := *m
	c.rows, c.factor = slices.Clip(c.rows), slices.Clip(c.factor)
	for _, r := range rows {
		p := c.project(r)
		c.rows, c.factor = append(c.rows, p.Row), c.factor.extend(p.solved, p.unexplained)
	}
	c.weights = append(slices.Clip(c.weights), make([]float64, len(rows))...)
	return &c
}

// projection relates a new value to those in the model.
type projection struct {
	Row
	covariance  []float64 // of the function alone
	solved      []float64 // the covariance of the values, solved by the factor
	unexplained float64   // the new value's variance, given the others
}

func (m *Model) project(r Row) projection {
	n := len(m.rows)
	r.clock = m.clock(r.Time)
	p := projection{Row: r, covariance: m.covariances(r.X), solved: make([]float64, n, n+1)}
	for j := range m.rows {
		p.solved[j] = p.covariance[j] + m.drift*persistence(r.clock, m.rows[j].clock)
	}
	m.factor.solve(p.solved)
	p.unexplained = m.noise/r.Count + max(m.amplitude+m.drift-floats.Dot(p.solved, p.solved), 0)
	return p
}

// residual returns a new value less what the model predicts for it.
func (m *Model) residual(p projection) float64 {
	return m.warp.apply(p.Y) - m.prior(p.X) - floats.Dot(p.solved, m.whitened)
}

// extend adds a row, with extra variance. The model must then be settled.
func (m *Model) extend(p projection, extra float64) {
	m.whitened = append(m.whitened, m.residual(p)/math.Sqrt(p.unexplained+extra))
	m.rows, m.covariance = append(m.rows, p.Row), append(m.covariance, p.covariance)
	m.factor, m.extra = m.factor.extend(p.solved, p.unexplained+extra), append(m.extra, extra)
}

// settle updates what follows from the factor and the values.
func (m *Model) settle() {
	m.weights = slices.Clone(m.whitened)
	m.factor.solveTransposed(m.weights)
	m.scale = floats.Dot(m.whitened, m.whitened) / float64(len(m.rows))
}

// Fitted returns the posterior mean of the function at each row.
func (m *Model) Fitted() []float64 {
	means := make([]float64, len(m.rows))
	for j, earlier := range m.covariance {
		means[j] += m.prior(m.rows[j].X) + m.amplitude*m.weights[j] + floats.Dot(earlier, m.weights[:j])
		floats.AddScaled(means[:j], m.weights[j], earlier)
	}
	return means
}

// Rows returns those of the model, in the order of Fitted. They must not be changed.
func (m *Model) Rows() []Row { return m.rows }

// covariances returns that of the function at x with the function at each row.
func (m *Model) covariances(x []float64) []float64 {
	c := make([]float64, len(m.rows))
	for j := range m.rows {
		c[j] = m.between(x, m.rows[j].X)
	}
	return c
}
