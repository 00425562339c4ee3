package rootfind

// incumbent is the best tail so far.
type incumbent struct {
	site
	widths  []float64 // of the window there
	stalled int       // reviews in a row that found nothing better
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

// stuck reports whether the plain recursion has long made no progress far from a root,
// and either has a guessed sign that is in doubt, or has made the residual much worse.
func (s *Solver) stuck() bool {
	doubted := s.onTrial() && (!s.trusted() || s.repelled() || s.last.radius < cramped && s.best.stalled > edgePatience)
	worse := s.plainShare() > 0 && !s.certain() && s.merit(s.tape.tail.y) > divergence*s.merit(s.best.y)
	return (doubted || worse) && s.best.stalled > patience && !s.nearRoot()
}

// certain reports whether the sign must be right, being given for a scalar equation.
func (s *Solver) certain() bool { return s.dim == 1 && !s.kesten.guessed }

// runsAway reports whether a guessed sign is making the plain recursion diverge, or
// has no support and has taken it far, or against the edge of the domain.
func (s *Solver) runsAway() bool {
	k := &s.kesten
	if !s.onTrial() {
		return s.bracket.closed && !k.guessed && k.travelled(s.x, 0) > runaway
	}
	for i := range s.x {
		if k.travelled(s.x, i) > runaway && !(s.trusted() && s.signs.own[i].favour(k.sign, 0)) {
			return true
		}
	}
	return s.last.radius < cramped && !s.trusted() || k.diverges(s.x, s.residual(s.batch.here.Mean))
}
