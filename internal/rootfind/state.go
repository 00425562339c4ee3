package rootfind

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/linalg"
)

// Revision implements auto.Method.
func (s *Solver) Revision() string { return "learned gain 2" }

// State implements auto.Method. Whatever numbers it reads, the points that the
// solver names stay finite and feasible, and its memory bounded.
func (s *Solver) State(c *codec.Codec) {
	full := s.isDense()
	c.Bool(&full)
	if full && s.dim > maxDense {
		c.Fail("a gain of %d coordinates is dense", s.dim)
	} else if full != s.isDense() {
		s.setModel(s.model.widths(), full)
	}
	c.Finite(s.x, s.estimate)
	c.Floats(s.reaction, s.best.widths)
	c.Float(&s.last.length, &s.last.radius, &s.last.damping)
	c.Count(&s.spent, &s.reviews, &s.stale, &s.best.stalled)
	c.Int(&s.due, 0, maxRound)
	c.Bool(&s.started, &s.replay.matched)
	s.last.from.state(c)
	s.best.state(c)
	s.chance.State(c)
	s.kesten.state(c)
	s.signs.state(c)
	for i := range s.checks {
		for _, r := range s.checks[i].all() {
			c.Float(&r.N, &r.Mean, &r.Squares, &r.count)
			c.Bool(&r.doubted)
		}
	}
	s.batch.state(c, s.model.directions())
	if s.dim == 1 {
		s.bracket.state(c)
	}
	length(c, &s.history, 2*s.dim)
	length(c, &s.replay.first, s.dim)
	c.Floats(s.history, s.replay.first)
	c.Int(&s.replay.matches, -1, proofs)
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
		moved := s.set.Project(inside)
		if moved && (s.set.IsBox() || floats.Distance(x, inside, 2) > outside*(floats.Norm(x, 2)+floats.Norm(s.model.widths(), 2))) {
			c.Fail("a point is outside the set")
		}
	}
}

// count moves a number of evaluations, which need not be whole.
func count(c *codec.Codec, p *float64) {
	c.Float(p)
	if !(*p >= 0 && *p < 1<<62) {
		c.Fail("a count holds %v", *p)
	}
}

// length moves that of a list whose length is a multiple of unit.
func length[T any](c *codec.Codec, list *[]T, unit int) {
	n := len(*list) / unit
	c.Len(&n, unit)
	if c.Reading() {
		*list = make([]T, n*unit)
	}
}

func (s *site) state(c *codec.Codec) {
	c.Finite(s.x, s.y)
	count(c, &s.n)
}

func (k *kesten) state(c *codec.Codec) {
	c.Bool(&k.guessed)
	c.Float(&k.sign, &k.values)
	c.Floats(k.first, k.start, k.scale, k.squares, k.last, k.changes)
}

func (t *signTest) state(c *codec.Codec) {
	c.Bool(&t.failed[0], &t.failed[1])
	c.Float(&t.all.sum, &t.all.squares)
	for i := range t.own {
		c.Float(&t.own[i].sum, &t.own[i].squares)
	}
}

func (b *batch) state(c *codec.Codec, directions int) {
	c.Int(&b.size, 1, 4*maxProbes)
	c.Int(&b.repeats, 0, (b.size-1)/(2*directions))
	if b.probing() {
		b.makeSides(directions)
	}
	c.Count(&b.first, &b.last, &b.proposed, &b.arrived, &b.streak)
	count(c, &b.lost)
	c.Bool(&b.risky)
	c.Finite(b.centre)
	b.here.State(c)
	for k := 0; k < len(b.sides) && b.probing(); k++ {
		c.Finite(b.sides[k].x)
		count(c, &b.sides[k].lost)
		b.sides[k].State(c)
	}
	length(c, &b.streams, 1)
	for k := range b.streams {
		c.Count(&b.streams[k])
	}
}

func (b *bracket) state(c *codec.Codec) {
	c.Float(&b.start, &b.width, &b.at, &b.sign)
	c.Count(&b.astray, &b.scouts[0], &b.scouts[1])
	c.Bool(&b.scouting, &b.closed)
}

func (n *noise) state(c *codec.Codec) {
	c.Floats(n.sd, n.spread, n.unit)
	c.Bool(&n.ordinary)
	c.Float(&n.persistence, &n.basis, &n.floor)
	if n.scatter != nil {
		c.Floats(linalg.Data(n.correlation), linalg.Data(n.scatter), linalg.Data(n.white))
		count(c, &n.df)
		c.Count(&n.sampled)
	}
}

func (t *tape) state(c *codec.Codec) {
	n := len(t.records)
	c.Int(&n, 0, maxRecords)
	c.Int(&t.from, 0, max(n-1, 0))
	count(c, &t.total)
	c.Float(&t.scatter)
	t.tail.state(c)
	if c.Reading() {
		t.records = nil
	}
	for k := 0; k < n && c.OK(); k++ {
		if c.Reading() {
			t.records = append(t.records, newRecord(len(t.tail.x)))
		}
		r := &t.records[k]
		r.state(c)
		count(c, &r.df)
		c.Floats(r.square, r.abs)
	}
}

func (m *dense) state(c *codec.Codec) {
	m.window.State(c)
	c.Floats(linalg.Data(m.jacobian), linalg.Data(m.toAxes), linalg.Data(m.fromAxes), m.probed, m.errors, m.trust)
	c.Floats(linalg.Data(m.filter.slope), linalg.Data(m.filter.covariance), m.filter.excess)
	c.Float(&m.oriented, &m.filter.changed)
	c.Bool(&m.sharing)
}

func (m *diagonal) state(c *codec.Codec) {
	c.Floats(m.width, m.slope, m.variance, m.probed, m.jacobian, m.inv, m.errors)
	c.Bool(&m.sharing)
}
