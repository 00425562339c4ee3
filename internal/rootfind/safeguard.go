package rootfind

import "github.com/sa/sa/internal/linalg"

// worsened reports whether a long step has led to a much larger residual. After
// a short one that could only be a rare value, which must count like any other.
func (s *Solver) worsened() bool {
	if s.stride < longStride {
		return false
	}
	here := &s.batch.here
	was, is := s.merit(s.previous.y), s.merit(here.mean)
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
