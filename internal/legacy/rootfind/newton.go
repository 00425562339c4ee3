package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/legacy/auto"
	"github.com/sa/sa/internal/linalg"
)

// phase is what the current evaluations are for.
type phase int

// The search repeats probing and trying until the root is within the reach of
// the probes. The refinement then alternates pooling and checking.
const (
	measuring  phase = iota // the residual and the noise at the centre
	scaling                 // each coordinate's width; see ladder.go
	probing                 // the Jacobian; see search.go
	trying                  // a point on the Newton line; see line.go
	bracketing              // in one dimension, in place of those four; see bracket.go
	pooling                 // the residual; see refine.go
	checking                // the Jacobian again
)

const (
	maxRound = 2048
	maxTask  = 1 << 28
	far      = convex.Far
)

// newton is the method with full matrices.
type newton struct {
	dim  int
	set  *convex.Set
	seed uint64

	phase phase
	left  int // evaluations that the phase still needs
	spent int
	draws int

	centre []float64
	here   *sample // at the centre
	metric *metric
	probes *probes
	scale  []float64 // each coordinate's first width
	limit  []float64 // widths beyond which a coordinate's response saturates
	common bool

	ladder ladder
	search search
	line   line
	table  table
	pool   pool
	anchor anchor
}

func newNewton(x0 []float64, set *convex.Set, seed uint64) *newton {
	dim := len(x0)
	m := &newton{
		dim: dim, set: set, seed: seed, centre: x0,
		here: newSample(dim), metric: newMetric(dim), probes: newProbes(dim),
		scale: make([]float64, dim), limit: slices.Repeat([]float64{far}, dim),
		ladder: newLadder(dim), search: newSearch(dim), line: newLine(dim), pool: newPool(dim), anchor: newAnchor(dim),
	}
	for i, v := range x0 {
		m.scale[i] = auto.FirstWidth(v)
	}
	if dim > 1 {
		m.measure()
		return m
	}
	m.table = table{plan: slices.Clone(x0), walls: [2]float64{math.Inf(-1), math.Inf(1)}}
	m.begin(bracketing, 8)
	return m
}

func (m *newton) begin(p phase, evaluations int) { m.phase, m.left = p, min(evaluations, maxTask) }

// oneSided reports whether the probes are so narrow that one side will do.
func (m *newton) oneSided() bool {
	return m.phase == probing && m.search.style == narrow && !m.probes.shifted
}

// group returns the evaluations in one pass through the directions.
func (m *newton) group() int {
	if m.oneSided() {
		return m.dim + 1
	}
	return 2 * m.dim
}

// mirror turns one-sided values into pairs, and samples the centre on the way.
func (m *newton) mirror(values []float64) []float64 {
	pairs := make([]float64, 0, 2*len(values))
	for pass := range slices.Chunk(values, m.group()*m.dim) {
		centre := pass[:m.dim]
		m.here.add(centre)
		for y := range slices.Chunk(pass[m.dim:], m.dim) {
			pairs = append(pairs, y...)
			for i, v := range y {
				pairs = append(pairs, centre[i]-(v-centre[i]))
			}
		}
	}
	return pairs
}

func (m *newton) Round() (n int, trial bool) {
	switch m.phase {
	case measuring:
		return min(m.left, 256), m.search.moved
	case scaling:
		return m.left, true
	case bracketing:
		return m.left, m.table.trial
	case pooling:
		return min(m.left, m.pool.chunk), m.pool.fresh
	case probing, checking:
		group := m.group()
		return min(m.left, group*max(256/group&^7, 8)), m.phase == probing || m.probes.pairs == 0
	}
	return min(m.left, 256), true
}

func (m *newton) Point(dst []float64, i int) int {
	switch m.phase {
	case scaling:
		auto.Probe(dst, m.ladder.centre, auto.Side(i), m.ladder.delta, m.set)
		return i &^ 1
	case probing, checking:
		if m.oneSided() {
			k := i % m.group()
			auto.Probe(dst, m.centre, min(float64(k), 1), m.probes.deltas.RawRowView(max(k-1, 0)), m.set)
			return i - k // the exact Jacobian of one sample
		}
		j := m.probes.direction(i)
		auto.Probe(dst, m.probes.centres.RawRowView(j), auto.Side(i), m.probes.deltas.RawRowView(j), m.set)
		if m.phase == probing && m.search.style == narrow {
			return i - i%m.group()
		}
		return i &^ 1
	case bracketing:
		dst[0] = m.table.plan[i%len(m.table.plan)]
	case trying:
		copy(dst, m.line.point)
	default:
		copy(dst, m.centre)
	}
	return i
}

func (m *newton) Absorb(values []float64) {
	n := len(values) / m.dim
	m.spent += n
	m.left -= n
	switch m.phase {
	case measuring:
		m.search.moved = false
		for y := range slices.Chunk(values, m.dim) {
			m.here.add(y)
		}
	case trying:
		for y := range slices.Chunk(values, m.dim) {
			m.line.there.add(y)
		}
	case probing, checking:
		if m.oneSided() {
			values = m.mirror(values)
		}
		if m.phase == probing && m.search.style == narrow {
			m.probes.addGram(values, m.metric)
		}
		m.probes.add(values)
	case pooling:
		m.addChunk(values)
	case scaling:
		m.climb(values)
		return
	case bracketing:
		m.bisect(values)
		return
	}
	if m.left == 0 {
		[...]func(){measuring: m.measured, probing: m.probed, trying: m.tried, pooling: m.pooled, checking: m.checked}[m.phase]()
	}
}

func (m *newton) StepBack() {
	switch m.phase {
	case scaling:
		m.overshot(math.Inf(1))
	case probing:
		m.search.basis.Scale(0.1, m.search.basis)
		m.search.dual *= 0.1
		m.probe()
	case trying:
		if m.line.high = m.line.alpha; m.line.offered {
			m.endLine()
		} else {
			m.nextTry()
		}
	case checking:
		m.pool.reach /= 4
		m.check()
	case bracketing:
		m.hitWall()
	default:
		copy(m.centre, m.search.safe)
		m.search.moved = false
		m.resumeSearch()
	}
}

func (m *newton) Estimate(dst []float64) {
	switch {
	case m.phase >= pooling:
		copy(dst, m.solve().x)
	case m.search.moved:
		copy(dst, m.search.safe)
	default:
		copy(dst, m.centre)
	}
}

func (m *newton) Errors() infer.Errors {
	if m.phase >= pooling {
		return m.poolErrors()
	}
	return m.searchErrors()
}

// widths returns the reach of the probes along each coordinate.
func (m *newton) widths() []float64 {
	if m.probes.pairs == 0 {
		return slices.Clone(m.scale)
	}
	return linalg.RowNorms(m.probes.basis())
}

func (m *newton) Choices() auto.Choices {
	c := auto.Choices{Method: "Newton search", Widths: m.widths(), Noise: slices.Clone(m.metric.sd), Common: m.common}
	if m.phase >= pooling {
		c.Method = "pooled Newton"
	}
	if m.phase >= pooling || m.search.exact {
		c.Gain = mat.DenseCopyOf(m.pool.inverse)
	}
	return c
}

func (m *newton) State(c *codec.Codec) {
	c.Match("root finder", "dense")
	c.Int((*int)(&m.phase), int(measuring), int(checking))
	c.Int(&m.left, 1, maxTask)
	m.ladder.state(c)
	if m.phase == scaling && m.left != 2*m.ladder.pairs {
		c.Fail("its round has the impossible size %d", m.left)
	}
	c.Uint64(&m.seed)
	c.Count(&m.spent, &m.draws)
	c.Bool(&m.common)
	c.Finite(m.centre, m.scale, m.limit)
	m.here.state(c)
	m.metric.state(c)
	m.probes.state(c)
	m.search.state(c)
	m.line.state(c)
	if (m.phase == probing || m.phase == checking) && m.left%m.group() != 0 {
		c.Fail("its round has the impossible size %d", m.left)
	}
	m.table.state(c)
	m.pool.state(c)
	m.anchor.state(c)
	if t := &m.table; m.phase == bracketing && (m.left > 256 || m.dim > 1 || len(t.plan) == 0 || t.trial && len(t.sites) == 0) {
		c.Fail("its search has no sites")
	}
	auto.CheckFeasible(c, m.set, m.centre)
}
