package rootfind

import (
	"slices"

	"github.com/sa/sa/internal/linalg"
)

// average sets the estimate: the mean iterate of the tail, less a whole step for
// its mean residual. A run that is getting nowhere, with neither a sign nor a slope
// to trust, falls back on the incumbent.
func (s *Solver) average(plainGains []float64) {
	s.skipBurnIn()
	correctable := s.nearRoot() && s.model.slopeError() < clearError
	if s.best.stalled > 0 && !s.trusted() && !correctable {
		s.estimate = s.feasible(slices.Clone(s.best.x))
		return
	}
	tail := &s.tape.tail
	correction, _ := s.move(s.residual(tail.y), 1, plainGains)
	s.estimate = s.feasible(linalg.Sub(tail.x, correction))
}

// skipBurnIn leaves the beginning of the run out of the average while the plain
// recursion has its full share, since no Newton step can then correct for the way there.
func (s *Solver) skipBurnIn() {
	if s.plainShare() == 1 {
		s.tape.skip(burnIn)
	}
}

// poolProbes lets the probes count toward the average, for as long as the
// curvature between them may be less than the noise. At a bound they lie to one side.
func (s *Solver) poolProbes(pairs []pair) {
	if s.replay.pure() || s.constrained() {
		return
	}
	here, mean, response := &s.batch.here, newSite(s.dim), 0.0
	for _, p := range pairs {
		if p.n > 0 {
			mean.add(linalg.Along(s.x, 1, p.shift), linalg.Along(here.Mean, 1, p.even), p.n)
			response += p.n * (s.noise.size(p.odd) - 1/p.n)
		}
	}
	if mean.n == 0 {
		return
	}
	seen := s.noise.size(linalg.Sub(mean.y, here.Mean)) - 1/mean.n - 1/here.N
	bias := probeBias*max(response/mean.n, dither*dither/float64(s.dim)) + max(seen, 0)
	if n := 1 / (1/mean.n + bias*(1+s.tape.tail.n/probeHorizon/float64(s.dim))); n > 0 {
		s.tape.add(mean.x, mean.y, n, nil)
	}
}
