package rootfind

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/legacy/auto"
)

const maxBlock = 1 << 12

// blocks shields a method from autocorrelated noise, which would make chance
// look like signal. Once it sees that successive values at one point go
// together, it starts the method afresh on the means of longer runs of them.
type blocks struct {
	auto.Method
	start func(x []float64, seed uint64) auto.Method
	seed  uint64
	size  int // evaluations that make one value

	sums []float64 // of the method's round, if size > 1
	done int       // evaluations in them

	// Von Neumann's test, pooled over rounds.
	excess, weight, variance float64

	a, b []float64 // scratch
}

func newBlocks(x0 []float64, seed uint64, start func(x []float64, seed uint64) auto.Method) *blocks {
	return &blocks{Method: start(slices.Clone(x0), seed), start: start, seed: seed, size: 1, a: make([]float64, len(x0)), b: make([]float64, len(x0))}
}

func (m *blocks) Round() (int, bool) {
	n, trial := m.Method.Round()
	return min(n*m.size-m.done, max(n, 256)), trial
}

func (m *blocks) Point(dst []float64, i int) int {
	if m.size == 1 {
		return m.Method.Point(dst, i)
	}
	m.Method.Point(dst, (m.done+i)/m.size)
	return i
}

// Repeats serves the pool, where nearly all of a long run is spent.
func (m *blocks) Repeats() []float64 {
	if r, ok := m.Method.(*relay); ok && r.runner() == auto.Runner(r.dense) && r.dense.phase == pooling {
		return r.dense.centre
	}
	return nil
}

func (m *blocks) Absorb(values []float64) {
	dim := len(m.a)
	if m.size > 1 {
		if m.done == 0 {
			m.clearSums()
		}
		for y := range slices.Chunk(values, dim) {
			floats.AddScaled(m.sums[m.done/m.size*dim:][:dim], 1/float64(m.size), y)
			m.done++
		}
		if m.done*dim < len(m.sums)*m.size {
			return
		}
		values, m.done = m.sums, 0
	}
	if m.test(values); m.excess < max(4*math.Sqrt(m.variance), 0.3*m.weight) || m.weight == 0 || m.size >= maxBlock {
		m.Method.Absorb(values)
		return
	}
	if m.size *= 3; m.excess > 0.6*m.weight {
		m.size *= 2
	}
	m.excess, m.weight, m.variance = 0, 0, 0
	m.Estimate(m.a)
	m.Method = m.start(slices.Clone(m.a), m.seed)
}

func (m *blocks) clearSums() {
	n, _ := m.Method.Round()
	m.sums = slices.Grow(m.sums[:0], n*len(m.a))[:n*len(m.a)]
	clear(m.sums)
}

// test takes in the start of a round, if that stays at one point.
func (m *blocks) test(values []float64) {
	dim := len(m.a)
	n := min(len(values)/dim, 64)
	if n < 8 || m.weight > 2000 {
		return // by then any correlation that matters has shown
	}
	m.Method.Point(m.a, 0)
	for _, i := range [...]int{1, 2, n - 1} {
		if m.Method.Point(m.b, i); !slices.Equal(m.a, m.b) {
			return
		}
	}
	var ratio, noisy float64
	for j := range min(dim, 32) {
		var sum, squares, changes float64
		for i := 1; i < n; i++ {
			v, change := values[i*dim+j]-values[j], values[i*dim+j]-values[(i-1)*dim+j]
			sum, squares, changes = sum+v, squares+v*v, changes+change*change
		}
		if scatter := squares - sum*sum/float64(n); scatter > 0 {
			ratio, noisy = ratio+changes/2/scatter, noisy+1
		}
	}
	if w := float64(n); noisy > 0 {
		m.excess, m.weight, m.variance = m.excess+w*(1-ratio/noisy), m.weight+w, m.variance+w-2
	}
}

func (m *blocks) StepBack() {
	m.done = 0
	m.Method.StepBack()
}

func (m *blocks) Choices() auto.Choices {
	c := m.Method.Choices()
	if m.size > 1 {
		c.Method += fmt.Sprintf(", in blocks of %d", m.size)
		floats.Scale(math.Sqrt(float64(m.size)), c.Noise)
	}
	return c
}

func (m *blocks) State(c *codec.Codec) {
	m.Method.State(c)
	c.Uint64(&m.seed)
	c.Int(&m.size, 1, 8*maxBlock)
	c.Float(&m.excess, &m.weight, &m.variance)
	if !c.OK() {
		return
	}
	n, _ := m.Method.Round()
	if c.Int(&m.done, 0, n*m.size-1); m.done > 0 && m.size == 1 {
		c.Fail("its round is half absorbed")
	} else if m.done > 0 {
		if c.Reading() {
			m.clearSums()
		}
		c.Floats(m.sums)
	}
}
