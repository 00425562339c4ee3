// Package average keeps the running mean of a path and judges its error by
// batch means, in memory that does not grow with the path.
package average

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/kernel"
)

// The path is cut into blocks, and the blocks are grouped into batches. When
// the last batch fills, neighbours merge and blocks double in length.
const (
	maxBatches     = 16
	blocksPerBatch = 16
)

// Mean is the mean of vectors x_1 … x_n with weights t^power.
type Mean struct {
	// The open block is summed relative to the mean of the block before it,
	// which keeps the sum accurate over long runs and around large offsets.
	sum, ref []float64
	open     mass
	end      int // n at which the open block closes

	n        int
	weighted bool
	weights  kernel.Power

	length  int // of a block
	blocks  int // closed ones
	batches [maxBatches]batch
	rough   []float64 // recent mean square of the change from block to block

	sparse sparse
}

// mass holds the sums of some weights and of their squares.
type mass struct{ w, w2 float64 }

type batch struct {
	mass
	mean []float64
}

// New returns an empty Mean.
func New(dim int, power float64) *Mean {
	m := &Mean{
		sum: make([]float64, dim), ref: make([]float64, dim), rough: make([]float64, dim),
		weighted: power != 0, weights: kernel.NewPower(power),
		end: 1, length: 1,
	}
	for i := range m.batches {
		m.batches[i].mean = make([]float64, dim)
	}
	return m
}

// Reset empties m.
func (m *Mean) Reset() {
	clear(m.sum)
	clear(m.ref)
	clear(m.rough)
	m.sparse = sparse{}
	m.open, m.n, m.blocks, m.end, m.length = mass{}, 0, 0, 1, 1
	for i := range m.batches {
		m.batches[i].mass = mass{}
	}
}

// Len returns the number of vectors added.
func (m *Mean) Len() int { return m.n }

// Add appends x to the path.
func (m *Mean) Add(x []float64) {
	w := m.Weight()
	kernel.Accumulate(m.sum, x, m.ref, w)
	m.Added(w)
}

// Sums, Weight and Added are Add in three parts, for a caller that does the
// accumulation in a loop of its own. The two slices never move.
func (m *Mean) Sums() (sum, ref []float64) { return m.sum, m.ref }

// Weighted reports whether the weights differ from 1.
func (m *Mean) Weighted() bool { return m.weighted }

// Weight returns that of the next vector.
func (m *Mean) Weight() float64 {
	if m.weighted {
		return m.weights.At(m.n + 1)
	}
	return 1
}

// Added counts a vector of weight w.
func (m *Mean) Added(w float64) {
	if m.Count(w) {
		m.CloseBlock()
	}
}

// Count and CloseBlock are Added in two parts, of which the first is inlined.
// Count reports whether the second must follow.
func (m *Mean) Count(w float64) (blockIsFull bool) {
	m.open.w += w
	m.open.w2 += w * w
	m.n++
	return m.n == m.end
}

// CloseBlock follows a Count that filled the block.
func (m *Mean) CloseBlock() {
	// The first block has no predecessor to differ from.
	rate := 0.0
	if m.blocks > 0 {
		rate = 1 / float64(min(m.blocks, blocksPerBatch))
	}
	m.settle()
	floats.Scale(1/m.open.w, m.sum)
	floats.Add(m.ref, m.sum)
	rough, keep := m.rough[:len(m.sum)], 1-rate
	for i, change := range m.sum {
		rough[i] = keep*rough[i] + rate*change*change
	}
	m.batches[m.blocks/blocksPerBatch].absorb(batch{m.open, m.ref})
	clear(m.sum)
	m.open = mass{}
	m.blocks++
	if m.blocks == maxBatches*blocksPerBatch {
		m.merge()
	}
	m.end = m.n + m.length
}

func (m *Mean) merge() {
	b := &m.batches
	for i := range maxBatches / 2 {
		b[2*i].absorb(b[2*i+1])
		b[2*i+1].mass = mass{}
		b[i], b[2*i] = b[2*i], b[i]
	}
	m.blocks /= 2
	m.length *= 2
}

func (b *batch) absorb(o batch) {
	if b.w == 0 {
		b.mass = o.mass
		copy(b.mean, o.mean)
		return
	}
	b.w += o.w
	b.w2 += o.w2
	kernel.Accumulate(b.mean, o.mean, b.mean, o.w/b.w)
}

func (m *Mean) total() mass {
	t := m.open
	for _, b := range m.batches {
		t.w += b.w
		t.w2 += b.w2
	}
	return t
}

// To writes the mean to dst. There must be at least one vector.
func (m *Mean) To(dst []float64) {
	total := m.total().w
	floats.ScaleTo(dst, 1/total, m.sum)
	for i := range m.sparse.cells {
		dst[i] = (m.sum[i] + m.pending(i)) * (1 / total)
	}
	for _, b := range m.batches {
		if b.w > 0 {
			kernel.Accumulate(dst, b.mean, m.ref, b.w/total)
		}
	}
	floats.Add(dst, m.ref)
}

// State lists the fields for a checkpoint.
func (m *Mean) State(c *codec.Codec) {
	c.Count(&m.n, &m.length)
	c.Int(&m.end, m.n+1, m.n+m.length)
	c.Int(&m.blocks, 0, maxBatches*blocksPerBatch-1)
	c.Float(&m.open.w, &m.open.w2)
	c.Floats(m.sum, m.ref, m.rough)
	for i := range m.batches {
		b := &m.batches[i]
		c.Float(&b.w, &b.w2)
		if b.w != 0 {
			c.Floats(b.mean)
		}
	}
}
