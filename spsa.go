package sa

import (
	"slices"

	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/stream"
)

// simultaneous probes all coordinates at once, with random signs.
type simultaneous struct {
	p      *textbook
	scale  []float64
	pairs  []pair
	signed []float64
	width  float64

	// A Box narrower than the probes caps each coordinate's width on its own.
	size, inverse []float64
}

// pair is the probes centre ± k·delta.
type pair struct {
	bits          []uint64
	centre, delta []float64
	k             float64
}

func newSimultaneous(p *textbook, scale []float64) *simultaneous {
	dim := len(scale)
	s := &simultaneous{
		p: p, scale: scale, pairs: make([]pair, p.batch), signed: make([]float64, dim),
		size: slices.Clone(scale), inverse: make([]float64, dim),
	}
	for i, v := range scale {
		s.inverse[i] = 1 / v
	}
	for b := range s.pairs {
		s.pairs[b] = pair{bits: make([]uint64, (dim+63)/64), centre: make([]float64, dim), delta: make([]float64, dim)}
	}
	return s
}

func (s *simultaneous) place(c float64) error {
	p := s.p
	if p.set != nil && p.set.IsBox() {
		for i, v := range s.scale {
			s.size[i] = min(v, (p.set.Upper[i]-p.set.Lower[i])/(2*c))
			s.inverse[i] = 1 / s.size[i]
		}
	}
	var src stream.Source
	src.Seek(p.round.seed, stream.Direction, p.round.position)
	for b := range s.pairs {
		q := &s.pairs[b]
		for i := range q.bits {
			q.bits[i] = src.Uint64()
		}
		kernel.Signs(q.delta, s.size, q.bits, c)
		if q.k = 1; p.set == nil {
			q.centre = p.x.data
		} else {
			copy(q.centre, p.x.data)
			q.k = p.set.Fit(q.centre, q.delta)
		}
	}
	s.width = c
	// One coordinate a step, in turn, finds a lost width at O(1).
	if i := int(uint(p.steps) % uint(len(s.size))); p.x.data[i]+s.pairs[0].k*s.pairs[0].delta[i] == p.x.data[i] {
		return lostWidth(p, c*s.size[i], i)
	}
	return nil
}

func (s *simultaneous) probe(dst []float64, b, i int) {
	q := &s.pairs[b]
	kernel.Step(dst, q.centre, q.delta, float64(2*i-1)*q.k)
}

func (s *simultaneous) addSlope(y []float64, b int, values []float64, factor float64) {
	q := &s.pairs[b]
	kernel.Signs(s.signed, s.inverse, q.bits, factor*(values[0]-values[1])/(2*q.k*s.width))
	kernel.Step(y, y, s.signed, -1)
}
