package rootfind

import (
	"slices"

	"github.com/sa/sa/internal/linalg"
)

// worsened reports whether a long step has led to a much larger residual. After
// a short one that could only be a rare value, which must count like any other.
func (s *Solver) worsened() bool {
	if s.stride < longStride {
		return false
	}
	here := &s.batch.here
	was, is := s.noise.size(linalg.Sub(s.previous.y, s.reaction)), s.noise.size(linalg.Sub(here.mean, s.reaction))
	return !(is <= setback*(was+s.noise.chance(here.n)))
}

// retreat is the backtracking of a line search: it goes most of the way back to
// the last accepted iterate, and shortens the next steps.
func (s *Solver) retreat(why string) {
	s.x = s.feasible(linalg.Along(s.previous.x, backtrack, linalg.Sub(s.x, s.previous.x)))
	s.stride *= backtrack
	s.radius = max(s.radius/2, minDamping)
	s.suspect.reset()
	s.stale = s.batch.last + 1
	s.debug("retreat", "because", why)
}

// leaveRegion retreats from an iterate that gives too few values.
func (s *Solver) leaveRegion() {
	if s.batch.lost >= hopeless { // there are few tries left before the run ends
		s.x = linalg.Along(s.previous.x, backtrack, linalg.Sub(s.x, s.previous.x))
	}
	if s.retreat("values were lost"); s.stride < minDamping { // the way back is lost as well
		s.previous.n, s.due = 0, 0
	}
}

// seekGround leaves a start that gives no values, for any probe that does.
func (s *Solver) seekGround() {
	if x := s.batch.anyGround(); x != nil {
		copy(s.x, x)
	} else {
		s.model.scale(2, s.x)
	}
}

// StepBack implements auto.Method.
func (s *Solver) StepBack() {
	if s.previous.n > 0 {
		s.retreat("the caller stepped back")
	}
	s.model.scale(retreatShrink, s.x)
	s.plan()
}

// judge makes the tail the incumbent if it is at a root, or clearly better.
func (s *Solver) judge(residual []float64) {
	tail := &s.tape.tail
	// The last batch must agree, since residuals from far apart may cancel.
	here := &s.batch.here
	size := max(s.noise.size(residual), s.noise.size(linalg.Sub(here.mean, s.reaction))-loudness(s.dim)/here.n)
	if s.adrift = !s.quiet(residual) && !(size < progress*s.noise.size(linalg.Sub(s.best.y, s.reaction))); !s.adrift {
		s.best.set(tail.x, tail.y, tail.n)
	}
}

// strayed reports whether the run has wandered to much worse than the incumbent,
// or far from it with no sign to guide it.
func (s *Solver) strayed() bool {
	is, was := s.noise.size(linalg.Sub(s.tape.tail.y, s.reaction)), s.noise.size(linalg.Sub(s.best.y, s.reaction))
	worse := is > setback*(was+s.noise.chance(min(s.best.n, s.tape.tail.n)))
	far := !s.model.monotone() && s.model.distance(linalg.Sub(s.x, s.best.x)) > tether
	return s.adrift && (worse || far)
}

// restart goes back to the incumbent, to go on from there with shorter steps.
func (s *Solver) restart() {
	s.previous.set(s.best.x, s.best.y, s.best.n)
	s.x = slices.Clone(s.best.x)
	s.retreat("the run strayed")
	s.best.n, s.stride, s.due = 0, 0, 0 // its value may have been luck
}

// quiet reports whether noise alone could give the tail this mean residual.
func (s *Solver) quiet(residual []float64) bool {
	return s.noise.size(residual) <= s.noise.chance(s.tape.tail.n)
}
