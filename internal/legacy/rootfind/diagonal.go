package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/average"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/legacy/auto"
)

const (
	batch  = 8  // evaluations in each of the diagonal method's rounds
	window = 12 // steps between reviews of the step size
)

// diagonal is the O(d) method: averaged Robbins–Monro with a measured diagonal
// gain. The step size grows while successive steps agree, and decays once they
// no longer do. Only that second stage is averaged.
type diagonal struct {
	set   *convex.Set
	spent int
	x     []float64
	gauge gauge // measures the gain; see gauge.go

	gamma   float64
	settled int // steps since the last sign of travel
	mean    *average.Mean
	suspect bool // it seemed to drift at the last review
	hit     int  // mean.Len at the last projection
	review  int  // mean.Len at which to ask whether the mean still drifts

	move        []float64 // the last step, in probe widths
	steps       int       // in this window
	agree, size float64   // Σ move·previous and Σ‖move‖² over it
	pull        float64   // its mean ‖A·y‖²
	safe        []float64 // x when the window began
	least       float64   // the smallest mean ‖A·y‖² of a window
	stale       bool      // x has travelled since the gain was measured
	setbacks    int
	gauged      int // spent at that time

	y, next []float64 // scratch
}

func newDiagonal(x0 []float64, set *convex.Set, seed uint64) *diagonal {
	dim := len(x0)
	m := &diagonal{
		set: set, x: x0, gauge: newGauge(x0, set, seed), mean: average.New(dim, 0.5),
		move: make([]float64, dim), safe: slices.Clone(x0), y: make([]float64, dim), next: make([]float64, dim),
	}
	m.gauge.start()
	return m
}

func (m *diagonal) Round() (int, bool) {
	if m.gauge.busy() {
		return batch, m.gauge.probing()
	}
	return batch, m.settled < 4*window
}

func (m *diagonal) Point(dst []float64, i int) int {
	if m.gauge.probing() {
		copy(dst, m.gauge.point(i))
		return i &^ 1
	}
	copy(dst, m.x)
	return i
}

func (m *diagonal) Absorb(values []float64) {
	m.spent += batch
	if m.gauge.busy() {
		if m.gauge.absorb(m.x, values); !m.gauge.busy() {
			m.gamma, m.least, m.stale, m.gauged = m.gauge.gamma, math.Inf(1), false, m.spent
			m.travel()
			m.openWindow()
		}
		return
	}
	clear(m.y)
	for y := range slices.Chunk(values, len(m.x)) {
		floats.Add(m.y, y)
	}
	floats.Mul(m.y, m.gauge.gain)
	gamma := m.gamma / batch * math.Pow(1+float64(m.settled)*min(m.gauge.gamma*m.gauge.merit, 0.5)/(4*window), -0.55)
	var pull float64
	for i, v := range m.y {
		pull += v / m.gauge.width[i] * (v / m.gauge.width[i])
	}
	if !kernel.Step(m.next, m.x, m.y, gamma) || pull > 1e4*m.least && m.least > 0 || floats.Norm(m.next, math.Inf(1)) > far {
		m.StepBack()
		return
	}
	if m.set.Project(m.next) {
		m.hit = m.mean.Len() + 1
	}
	for i, w := range m.gauge.width {
		move := (m.next[i] - m.x[i]) / w
		m.agree += move * m.move[i]
		m.size += move * move
		m.move[i] = move
	}
	m.x, m.next = m.next, m.x
	m.mean.Add(m.x)
	m.settled++
	m.pull += pull / window
	if m.least == math.Inf(1) {
		m.least = max(pull, m.gauge.pull)
	}
	if m.steps++; m.steps == window {
		m.reviewWindow()
	}
}

func (m *diagonal) openWindow() {
	m.steps, m.agree, m.size, m.pull = 0, 0, 0, 0
	copy(m.safe, m.x)
}

// travel starts the average afresh.
func (m *diagonal) travel() {
	m.mean.Reset()
	m.settled, m.hit, m.review, m.suspect = 0, 0, 256, false
}

func (m *diagonal) reviewWindow() {
	agreement := m.agree / m.size
	chance := 0.1 + 4/math.Sqrt(window*float64(len(m.x)))
	switch {
	case m.pull > 30*m.least && m.pull > m.gauge.pull:
		m.StepBack()
		return
	case agreement > min(chance, 0.8) && m.settled < 16*window:
		m.gamma *= 1.5
		m.stale = true
		m.travel()
	case agreement < -0.4-chance/2:
		m.gamma /= 2
		m.travel()
	case m.pull < m.least/3:
		m.stale = true
		m.travel()
	case m.mean.Len() >= m.review:
		// A false alarm would throw much away, so it takes two in a row.
		drifting := m.mean.Errors(true).Withheld == infer.Drifting
		if m.review *= 2; drifting && m.suspect {
			m.mean.Reset()
			m.hit = 0
		}
		m.suspect = drifting && !m.suspect
	}
	m.least = min(m.least, m.pull)
	m.openWindow()
	if m.stale && m.spent > 3*m.gauged {
		m.gauge.start()
	}
}

func (m *diagonal) StepBack() {
	if m.gauge.probing() {
		m.gauge.stepBack(m.x)
		return
	}
	copy(m.x, m.safe)
	clear(m.move)
	m.gamma /= 4
	m.least *= 2
	m.setbacks++
	m.stale = true
	m.travel()
	m.openWindow()
	if m.spent > 2*m.gauged {
		m.gauge.start()
	}
}

func (m *diagonal) Estimate(dst []float64) {
	if m.mean.Len() < window {
		copy(dst, m.safe)
		return
	}
	m.mean.To(dst)
	m.set.Project(dst)
}

func (m *diagonal) Errors() infer.Errors {
	if 2*m.hit > m.mean.Len() {
		return infer.Errors{Withheld: infer.Constrained}
	}
	e := m.mean.Errors(true)
	if e.Withheld == infer.TooEarly && m.spent > 2*m.gauged+4096 {
		e.Withheld = infer.Drifting
	}
	for i, se := range e.StdErr {
		if se == 0 && m.gauge.cross[i] == 0 {
			return infer.Errors{Withheld: infer.Flat} // at rest because nothing pulls it
		}
	}
	return e
}

func (m *diagonal) Choices() auto.Choices {
	g := &m.gauge
	c := auto.Choices{Method: "diagonal gain with averaging", Widths: slices.Clone(g.width), Noise: slices.Clone(g.sd), Common: g.common}
	if m.gauged > 0 {
		c.Gain = mat.NewDiagDense(len(m.x), slices.Clone(g.gain))
	}
	return c
}

func (m *diagonal) State(c *codec.Codec) {
	c.Match("root finder", "diagonal")
	c.Count(&m.setbacks, &m.spent, &m.settled, &m.hit, &m.review, &m.steps, &m.gauged)
	c.Bool(&m.stale, &m.suspect)
	c.Float(&m.gamma, &m.agree, &m.size, &m.pull, &m.least)
	c.Finite(m.x, m.safe)
	c.Floats(m.move)
	m.gauge.state(c)
	m.mean.State(c)
	auto.CheckFeasible(c, m.set, m.x)
}
