package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/linalg"
)

// lastStep is the step that led to the iterate, and the limit on the next.
type lastStep struct {
	from    site
	length  float64 // of its Newton part, in windows
	radius  float64 // the trust radius, likewise
	damping float64 // of the step, after overshoots
}

// step updates the estimate, and takes the Robbins–Monro step.
func (s *Solver) step() {
	here, last := &s.batch.here, &s.last
	residual, gains := s.residual(here.Mean), s.plainGains(here.N)
	s.average(gains)
	if !s.isDense() && s.overshot(residual) {
		last.damping = max(last.damping/2, minRadius)
	} else {
		last.damping = min(last.damping*recovery, 1)
	}
	floats.Scale(last.damping, gains)
	last.from.set(s.x, here.Mean, here.N)
	var move []float64
	move, last.length = s.move(residual, s.stepSize(here.N), gains)
	s.x, last.radius = s.feasible(linalg.Sub(s.x, move)), min(last.radius*recovery, 1)
}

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

// move returns (rate·K + diag(plainGains))·residual, within the trust radius, and
// the length of the first part in windows.
func (s *Solver) move(residual []float64, rate float64, plainGains []float64) (move []float64, length float64) {
	if s.repelled() {
		rate = 0
	}
	move, length = s.model.newton(residual, rate, s.last.radius)
	for i, gain := range plainGains {
		move[i] += s.last.radius * gain * residual[i]
	}
	return move, length
}

// stepSize returns that of Newton's step after a batch of n values. It falls as the
// tail grows, and so rises again whenever the iterate has had to travel.
func (s *Solver) stepSize(n float64) float64 {
	size := n * stepGain / math.Pow(s.tape.tail.n, stepDecay)
	if s.plainLeads() {
		size *= 1 - s.plainShare()
	}
	// Noise that grows with the error, as a regression's does, makes a larger step
	// unstable once the coordinates outnumber a batch's values.
	if d := float64(s.dim); !s.isDense() {
		signal := max(d*(s.merit(s.tape.tail.y)-s.noise.chance(s.tape.tail.n)), 1)
		size = min(size, clamp(n/(n+2*d/signal), 1))
	}
	return s.last.damping * min(size, 1)
}

// overshot reports whether the last step clearly reversed the residual. Coupled
// equations make a diagonal gain too strong in some directions.
func (s *Solver) overshot(residual []float64) bool {
	was, is := s.noise.whiten(s.residual(s.last.from.y)), s.noise.whiten(residual)
	length, chance := floats.Norm(was, 2), clearly*math.Sqrt(s.noise.persistence/s.batch.here.N)
	return floats.Dot(was, is)/length < -length*overshoot-chance
}

// plainShare returns the weight of the plain recursion, which falls to 0 as the
// Jacobian becomes known.
func (s *Solver) plainShare() float64 {
	switch {
	case s.kesten.sign == 0:
		return 0
	case s.repelled():
		return 1
	}
	return min(max(s.model.slopeError()/knownError-1, 0), 1)
}

// plainLeads reports whether Newton's step gives way to the plain recursion's share.
// After the opening, and far from the root, the two are added: there one unknown
// direction must not hold back the others.
func (s *Solver) plainLeads() bool {
	favoured := s.nearRoot() && (s.spent < plainHorizon || s.noise.persistence > persistent)
	return s.kesten.sign != 0 && (s.reviews <= openingRounds || favoured || s.repelled())
}

// plainGains returns those of the plain recursion after a batch of n values, or
// nil if it has no share. The gain for a very large batch is held down, since
// coupled equations would make it unstable.
func (s *Solver) plainGains(n float64) []float64 {
	share := s.plainShare()
	if share == 0 {
		return nil
	}
	gains := make([]float64, s.dim)
	for i, x := range s.x {
		slope, chord := s.model.own(i)
		gains[i] = share * clamp(s.kesten.gain(i, min(n, workers), x, chord), maxPlainGain/math.Abs(slope))
	}
	if !s.set.IsBox() { // unequal gains would move the point of rest
		return slices.Repeat([]float64{median(gains)}, s.dim)
	}
	return gains
}

// repelled reports whether the root of the model is one that the plain recursion
// would leave: with the sign taken out, the Jacobian's determinant is negative. The
// recursion then takes the whole step, to look for a stable root, until it has failed.
// If there surely is one, even an unclear slope is overruled.
func (s *Solver) repelled() bool {
	stable := math.Pow(s.kesten.sign, float64(s.dim))
	known := s.model.slopeError() < 2*knownError && !s.signs.failed[index(s.kesten.sign)]
	return stable*s.model.orientation() < 0 && (known || s.certain())
}

// worsened reports whether a long Newton step has led to a much larger residual.
// After a short one that could only be a rare value, which must count like any other.
func (s *Solver) worsened() bool {
	here := &s.batch.here
	return s.last.length >= longStep && !(s.merit(here.Mean) <= setback*(s.merit(s.last.from.y)+s.noise.chance(here.N)))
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
