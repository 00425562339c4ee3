package minimize

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/linalg"
)

// full is the model with a whole Hessian. It keeps the evaluations, and each
// epoch fits a surface to all that lie in or near the window, old ones too.
type full struct {
	space   *space
	dim     int
	window  window
	archive archive
	common  bool // the last fit took out the mean of each stream
	summary summary

	frame   *mat.Dense // orthonormal directions, a row each
	used    int        // of the pairs in one pass over the frame
	planned int        // pairs so far
}

func newFull(s *space, outputs int) *full {
	dim := s.dim()
	m := &full{space: s, dim: dim, window: newWindow(s.first), frame: linalg.New(dim), summary: newSummary(dim)}
	m.archive = archive{dim: dim, outputs: outputs, keep: keptRows + keptPerTerm*termCount(dim)}
	m.window.resize(1, s.start, s)
	return m
}

// pairs returns how many make a pass: one along each direction of a random frame.
func (m *full) pairs() int { return max(m.dim, leastPairs) }

// groups returns how many the pairs take. No two pairs of a group lie along one
// line, since on a shared stream the second would add little.
func (m *full) groups(pairs int) int {
	size := min(fullGroup, m.dim)
	return (pairs + size - 1) / size
}

func (m *full) shortest() int { return 1 + m.groups(m.pairs()) + 2*m.pairs() }

func (m *full) plan(offsets [][]float64, _ int, _ []float64, rng *rand.Rand) int {
	left := m.pairs() - m.used
	n := left / m.groups(left)
	for _, offset := range offsets[:n] {
		if m.used%m.dim == 0 {
			m.frame = randomFrame(m.dim, rng)
		}
		radius := 1.0
		if m.planned++; m.planned%innerEvery == 0 {
			radius = innerRadius
		}
		floats.ScaleTo(offset, radius, linalg.Apply(m.window.axes, m.frame.RawRowView(m.used%m.dim)))
		m.used++
	}
	m.used %= m.pairs()
	return n
}

// randomFrame returns a matrix with random orthonormal rows.
func randomFrame(dim int, rng *rand.Rand) *mat.Dense {
	frame := linalg.New(dim)
	for i := range dim {
		row := frame.RawRowView(i)
		for j := range row {
			row[j] = rng.NormFloat64()
		}
		for j := range i {
			floats.AddScaled(row, -floats.Dot(row, frame.RawRowView(j)), frame.RawRowView(j))
		}
		floats.Scale(1/floats.Norm(row, 2), row)
	}
	return frame
}

func (m *full) add(e *auto.Evaluation, x, centre []float64) {
	if m.archive.full() {
		m.archive.compress(&m.window, centre, m.common)
	}
	m.archive.add(x, e.Y, e.Stream)
}

func (m *full) fit(centre []float64, seen evidence) *fit {
	m.used, m.common = 0, seen.common
	m.summary.withheld = infer.Flat
	s, lost := m.archive.locate(&m.window, centre).split()
	if len(s) == 0 {
		m.summary.withheld = infer.TooEarly
		return nil
	}
	surf := m.regress(s, seen.limits.weights, seen.noise.sd())
	if surf == nil {
		return nil
	}
	f := surf.diagnose(s)
	q := newQuadratic(surf)
	if q == nil {
		return nil
	}
	f.misfit = f.misfitOf(surf.sd, seen.noise)
	f.trusted = f.dip <= clearDip && (f.slope.z() > significant || f.rise.z() > faintRise && f.surelyBowl())
	p, failing := m.constrain(s, centre, seen.limits), failingRegion(s, lost)
	idle := m.idle(append(p.surfaces, surf), centre)
	bound := m.step(f, p.objective(q, seen.limits.weights), centre, idle, failing, p)
	if f.trusted {
		f.explained = f.gain
	}
	f.misfit = max(f.misfitOf(surf.sd, seen.noise), lost.walled()/surf.weight/tolerableWalls, p.strain)
	m.summarize(f, surf, s, q, centre, idle, bound || p.tight)
	m.window.deform(reshaping(f, q, s, surf, failing))
	return f
}

// regress fits a surface to the merit.
func (m *full) regress(s sample, weights []float64, pure float64) *surface {
	common, means := m.common, 0
	if common {
		means = len(s.groups())
	}
	y, _ := s.values(weights)
	return newSurface(s, s.design(common), s.weigh(y, common), means, pure)
}

// idle returns the coordinates that are seen to do next to nothing to any of the
// surfaces, and whose start is in the window. The wider the window has grown
// along one, the more it takes to show that it matters.
func (m *full) idle(surfaces []*surface, centre []float64) (idle []int) {
	if m.space.basis != nil {
		return nil
	}
	surfaces = slices.DeleteFunc(slices.Clone(surfaces), func(s *surface) bool { return s == nil })
	effects := make([]float64, len(surfaces))
	for k, surf := range surfaces {
		effects[k] = max(surf.rise().value, surf.norm(linear).value)
	}
	for i := range m.dim {
		u, distance := m.window.along(i)
		z := min(faintRise+max(math.Log10(distance/m.space.first[i]), 0), clearSlope)
		silent := math.Abs(centre[i]-m.space.start[i]) < kernelRadius*distance
		for k, surf := range surfaces {
			odd, even := surf.along(u)
			size := math.Abs(odd.value) + math.Abs(even.value)
			unseen := max(math.Abs(odd.z()), math.Abs(even.z())) < z || size < resolution*effects[k]
			silent = silent && unseen && size+even.se < idleShare*effects[k]
		}
		if silent {
			idle = append(idle, i)
		}
	}
	return idle
}

// warm moves the window and the centre to the better half of the rows, which the
// user gave, and the centre on to the minimum that they show, if they show one.
func (m *full) warm(centre []float64, seen evidence) bool {
	rows := slices.DeleteFunc(slices.Clone(m.archive.rows), func(r row) bool { return r.y == nil })
	if len(rows) < warmRows*(m.dim+2) {
		return false
	}
	slices.SortStableFunc(rows, func(a, b row) int { return cmp.Compare(a.y[0], b.y[0]) })
	middle, reach := make([]float64, m.dim), slices.Clone(m.window.reach)
	for i := range middle {
		var t tally
		for _, r := range rows[:len(rows)/2] {
			t.add(r.x[i])
		}
		if middle[i] = clamp(t.mean, -convex.Far, convex.Far); t.squares > 0 {
			reach[i] = min(math.Sqrt(t.squares/t.n*float64(m.dim+2)), farthest)
		}
	}
	m.space.set.Project(middle)
	m.window.reset(reach)
	m.window.resize(1, middle, m.space)
	f := m.fit(middle, seen)
	if f == nil || !f.trusted {
		m.window.reset(m.space.first)
		return false
	}
	copy(centre, f.target)
	return true
}

func (m *full) resize(factor float64, centre []float64) {
	m.used = 0
	m.window.resize(factor, centre, m.space)
}

func (m *full) reach() []float64 { return m.window.reach }

func (m *full) errors() infer.Errors { return m.summary.errors(m.space) }

func (m *full) describe(f *auto.Findings) {
	f.Method = "quadratic regression in a trust region"
	f.Widths = linalg.RowNorms(m.space.liftRows(m.window.axes))
	for k, standing := range m.summary.standings {
		if standing == silent && !m.space.single() {
			f.Idle = append(f.Idle, m.space.free[k])
		}
	}
	if root := m.summary.gainRoot; mat.Norm(root, 1) > 0 {
		root = m.space.liftRows(root)
		f.Gain = linalg.Mul(root, root.T())
	}
}

func (m *full) state(c *codec.Codec) {
	m.window.state(c)
	m.archive.state(c)
	c.Bool(&m.common)
	m.summary.state(c)
	c.Finite(linalg.Data(m.frame))
	c.Int(&m.used, 0, m.pairs()-1)
	c.Count(&m.planned)
}
