package v1

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/infer"
)

// stepRound is the number of evaluations behind a step of FindRoot's averaged methods.
const stepRound = 8

// readRootFinder reads FindRoot's method: the diagonal one or the dense one, in blocks.
func readRootFinder(r *reader, s space) (planner, reporter) {
	var b blocks
	switch kind := r.Text(); {
	case kind == "diagonal":
		m := readDiagonal(r, s)
		b.plan, b.source = m, m
	case kind == "dense" && s.dim <= maxDense:
		b.plan, b.source = readDenseRootFinder(r, s)
	default:
		r.Fail("it has no root finder %.80q in %d dimensions", kind, s.dim)
		return nil, nil
	}
	r.Skip(1)
	b.length = r.Int(1, 1<<15)
	r.Skip(3)
	if !r.OK() {
		return nil, nil
	}
	b.done = r.Int(0, b.plan.size()*b.length-1)
	if b.done > 0 {
		r.Skip(b.plan.size() * s.dim)
		if b.length == 1 {
			r.Fail("its round is half absorbed")
		}
	}
	return b, b
}

// readDenseRootFinder reads Newton's method, and the others that may have its turn.
func readDenseRootFinder(r *reader, s space) (plan planner, source reporter) {
	m := readNewton(r, s)
	plan, source = m, m
	r.Skip(1)
	sweeping, light, gliding, brief := r.Bool(), r.Bool(), r.Bool(), r.Bool()
	if gliding {
		g := readMatrixGain(r, m)
		plan = g
		if !brief {
			source = g
		}
	}
	if sweeping {
		plan = readSweep(r, s)
	}
	if light {
		r.Match("root finder", "diagonal")
		d := readDiagonal(r, s)
		plan, source = d, d
	}
	return plan, source
}

// blocks gave a method the means of runs of evaluations, if the noise was autocorrelated.
type blocks struct {
	plan   planner
	source reporter
	length int // of a run
	done   int // evaluations of the method's round that are in closed rounds
}

func (b blocks) size() int {
	n := b.plan.size()
	return min(n*b.length-b.done, max(n, 256))
}

func (b blocks) point(dst []float64, i int) int {
	if stream := b.plan.point(dst, (b.done+i)/b.length); b.length == 1 {
		return stream
	}
	return i
}

func (b blocks) report(t *Tuned) {
	b.source.report(t)
	if b.length > 1 {
		f := &t.Findings
		f.Method += fmt.Sprintf(", in blocks of %d", b.length)
		f.Pooled *= float64(b.length)
		floats.Scale(math.Sqrt(float64(b.length)), f.Noise)
	}
}

// sweep solved each equation in turn for its own coordinate.
type sweep struct {
	space
	axis   int
	x      []float64
	scalar *newton
}

func readSweep(r *reader, s space) *sweep {
	m := &sweep{space: s, axis: r.Int(0, s.dim-1), x: r.Finite(s.dim)}
	r.Skip(s.dim)
	r.Match("root finder", "dense")
	m.scalar = readNewton(r, space{dim: 1})
	return m
}

func (m *sweep) size() int { return m.scalar.size() }

func (m *sweep) point(dst []float64, i int) int {
	copy(dst, m.x)
	stream := m.scalar.point(dst[m.axis:m.axis+1], i)
	m.project(dst)
	return stream
}

// matrixGain is averaged Robbins–Monro with a gain from Newton's method.
type matrixGain struct {
	newton *newton
	clock  int // steps since x last travelled
	gain   *mat.Dense
	x      []float64
	spread []float64 // recent mean square distance of x from the mean
	mean   *mean
}

func readMatrixGain(r *reader, m *newton) *matrixGain {
	r.Skip(2)
	g := &matrixGain{newton: m, clock: r.Count()}
	r.Skip(1)
	g.gain, g.x, g.spread = r.matrix(m.dim), r.Finite(m.dim), r.Floats(m.dim)
	r.Skip(4 * m.dim)
	g.mean = readMean(r, m.dim)
	return g
}

func (g *matrixGain) size() int { return stepRound }

func (g *matrixGain) point(dst []float64, i int) int {
	copy(dst, g.x)
	return i
}

func (g *matrixGain) report(t *Tuned) {
	t.Findings = g.newton.findings()
	t.Findings.Method, t.Findings.Gain = "matrix gain with averaging", g.gain
	t.Estimate = g.newton.best
	if g.clock > 256 {
		t.Estimate, t.Findings.Pooled = g.mean.value(), stepRound*g.mean.effective()
		g.newton.project(t.Estimate)
	}
	t.Errors = g.mean.errors(true)
	for _, v := range g.spread {
		t.Errors.Bias = append(t.Errors.Bias, math.Sqrt(v))
	}
}

// diagonal is averaged Robbins–Monro with a measured diagonal gain.
type diagonal struct {
	space
	spent  int
	gauged int // spent when the gain was measured
	hit    int // mean.n at the last projection

	x, safe []float64
	probes  []float64 // the round, while the gain is being measured
	mean    *mean

	noise, widths, gain []float64
	cross               []float64 // each element's response to its own probe
	common              bool
}

func readDiagonal(r *reader, s space) *diagonal {
	m := &diagonal{space: s}
	r.Skip(1)
	m.spent = r.Count()
	r.Skip(1)
	m.hit = r.Count()
	r.Skip(2)
	m.gauged = r.Count()
	r.Skip(7)
	m.x, m.safe = r.Finite(s.dim), r.Finite(s.dim)
	r.Skip(s.dim)
	probing := r.Int(0, 4) > 1
	r.Skip(5)
	m.common = r.Bool()
	r.Skip(3 + s.dim)
	m.noise, m.widths, m.cross = r.Floats(s.dim), r.Floats(s.dim), r.Floats(s.dim)
	r.Skip(4 * s.dim)
	m.gain = r.Floats(s.dim)
	if probing {
		m.probes = r.Finite(stepRound * s.dim)
	}
	m.mean = readMean(r, s.dim)
	s.require(r, m.x)
	return m
}

func (m *diagonal) size() int { return stepRound }

func (m *diagonal) point(dst []float64, i int) int {
	if m.probes != nil {
		copy(dst, m.probes[i*m.dim:])
		return i &^ 1
	}
	copy(dst, m.x)
	return i
}

func (m *diagonal) report(t *Tuned) {
	f := &t.Findings
	f.Method, f.Widths, f.Noise, f.Common = "diagonal gain with averaging", m.widths, m.noise, m.common
	if m.gauged > 0 {
		f.Gain = mat.NewDiagDense(m.dim, m.gain)
	}
	t.Estimate = m.safe
	if m.mean.n >= 12 {
		t.Estimate, f.Pooled = m.mean.value(), stepRound*m.mean.effective()
		m.project(t.Estimate)
	}
	t.Errors = m.errors()
}

func (m *diagonal) errors() infer.Errors {
	if m.hit > m.mean.n/2 {
		return infer.Errors{Withheld: infer.Constrained}
	}
	e := m.mean.errors(true)
	if e.Withheld == infer.TooEarly && m.spent-m.gauged > m.gauged+4096 {
		e.Withheld = infer.Drifting
	}
	for i, se := range e.StdErr {
		if se == 0 && m.cross[i] == 0 {
			e.Withheld = infer.Flat
		}
	}
	return e
}
