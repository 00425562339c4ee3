package rootfind

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/linalg"
)

// Revision implements auto.Method.
func (s *Solver) Revision() string { return "learned gain 1" }

// State implements auto.Method. Whatever numbers it reads, the points that the
// solver names stay finite and feasible, and its memory bounded.
func (s *Solver) State(c *codec.Codec) {
	c.Finite(s.x, s.estimate)
	c.Floats(s.reaction)
	c.Float(&s.stride, &s.radius, &s.damping, &s.losses.lost, &s.losses.kept)
	c.Count(&s.spent, &s.reviews, &s.stale)
	c.Int(&s.due, 0, maxRound)
	c.Bool(&s.adrift, &s.origin.beaten, &s.history.closed)
	s.previous.state(c)
	s.round.state(c)
	s.best.state(c)
	s.origin.state(c)
	c.Floats(s.best.widths, s.origin.unit)
	s.suspect.state(c)
	s.batch.state(c)
	s.bracket.state(c, s.dim)
	rows(c, &s.history.rows, 2*s.dim)
	s.replay.state(c, s.dim)
	s.noise.state(c)
	s.tape.state(c)
	s.model.state(c)
	if c.Reading() && c.OK() {
		s.checkFeasible(c)
	}
}

// checkFeasible refuses points that lie outside the set by more than rounding.
func (s *Solver) checkFeasible(c *codec.Codec) {
	points := [][]float64{s.x, s.estimate, s.batch.centre}
	for k := 0; k < len(s.batch.sides) && s.batch.probing(); k++ {
		points = append(points, s.batch.sides[k].x)
	}
	for _, x := range points {
		inside := slices.Clone(x)
		if s.set.Project(inside) && (s.set.IsBox() || floats.Distance(x, inside, 2) > outside*floats.Norm(x, 2)) {
			c.Fail("a point is outside the set")
		}
	}
}

// counts moves numbers of evaluations, which need not be whole.
func counts(c *codec.Codec, ps ...*float64) {
	for _, p := range ps {
		if c.Float(p); !(*p >= 0 && *p < 1<<62) {
			c.Fail("a count holds %v", *p)
		}
	}
}

// rows moves a list of vectors of length dim that lie one after another.
func rows(c *codec.Codec, list *[]float64, dim int) {
	n := len(*list) / dim
	if c.Len(&n, dim); c.Reading() {
		*list = make([]float64, n*dim)
	}
	c.Floats(*list)
}

func (s *site) state(c *codec.Codec) {
	c.Finite(s.x, s.y)
	counts(c, &s.n)
}

func (m *moments) state(c *codec.Codec) {
	c.Floats(m.mean, m.square, m.abs)
	counts(c, &m.n, &m.df)
}

func (b *batch) state(c *codec.Codec) {
	c.Int(&b.size, 1, 4*maxProbes)
	c.Int(&b.repeats, 0, (b.size-1)/len(b.sides))
	c.Count(&b.first, &b.last, &b.proposed, &b.arrived)
	counts(c, &b.lost)
	c.Bool(&b.daring)
	c.Finite(b.centre)
	b.here.state(c)
	for k := 0; k < len(b.sides) && b.probing(); k++ {
		c.Finite(b.sides[k].x)
		counts(c, &b.sides[k].lost)
		b.sides[k].state(c)
	}
	n := len(b.streams)
	if c.Len(&n, 1); c.Reading() {
		b.streams = make([]int, n)
	}
	for k := range b.streams {
		c.Count(&b.streams[k])
	}
}

func (b *bracket) state(c *codec.Codec, dim int) {
	if dim == 1 {
		c.Float(&b.start, &b.width, &b.ends[0], &b.ends[1])
		c.Count(&b.astray, &b.scouts, &b.bisection)
		c.Bool(&b.scouting, &b.known[0], &b.known[1], &b.closed)
	}
}

func (r *replay) state(c *codec.Codec, dim int) {
	c.Int(&r.matches, -1, proofs)
	c.Bool(&r.matched)
	rows(c, &r.first, dim)
}

func (n *noise) state(c *codec.Codec) {
	c.Floats(n.sd, n.spread, n.unit)
	c.Bool(&n.ordinary)
	c.Float(&n.persistence, &n.basis, &n.floor)
	if n.scatter != nil {
		c.Floats(linalg.Data(n.correlation), linalg.Data(n.scatter), linalg.Data(n.white))
		counts(c, &n.df)
		c.Count(&n.sampled)
		rows(c, &n.pending, len(n.sd))
	}
}

func (t *tape) state(c *codec.Codec) {
	n := len(t.records)
	c.Int(&n, 0, maxRecords)
	c.Int(&t.from, 0, max(n-1, 0))
	counts(c, &t.total)
	c.Float(&t.scatter)
	if t.tail.state(c); c.Reading() {
		t.records = nil
	}
	for k := 0; k < n && c.OK(); k++ {
		if c.Reading() {
			t.records = append(t.records, newRecord(len(t.tail.x)))
		}
		r := &t.records[k]
		r.state(c)
		counts(c, &r.df)
		c.Floats(r.square, r.abs)
	}
}

func (m *dense) state(c *codec.Codec) {
	c.Floats(linalg.Data(m.window), linalg.Data(m.inverse), linalg.Data(m.jacobian), linalg.Data(m.toAxes), linalg.Data(m.fromAxes), m.probed, m.blurs, m.trust)
	c.Floats(linalg.Data(m.filter.slope), linalg.Data(m.filter.doubt), m.filter.excess)
	for k := range m.shapes {
		s := &m.shapes[k]
		c.Float(&s.bow.sum, &s.bow.weight, &s.curve.sum, &s.curve.weight)
		c.Float(&m.monotony.own[k].sum, &m.monotony.own[k].squares)
		c.Int(&s.barred, 0, barredReviews)
	}
	c.Float(&m.blind, &m.filter.changed, &m.monotony.all.sum, &m.monotony.all.squares)
	c.Bool(&m.sharing)
}

func (m *diagonal) state(c *codec.Codec) {
	c.Floats(m.width, m.slope, m.doubt, m.probed, m.jacobian, m.inv, m.blurs)
	c.Bool(&m.sharing)
}
