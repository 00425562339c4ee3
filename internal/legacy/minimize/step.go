package minimize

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

// search is the state of the descent.
type search struct {
	effort   float64   // passes through the directions in a sweep
	step     []float64 // the planned move of x
	guards   []float64 // the guard's width along each direction
	reason   infer.Reason
	calm     int // epochs in a row with a short step in the same basis
	failures int // steps in a row that did not help

	misled  bool    // the model missed the value at x, away from the centre
	hopped  bool    // x has just moved to a probe
	promise float64 // the gain that the model expects of the step

	line  [len(fractions)]tally
	tries int
}

func newSearch(dim int) search {
	return search{
		effort: 1, step: make([]float64, dim),
		guards: slices.Repeat([]float64{0.25}, dim), reason: infer.TooEarly,
	}
}

func (s *search) state(c *codec.Codec) {
	if c.Float(&s.effort); !(s.effort >= 1 && s.effort <= maxTask) {
		c.Fail("its effort is %v", s.effort)
	}
	c.Finite(s.step, s.guards)
	c.Bool(&s.misled, &s.hopped)
	c.Float(&s.promise)
	c.Int((*int)(&s.reason), int(infer.None), int(infer.Flat))
	c.Count(&s.calm, &s.failures, &s.tries)
	for k := range s.line {
		tallyState(c, &s.line[k])
	}
}

// gradient returns the slopes to step by.
func (m *dense) gradient() []float64 {
	g := make([]float64, m.dim)
	for i := range m.axes {
		a := &m.axes[i]
		slope := a.slope()
		if g[i] = slope.mean; !a.curved() {
			g[i] *= max(1-square(2/slope.z()), 0)
		}
		if a.level(0.6) && math.Abs(slope.z()) < clearZ+1 {
			g[i] = 0 // the probes are too wide to say where the dip is
		}
		if a.outer.z() < -clearZ { // a ridge, to be left by either side
			g[i] = math.Copysign(max(math.Abs(g[i]), a.stiffness()), slope.mean)
		}
	}
	return g
}

// newton sets step to the move to the model's minimum within the set.
func (m *dense) newton(g []float64, h *mat.Dense) (bound bool) {
	clear(m.step)
	inverse, frame := linalg.Inverse(h), linalg.Inverse(m.basis)
	if inverse == nil || frame == nil {
		return false
	}
	free, widths := linalg.Apply(m.basis.T(), linalg.Apply(inverse, g)), m.widths()
	// Where the function is all but straight, a Newton step is a leap into the dark.
	excess := 1.0
	for i, v := range free {
		excess = max(excess, math.Abs(v)/(10*(math.Abs(m.x[i])+auto.FirstWidth(m.start[i])+widths[i])))
	}
	floats.Scale(-1/excess, free)
	r, hx := linalg.Apply(frame, g), linalg.Sandwich(frame, h)
	floats.Scale(1/excess, r)
	goal, bound := m.set.Rest(m.x, free, r, hx, widths)
	floats.SubTo(m.step, goal, m.x)
	return bound
}

// plan takes the Newton step, after trying it if it is long or its gain can be seen.
func (m *dense) plan() {
	g, h := m.gradient(), m.hessian(false)
	bound := m.newton(g, h)
	z := m.coordinates(m.step)
	removed := linalg.Apply(h, z)
	gain := -floats.Dot(g, z) - floats.Dot(removed, z)/2
	evidence, blur := 0.0, m.blur()
	for i := range m.axes {
		evidence += square(removed[i]) / m.axes[i].slope().variance
	}
	evidence /= float64(m.dim + 3)
	m.pace(evidence)
	length := floats.Norm(z, 2)
	switch m.reason = infer.None; {
	case bound:
		m.reason = infer.Constrained
	case m.misled || length > 0.5 || evidence > 4 && !m.exact:
		m.reason = infer.Drifting
	case !m.exact:
		m.failures = 0
	}
	if m.calm++; m.reason != infer.None {
		m.calm = 0
	}
	if m.common {
		blur *= max(4*length*length, 1)
	}
	need := 16 * blur / square(gain)
	if most := float64(m.passes()*m.dim) / 4; gain > 0 && (need < 1 || length > 0.3) {
		if need > most+1 { // only harm can be seen
			gain *= min(0.7/length, 1)
			floats.Scale(min(0.7/length, 1), m.step)
			need = most / 4
		}
		m.tries, m.promise = 0, gain
		m.try(int(need) + 1)
		return
	}
	floats.Scale(min(0.7/length, 1), m.step)
	if m.hop(belief{m.value.mean - 2*max(gain, 0), m.value.variance}) {
		return
	}
	m.before = m.value
	m.move(1, unknown)
}

// pace sets the effort so that each sweep tells something new.
func (m *dense) pace(evidence float64) {
	least := 2.0
	if m.common {
		least = 3
	}
	if evidence > 30 && m.failures == 0 {
		if m.exact && m.common {
			least = 2 // to see that the noise goes on cancelling
		} else if m.exact {
			least = 1
		}
		m.effort = max(0.7*m.effort, min(m.effort, least))
	} else if evidence < 6 || m.failures > 0 {
		m.effort = clip(1.4*m.effort, 1, max(min(float64(m.spent/(30*m.dim)), maxTask/float64(m.dim)), least))
	}
}

// move takes the fraction t of the step, to where the value is known to be
// there, and starts the next epoch.
func (m *dense) move(t float64, there belief) {
	next := linalg.Along(m.x, t, m.step)
	m.set.Project(next)
	z, h := m.coordinates(linalg.Sub(next, m.x)), m.hessian(true)
	copy(m.x, next)
	change := linalg.Apply(h, z)
	var linear, energy, kink float64
	powers := make([]float64, m.dim)
	for i := range m.axes {
		a := &m.axes[i]
		m.lastMove[i], m.lastSlope[i] = z[i], a.slope()
		linear += m.lastSlope[i].mean * z[i]
		energy += z[i] * z[i] * a.bend()
		powers[i] = a.power()
		kink += math.Abs(z[i]) * a.bend() * max(1.8-powers[i], 0) * min(a.lopsided, 1)
	}
	// The gain that noisy slopes predict is wishful, so it only adds doubt.
	if m.value.shift(0, math.Abs(linear)+energy/2+kink); there.known() {
		m.value = there
		copy(m.safe, m.x)
		m.df = min(m.df, 2)
	}
	m.adapt(z)
	length := floats.Norm(m.lastMove, 2)
	if m.dim > 1 {
		m.doubt = min(m.doubt+square(length)/10, 1)
	}
	for i := range m.axes {
		a := &m.axes[i]
		lift, k := change[i]*math.Pow(a.grown, min(powers[i]-1, 1)), a.steepening()
		sd := math.Hypot(0.3*m.lastMove[i]*a.bend(), math.Sqrt(m.doubt*energy*a.bend()/float64(m.dim)))
		if !a.outer.known() || length > 1 {
			a.forgetSlope()
			a.lopsided = 0
		} else {
			a.wide.shift(k*lift, k*sd)
			a.fine.shift(lift, sd)
			a.guard.shift(lift, sd)
			a.skew.shift(0, length*(math.Abs(a.skew.mean)+sd))
		}
		if a.outer.known() {
			drift := length * (math.Abs(a.outer.mean)/2 + 3*math.Abs(a.skew.mean) + a.outer.se())
			a.outer.shift(0, drift)
			a.inner.shift(0, drift/4)
		}
	}
	m.turn()
	m.startEpoch()
}

// retreat undoes a step that was not tried.
func (m *dense) retreat() {
	if !slices.Equal(m.x, m.safe) {
		copy(m.x, m.safe)
		m.value, m.before = m.before, unknown
	}
}

// fail follows a step that did not help: the model was wrong at this scale.
func (m *dense) fail() {
	m.failures++
	m.reason = infer.Drifting
	if slices.ContainsFunc(m.axes, func(a axis) bool { return a.terraced() }) {
		// On a staircase the probes must span several steps.
		m.rebase(linalg.Diag(m.widths()))
		for i := range m.axes {
			m.resize(i, 8)
		}
		m.startEpoch()
		return
	}
	for i := range m.axes {
		if a := &m.axes[i]; !a.blank() {
			m.resize(i, 0.5)
			a.forgetSlope()
		}
	}
	if m.forgetCoupling(); m.failures%3 == 0 && m.dim > 1 {
		m.shuffle()
	}
	m.startEpoch()
}
