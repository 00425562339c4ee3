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
	"github.com/sa/sa/internal/ellipsoid"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/moments"
	"github.com/sa/sa/internal/space"
)

// full is the model with a whole Hessian. It keeps the evaluations, and each
// epoch fits a surface to all that lie in or near the window, old ones too.
type full struct {
	space   *space.Space
	dim     int
	window  ellipsoid.Ellipsoid
	archive archive
	common  bool // streams have been seen to share their noise, which summaries must then leave out
	summary summary
	guess   *mat.Dense // the last Hessian, less its trace and up to a factor, as the window sees it

	frame   *mat.Dense // orthonormal directions, a row each
	used    int        // of the pairs in one pass over the frame
	planned int        // pairs so far

	last *analysis // from fit to resize; nil if the values were all alike
}

func newFull(s *space.Space, outputs int) *full {
	dim := s.Dim()
	m := &full{
		space: s, dim: dim, window: ellipsoid.New(s.First), archive: archive{dim: dim, outputs: outputs},
		frame: linalg.New(dim), guess: linalg.New(dim), summary: newSummary(dim),
	}
	m.resize(1, s.Start)
	return m
}

// pairs returns how many make a pass: one along each direction of a random frame, and
// at least two so that the slope is measured twice.
func (m *full) pairs() int { return max(m.dim, 2) }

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
		m.planned++
		if m.planned%innerEvery == 0 {
			radius = innerRadius
		}
		floats.ScaleTo(offset, radius, linalg.Apply(m.window.Axes, m.frame.RawRowView(m.used%m.dim)))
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

// add compresses nothing before the first probe, since the user's history has yet
// to show where the window belongs.
func (m *full) add(e *auto.Evaluation, x, centre []float64) {
	if m.archive.full() && m.planned > 0 {
		m.archive.compress(&m.window, centre, m.common)
	}
	m.archive.add(x, e.Y, e.Stream)
}

// fit is step 3.
func (m *full) fit(centre []float64, seen evidence) verdict {
	m.common, m.last, m.summary.withheld = m.common || seen.common, nil, infer.Flat
	a := analyse(m.archive.locate(&m.window, centre), seen, m.guess)
	if a == nil {
		return verdict{growth: fastestGrowth, why: "the values are all alike", noisy: true, blind: true}
	}
	// How much misfit is tolerable depends on how far the minimum is.
	a.programme = m.constrain(a.sample, centre, seen)
	m.findIdle(a, centre)
	m.solve(a, centre, 1)
	m.last = a
	return a.judge()
}

// warm moves the window and the centre to the better half of the rows, which the
// user gave, and the centre on to the minimum that they show. It reports whether
// they show one.
func (m *full) warm(centre []float64, seen evidence) bool {
	rows := slices.DeleteFunc(slices.Clone(m.archive.rows), func(r row) bool { return r.y == nil })
	if len(rows) < 2*m.shortest() {
		return false
	}
	slices.SortStableFunc(rows, func(a, b row) int { return cmp.Compare(a.y[0], b.y[0]) })
	middle, reach := make([]float64, m.dim), slices.Clone(m.window.Widths)
	for i := range middle {
		var t moments.Scalar
		for _, r := range rows[:len(rows)/2] {
			t.Add(r.x[i])
		}
		middle[i] = clamp(t.Mean, -convex.Far, convex.Far)
		if t.Squares > 0 {
			reach[i] = min(math.Sqrt(t.Squares/t.N*float64(m.dim+2)), space.MaxWidth)
		}
	}
	m.space.Set.Project(middle)
	m.window = ellipsoid.New(reach)
	m.resize(1, middle)
	m.fit(middle, seen)
	target := m.step(middle).target
	if target == nil {
		m.window, m.last = ellipsoid.New(m.space.First), nil
	}
	copy(centre, target)
	return target != nil
}

// resize is step 5. After a fit it also changes the window's shape.
func (m *full) resize(factor float64, centre []float64) {
	change := linalg.Diag(slices.Repeat([]float64{factor}, m.dim))
	if m.last != nil {
		// The centre wanders along a flat direction as far as the window lets it. So an
		// axis stops growing well before limit would cut the window askew.
		change = linalg.Mul(change, m.last.stretch(func(u []float64) float64 {
			room := math.Inf(1)
			for i, v := range linalg.Apply(m.window.Axes, u) {
				room = min(room, (mostGrowth*max(m.space.First[i], firstAtZero)/float64(m.dim)+math.Abs(centre[i]-m.space.Start[i]))/math.Abs(factor*v))
			}
			return room
		}))
	}
	// A random direction moves each coordinate by 1/√d of its reach, so the window
	// may outgrow the set.
	slack := math.Sqrt(max(float64(m.dim)/2, 1))
	was := m.window.Inverse
	m.window.Reshape(change, func(i int, w float64) float64 { return limit(m.space, i, centre[i], w, slack) })
	if m.last != nil {
		m.guess = linalg.Sandwich(linalg.Mul(was, m.window.Axes).T(), m.last.q.h)
		shiftDiagonal(m.guess, -m.guess.Trace()/float64(m.dim))
	}
	m.used, m.last = 0, nil
}

func (m *full) reach() []float64 { return m.window.Widths }

func (m *full) errors() infer.Errors { return m.summary.errors(m.space) }

func (m *full) describe(f *auto.Findings) {
	f.Method = "quadratic regression in a trust region"
	f.Widths = linalg.RowNorms(m.space.LiftRows(m.window.Axes))
	for k, standing := range m.summary.standings {
		if standing == silent && !m.space.Single() {
			f.Idle = append(f.Idle, m.space.Free[k])
		}
	}
	if root := m.summary.gainRoot; mat.Norm(root, 1) > 0 {
		root = m.space.LiftRows(root)
		f.Gain = linalg.Mul(root, root.T())
	}
}

func (m *full) state(c *codec.Codec) {
	m.window.State(c)
	m.archive.state(c)
	c.Bool(&m.common)
	m.summary.state(c)
	c.Finite(linalg.Data(m.frame))
	c.Floats(linalg.Data(m.guess))
	c.Int(&m.used, 0, m.pairs()-1)
	c.Count(&m.planned)
}
