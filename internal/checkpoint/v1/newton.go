package v1

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/linalg"
)

// The phases of Newton's method. It searched in the first five, and refined in the last two.
const (
	measuring  = iota // the residual at the centre
	scaling           // one coordinate's width
	probing           // the Jacobian
	searching         // a point on the Newton line
	bracketing        // in one dimension, in place of those four
	pooling           // the residual again
	checking          // the Jacobian again
)

// newton is FindRoot's method with full matrices.
type newton struct {
	space
	phase, left, spent int // left counts the evaluations that the phase still needs

	centre   []float64
	previous []float64 // centre
	moved    bool      // the centre has not been evaluated yet
	best     []float64 // centre so far
	samples  int       // at the centre, in rounds while pooling
	residual []float64 // their mean

	// whiten takes a value to noise units and colour takes it back. Between
	// them, quiet projects on the directions without noise.
	whiten, colour, quiet *mat.Dense
	noise                 []float64
	noisy, common         bool

	scale                   []float64
	scaleCentre, scaleDelta []float64  // of the pairs while scaling
	centres, deltas         *mat.Dense // of the pairs for the Jacobian, by rows
	pairs                   int        // of those so far
	narrow, shifted         bool       // they are far below the noise; a constraint moved some
	onLine                  []float64
	sites                   []float64 // of the round while bracketing

	reason infer.Reason // for the search to have no interval
	exact  bool         // without noise, the root is within bound of the centre
	bound  []float64
	fence  []float64 // the bracket of a scalar pool
	pool   pool
}

// pool holds the means x̄ and ȳ over all the centres, and the Jacobian G. The
// estimate is x̄ − G⁻¹ȳ.
type pool struct {
	round          int  // evaluations in one
	open           bool // the current centre is not in the means yet
	n              float64
	x, y, last     []float64  // last is the residual at the previous centre
	noise          *mat.Dense // long-run covariance of one value
	weight, spread float64    // which give its degrees of freedom

	jacobian, inverse *mat.Dense
	doubt             *mat.Dense // covariance of the error of G along dim unit moves
	frame             *mat.Dense // in which a step is at most trust long
	trust, misfit     float64

	smooth, contradicted, bent, singular bool
}

func readNewton(r *reader, s space) *newton {
	d := s.dim
	m := &newton{space: s, phase: r.Int(measuring, checking), left: r.Int(1, 1<<28)}
	r.Skip(1)
	scalePairs := r.Int(1, 4096)
	r.Skip(8)
	m.scaleCentre, m.scaleDelta = r.Floats(d), r.Floats(d)
	r.Skip(d + 1)
	m.spent = r.Count()
	r.Skip(1)
	m.common, m.centre, m.scale = r.Bool(), r.Finite(d), r.Finite(d)
	r.Skip(d)
	m.samples, m.residual = r.Count(), r.Floats(d)
	r.Skip(d * d)
	m.noisy, m.noise = r.Int(0, d) > 0, r.Floats(d)
	r.Skip(d)
	m.whiten, m.colour, m.quiet = r.matrix(d), r.matrix(d), r.matrix(d)
	m.shifted, m.pairs = r.Bool(), r.Count()
	r.Skip(1)
	m.centres, m.deltas = r.matrix(d), r.matrix(d)
	r.Skip(3*d*d + 2*d + 2)
	m.reason, m.narrow = infer.Reason(r.Int(int(infer.TooEarly), int(infer.Flat))), r.Int(0, 2) == 0
	r.Skip(15)
	m.moved, m.exact, m.previous = r.Bool(), r.Bool(), r.Finite(d)
	r.Skip(d * d)
	m.bound = r.Floats(d)
	r.Skip(12 + 2*d)
	m.onLine = r.Floats(d)
	r.Skip(3*d*d + 2*d + 2)
	visited, planned := r.Int(0, 96), r.Int(0, 4)
	r.Skip(4 * visited)
	m.sites = r.Finite(planned)
	r.Skip(2)
	m.fence = r.Floats(2)
	r.Skip(10)
	m.pool = readPool(r, d)
	m.best = r.Floats(d)
	r.Skip(d*d + d + 2)

	if m.phase == scaling && m.left != 2*scalePairs || m.phase == bracketing && (m.left > 256 || d > 1 || planned == 0) {
		r.Fail("its round of %d points cannot be planned", m.left)
	}
	s.require(r, m.centre)
	return m
}

func readPool(r *reader, d int) pool {
	p := pool{round: r.Int(1, 2048), contradicted: r.Count() > 0}
	r.Skip(3)
	p.open, p.smooth, p.bent = r.Bool(), r.Bool(), r.Bool()
	p.n, p.weight, p.spread = r.Float(), r.Float(), r.Float()
	r.Skip(1)
	p.trust = r.Float()
	r.Skip(1)
	p.misfit = r.Float()
	r.Skip(2)
	p.frame = r.matrix(d)
	r.Skip(4 * d * d)
	p.jacobian, p.inverse, p.doubt = r.matrix(d), r.matrix(d), r.matrix(d)
	r.Skip(1)
	p.singular = r.Count() > 0
	r.Skip(1)
	p.x, p.y, p.last, p.noise = r.Floats(d), r.Floats(d), r.Floats(d), r.matrix(d)
	return p
}

func (m *newton) oneSided() bool { return m.phase == probing && m.narrow && !m.shifted }

// pass returns the number of evaluations that probe every direction once.
func (m *newton) pass() int {
	if m.oneSided() {
		return m.dim + 1
	}
	return 2 * m.dim
}

func (m *newton) size() int {
	switch m.phase {
	case scaling:
		return m.left
	case pooling:
		return min(m.left, m.pool.round)
	case probing, checking:
		return min(m.left, m.pass()*max(256/m.pass()&^7, 8))
	}
	return min(m.left, 256)
}

func (m *newton) point(dst []float64, i int) int {
	switch m.phase {
	case scaling:
		m.probe(dst, m.scaleCentre, side(i), m.scaleDelta)
		return i &^ 1
	case probing, checking:
		k, j := i%m.pass(), (m.pairs%m.dim+i/2)%m.dim
		if m.oneSided() {
			m.probe(dst, m.centre, min(float64(k), 1), m.deltas.RawRowView(max(k-1, 0)))
		} else {
			m.probe(dst, m.centres.RawRowView(j), side(i), m.deltas.RawRowView(j))
		}
		if m.phase == probing && m.narrow {
			return i - k
		}
		return i &^ 1
	case bracketing:
		dst[0] = m.sites[i%len(m.sites)]
	case searching:
		copy(dst, m.onLine)
	default:
		copy(dst, m.centre)
	}
	return i
}

func (m *newton) findings() auto.Findings {
	f := auto.Findings{Method: "Newton search", Widths: m.scale, Noise: m.noise, Common: m.common}
	if m.pairs > 0 {
		f.Widths = columnNorms(m.deltas)
	}
	if m.phase >= pooling || m.exact {
		f.Gain = m.pool.inverse
	}
	return f
}

func (m *newton) report(t *Tuned) {
	t.Findings = m.findings()
	if m.phase >= pooling {
		s := m.solve(t.Findings.Widths)
		t.Estimate, t.Errors, t.Findings.Method, t.Findings.Pooled = s.x, m.errors(s), "pooled Newton", s.n
		return
	}
	t.Estimate = m.centre
	if m.moved {
		t.Estimate = m.previous
	}
	t.Errors.Withheld = m.reason
	if m.exact && !m.noisy {
		t.Errors = normalErrors(linalg.New(m.dim), slices.Repeat([]float64{1}, m.dim), m.bound)
	}
}

// solution is the pool's estimate.
type solution struct {
	x     []float64
	n     float64   // evaluations behind it
	mean  []float64 // of the centres
	quiet []float64 // the part of the step that no noise obscures
	bound bool      // a constraint binds
	cut   bool      // the step went beyond what the search had seen
}

// solve takes a Newton step from the pooled means, with the current centre in them.
func (m *newton) solve(widths []float64) solution {
	p := &m.pool
	s, y := solution{n: p.n, mean: p.x}, p.y
	if n := float64(m.samples) * float64(p.round); p.open && n > 0 {
		s.n += n
		s.mean = linalg.Along(p.x, n/s.n, linalg.Sub(m.centre, p.x))
		y = linalg.Along(p.y, n/s.n, linalg.Sub(m.residual, p.y))
	}
	base, latest := m.centre, m.residual
	if m.samples == 0 {
		base, latest = m.previous, p.last
	}
	quiet := func(y []float64) []float64 {
		return linalg.Apply(m.colour, linalg.Apply(m.quiet, linalg.Apply(m.whiten, y)))
	}
	r := linalg.Along(y, 1, linalg.Apply(p.jacobian, linalg.Sub(base, s.mean)))
	floats.Add(r, quiet(linalg.Sub(latest, r)))
	s.quiet = linalg.Apply(p.inverse, quiet(latest))
	step := linalg.Apply(p.inverse, r)
	floats.Scale(-1, step)
	s.x, s.bound = m.restPoint(base, step, r, p.jacobian, widths)
	step = linalg.Sub(s.x, base)
	if length := floats.Norm(linalg.Apply(p.frame, step), 2) / p.trust; !(length <= 1) {
		s.x, s.cut = linalg.Along(base, 1/length, step), true
	}
	if lo, hi := m.fence[0], m.fence[1]; m.dim == 1 && (s.x[0] < lo || s.x[0] > hi) {
		s.x[0], s.cut = (min(max(s.x[0], lo), hi)+(lo+hi)/2)/2, true
		m.project(s.x)
	}
	return s
}

func (m *newton) errors(s solution) infer.Errors {
	p, d := &m.pool, float64(m.dim)
	lever := floats.Norm(linalg.Apply(m.whiten, linalg.Apply(p.jacobian, linalg.Sub(s.x, s.mean))), 2)
	relative := linalg.Sandwich(m.whiten, p.doubt) // error of the Jacobian
	values, _ := linalg.Eigen(relative)
	switch {
	case s.bound:
		return infer.Errors{Withheld: infer.Constrained}
	case p.singular:
		return infer.Errors{Withheld: infer.Flat}
	case m.dim > 1 && s.n < 400*d && m.narrow, p.weight == 0,
		values == nil || max(values[m.dim-1]/3, 1.5*relative.Trace()/d) > 0.25:
		return infer.Errors{Withheld: infer.TooEarly}
	case p.contradicted || s.cut || p.bent || lever*lever > (3*d+25)/s.n:
		return infer.Errors{Withheld: infer.Drifting}
	}
	cov, doubt := linalg.Sandwich(p.inverse, p.noise), linalg.Sandwich(p.inverse, p.doubt)
	df, bias := make([]float64, m.dim), make([]float64, m.dim)
	for i := range m.dim {
		df[i] = p.weight * p.weight / p.spread
		if v := cov.At(i, i); v > 0 {
			df[i] = max(1/(1/df[i]+2*doubt.At(i, i)/v/d), 2)
		}
		bias[i] = 2*math.Abs(s.quiet[i]) + 1e-15*math.Abs(s.x[i])
	}
	rough := 1.0
	if !p.smooth && m.spent > 5000 {
		rough += 6 * max(p.misfit-1-1/math.Sqrt(d), 0)
	}
	cov.Apply(func(i, j int, v float64) float64 { return rough*v/s.n + doubt.At(i, j)*lever*lever/d }, cov)
	return normalErrors(cov, df, bias)
}
