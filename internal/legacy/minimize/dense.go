package minimize

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/legacy/auto"
	"github.com/sa/sa/internal/linalg"
)

// phase is what the current evaluations are for. An epoch goes through them in
// order, and skips all but the sweep if it can.
type phase int

const (
	starting phase = iota // the value and the noise at the start
	crossing              // how the directions interact; see basis.go
	guarding              // narrow pairs, which watch for fine structure
	sweeping              // slope and curvature along each direction; see sweep.go
	trying                // points along the step; see line.go
)

// groupSize holds the number of points that share their random numbers.
var groupSize = [...]int{starting: 1, crossing: 4, guarding: 2, sweeping: 5, trying: len(fractions)}

const (
	maxGroups = 128 // in a round
	maxTask   = 1 << 24
)

// dense is the method with a full basis of probe directions.
type dense struct {
	dim   int
	set   *convex.Set
	seed  uint64
	draws int
	spent int

	phase      phase
	done, left int // groups of the phase

	start, x []float64
	safe     []float64 // x before a step that was not tried
	value    belief    // at x
	before   belief    // at safe
	centre   []float64 // of the probes: x, unless a constraint is in the way

	basis *mat.Dense // one direction in each row
	axes  []axis
	coupling
	noise
	search
}

func newDense(x0, widths []float64, set *convex.Set, seed uint64) *dense {
	dim := len(x0)
	m := &dense{
		dim: dim, set: set, seed: seed,
		start: slices.Clone(x0), x: slices.Clone(x0), safe: slices.Clone(x0), centre: slices.Clone(x0),
		value: unknown, before: unknown, basis: linalg.Diag(widths), axes: slices.Repeat([]axis{newAxis()}, dim),
		coupling: newCoupling(dim), search: newSearch(dim),
	}
	m.begin(starting, 4)
	return m
}

func (m *dense) begin(p phase, groups int) { m.phase, m.done, m.left = p, 0, min(groups, maxTask) }

func (m *dense) direction(i int) []float64 { return m.basis.RawRowView(i) }

func (m *dense) shifted() bool { return !slices.Equal(m.x, m.centre) }

func (m *dense) groups() int { return min(m.left, maxGroups) }

func (m *dense) Round() (n int, trial bool) {
	n = m.groups() * groupSize[m.phase]
	if m.phase == sweeping {
		// The points that fill up the round go to x.
		if m.shifted() {
			n += 2 + n/6
		}
		n = auto.Octet(n)
	}
	return n, m.phase != starting
}

func (m *dense) Point(dst []float64, i int) int {
	size := groupSize[m.phase]
	group, k := m.done+i/size, i%size
	wobble := wobble(m.spent + i)
	switch b := m.direction(group % m.dim); {
	case m.phase == starting || i >= m.groups()*size:
		auto.Probe(dst, m.x, wobble, m.direction(i%m.dim), m.set)
		return i
	case m.phase == sweeping:
		auto.Probe(dst, m.centre, [...]float64{0, 1, -1, 0.5, -0.5}[k]+wobble, b, m.set)
	case m.phase == guarding:
		auto.Probe(dst, m.centre, auto.Side(k)*m.guardWidth(group%m.dim)*(1+wobble), b, m.set)
	case m.phase == crossing:
		p, q := m.pair(group)
		floats.AddScaledTo(dst, m.centre, auto.Side(k>>1)/2, m.direction(p))
		auto.Probe(dst, dst, auto.Side(k)/2+wobble, m.direction(q), m.set)
	default:
		auto.Probe(dst, m.x, fractions[k]+wobble, m.step, m.set)
	}
	return i - k
}

func (m *dense) Absorb(values []float64) {
	size, groups := groupSize[m.phase], m.groups()
	m.spent += len(values)
	for g := range groups {
		v, a := values[g*size:][:size], &m.axes[(m.done+g)%m.dim]
		switch m.phase {
		case starting:
			m.home.add(v[0])
		case crossing:
			p, q := m.pair(m.done + g)
			m.cross.Set(p, q, m.cross.At(p, q)+v[0]-v[1]-v[2]+v[3])
		case guarding:
			a.sums[guardOdd].add((v[0] - v[1]) / 2)
		case sweeping:
			a.add(v)
			if m.middle.add(v[0]); !m.shifted() {
				m.home.add(v[0])
			}
		default:
			for k := range v {
				m.line[k].add(v[k])
			}
		}
	}
	for _, v := range values[groups*size:] {
		m.home.add(v)
	}
	if m.done, m.left = m.done+groups, m.left-groups; m.left > 0 {
		return
	}
	switch m.phase {
	case starting:
		m.hear()
		m.value = belief{m.home.mean, m.variance / m.home.n}
		m.startEpoch()
	case sweeping:
		m.swept()
	case trying:
		m.tried()
	default:
		m.after(m.phase)
	}
}

func (m *dense) StepBack() {
	if m.phase == trying {
		m.backtrack(1.0 / 8)
		return
	}
	// The likeliest culprits are the directions that have just grown.
	grown := slices.ContainsFunc(m.axes, func(a axis) bool { return a.grown > 1 })
	for i := range m.axes {
		if a := &m.axes[i]; a.grown > 1 {
			m.resize(i, 1/a.grown)
			a.limit = 1
		} else if !grown {
			m.resize(i, 0.2)
		}
	}
	if !grown {
		m.retreat()
	}
	m.startEpoch()
}

func (m *dense) Estimate(dst []float64) { copy(dst, m.x) }

func (m *dense) State(c *codec.Codec) {
	c.Match("minimiser", "dense")
	c.Int((*int)(&m.phase), int(starting), int(trying))
	c.Int(&m.left, 1, maxTask)
	c.Int(&m.done, 0, maxTask)
	c.Uint64(&m.seed)
	c.Count(&m.draws, &m.spent)
	c.Finite(m.start, m.x, m.safe, m.centre, linalg.Data(m.basis))
	beliefState(c, &m.value, &m.before)
	for i := range m.axes {
		m.axes[i].state(c)
	}
	m.coupling.state(c)
	m.noise.state(c)
	m.search.state(c)
	if m.phase == crossing && m.dim == 1 {
		c.Fail("it crosses directions in one dimension")
	}
	auto.CheckFeasible(c, m.set, m.x)
}
