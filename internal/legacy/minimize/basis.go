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

// settled is the doubt below which the coupling counts as known.
const settled = 0.12

// coupling is the Hessian in the basis, scaled to a unit diagonal. It is learnt
// from the change of the slopes along each step, and measured outright when
// that is affordable. The basis turns so as to keep it near the identity.
type coupling struct {
	matrix *mat.Dense
	doubt  float64 // the squared error of a row

	cross   *mat.Dense // sums of the mixed differences of this epoch
	repeats int        // of each
	credit  float64    // evaluations saved up for them

	lastMove  []float64
	lastSlope []belief // before it
}

func newCoupling(dim int) coupling {
	c := coupling{matrix: linalg.New(dim), cross: linalg.New(dim), lastMove: make([]float64, dim), lastSlope: make([]belief, dim)}
	c.forgetCoupling()
	return c
}

func (c *coupling) forgetCoupling() {
	dim := len(c.lastMove)
	c.matrix.Copy(linalg.Diag(slices.Repeat([]float64{1}, dim)))
	c.doubt = min(float64(dim-1), 1)
	clear(c.lastMove)
}

func (c *coupling) state(k *codec.Codec) {
	k.Floats(linalg.Data(c.matrix), linalg.Data(c.cross), c.lastMove)
	k.Float(&c.doubt, &c.credit)
	k.Count(&c.repeats)
	for i := range c.lastSlope {
		beliefState(k, &c.lastSlope[i])
	}
}

func (m *dense) pairs() int { return m.dim * (m.dim - 1) / 2 }

// pair returns the directions p > q of a group of the crossing phase.
func (m *dense) pair(group int) (p, q int) {
	q = group % m.pairs()
	for p = 1; q >= p; p++ {
		q -= p
	}
	return p, q
}

// blur returns the share of a in the variance of a scaled mixed difference.
func (a *axis) blur() float64 { return math.Sqrt(8*a.noise[innerOdd]) / a.bend() }

// planCross returns the number of groups that the epoch can spare for the
// coupling. It saves up until the result would be worth having.
func (m *dense) planCross() int {
	m.cross.Zero()
	var blur, curved float64
	for i := range m.axes {
		if a := &m.axes[i]; a.curved() && a.steepening() < 100 {
			blur, curved = blur+a.blur(), curved+1
		}
	}
	need, afford := (curved-1)*square(blur/curved)/(settled/2), m.credit/float64(4*m.pairs())
	if m.repeats = 0; curved < 2 || !(afford >= max(need, 1)) {
		return 0
	}
	m.repeats = int(clip(10*need, 1, min(afford, float64(maxTask/m.pairs()-1))))
	m.repeats += m.repeats * m.pairs() % 2
	m.credit = min(m.credit-float64(4*m.pairs()*m.repeats), m.credit/2)
	return m.repeats * m.pairs()
}

// fuseCross takes in the mixed differences, if there are any.
func (m *dense) fuseCross() {
	share := 0.05
	if m.doubt > settled {
		share = 0.8
	} else if m.shifted() {
		share = 0.3 // it carries the slopes from the centre to x
	}
	if m.credit += share * float64(5*m.dim*m.passes()); m.repeats == 0 {
		return
	}
	n, doubt := float64(m.repeats), 0.0
	for group := range m.pairs() {
		p, q := m.pair(group)
		a, b := &m.axes[p], &m.axes[q]
		prior, v := 4*m.doubt+0.01, a.blur()*b.blur()/n*float64(m.dim-1)
		k := prior / (prior + v)
		c := (1-k)*m.matrix.At(p, q) + k*clip(m.cross.At(p, q)/n/math.Sqrt(a.bend())/math.Sqrt(b.bend()), -1.5, 1.5)
		if min(math.Abs(a.outer.z()), math.Abs(b.outer.z())) < clearZ {
			c, v = 0, 1
		}
		doubt += min(m.doubt, v) / float64(m.pairs())
		m.matrix.Set(p, q, c)
		m.matrix.Set(q, p, c)
	}
	m.doubt = doubt
	clear(m.lastMove) // there is no more to learn from it
}

// learn applies the BFGS update for the last step, if noise does not hide how
// the slopes changed along it.
func (m *dense) learn() {
	h := m.hessian(false)
	predicted, change := linalg.Apply(h, m.lastMove), make([]float64, m.dim)
	var noise float64 // of the change, in the metric of the Hessian's diagonal
	for i := range m.axes {
		now := m.axes[i].slope()
		change[i] = now.mean - m.lastSlope[i].mean
		noise += (now.variance + m.lastSlope[i].variance) / h.At(i, i)
	}
	was, is := floats.Dot(predicted, m.lastMove), floats.Dot(change, m.lastMove)
	if m.dim == 1 || !(is > was/10 && is > 30*noise && is < 10*was) {
		return
	}
	linalg.AddOuter(h, -1/was, predicted)
	linalg.AddOuter(h, 1/is, change)
	m.adopt(h)
}

// stiffen multiplies the model's curvature along the move z by k.
func (m *dense) stiffen(z []float64, k float64) {
	h := m.hessian(false)
	hz := linalg.Apply(h, z)
	linalg.AddOuter(h, (k-1)/floats.Dot(hz, z), hz)
	m.adopt(h)
}

// adopt takes the coupling from a Hessian.
func (m *dense) adopt(h *mat.Dense) {
	m.matrix.Apply(func(i, j int, _ float64) float64 {
		if i != j && (!m.axes[i].curved() || !m.axes[j].curved()) {
			return 0
		}
		return clip(h.At(i, j)/math.Sqrt(h.At(i, i))/math.Sqrt(h.At(j, j)), -1, 1)
	}, m.matrix)
}

// hessian returns a positive definite model of the Hessian in the basis. With
// seen set, it leaves out the directions whose curvature is only a bound.
func (m *dense) hessian(seen bool) *mat.Dense {
	root := make([]float64, m.dim)
	for i := range m.axes {
		if a := &m.axes[i]; a.curved() {
			root[i] = math.Sqrt(a.bend())
		} else if !seen {
			root[i] = math.Sqrt(max(a.stiffness(), math.Abs(a.wide.mean)/4))
		}
	}
	values, vectors := linalg.Eigen(m.matrix)
	if values == nil {
		return linalg.Mul(linalg.Diag(root), linalg.Diag(root))
	}
	least := 0.03 + min(math.Sqrt(m.doubt)/2, 0.1)
	if m.exact {
		least = 1e-4
	}
	for k, v := range values {
		values[k] = max(math.Abs(v), least)
	}
	return linalg.Sandwich(linalg.Mul(linalg.Diag(root), vectors), linalg.Diag(values))
}

// turn makes the basis conjugate if it is far from that, and lays it along the
// faces of a box that hold x back if it cuts through them.
func (m *dense) turn() {
	values, _ := linalg.Eigen(m.matrix)
	inverse := linalg.Inverse(m.basis)
	if m.dim == 1 || values == nil || inverse == nil {
		return
	}
	skewed := values[0] < 0.2 || m.doubt < settled && values[0] < 0.7-2*math.Sqrt(m.doubt)
	held := make([]bool, m.dim)
	for i, v := range m.x {
		if m.reason == infer.Constrained && m.set.IsBox() && (v == m.set.Lower[i] || v == m.set.Upper[i]) {
			along := mat.Col(nil, i, m.basis)
			held[i], skewed = true, skewed || floats.Norm(along, 1) > floats.Norm(along, math.Inf(1))
		}
	}
	if !skewed {
		return
	}
	// Principal axes depend on the units, so take those of equal curvature.
	h, unit := linalg.Sandwich(inverse, m.hessian(false)), make([]float64, m.dim)
	for i := range unit {
		unit[i] = 1 / math.Sqrt(h.At(i, i))
	}
	h.Apply(func(i, j int, v float64) float64 {
		switch {
		case held[i] && i == j:
			return float64(2*m.dim + i) // an eigenvalue of its own
		case held[i] || held[j]:
			return 0
		}
		return v * unit[i] * unit[j]
	}, h)
	if _, vectors := linalg.Eigen(h); vectors != nil {
		vectors.Apply(func(i, _ int, v float64) float64 {
			if held[i] {
				return math.Round(v)
			}
			return v
		}, vectors)
		m.rebase(linalg.Mul(vectors.T(), linalg.Diag(unit)))
	}
}

// shuffle turns the basis at random, since along a crease no fixed one will do.
func (m *dense) shuffle() {
	m.rebase(linalg.Mul(linalg.Rotation(m.dim, auto.Rand(m.seed, &m.draws)), m.basis))
}

// rebase takes new directions, and keeps them within the region that the old
// ones covered.
func (m *dense) rebase(basis *mat.Dense) {
	inverse := linalg.Inverse(m.basis)
	if inverse == nil {
		return
	}
	for i, length := range linalg.RowNorms(linalg.Mul(basis, inverse)) {
		floats.Scale(1/length, basis.RawRowView(i))
	}
	if linalg.Inverse(basis) == nil {
		return
	}
	m.basis, m.calm = basis, 0
	for i := range m.axes {
		noise := m.axes[i].noise
		m.axes[i] = newAxis()
		m.axes[i].noise, m.guards[i] = noise, 0.25
	}
	m.forgetCoupling()
}
