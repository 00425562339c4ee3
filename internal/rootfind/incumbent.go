package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/linalg"
)

// incumbent is the best point so far, with the widths that the window had there.
type incumbent struct {
	site
	widths []float64
}

// origin is the first incumbent, with the units that the values had there. Later
// units depend on the model, which can make a step to nowhere look like progress.
type origin struct {
	site
	unit   []float64
	beaten bool // the incumbent is at a root, or far better in these units
}

func (o *origin) merit(y, reaction []float64) float64 {
	return meanSquare(divide(linalg.Sub(y, reaction), o.unit))
}

// merit returns the mean square of the whitened residual, given the value y.
func (s *Solver) merit(y []float64) float64 { return s.noise.size(linalg.Sub(y, s.reaction)) }

// quiet reports whether noise alone could give a site its mean residual.
func (s *Solver) quiet(at *site) bool { return s.merit(at.y) <= s.noise.chance(at.n) }

// judge makes the tail the incumbent if it is at a root, or clearly better.
func (s *Solver) judge() {
	tail, here, o := &s.tape.tail, &s.batch.here, &s.origin
	if o.n == 0 {
		o.set(s.best.x, s.best.y, s.best.n)
		copy(o.unit, s.noise.unit)
	}
	// The last round and batch must agree, since residuals from far apart may cancel.
	merit := max(s.merit(tail.y), s.merit(s.round.y)-loudness(s.dim)/s.round.n, s.merit(here.mean)-loudness(s.dim)/here.n)
	quiet, better := s.quiet(tail), merit < progress*s.merit(s.best.y)
	if s.adrift = s.climbed() || !quiet && !better; s.adrift {
		return
	}
	s.best.set(tail.x, tail.y, tail.n)
	s.best.widths = s.model.widths()
	o.beaten = quiet || o.merit(tail.y, s.reaction) < decisive*o.merit(o.y, s.reaction)
}

// climbed reports whether the iterate has left the incumbent for a clearly larger
// residual, which neither Newton's flow nor that of a monotone function ever does.
// A change that bears out the sign is an overshoot, and the next steps mend that.
func (s *Solver) climbed() bool {
	dx, dy := divide(linalg.Sub(s.x, s.best.x), s.best.widths), divide(linalg.Sub(s.round.y, s.best.y), s.noise.unit)
	if floats.Norm(dx, math.Inf(1)) < departure || s.model.sign()*floats.Dot(dx, dy) > 0 {
		return false
	}
	was := s.merit(s.best.y)
	se := 2 * math.Sqrt(was*s.noise.persistence*(1/s.round.n+1/s.best.n)/float64(s.dim))
	return s.merit(s.round.y) > was+s.noise.chance(s.round.n)+climbEvidence*se
}

// strayed reports whether the run has climbed, or has wandered far from the
// incumbent with no sign to guide it.
func (s *Solver) strayed() bool {
	dx := linalg.Sub(s.x, s.best.x)
	return s.adrift && (s.climbed() || s.model.distance(dx) > tether && !s.model.monotone(dx))
}

// restart goes back to the incumbent, to go on from there with shorter steps.
// After a climb, neither the sign that led the way nor the window's growth is trusted.
func (s *Solver) restart() {
	if s.climbed() {
		growth := floats.Max(divide(s.model.widths(), s.best.widths))
		s.model.scale(min(max(1/growth, retreatShrink), 1), s.x)
		s.model.doubtSign()
	}
	s.previous.set(s.best.x, s.best.y, s.best.n)
	s.x = slices.Clone(s.best.x)
	s.retreat("the run strayed")
	s.best.n, s.stride, s.due = 0, 0, 0 // its value may have been luck
}
