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
	c.Bool(&s.unstable, &s.history.closed)
	s.last.from.state(c)
	s.last.suspect.State(c)
	s.best.state(c)
	s.chance.State(c)
	s.kesten.state(c)
	s.signs.state(c)
	for i := range s.checks {
		s.checks[i].state(c)
	}
	s.batch.state(c, s.model.directions())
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
		moved := s.set.Project(inside)
		if moved && (s.set.IsBox() || floats.Distance(x, inside, 2) > outside*(floats.Norm(x, 2)+floats.Norm(s.model.widths(), 2))) {
			c.Fail("a point is outside the set")
		}
	}
}

// counts moves numbers of evaluations, which need not be whole.
func counts(c *codec.Codec, ps ...*float64) {
	for _, p := range ps {
		c.Float(p)
		if !(*p >= 0 && *p < 1<<62) {
			c.Fail("a count holds %v", *p)
		}
	}
}

// rows moves a list of vectors of length dim that lie one after another.
func rows(c *codec.Codec, list *[]float64, dim int) {
	n := len(*list) / dim
	c.Len(&n, dim)
	if c.Reading() {
		*list = make([]float64, n*dim)
	}
	c.Floats(*list)
}

func (s *site) state(c *codec.Codec) {
	c.Finite(s.x, s.y)
	counts(c, &s.n)
}

// sign moves −1, 0 or +1.
func sign(c *codec.Codec, p *float64) {
	n := int(*p)
	c.Int(&n, -1, 1)
	*p = float64(n)
}

func (k *kesten) state(c *codec.Codec) {
	sign(c, &k.sign)
	c.Bool(&k.guessed)
	c.Float(&k.values)
	c.Floats(k.first, k.start, k.scale, k.squares, k.last, k.changes)
}

func (t *signTest) state(c *codec.Codec) {
	c.Bool(&t.failed[0], &t.failed[1])
	c.Float(&t.all.sum, &t.all.squares)
	for i := range t.own {
		c.Float(&t.own[i].sum, &t.own[i].squares)
	}
}

func (ch *check) state(c *codec.Codec) {
	for _, r := range []*ratio{&ch.below, &ch.above, &ch.inner} {
		r.State(c)
		c.Float(&r.count)
		c.Bool(&r.doubted)
	}
}

func (b *batch) state(c *codec.Codec, directions int) {
	c.Int(&b.size, 1, 4*maxProbes)
	c.Int(&b.repeats, 0, (b.size-1)/(2*directions))
	if b.probing() {
		b.makeSides(directions)
	}
	c.Count(&b.first, &b.last, &b.proposed, &b.arrived, &b.streak)
	counts(c, &b.lost)
	c.Bool(&b.risky)
	c.Finite(b.centre)
	b.here.State(c)
	for k := 0; k < len(b.sides) && b.probing(); k++ {
		c.Finite(b.sides[k].x)
		counts(c, &b.sides[k].lost)
		b.sides[k].State(c)
	}
	n := len(b.streams)
	c.Len(&n, 1)
	if c.Reading() {
		b.streams = make([]int, n)
	}
	for k := range b.streams {
		c.Count(&b.streams[k])
	}
}

func (b *bracket) state(c *codec.Codec, dim int) {
	if dim == 1 {
		c.Float(&b.start, &b.width, &b.at)
		sign(c, &b.sign)
		c.Count(&b.astray, &b.scouts[0], &b.scouts[1])
		c.Bool(&b.scouting, &b.closed)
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
		counts(c, &r.df)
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
