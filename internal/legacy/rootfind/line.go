package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/legacy/auto"
	"github.com/sa/sa/internal/linalg"
)

// line searches along centre + alpha·step for the point where the residual no
// longer points the way it does at the centre. Bracketing that sign change
// also works where R is flat on both sides, which comparing norms does not.
type line struct {
	step     []float64
	offset   []float64 // the part of the residual that a constraint holds in place
	point    []float64
	there    *sample
	tries    int
	judge    *mat.Dense // the metric in which residuals are compared
	offered  bool       // the step comes from another method
	sure     bool       // the step comes from a resolved Jacobian
	overshot bool       // the last search had to back off from that
	turned   bool       // some residual pointed the other way

	alpha, low, high float64 // high is 0 until some point is too far
	bestAlpha, least float64 // least is the smallest squared residual so far
	best             *sample

	share  float64 // of the Newton step that step is
	narrow float64 // by which the next probes should shrink
}

func newLine(dim int) line {
	return line{
		step: make([]float64, dim), offset: make([]float64, dim), point: make([]float64, dim),
		judge: linalg.New(dim), there: newSample(dim), best: newSample(dim), narrow: 1,
	}
}

// startLine searches along a step that should remove the residual reducible.
func (m *newton) startLine(step, reducible []float64, doubt float64, jacobian *mat.Dense) {
	l, sure := &m.line, doubt < resolved
	copy(l.step, step)
	if m.search.failures%4 == 3 || floats.Norm(step, 1) == 0 {
		// The Jacobian is no guide, as at a turning point of R.
		rng := auto.Rand(m.seed, &m.draws)
		floats.ScaleTo(l.step, auto.Side(rng.IntN(2)), m.probes.deltas.RawRowView(rng.IntN(m.dim)))
		sure = false
	}
	floats.SubTo(l.offset, m.here.mean, reducible)
	l.judge.Copy(m.metric.whiten)
	// With a firm Jacobian, the length of the next Newton step is a better
	// measure than the residual, which would creep along a curved valley.
	if inverse := linalg.Inverse(jacobian); sure && inverse != nil && doubt < resolved/4 && m.search.style != narrow && m.spectrum().sigma[m.dim-1] > response/30 {
		for i, w := range linalg.RowNorms(m.probes.basis()) {
			floats.ScaleTo(l.judge.RawRowView(i), 1/w, inverse.RawRowView(i))
		}
	}
	l.sure, l.offered = sure, false
	m.firstTry()
}

// consider tries a point that another method has reached, and takes up the
// widths that it has found there, if any.
func (m *newton) consider(x, widths []float64) {
	l := &m.line
	floats.SubTo(l.step, x, m.centre)
	clear(l.offset)
	l.judge.Copy(m.metric.whiten)
	reach := linalg.RowNorms(m.probes.basis())
	for i, w := range widths {
		if w > 0 {
			m.scale[i] = w
			m.search.scaled = m.search.scaled && w < 30*reach[i]
		}
	}
	// Where Newton has failed, any point that is no worse is welcome.
	l.sure, l.offered, l.share = m.search.failures > 0, true, 1
	m.firstTry()
}

func (m *newton) firstTry() {
	l := &m.line
	l.tries, l.turned, l.low, l.high, l.bestAlpha = 0, false, 0, 0, 0
	l.least = math.Pow(floats.Norm(l.judged(m.here), 2), 2)
	m.try(1)
}

func (l *line) judged(s *sample) []float64 {
	return linalg.Apply(l.judge, linalg.Sub(s.mean, l.offset))
}

// blur returns what noise adds to the square of a judged mean.
func (l *line) blur(s *sample) float64 {
	return linalg.Sandwich(l.judge, s.covariance()).Trace() / float64(s.n)
}

func (m *newton) pointAt(alpha float64) []float64 {
	x := linalg.Along(m.centre, alpha, m.line.step)
	for i, v := range x {
		x[i] = min(max(v, -far), far)
	}
	m.set.Project(x)
	return x
}

func (m *newton) try(alpha float64) {
	l := &m.line
	l.alpha = alpha
	l.tries++
	copy(l.point, m.pointAt(alpha))
	l.there.reset()
	m.begin(trying, m.search.samples)
}

// tried judges a point on the line.
func (m *newton) tried() {
	l := &m.line
	before, now := l.judged(m.here), l.judged(l.there)
	was, is := floats.Dot(before, before), floats.Dot(now, now)
	remains := floats.Dot(before, now) / was
	slack := l.blur(l.there)
	wild := slack*float64(l.there.n) > 25*(max(l.blur(m.here)*float64(m.here.n), float64(m.dim))+was)
	// A tenth of the gain that the linear model promises must show, and after a
	// short step it must be more than luck.
	goal := (was-l.blur(m.here))*(1-0.2*min(l.alpha*l.share, 1)) + slack/2
	if l.alpha*l.share < 0.4 {
		goal -= 4 * math.Sqrt(was*slack/float64(m.dim))
	}
	better := !wild && (is < min(l.least, goal) || l.offered && l.sure && is < 1.1*was+3*slack)
	much := better && is < 0.7*l.least
	if better && is < was/2 {
		m.search.idle = 0
	}
	if better {
		l.least, l.bestAlpha = is, l.alpha
		l.best, l.there = l.there, l.best
	}
	switch {
	case l.offered, better && (is < 3*slack || remains < 0.3 && is < 0.8*was || !much && l.alpha > 1):
		m.endLine()
		return
	case !better && math.Abs(is-was) < 3*slack && was < 10*slack,
		!better && !wild && l.alpha < 0.2 && is < 4*was && was < 100*slack:
		m.search.failures-- // noise hides any difference, which is no failure
		m.endLine()
		return
	case remains < 0 && !wild:
		l.high, l.turned = l.alpha, true
	case better:
		l.low = l.alpha
	case l.bestAlpha > 0:
		m.endLine()
		return
	case wild || !(is < was+6*math.Sqrt(was*slack)+1e-9*was):
		l.high = l.alpha
	default:
		l.low = l.alpha
	}
	m.nextTry()
}

func (m *newton) nextTry() {
	l := &m.line
	found := l.bestAlpha > 0
	switch {
	case l.tries >= 10, found && l.high > 0 && (!l.turned || l.high < 2.5*l.low):
		m.endLine()
	case l.high == 0:
		if alpha := 2 * l.alpha; (found || l.sure && l.tries < 4) && !slices.Equal(m.pointAt(alpha), l.point) {
			m.try(alpha)
		} else {
			m.endLine()
		}
	case l.low == 0:
		m.try(l.high / math.Exp2(float64(max(l.tries-2, 1))))
	case l.high > 4*l.low:
		m.try(math.Sqrt(l.low * l.high))
	case !l.turned && l.high < 1.5*l.low:
		m.endLine()
	default:
		m.try((l.low + l.high) / 2)
	}
}

func (m *newton) endLine() {
	l, s := &m.line, &m.search
	// A Newton step overshoots when R bends within less than the probes span.
	if l.overshot = l.sure && !l.offered && l.turned && l.high <= 1 && l.bestAlpha < 1 && s.style != narrow; l.overshot {
		l.narrow = max(l.bestAlpha, 0.3)
	} else if l.sure && l.high > 0 && l.high < 0.2 && s.style != narrow {
		l.narrow = 0.5
	}
	if l.bestAlpha > 0 {
		copy(m.centre, m.pointAt(l.bestAlpha))
		m.here, l.best = l.best, m.here
		if l.offered && (l.sure || s.style != narrow) {
			s.style, s.scaled = shaped, false
		}
		if l.sure || m.metric.noisy == 0 {
			floats.Scale(0.3, m.metric.virtual)
		}
		if l.bestAlpha > 0.1 {
			s.failures = 0
		} else {
			m.fail()
		}
		m.measured()
		return
	}
	if !l.offered {
		m.fail()
	}
	s.samples = min(auto.Octet(s.samples+s.samples/4), maxTask)
	m.begin(measuring, s.samples)
}

func (m *newton) fail() {
	s := &m.search
	s.failures++
	s.stuck = s.stuck || s.failures%4 == 2
}

func (l *line) state(c *codec.Codec) {
	c.Count(&l.tries)
	c.Bool(&l.overshot, &l.offered, &l.sure, &l.turned)
	c.Float(&l.alpha, &l.low, &l.high, &l.bestAlpha, &l.least, &l.narrow, &l.share)
	c.Floats(l.step, l.offset, l.point, linalg.Data(l.judge))
	l.there.state(c)
	l.best.state(c)
}
