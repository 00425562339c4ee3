package rootfind

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
)

// leash shortens a move from one point to another so that it stays within what
// the search has seen, and reports whether it had to. The pooled Jacobian is no
// judge of that, since a move is too long just where the Jacobian is too small.
func (m *newton) leash(from, to []float64) ([]float64, bool) {
	move := linalg.Sub(to, from)
	length := floats.Norm(linalg.Apply(m.pool.frame, move), 2) / m.pool.trust
	if length <= 1 {
		return to, false
	}
	return linalg.Along(from, 1/length, move), true
}

// recoil takes back most of a move after which the noise is far greater, and
// reports whether it did. A rare term can grow steeply long before its mean shows.
func (m *newton) recoil(cov *mat.Dense) bool {
	p, wild := &m.pool, false
	for i := range m.dim {
		wild = wild || p.noise.At(i, i) > 0 && cov.At(i, i) > 30*p.noise.At(i, i)
	}
	move := linalg.Sub(m.centre, m.search.safe)
	length := floats.Norm(linalg.Apply(p.frame, move), 2)
	if !wild || m.dim == 1 || p.recoils >= 3 || !(length > p.trust/50) {
		p.recoils = 0
		return false
	}
	p.recoils++
	p.trust = min(p.trust, length/3)
	copy(m.centre, m.search.safe)
	m.startEpoch(linalg.Along(m.centre, 1.0/3, move))
	return true
}

// noiseChange returns the largest factor between a variance in cov and the pool's.
func (m *newton) noiseChange(cov *mat.Dense) (factor float64) {
	for i := range m.dim {
		if a, b := cov.At(i, i), m.pool.noise.At(i, i); a > 0 && b > 0 {
			factor = max(factor, a/b, b/a)
		}
	}
	return factor
}

// damp applies Kesten's rule to the moves of the centre: their longest length
// shrinks when they swing back. A bend in R could otherwise sustain the swings.
func (m *newton) damp(next []float64) []float64 {
	p, move := &m.pool, linalg.Sub(next, m.centre)
	now, before := linalg.Apply(p.frame, move), linalg.Apply(p.frame, linalg.Sub(m.centre, m.search.safe))
	length, turn := floats.Norm(now, 2), floats.Dot(now, before)
	if turn < 0 && length > p.stride/2 {
		p.stride = max(0.7*min(p.stride, max(length, floats.Norm(before, 2))), p.trust/30)
	} else if turn > 0 && length > p.stride {
		p.stride *= 1.3
	}
	return linalg.Along(m.centre, min(p.stride/length, 0.7), move)
}
