package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/linalg"
)

// withheld says why the model cannot be trusted for an interval.
func (m *dense) withheld() infer.Reason {
	switch {
	case m.reason == infer.Constrained:
		return m.reason
	case slices.ContainsFunc(m.axes, func(a axis) bool { return a.blanks > 1 }):
		return infer.Flat
	case m.reason != infer.None:
		return m.reason
	case m.doubt > settled || m.phase == trying && !m.exact || m.df < 8:
		return infer.TooEarly
	}
	for i := range m.axes {
		switch a := &m.axes[i]; {
		case !a.outer.known() || !a.fine.known():
			return infer.TooEarly
		case a.outer.z() < 5 || a.ratio() > 0.6 || a.ratio() < 0.02:
			return infer.Flat
		case m.dim > 1 && a.ratio() > 0.4:
			return infer.Drifting // a crease stops every direction short of the minimum
		}
	}
	return infer.None
}

func (m *dense) Errors() infer.Errors {
	if why := m.withheld(); why != infer.None {
		return infer.Errors{Withheld: why}
	}
	inverse := linalg.Inverse(m.hessian(false))
	if inverse == nil {
		return infer.Errors{Withheld: infer.Flat}
	}
	effect := linalg.Mul(m.basis.T(), inverse) // of an error in the slopes on x
	variances, known, unseen := make([]float64, m.dim), make([]float64, m.dim), make([]float64, m.dim)
	for i := range m.axes {
		a := &m.axes[i]
		variances[i] = a.fine.variance * (1 + m.doubt + 4/square(a.outer.z()))
		known[i] = a.fine.mean
		// Extrapolation removes a bias of order width², and half that of a kink.
		unseen[i] = math.Abs(a.skew.mean) * clip(0.9-0.4*a.power(), 0.1, 0.5)
		if m.exact {
			unseen[i] += a.stiffness()
		}
	}
	cov := linalg.Sandwich(effect, linalg.Diag(variances))
	e := infer.Errors{
		StdErr: make([]float64, m.dim), DF: slices.Repeat([]float64{4 + 3*m.effort}, m.dim), Bias: linalg.Apply(effect, known),
		Covariance: func() *mat.SymDense { return linalg.Sym(cov) },
	}
	for k, reach := range linalg.RowNorms(linalg.Mul(effect, linalg.Diag(unseen))) {
		e.StdErr[k], e.Bias[k] = math.Sqrt(cov.At(k, k)), math.Abs(e.Bias[k])+reach
	}
	return e
}

func (m *dense) Choices() auto.Choices {
	c := auto.Choices{
		Method: "Newton on conjugate probes", Widths: m.widths(), Noise: []float64{math.Sqrt(max(m.variance-tiny, 0))}, Common: m.common,
		Value: m.value.mean, ValueStdErr: m.value.se(), HasValue: m.value.known(),
	}
	if !slices.ContainsFunc(m.axes, func(a axis) bool { return !a.curved() }) {
		if inverse := linalg.Inverse(m.hessian(false)); inverse != nil {
			c.Gain = linalg.Sandwich(m.basis.T(), inverse)
		}
	}
	return c
}
