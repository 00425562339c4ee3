package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/legacy/auto"
	"github.com/sa/sa/internal/linalg"
)

const (
	// response is what a probe should move R by, in noise units.
	response = 0.6
	// narrowly is the fraction of that which does for a smooth oracle.
	narrowly = 1e-3
	// resolved is the squared relative error, in its worst direction, below
	// which a Jacobian is trusted.
	resolved = 0.25
)

// search is the state of the approach to the root.
type search struct {
	rounds  int
	repeats int // pairs along each direction
	samples int // evaluations at a centre or a trial point
	reason  infer.Reason

	style    style
	basis    *mat.Dense // the next probes, as columns
	rough    bool       // the basis is just the axes
	balanced bool       // it comes from the mean squares of enough samples
	scaled   bool       // the ladder has run
	resumed  bool       // the last probes were those of a pool that failed

	exactSlope bool // every sample shows the same Jacobian, so wide probes cost nothing
	blanks     int  // narrow bases so far with a direction that did not respond
	floors     int  // narrow rounds in a row whose responses were all alike, and too large

	dual              float64 // the basis over Wᵀ, in that style
	dualFrom, widened int     // the round at which that style began, and retries since

	failures    int  // line searches in a row that gained nothing
	idle        int  // rounds with a clear residual since it last fell by much
	stuck, slow bool // reasons to call in another method; see relay.go

	moved bool      // the centre has not been evaluated yet
	safe  []float64 // the last one that has

	exact bool // there is no noise, and the root is within bound of the centre
	bound []float64
}

func newSearch(dim int) search {
	return search{
		basis: linalg.New(dim), repeats: 8, samples: auto.Octet(4 * dim), reason: infer.TooEarly,
		safe: make([]float64, dim), bound: make([]float64, dim),
	}
}

// band returns the least and the most that a probe should move R by, when the
// residual is distance noise units. Far from the root, wide probes save work.
func (*newton) band(distance float64) (want, most float64) {
	return max(response, min(distance/20, 10)), max(response, distance/10)
}

func (m *newton) measure() {
	m.here.reset()
	m.begin(measuring, m.search.samples)
}

// moveTo makes x the centre without having tried it.
func (m *newton) moveTo(x []float64) {
	copy(m.search.safe, m.centre)
	copy(m.centre, x)
}

// measured follows a new sample at the centre.
func (m *newton) measured() {
	for i, r := range m.here.mean {
		m.metric.virtual[i] = max(m.metric.virtual[i], math.Abs(r)/5)
	}
	m.metric.fit(m.here.covariance())
	// A metric from few values mistakes a rare large one for a change in R.
	least := 24 * m.dim
	if m.search.style != narrow && !m.search.exactSlope && m.metric.norm(m.here.mean) < 30 {
		least *= 4
	}
	if m.metric.noisy > 0 && m.here.n < least {
		m.search.samples = max(m.search.samples, least/2)
		m.begin(measuring, least-m.here.n)
		return
	}
	switch s := &m.search; {
	case s.rounds == 0 && m.metric.noisy > 0:
		m.probeAxes()
		return
	case s.rounds == 0 || s.style != narrow && !s.scaled:
		m.startAxis(0)
		return
	}
	m.adapt()
}

// probed decides what to do with a new Jacobian.
func (m *newton) probed() {
	s := &m.search
	s.rounds++
	s.exact = false
	m.common = m.metric.noisy > 0 && m.probes.coupled()
	if s.style == narrow && s.balanced && m.varies() {
		// The basis remembers a rare response that this sample may have missed.
		for j := range m.dim {
			m.probes.gram.Set(j, j, m.probes.gram.At(j, j)+0.2*narrowly*narrowly*m.probes.repeats())
		}
	}
	if m.retry() {
		return
	}
	m.learnUnits(linalg.Along(m.here.mean, 1, linalg.RowNorms(m.probes.response())))
	spec, jacobian := m.spectrum(), m.probes.jacobian()
	if spec == nil || jacobian == nil {
		m.startAxis(0)
		return
	}
	newton, doubt := m.newtonStep(spec)
	known := doubt < resolved
	if doubt < 1 {
		m.raiseUnits(jacobian)
		m.moor(linalg.Inverse(jacobian), math.Sqrt(m.chance()))
	}
	if known {
		// A step that failed calls for a firmer Jacobian.
		s.repeats = max(int(float64(s.repeats)*min(max(float64(2+8*s.failures)*doubt/resolved, 0.5), 2)), 4)
	} else if last := m.dim - 1; s.style != shaped || spec.sigma[0] < 8*spec.noise[0] || spec.sigma[last] > 2*spec.noise[last] || s.rounds%4 == 0 {
		// Otherwise the weak directions lack width, not samples.
		s.repeats = min(s.repeats*3/2, maxTask/(2*m.dim))
	}
	s.repeats = auto.Octet(s.repeats)
	s.samples = min(max(s.samples, auto.Octet(s.repeats*m.dim/2)), maxTask)

	goal, bound := m.set.Rest(m.centre, newton, m.here.mean, jacobian, linalg.RowNorms(m.probes.basis()))
	step, reducible := linalg.Sub(goal, m.centre), m.here.mean
	if bound {
		reducible = linalg.Apply(jacobian, linalg.Sub(m.centre, goal))
	}
	distance := m.metric.norm(reducible)
	switch s.reason = infer.Flat; {
	case bound && distance < 1:
		s.reason = infer.Constrained
	case distance*distance > m.chance():
		s.reason = infer.Drifting
		if s.idle++; s.idle%5 == 0 {
			s.stuck = true
		}
	case m.spent < 1000*m.dim:
		s.reason = infer.TooEarly
	}
	promise := distance*distance - math.Pow(m.metric.norm(linalg.Along(reducible, 1, linalg.Apply(jacobian, step))), 2)
	reach := min(1, 1.5*spec.sigma[m.dim-1])
	if s.style == narrow {
		reach = min(response/2, max(math.Sqrt(2*m.chance()), response/4))
	}
	// The pool is a cheaper place to finish a Jacobian that is slow to resolve.
	near := (known || s.style == narrow && s.rounds > 4 && doubt < 2*resolved) && distance <= reach && (!m.line.overshot || distance*distance <= m.chance())
	m.line.overshot = false
	switch {
	case near && m.metric.noisy == 0:
		m.closeIn(goal, jacobian, bound)
	case near && m.startPool(goal, spec):
	case promise > m.chance() || s.rounds%4 == 3 && distance*distance > 4*m.chance() || known && m.metric.noisy == 0:
		m.startLine(step, reducible, doubt, jacobian)
	default:
		if known {
			s.samples = min(2*s.samples, maxTask)
		}
		m.begin(measuring, s.samples) // on top of the sample in hand
	}
}

// chance returns the squared residual, in noise units, that noise alone would
// seldom give.
func (m *newton) chance() float64 {
	d, n := float64(m.dim), float64(m.here.n)
	return (d + 2.5*math.Sqrt(2*d)) / max(n-d-2, 1)
}

// raiseUnits keeps the made-up unit of a noiseless element in proportion to
// the uncertainty that the noisy ones, or rounding, leave in x.
func (m *newton) raiseUnits(jacobian *mat.Dense) {
	inverse := linalg.Inverse(jacobian)
	if m.metric.noisy == m.dim || inverse == nil {
		return
	}
	cov := m.here.covariance()
	spread := linalg.Sandwich(inverse, cov)
	for i := range m.dim {
		for j, g := range jacobian.RawRowView(i) {
			doubt := 0.3*math.Sqrt(max(spread.At(j, j), 0)) + 1e-12*(math.Abs(m.centre[j])+m.scale[j])
			m.metric.virtual[i] = max(m.metric.virtual[i], math.Abs(g)*doubt)
		}
	}
	m.metric.fit(cov)
}

// closeIn takes a Newton step on a noiseless problem whose root lies between
// the probes. Their reach then bounds the error.
func (m *newton) closeIn(goal []float64, jacobian *mat.Dense, bound bool) {
	s := &m.search
	if inverse := linalg.Inverse(jacobian); inverse != nil && !bound {
		s.exact = true
		m.pool.inverse.Copy(inverse)
		for i, reach := range linalg.RowNorms(m.probes.basis()) {
			s.bound[i] = reach + 2*math.Abs(goal[i]-m.centre[i])
		}
	}
	if slices.Equal(goal, m.centre) || m.metric.norm(m.here.mean) < 1e-3 {
		s.samples = min(auto.Octet(s.samples+m.spent/16), maxTask) // there is little left to learn
	}
	floats.Scale(0.01, m.metric.virtual)
	m.raiseUnits(jacobian)
	m.moveTo(goal)
	s.moved, s.failures = true, 0
	m.measure()
}

func (m *newton) searchErrors() infer.Errors {
	s := &m.search
	if !s.exact || m.metric.noisy > 0 {
		return infer.Errors{Withheld: s.reason}
	}
	return infer.Errors{
		StdErr: make([]float64, m.dim), DF: slices.Repeat([]float64{1}, m.dim), Bias: slices.Clone(s.bound),
		Covariance: func() *mat.SymDense { return mat.NewSymDense(m.dim, nil) },
	}
}

func (s *search) state(c *codec.Codec) {
	c.Int(&s.repeats, 2, maxTask)
	c.Int(&s.samples, 2, maxTask)
	c.Int((*int)(&s.reason), int(infer.TooEarly), int(infer.Flat))
	c.Int((*int)(&s.style), int(narrow), int(shaped))
	c.Float(&s.dual)
	c.Count(&s.idle, &s.dualFrom, &s.widened, &s.blanks, &s.floors, &s.rounds, &s.failures)
	c.Bool(&s.stuck, &s.slow, &s.exactSlope, &s.resumed, &s.balanced, &s.rough, &s.scaled, &s.moved, &s.exact)
	c.Finite(s.safe)
	c.Floats(linalg.Data(s.basis), s.bound)
}
