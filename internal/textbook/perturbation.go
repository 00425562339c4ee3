package textbook

import (
	"math/bits"

	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/stream"
)

// Perturbation places two probes that differ in every coordinate, with random
// signs, and keeps them inside the feasible set.
type Perturbation struct {
	// The probes of the estimate last chosen are Centre ± Width·Δ. Δ_i is Size[i],
	// negated if bit i of Signs is set, and Inverse[i] is 1/Size[i]. Only one
	// estimate is held, so that a large batch takes no memory.
	Centre        []float64
	Width         float64
	Size, Inverse []float64
	Signs         []uint64

	p      *Process
	scale  []float64 // Size, unless a Box is narrower than the probes
	c      float64   // the width asked for
	chosen int
	zero   []float64
	delta  []float64 // scratch
	mask   int       // the least 2^k − 1 that is at least the last index
}

// NewPerturbation returns the Perturbation of p's steps.
func NewPerturbation(p *Process) *Perturbation {
	dim := len(p.X.Data)
	return &Perturbation{
		p: p, zero: make([]float64, dim), delta: make([]float64, dim), mask: 1<<bits.Len(uint(dim-1)) - 1,
		Size: make([]float64, dim), Inverse: make([]float64, dim), Signs: make([]uint64, (dim+63)/64), Centre: make([]float64, dim),
	}
}

// perturbation lets the fast path find s inside a Pattern.
func (s *Perturbation) perturbation() *Perturbation { return s }

type perturbing interface{ perturbation() *Perturbation }

// Rescale is that of a Pattern.
func (s *Perturbation) Rescale(scale []float64) {
	s.scale = scale
	for i, v := range scale {
		s.Size[i], s.Inverse[i] = v, 1/v
	}
}

// Place is that of a Pattern.
func (s *Perturbation) Place(c float64) error {
	p := s.p
	if p.Set != nil && p.Set.IsBox() {
		for i, v := range s.scale {
			s.Size[i] = min(v, (p.Set.Upper[i]-p.Set.Lower[i])/(2*c))
			s.Inverse[i] = 1 / s.Size[i]
		}
	}
	s.c, s.chosen = c, -1
	s.Choose(0)
	if i := s.lost(s.Width); i >= 0 {
		return lostWidth(p, c*s.Size[i], i)
	}
	return nil
}

// Choose places the probes of estimate b.
func (s *Perturbation) Choose(b int) {
	if b == s.chosen {
		return
	}
	p := s.p
	s.draw(p.position() + b)
	s.chosen, s.Width = b, s.c
	if p.Set == nil {
		s.Centre = p.X.Data
		return
	}
	copy(s.Centre, p.X.Data)
	kernel.AddSigns(s.delta, s.zero, s.Size, s.Signs, s.c)
	s.Width *= p.Set.Fit(s.Centre, s.delta)
}

// draw takes the signs from the stream at position, 64 to a word.
func (s *Perturbation) draw(position int) {
	var src stream.Source
	src.Seek(s.p.Ledger.Seed, stream.Direction, uint64(position))
	for i := range s.Signs {
		s.Signs[i] = src.Uint64()
	}
}

// lost returns a coordinate that the width cannot move, or −1. It looks at one a
// step, in turn, so as to cost O(1).
func (s *Perturbation) lost(width float64) int {
	if i, x := s.p.Steps()&s.mask, s.p.X.Data; i < len(x) && x[i]+width*s.Size[i] == x[i] {
		return i
	}
	return -1
}
