package rootfind

import (
	"math"
	"slices"

	"github.com/sa/sa/internal/linalg"
)

// This file holds the changes of course: everything but a step and a review.

// begin starts the search at x, knowing only these widths and this sign, or 0.
func (s *Solver) begin(x, widths []float64, sign float64) {
	s.x = s.feasible(slices.Clone(x))
	s.estimate = slices.Clone(s.x)
	s.setWindow(widths, sign)
	s.tape, s.signs = tape{tail: newSite(s.dim)}, signTest{own: make([]votes, s.dim)}
	s.last = lastStep{from: newSite(s.dim), radius: 1, damping: 1}
	copy(s.last.from.x, s.x)
	s.due, s.stale = 0, s.batch.last
	if sign != 0 {
		s.due = s.roundLength()
	}
}

// setWindow starts the model and the plain recursion afresh.
func (s *Solver) setWindow(widths []float64, sign float64) {
	s.kesten, widths = newKesten(s.x, widths, sign), slices.Clone(widths)
	for i, w := range widths {
		widths[i] = limitWidth(w, s.x, i, s.set)
	}
	s.best = incumbent{site: site{x: slices.Clone(s.x), y: make([]float64, s.dim)}, widths: slices.Clone(widths)}
	s.setModel(widths, s.isDense() || s.dim <= maxQuickDense && s.couldBeDense())
}

func (s *Solver) setModel(widths []float64, full bool) {
	if full {
		s.model = newDense(widths, s.set)
	} else {
		s.model = newDiagonal(widths, s.set)
	}
	s.noise.correlate(full)
	s.checks = make([]check, s.dim)
}

func (s *Solver) isDense() bool {
	_, is := s.model.(*dense)
	return is
}

// couldBeDense reports whether the model is not dense, although it might be.
func (s *Solver) couldBeDense() bool { return !s.isDense() && s.dim <= maxDense && s.set.Roomy(s.x) }

// promote replaces the diagonal model by a dense one, in the same window.
func (s *Solver) promote() {
	s.setModel(s.model.widths(), true)
	s.due = 0
	s.debug("full gain")
}

// followNoise narrows the first window where an equation is much noisier than
// the others. In a regression that means a large column, whose coefficient is
// small; and a window that is too narrow is the cheaper mistake.
func (s *Solver) followNoise() {
	here, widths := &s.batch.here, s.model.widths()
	least := math.Inf(1)
	for i, w := range widths {
		if here.Abs[i] > 0 {
			least = min(least, w*math.Sqrt(here.Squares[i]))
		}
	}
	for i, w := range widths {
		if here.Abs[i] > 0 {
			widths[i] = min(w, unevenness*least/math.Sqrt(here.Squares[i]))
		}
	}
	s.setWindow(widths, s.kesten.sign)
	s.kesten.observe(here, here.Mean)
}

// trySign starts the plain recursion afresh if the evidence calls for another guess.
func (s *Solver) trySign() {
	sign := s.signs.choose(s.kesten.sign)
	if !s.kesten.guessed || sign == s.kesten.sign {
		return
	}
	residual, chords, sizes := s.residual(s.batch.here.Mean), make([]float64, s.dim), make([]float64, s.dim)
	for i, r := range residual {
		_, chords[i] = s.model.own(i)
		sizes[i] = math.Hypot(r, s.noise.unit[i])
	}
	s.kesten = newKesten(s.best.x, chords, sign)
	s.kesten.guessed, s.kesten.first = true, sizes
	s.kesten.observe(&s.batch.here, residual)
}

// restart begins again at the incumbent, and gives up the sign with which the plain
// recursion has failed. A coordinate whose own equation does not confirm that sign
// goes back to where it was.
func (s *Solver) restart() {
	s.debug("restart", "sign", s.kesten.sign)
	signs := s.signs
	signs.failed[index(s.kesten.sign)] = true
	for i, own := range signs.own {
		if !own.favour(s.kesten.sign, signEvidence) {
			s.best.x[i] = s.kesten.start[i]
		}
	}
	s.begin(s.best.x, s.best.widths, 0)
	s.signs = signs
}

// acceptUnstableRoot lets Newton's steps go on, since the plain recursion has found no other.
func (s *Solver) acceptUnstableRoot() { s.signs.failed[index(s.kesten.sign)] = true }

// backtrack takes back most of the last step, or all of it if many values in a row
// have been lost, and shortens the next steps. In an outage it so comes to wait at
// the last point that gave values.
func (s *Solver) backtrack(why string) {
	last, kept := &s.last, backtrackShare
	if s.batch.streak >= hopeless {
		kept = 0
	}
	if s.batch.streak <= s.batch.arrived { // once for each run of losses
		last.radius = max(last.radius/2, minRadius)
	}
	s.noise.forgetSamples()
	s.x = s.feasible(linalg.Along(last.from.x, kept, linalg.Sub(s.x, last.from.x)))
	last.length *= kept
	s.stale = s.batch.last + 1
	s.debug("retreat", "because", why)
}

// seekValues leaves a start that gives no values, for any probe that does.
func (s *Solver) seekValues() {
	valued := slices.IndexFunc(s.batch.sides, func(p side) bool { return p.N > 0 })
	if s.batch.probing() && valued >= 0 {
		copy(s.x, s.batch.sides[valued].x)
	} else if s.batch.probing() {
		s.model.scale(slowGrowth, s.x)
	}
	s.due = 0
}

// StepBack implements auto.Method.
func (s *Solver) StepBack() {
	if s.last.from.n > 0 {
		s.backtrack("the caller stepped back")
	}
	s.model.scale(lossShrink, s.x)
	s.plan()
}
