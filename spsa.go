package sa

import (
	"math/bits"

	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/stream"
)

// simultaneous probes all coordinates at once, with random signs.
type simultaneous struct {
	p     *textbook
	scale []float64
	c     float64
	zero  []float64
	delta []float64 // scratch
	mask  int       // covers the coordinates

	// A Box narrower than the probes caps each coordinate's width on its own.
	size, inverse []float64

	// The probes of estimate chosen are centre ± width·size, with these signs.
	// Only one estimate is held, so that a large batch takes no memory.
	chosen int
	signs  []uint64
	centre []float64
	width  float64
}

func newSimultaneous(p *textbook, scale []float64) *simultaneous {
	dim := len(scale)
	s := &simultaneous{
		p: p, zero: make([]float64, dim), delta: make([]float64, dim), mask: 1<<bits.Len(uint(dim-1)) - 1,
		size: make([]float64, dim), inverse: make([]float64, dim), signs: make([]uint64, (dim+63)/64), centre: make([]float64, dim),
	}
	s.rescale(scale)
	return s
}

func (s *simultaneous) rescale(scale []float64) {
	s.scale = scale
	for i, v := range scale {
		s.size[i], s.inverse[i] = v, 1/v
	}
}

func (s *simultaneous) place(c float64) error {
	p := s.p
	if p.set != nil && p.set.IsBox() {
		for i, v := range s.scale {
			s.size[i] = min(v, (p.set.Upper[i]-p.set.Lower[i])/(2*c))
			s.inverse[i] = 1 / s.size[i]
		}
	}
	s.c, s.chosen = c, -1
	s.choose(0)
	if i := s.lost(s.width); i >= 0 {
		return lostWidth(p, c*s.size[i], i)
	}
	return nil
}

// choose places the probes of estimate b.
func (s *simultaneous) choose(b int) {
	if b == s.chosen {
		return
	}
	p := s.p
	s.draw(p.position() + b)
	if s.chosen, s.width = b, s.c; p.set == nil {
		s.centre = p.x.data
		return
	}
	copy(s.centre, p.x.data)
	kernel.AddSigns(s.delta, s.zero, s.size, s.signs, s.c)
	s.width *= p.set.Fit(s.centre, s.delta)
}

// draw takes the signs from the stream at position, 64 to a word.
func (s *simultaneous) draw(position int) {
	var src stream.Source
	src.Seek(s.p.ledger.Seed, stream.Direction, uint64(position))
	for i := range s.signs {
		s.signs[i] = src.Uint64()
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
	s.choose(b)
	kernel.AddSigns(dst, s.centre, s.size, s.signs, float64(1-2*i)*s.width)
}
