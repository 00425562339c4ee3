package v1

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/linalg"
)

// The phases of the conjugate method.
const (
	starting = iota // values at x
	crossing        // mixed differences
	guarding        // narrow pairs
	sweeping        // slope and curvature along each direction
	trying          // points along the step
)

// groupOffsets holds, for each phase, where the points that share their random
// numbers lie along their direction.
var groupOffsets = [...][]float64{
	starting: {0},
	crossing: {0.5, -0.5, 0.5, -0.5},
	guarding: {1, -1},
	sweeping: {0, 1, -1, 0.5, -0.5},
	trying:   {0, 1.0 / 16, 0.25, 0.5, 1, 1.5, 2.25, 4},
}

// conjugate is Minimize's method with a full basis of probe directions.
type conjugate struct {
	space
	phase, spent int
	groups, done int // in the round, and before it in the phase

	x, centre      []float64 // the probes' centre is x, unless a constraint is in the way
	step, lastMove []float64
	value          belief

	basis    *mat.Dense // one direction in each row
	axes     []axis
	coupling *mat.Dense // the Hessian in the basis, scaled to a unit diagonal
	doubt    float64    // the squared error of a row of that

	variance, df  float64 // of one value
	common, exact bool

	effort float64 // passes through the directions in a sweep
	reason infer.Reason
	calm   int // sweeps in a row with a short step
}

func readConjugate(r *reader, s space) *conjugate {
	const most = 1 << 24
	d := s.dim
	m := &conjugate{space: s, phase: r.Int(starting, trying), groups: min(r.Int(1, most), 128), done: r.Int(0, most)}
	r.Skip(2)
	m.spent = r.Count()
	r.Skip(d)
	m.x = r.Finite(d)
	r.Skip(d)
	m.centre, m.basis, m.value = r.Finite(d), r.matrix(d), readBelief(r)
	r.Skip(2)
	for range d {
		m.axes = append(m.axes, readAxis(r))
	}
	m.coupling = r.matrix(d)
	r.Skip(d * d)
	m.lastMove, m.doubt = r.Floats(d), r.Float()
	r.Skip(2*d + 8)
	m.variance, m.df = r.Float(), r.Float()
	r.Skip(1)
	m.common, m.exact, m.effort, m.step = r.Bool(), r.Bool(), r.Float(), r.Finite(d)
	for i, width := range r.Finite(d) {
		m.axes[i].narrowGuard = width < 0.1
	}
	r.Skip(3)
	m.reason, m.calm = infer.Reason(r.Int(int(infer.None), int(infer.Flat))), r.Count()
	r.Skip(26)
	if m.phase == crossing && d == 1 {
		r.Fail("it crosses directions in one dimension")
	}
	return m
}

func (m *conjugate) size() int {
	n := m.groups * len(groupOffsets[m.phase])
	if m.phase != sweeping {
		return n
	}
	if !slices.Equal(m.x, m.centre) {
		n += 2 + n/6
	}
	return octet(n)
}

func (m *conjugate) point(dst []float64, i int) int {
	offsets, direction := groupOffsets[m.phase], m.basis.RawRowView
	group, k := m.done+i/len(offsets), i%len(offsets)
	t, j := jitter(m.spent+i), group%m.dim
	switch {
	case m.phase == starting || i >= m.groups*len(offsets):
		m.probe(dst, m.x, t, direction(i%m.dim))
		return i
	case m.phase == sweeping:
		m.probe(dst, m.centre, offsets[k]+t, direction(j))
	case m.phase == guarding:
		m.probe(dst, m.centre, offsets[k]*m.axes[j].guardWidth()*(1+t), direction(j))
	case m.phase == crossing:
		p, q := 1, group%(m.dim*(m.dim-1)/2)
		for ; q >= p; p++ {
			q -= p
		}
		floats.AddScaledTo(dst, m.centre, side(k/2)/2, direction(p))
		m.probe(dst, dst, offsets[k]+t, direction(q))
	default:
		m.probe(dst, m.x, offsets[k]+t, m.step)
	}
	return i - k
}

func (m *conjugate) report(t *Tuned) {
	f := &t.Findings
	f.Method, f.Widths, f.Common = "Newton on conjugate probes", columnNorms(m.basis), m.common
	f.Noise = []float64{math.Sqrt(max(m.variance-tiny, 0))}
	var lag, groups float64 // lag is that of the measured value behind x, beside a kink
	curved := true
	for i, a := range m.axes {
		if a.curved() && a.lopsided {
			lag += math.Abs(m.lastMove[i]) * a.outer.mean * a.unseen() / 2
		}
		groups += a.groups()
		curved = curved && a.curved()
	}
	f.Value, f.ValueStdErr, f.HasValue = m.value.mean, math.Sqrt(m.value.variance+lag*lag), m.value.known()
	if !m.exact && (m.reason == infer.None || m.reason == infer.Constrained) {
		f.Pooled = clip(groups*float64(len(groupOffsets[sweeping])), 0, float64(m.spent))
	}
	inverse := linalg.Inverse(m.hessian())
	if curved && inverse != nil {
		f.Gain = linalg.Sandwich(m.basis.T(), inverse)
	}
	t.Estimate, t.Errors = m.x, m.errors(inverse)
}

// hessian returns a positive definite model of the Hessian in the basis.
func (m *conjugate) hessian() *mat.Dense {
	root := linalg.New(m.dim)
	for i, a := range m.axes {
		curvature := a.bend()
		if !a.curved() {
			curvature = max(a.stiffness(), math.Abs(a.wide.mean)/4)
		}
		root.Set(i, i, math.Sqrt(curvature))
	}
	values, vectors := linalg.Eigen(m.coupling)
	if values == nil {
		return linalg.Mul(root, root)
	}
	least := 0.03 + min(math.Sqrt(m.doubt)/2, 0.1)
	if m.exact {
		least = 1e-4
	}
	for k, v := range values {
		values[k] = max(math.Abs(v), least)
	}
	return linalg.Sandwich(linalg.Mul(root, vectors), linalg.Diag(values))
}

func (m *conjugate) withheld() infer.Reason {
	switch {
	case m.reason != infer.Constrained && slices.ContainsFunc(m.axes, func(a axis) bool { return a.blank }):
		return infer.Flat
	case m.reason != infer.None:
		return m.reason
	case m.doubt > 0.12 || !m.exact && (m.phase == trying || m.df < 8 || m.calm < 3):
		return infer.TooEarly
	}
	for _, a := range m.axes {
		switch {
		case !a.outer.known() || !a.fine.known() || a.narrowGuard && !m.exact && (!a.guard.known() || m.effort < 6):
			return infer.TooEarly
		case a.outer.z() < 5 || a.ratio() > 0.6:
			return infer.Flat
		case m.dim > 1 && a.ratio() > 0.4:
			return infer.Drifting
		}
	}
	return infer.None
}

// errors carries those of the slopes to x, through the inverse Hessian.
func (m *conjugate) errors(inverse *mat.Dense) infer.Errors {
	if why := m.withheld(); why != infer.None {
		return infer.Errors{Withheld: why}
	}
	if inverse == nil {
		return infer.Errors{Withheld: infer.Flat}
	}
	variances, known, unseen := make([]float64, m.dim), make([]float64, m.dim), make([]float64, m.dim)
	for i, a := range m.axes {
		k := a.flattening()
		variances[i] = k * k * a.fine.variance * (1 + m.doubt + 4/square(a.outer.z()))
		known[i], unseen[i] = k*a.fine.mean, k*a.bias()
		if m.exact {
			unseen[i] += a.bend()
		}
	}
	effect := linalg.Mul(m.basis.T(), inverse)
	bias := linalg.RowNorms(linalg.Mul(effect, linalg.Diag(unseen)))
	for i, v := range linalg.Apply(effect, known) {
		bias[i] += math.Abs(v)
	}
	return normalErrors(linalg.Sandwich(effect, linalg.Diag(variances)), slices.Repeat([]float64{4 + 3*m.effort}, m.dim), bias)
}
