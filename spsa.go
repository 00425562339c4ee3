package sa

import (
	"math/bits"
	"slices"

	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/stream"
)

// simultaneous probes all coordinates at once, with random signs.
type simultaneous struct {
	p      *textbook
	scale  []float64
	scaled bool // some scale is not 1
	zero   []float64
	pairs  []pair
	delta  []float64 // scratch
	mask   int       // covers the coordinates

	// A Box narrower than the probes caps each coordinate's width on its own.
	size, inverse []float64
}

// pair is the probes centre ± width·size, with the signs in bits.
type pair struct {
	bits   []uint64
	centre []float64
	width  float64
}

func newSimultaneous(p *textbook, scale []float64) *simultaneous {
	dim := len(scale)
	s := &simultaneous{
		p: p, scale: scale, zero: make([]float64, dim), pairs: make([]pair, p.batch), delta: make([]float64, dim),
		mask: 1<<bits.Len(uint(dim-1)) - 1, size: slices.Clone(scale), inverse: make([]float64, dim),
	}
	for i, v := range scale {
		s.inverse[i], s.scaled = 1/v, s.scaled || v != 1
	}
	for b := range s.pairs {
		s.pairs[b] = pair{bits: make([]uint64, (dim+63)/64), centre: make([]float64, dim)}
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
	for b := range s.pairs {
		q := &s.pairs[b]
		if s.draw(b); p.set == nil {
			q.centre, q.width = p.x.data, c
		} else {
			copy(q.centre, p.x.data)
			kernel.AddSigns(s.delta, s.zero, s.size, q.bits, c)
			q.width = c * p.set.Fit(q.centre, s.delta)
		}
	}
	if i := s.lost(s.pairs[0].width); i >= 0 {
		return lostWidth(p, c*s.size[i], i)
	}
	return nil
}

// draw chooses the signs of pair b, 64 to a word.
func (s *simultaneous) draw(b int) {
	var src stream.Source
	src.Seek(s.p.round.seed, stream.Direction, s.p.round.position+uint64(b))
	bits := s.pairs[b].bits
	for i := range bits {
		bits[i] = src.Uint64()
	}
}

// lost returns a coordinate that the width cannot move, or −1. It looks at one a
// step, in turn, so as to cost O(1).
func (s *simultaneous) lost(width float64) int {
	if i, x := s.p.steps&s.mask, s.p.x.data; i < len(x) && x[i]+width*s.size[i] == x[i] {
		return i
	}
	return -1
}

func (s *simultaneous) probe(dst []float64, b, i int) {
	q := &s.pairs[b]
	kernel.AddSigns(dst, q.centre, s.size, q.bits, float64(1-2*i)*q.width)
}

func (s *simultaneous) addSlope(y []float64, b int, values []float64, factor float64) {
	q := &s.pairs[b]
	kernel.AddSigns(y, y, s.inverse, q.bits, factor/(2*q.width)*(values[0]-values[1]))
}
