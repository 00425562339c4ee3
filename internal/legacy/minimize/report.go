package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/legacy/auto"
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
	case m.doubt > settled || !m.exact && (m.phase == trying || m.df < 8 || m.calm < 3):
		return infer.TooEarly
	}
	for i := range m.axes {
		switch a := &m.axes[i]; {
		case !a.outer.known() || !a.fine.known() || m.guards[i] < 0.1 && !m.exact && (!a.guard.known() || m.passes() < 6):
			return infer.TooEarly
		case a.outer.z() < 5 || a.ratio() > 0.6:
			return infer.Flat
		case m.dim > 1 && a.ratio() > 0.4:
			return infer.Drifting // a crease stops every direction short of the minimum
		}
	}
	return infer.None
}

// doubtful returns how much flatter than its bend the function may be within
// the error of its slope. At the bottom of t⁴ only the quartic term bounds the
// distance to the minimum.
func (a *axis) doubtful() float64 {
	if a.steepening() < 1.5 {
		return 1
	}
	q, slope := a.quadratic(), math.Abs(a.fine.mean)+2*a.fine.se()
	secant := math.Cbrt(4 * (a.outer.mean - q.mean) * slope * slope)
	return a.bend() / max(2*(q.mean-2*q.se()), secant)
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
		k := a.doubtful()
		variances[i] = k * k * a.fine.variance * (1 + m.doubt + 4/square(a.outer.z()))
		known[i], unseen[i] = k*a.fine.mean, k*(a.quintic()+a.unseen()*max(math.Abs(a.skew.mean), math.Abs(a.wide.mean/a.steepening()-a.fine.mean)))
		if m.exact {
			unseen[i] += a.bend() // the minimum is between the probes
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
	// Beside a kink x creeps down a wall that the slopes do not show, and the
	// measured value lags behind.
	value, lag := m.value, 0.0
	for i := range m.axes {
		if a := &m.axes[i]; a.curved() && a.lopsided > 0 {
			lag += math.Abs(m.lastMove[i]) * a.outer.mean * a.unseen() / 2
		}
	}
	value.shift(0, lag)
	c := auto.Choices{
		Method: "Newton on conjugate probes", Widths: m.widths(), Noise: []float64{math.Sqrt(max(m.variance-tiny, 0))}, Common: m.common,
		Value: value.mean, ValueStdErr: value.se(), HasValue: value.known(),
	}
	if !slices.ContainsFunc(m.axes, func(a axis) bool { return !a.curved() }) {
		if inverse := linalg.Inverse(m.hessian(false)); inverse != nil {
			c.Gain = linalg.Sandwich(m.basis.T(), inverse)
		}
	}
	return c
}
