package convex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/stream"
)

const (
	passes   = 30  // attempts to shift a centre before the probes are halved
	halvings = 100 // after which there is no room
)

// Fit makes room for the probes centre ± k·delta, and returns k in [0, 1]. It
// shifts centre, which must be in the set, inward, and shrinks the probes only
// where the set is too narrow for them; k = 0 means no room. Rounding can
// leave a probe a hair outside, so project each before use.
func (s *Set) Fit(centre, delta []float64) (k float64) {
	if s == nil {
		return 1
	}
	if s.IsBox() {
		k = 1
		for i, v := range delta {
			if v != 0 {
				k = min(k, (s.Upper[i]-s.Lower[i])/2/math.Abs(v))
			}
		}
		for i, v := range delta {
			reach := k * math.Abs(v)
			centre[i] = min(max(centre[i], s.Lower[i]+reach), s.Upper[i]-reach)
		}
		return k
	}
	return s.shrink(centre, func(k float64) bool {
		return s.nudge(centre, delta, k)
	})
}

// FitAxes is Fit for all the probes centre ± k·widths[i]·e_i at once.
func (s *Set) FitAxes(centre, widths []float64) (k float64) {
	if s.IsBox() {
		return s.Fit(centre, widths)
	}
	clear(s.off)
	return s.shrink(centre, func(k float64) (moved bool) {
		for i, w := range widths {
			s.off[i] = w
			moved = s.nudge(centre, s.off, k) || moved
			s.off[i] = 0
		}
		return moved
	})
}

// shrink halves k until repeated passes leave centre where it is.
func (s *Set) shrink(centre []float64, pass func(k float64) bool) float64 {
	k := 1.0
	for range halvings {
		for range passes {
			if !pass(k) {
				return k
			}
		}
		s.Project(centre)
		k /= 2
	}
	return 0
}

// nudge moves centre by the amount that each of centre ± k·delta is outside.
// It overshoots, so that alternating projections end in finitely many passes.
func (s *Set) nudge(centre, delta []float64, k float64) (moved bool) {
	for _, side := range [2]float64{k, -k} {
		floats.AddScaledTo(s.p, centre, side, delta)
		if !s.Project(s.p) {
			continue
		}
		for i, was := range s.before {
			if gap := s.p[i] - was; math.Abs(gap) > 1e-14*(math.Abs(was)+k*math.Abs(delta[i])) {
				centre[i] += 1.25 * gap
				moved = true
			}
		}
	}
	return moved
}

// Roomy reports whether the set, which holds x, has an interior that rounding
// does not swallow.
func (s *Set) Roomy(x []float64) bool {
	if s == nil {
		return true
	}
	if s.IsBox() {
		for i, lo := range s.Lower {
			if s.Upper[i]-lo < max(1e-11*math.Abs(x[i]), 1/Far) {
				return false
			}
		}
		return true
	}
	// A flat set has no room along a direction in general position.
	var src stream.Source
	delta := make([]float64, len(x))
	for i, v := range x {
		delta[i] = (1 + float64(src.Uint64()>>11)*0x1p-53) * max(math.Abs(v), 1)
	}
	centre := slices.Clone(x)
	k := s.Fit(centre, delta)
	// Probes that fit only by vanishing in rounding do not count.
	return k*floats.Max(delta) > 1e-11*floats.Norm(centre, math.Inf(1))
}
