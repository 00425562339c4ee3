package rootfind

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/linalg"
)

// step is the Robbins–Monro step.
func (s *Solver) step() {
	here := &s.batch.here
	s.previous.set(s.x, here.mean, here.n)
	residual := linalg.Sub(here.mean, s.reaction)
	var move []float64
	move, s.stride = s.model.newton(residual, s.stepSize(residual, here.n), s.radius)
	s.x, s.radius = s.feasible(linalg.Sub(s.x, move)), min(s.radius*recovery, reach)
}

// stepSize returns γ after a batch of n values. It falls as the tail grows, and
// so rises again whenever the iterate has had to travel.
func (s *Solver) stepSize(residual []float64, n float64) float64 {
	tail := &s.tape.tail
	persistent := max(s.merit(tail.y)-s.noise.chance(tail.n)*urgencyChance, 0) / s.noise.persistence
	decaying := n * max(stepGain/math.Pow(tail.n, stepDecay), urgency*persistent)
	// Noise that grows with the error, as a regression's does, makes more than this unstable.
	d := float64(s.dim)
	signal := max(d*(s.noise.size(residual)-1/n), 1)
	stable := 2 * n / (n + d/signal)
	if !(stable < 1) {
		stable = 1
	}
	return min(decaying, s.damping*stable)
}

// damp halves the step size if the last step clearly overshot the root.
func (s *Solver) damp() {
	if s.previous.n == 0 {
		return
	}
	was := s.noise.whiten(linalg.Sub(s.previous.y, s.reaction))
	is := s.noise.whiten(linalg.Sub(s.batch.here.mean, s.reaction))
	length := floats.Norm(was, 2)
	chance := clearly * math.Sqrt(s.noise.persistence/s.batch.here.n)
	if floats.Dot(was, is)/length < -overshoot*length-chance {
		s.damping = max(s.damping/2, minDamping)
	} else {
		s.damping = min(s.damping*recovery, 1)
	}
}

// feasible moves x, in place, to a point that may be evaluated.
func (s *Solver) feasible(x []float64) []float64 { return confine(x, s.x, s.set) }

// confine makes x finite and projects it. An element that is NaN becomes fallback's.
func confine(x, fallback []float64, set *convex.Set) []float64 {
	for i, v := range x {
		if !(math.Abs(v) <= convex.Far) {
			x[i] = fallback[i]
		}
	}
	set.Project(x)
	return x
}
