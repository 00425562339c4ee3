package rootfind

import (
	"slices"

	"github.com/sa/sa/internal/linalg"
)

// incumbent is the best tail so far.
type incumbent struct {
	site
	widths  []float64 // of the window there
	stalled int       // reviews in a row that found nothing better
}

func newIncumbent(x, widths []float64) incumbent {
	b := incumbent{site: newSite(len(x)), widths: slices.Clone(widths)}
	copy(b.x, x)
	return b
}

// merit returns the mean square of the whitened residual, given the value y.
func (s *Solver) merit(y []float64) float64 { return s.noise.size(s.residual(y)) }

// nearRoot reports whether the tail's residual is less than the noise of one value.
func (s *Solver) nearRoot() bool { return s.merit(s.tape.tail.y) < 1 }

// quiet reports whether noise alone could give the tail its residual.
func (s *Solver) quiet() bool { return s.merit(s.tape.tail.y) <= s.noise.chance(s.tape.tail.n) }

// judge makes the tail the incumbent if it is at a root, or clearly better.
func (s *Solver) judge() {
	tail, here, best := &s.tape.tail, &s.batch.here, &s.best
	if best.n == 0 {
		best.set(s.x, here.Mean, here.N)
	}
	best.stalled++
	if s.quiet() || s.merit(tail.y) < progress*s.merit(best.y) {
		best.set(tail.x, tail.y, tail.n)
		best.widths, best.stalled = s.model.widths(), 0
	}
}

// trusted reports whether the plain recursion is at work with a sign that was given
// or has been confirmed. It then heads for the root even where the residual does
// not fall, as on a plateau.
func (s *Solver) trusted() bool {
	return !s.kesten.guessed || s.plainShare() > 0 && s.signs.confirms(s.kesten.sign)
}

// onTrial reports whether the plain recursion is at work with a guessed sign.
func (s *Solver) onTrial() bool { return s.kesten.guessed && s.plainShare() > 0 }

// strayed reports whether the run should go back to the incumbent: the plain
// recursion has long made no progress, and there is reason to doubt it; or Newton's
// steps have gone far without progress, and with no sign to guide them.
func (s *Solver) strayed() bool {
	switch {
	case s.best.stalled == 0 || s.bracket.closed:
		return false
	case s.plainShare() > 0:
		return s.best.stalled > patience && !s.nearRoot() && (s.repelled() || !s.trusted())
	}
	return s.model.distance(linalg.Sub(s.x, s.best.x)) > tether && !s.signs.unanimous()
}

// runsAway reports whether a guessed sign is making the plain recursion diverge, or
// has taken a coordinate far with no support from its own equation.
func (s *Solver) runsAway() bool {
	if !s.onTrial() {
		return false
	}
	k := &s.kesten
	for i := range s.x {
		if k.travelled(s.x, i) > runaway && !(s.trusted() && s.signs.own[i].favour(k.sign, 0)) {
			return true
		}
	}
	return k.diverges(s.x, s.residual(s.batch.here.Mean))
}
