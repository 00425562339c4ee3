package average

import (
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/kernel"
)

// visitsPerBlock is how often sparse steps must write the average coordinate
// before a block closes. Closing costs O(d), about as much as one such visit
// each, and a block that a coordinate sat out says nothing of its noise.
const visitsPerBlock = 4

// sparse is the part of the open block's sum that came from AddSparse. By
// summation by parts, with W_k = w_1 + … + w_k,
//
//	Σ w_k·x_k = W_n·x_n − Σ W_{k−1}·(x_k − x_{k−1}),
//
// and the last sum has terms only where a coordinate changes.
type sparse struct {
	weight  float64 // W_n
	cells   []cell  // nil until it is needed
	step    int     // of the latest vector
	written int     // elements in the open block
}

// cell keeps one coordinate's numbers in one cache line.
type cell struct {
	x       float64
	changes float64 // Σ W_{k−1}·(x_k − x_{k−1})
}

// AddSparse is Add for a vector that differs from that of the step before only
// in the coordinates on. It costs O(len(on)), amortised, if AddSparse was given
// that one too.
func (m *Mean) AddSparse(x []float64, on []int, step int) {
	s := &m.sparse
	if s.cells == nil || step != s.step+1 {
		if s.cells == nil {
			s.cells = make([]cell, len(m.sum))
		}
		for i, v := range x {
			s.cells[i].set(v, s.weight)
		}
	}
	cells, before := s.cells, s.weight
	for _, i := range on {
		cells[i].set(x[i], before)
	}
	w := m.Weight()
	s.weight, s.step, s.written = before+w, step, s.written+max(len(on), 1)
	if m.n+1 == m.end && s.written/visitsPerBlock < len(cells) {
		m.end += m.length
		m.length *= 2
	}
	m.Added(w)
}

// Expect says that AddSparse will soon be given these coordinates.
func (m *Mean) Expect(on []int) { kernel.Prefetch(m.sparse.cells, on) }

func (c *cell) set(x, before float64) {
	c.changes += float64(before * (x - c.x))
	c.x = x
}

// pending returns what sum[i] lacks.
func (m *Mean) pending(i int) float64 {
	if m.sparse.cells == nil {
		return 0
	}
	return m.sparse.cells[i].pending(m.sparse.weight, m.ref[i])
}

func (c cell) pending(weight, ref float64) float64 { return float64(weight*(c.x-ref)) - c.changes }

// settle completes the sum of a block that is about to close.
func (m *Mean) settle() {
	s := &m.sparse
	if s.weight == 0 {
		return
	}
	sum, ref, weight := m.sum[:len(s.cells)], m.ref[:len(s.cells)], s.weight
	for i, c := range s.cells {
		sum[i] += c.pending(weight, ref[i])
		s.cells[i].changes = 0
	}
	s.weight, s.written = 0, 0
}

// At is To for the given coordinates alone.
func (m *Mean) At(dst []float64, indices []int) {
	total := m.total().w
	for k, i := range indices {
		dst[k] = (m.sum[i] + m.pending(i)) * (1 / total)
	}
	for j := range m.batches {
		if b := &m.batches[j]; b.w > 0 {
			for k, i := range indices {
				dst[k] += float64(b.w / total * (b.mean[i] - m.ref[i]))
			}
		}
	}
	for k, i := range indices {
		dst[k] += m.ref[i]
	}
}

// SparseState lists, as an optional section, what AddSparse adds to State.
func (m *Mean) SparseState(c *codec.Codec) {
	s := &m.sparse
	present := c.Optional("sparse average", s.cells != nil, func(c *codec.Codec) {
		if s.cells == nil {
			s.cells = make([]cell, len(m.sum))
		}
		c.Float(&s.weight)
		c.Count(&s.step, &s.written)
		for i := range s.cells {
			c.Float(&s.cells[i].x, &s.cells[i].changes)
		}
	})
	if !present {
		*s = sparse{}
	}
}
