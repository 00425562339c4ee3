package rootfind

import (
	"slices"

	"github.com/sa/sa/internal/linalg"
)

// average sets the estimate: the mean iterate of the tail, less a Newton step
// for its mean residual. A run that is getting nowhere falls back on safer points.
func (s *Solver) average() {
	switch {
	case s.origin.n > 0 && !s.origin.beaten:
		s.estimate = s.feasible(slices.Clone(s.origin.x))
		return
	case s.adrift:
		s.estimate = s.feasible(slices.Clone(s.best.x))
		return
	}
	tail := &s.tape.tail
	correction, _ := s.model.newton(linalg.Sub(tail.y, s.reaction), 1, reach)
	s.estimate = s.feasible(linalg.Sub(tail.x, correction))
}

// poolProbes lets the probes count toward the average, for as long as the
// curvature between them may be less than the noise.
func (s *Solver) poolProbes(pairs []pair) {
	if s.replay.pure() {
		return
	}
	mean, response := newSite(s.dim), 0.0
	for _, p := range pairs {
		if p.n > 0 {
			mean.add(linalg.Along(s.x, 1, p.shift), linalg.Along(s.batch.here.mean, 1, p.even), p.n)
			response += p.n * (s.noise.size(p.odd) - 1/p.n)
		}
	}
	if mean.n == 0 {
		return
	}
	seen := s.noise.size(linalg.Sub(mean.y, s.batch.here.mean)) - 1/mean.n - 1/s.batch.here.n
	bias := probeBias*max(response/mean.n, dither*dither/float64(s.dim)) + max(seen, 0)
	if n := 1 / (1/mean.n + bias*(1+s.tape.tail.n/probeHorizon/float64(s.dim))); n > 0 {
		s.tape.add(mean.x, mean.y, n, nil)
	}
}
