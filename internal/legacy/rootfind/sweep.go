package rootfind

import (
	"slices"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
)

// sweep solves each equation in turn for its own coordinate, by the scalar
// search. It needs no Jacobian, so it crosses plateaus on which Newton is lost.
type sweep struct {
	dense  *newton
	x      []float64
	widths []float64 // of each coordinate's bracket; 0 if there was none
	axis   int
	scalar *newton
}

func newSweep(m *newton) *sweep {
	s := &sweep{dense: m, x: slices.Clone(m.centre), widths: make([]float64, m.dim)}
	s.startAxis()
	return s
}

func (s *sweep) startAxis() {
	m, i := s.dense, s.axis
	var line *convex.Set
	if m.set != nil && m.set.IsBox() {
		line = convex.Box(m.set.Lower[i:i+1], m.set.Upper[i:i+1])
	}
	s.scalar = newNewton([]float64{s.x[i]}, line, m.seed)
	s.scalar.scale[0] = m.scale[i]
}

func (s *sweep) done() bool { return s.axis == len(s.x) }

func (s *sweep) Round() (int, bool) {
	n, _ := s.scalar.Round()
	return n, true
}

func (s *sweep) Point(dst []float64, i int) int {
	copy(dst, s.x)
	stream := s.scalar.Point(dst[s.axis:s.axis+1], i)
	s.dense.set.Project(dst)
	return stream
}

func (s *sweep) Absorb(values []float64) {
	own := values[:0]
	for y := range slices.Chunk(values, len(s.x)) {
		own = append(own, y[s.axis])
	}
	m := s.scalar
	m.Absorb(own)
	bracketed := m.phase >= pooling || m.table.bracketed
	if m.phase < pooling && (!m.search.exact || m.spent < 128) && m.spent < max(400, s.dense.spent/(8*len(s.x))) {
		return
	}
	if bracketed {
		s.x[s.axis], s.widths[s.axis] = m.centre[0], m.scale[0]
		s.dense.set.Project(s.x)
	}
	s.next()
}

func (s *sweep) StepBack() {
	if _, trial := s.scalar.Round(); trial {
		s.scalar.StepBack()
		return
	}
	s.next()
}

func (s *sweep) next() {
	if s.axis++; !s.done() {
		s.startAxis()
	}
}

func (s *sweep) State(c *codec.Codec) {
	c.Int(&s.axis, 0, len(s.x)-1)
	c.Finite(s.x, s.widths)
	if c.Reading() && c.OK() {
		s.startAxis()
	}
	s.scalar.State(c)
}
