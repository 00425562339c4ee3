// Package rootfind solves R(x) = 0 from noisy values, with nothing to tune.
//
// It is the Robbins–Monro recursion x ← x − γ·K·ȳ, with Polyak–Ruppert
// averaging. Each step follows a batch of values at x. Now and then a batch also
// has mirrored probes around x, on the surface of a window. A review then learns
// the Jacobian, and so the gain K, from them, fits the window to the function,
// and chooses the tail of the run to average. No step leaves the window.
//
// Values are measured in units of their noise and distances in windows, so the
// user's units matter only to the first window.
package rootfind

import (
	"log/slog"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/linalg"
)

// Solver is the auto.Method behind FindRoot.
type Solver struct {
	dim    int
	set    *convex.Set
	seed   uint64
	log    *slog.Logger
	scaled bool // the first window is more than a guess

	x        []float64
	previous site      // the last iterate that was accepted
	stride   float64   // the length of the step from there, in windows
	radius   float64   // the longest that a step may be, likewise
	suspect  moments   // a batch at x that seemed much worse, and waits for a second
	damping  float64   // of the step size, after overshoots
	reaction []float64 // the part of the residual that a constraint holds in place

	batch   batch
	replay  replay
	losses  losses
	noise   noise
	tape    tape
	model   model
	history history
	bracket bracket // in one dimension

	spent, reviews int
	due            int // values at the iterate until the next probes
	stale          int // a late value from before this ID is dropped

	best     site // the incumbent
	adrift   bool // the average is neither at a root nor better than the incumbent
	estimate []float64
}

// site is a point with its mean value over n evaluations.
type site struct {
	x, y []float64
	n    float64
}

func newSite(dim int) site { return site{x: make([]float64, dim), y: make([]float64, dim)} }

func (s *site) set(x, y []float64, n float64) {
	copy(s.x, x)
	copy(s.y, y)
	s.n = n
}

// New returns the method for a problem.
func New(p auto.Problem) auto.Method {
	dim := len(p.Start)
	full := dim <= maxDense && p.Set.Roomy(p.Start)
	s := &Solver{
		dim: dim, set: p.Set, seed: p.Seed, log: p.Log,
		x: slices.Clone(p.Start), previous: newSite(dim), suspect: newMoments(dim), radius: reach, damping: 1, reaction: make([]float64, dim),
		noise: newNoise(dim, full), tape: newTape(dim), best: newSite(dim), estimate: slices.Clone(p.Start),
	}
	if full {
		s.model = newDense(firstWidths(p), p.Set, p.Sign)
	} else {
		s.model = newDiagonal(firstWidths(p), p.Set, p.Sign)
	}
	s.scaled = p.Scale != nil || p.Earlier != nil
	s.history.closed = p.Earlier != nil
	s.batch = newBatch(dim, s.model.directions())
	s.bracket.start, s.bracket.width = s.x[0], s.model.widths()[0]
	s.plan()
	return s
}

// Batch implements auto.Method.
func (s *Solver) Batch() int { return s.batch.wanted() }

// Propose implements auto.Method.
func (s *Solver) Propose(id int, x []float64) auto.Label {
	if !s.history.closed {
		s.warmStart()
	}
	return s.batch.propose(id, x, &s.replay)
}

// Observe implements auto.Method.
func (s *Solver) Observe(e *auto.Evaluation) {
	if e.Role == auto.Unplanned {
		s.history.add(e.X, e.Y)
		return
	}
	s.spent++
	if !s.batch.owns(e.ID) {
		if e.Role == atIterate && e.Y != nil && e.ID >= s.stale && len(s.tape.records) > 0 {
			s.tape.add(e.X, e.Y, 1, nil)
		}
		return
	}
	if s.batch.observe(e, &s.replay, &s.noise); s.batch.complete() {
		s.advance()
		s.plan()
	}
}

// advance is one turn of the loop, after a complete batch.
func (s *Solver) advance() {
	here := &s.batch.here
	switch {
	case s.bracket.scouting:
		s.noteSigns(s.batch.centre[0])
	case s.previous.n == 0 && here.n == 0:
		s.seekGround()
	case s.losses.excessive(s.batch.lost, here.n):
		if s.retreat("values were lost"); s.stride < minDamping { // the way back is lost as well
			s.previous.n, s.due = 0, 0
		}
	case here.n == 0:
		s.losses.add(s.batch.lost, 0)
	case s.worsened() && s.suspect.n == 0: // it may have been a rare event
		s.suspect, *here = *here, s.suspect
	case s.worsened():
		s.retreat("the residual grew")
	default:
		s.accept()
	}
}

// accept records the batch, and moves on.
func (s *Solver) accept() {
	here := &s.batch.here
	if s.suspect.n > 0 {
		s.tape.add(s.x, s.suspect.mean, s.suspect.n, &s.suspect)
		s.suspect.reset()
	}
	s.losses.add(s.batch.lost, here.n)
	s.tape.add(s.x, here.mean, here.n, here)
	s.noise.accept()
	s.damp()
	if s.due = max(s.due-s.batch.size, 0); s.batch.probing() {
		s.review()
	} else if s.reviews == 0 && !s.scaled {
		s.followNoise()
	}
	s.average()
	if s.dim == 1 {
		s.noteSigns(s.x[0])
	}
	if s.batch.probing() && s.strayed() {
		s.restart()
	} else {
		s.step()
	}
	if s.dim == 1 {
		s.keepBracketed()
	}
}

// review learns from the probes, and plans the time until the next.
func (s *Solver) review() {
	here := &s.batch.here
	if s.reviews++; s.best.n == 0 {
		s.best.set(s.x, here.mean, here.n)
	}
	s.noise.measure(&s.tape, s.model, linalg.Sub(here.mean, s.reaction), s.model.rounding(s.x))
	pairs := s.batch.pairs(&s.losses, &s.noise)
	s.model.learn(pairs, &s.noise, s.x, s.replay.pure())
	s.tape.chooseTail(s.model, &s.noise, s.reaction)

	tail := &s.tape.tail
	s.reaction = s.model.reaction(tail.x, tail.y)
	residual := linalg.Sub(tail.y, s.reaction)
	s.model.resize(s.x, residual, s.noise.persistence/tail.n, &s.noise)
	s.poolProbes(pairs)
	s.judge(residual)

	s.due, s.stale = s.roundLength(), s.batch.first
	if s.log != nil {
		s.debug("review", "averaged", tail.n, "residual", math.Sqrt(s.noise.size(residual)),
			"blur", s.model.blur(), "persistence", s.noise.persistence, "damping", s.damping, "shared", s.replay.pure(), "adrift", s.adrift,
			"widths", brief(s.model.widths()))
	}
}

func (s *Solver) debug(event string, args ...any) {
	if s.log != nil {
		s.log.Debug(event, append([]any{"evaluations", s.spent, "x", brief(s.x)}, args...)...)
	}
}

func brief(x []float64) []float64 { return slices.Clone(x[:min(len(x), logged)]) }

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
	clear := max(s.noise.size(linalg.Sub(tail.y, s.reaction))-s.noise.chance(tail.n)*urgencyChance, 0) / s.noise.persistence
	decaying := n * max(stepGain/math.Pow(tail.n, stepDecay), urgency*clear)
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
// the last accepted iterate, and narrows the window to match.
func (s *Solver) retreat(why string) {
	s.x = s.feasible(linalg.Along(s.previous.x, backtrack, linalg.Sub(s.x, s.previous.x)))
	s.stride *= backtrack
	s.radius = max(s.radius/2, minDamping)
	s.suspect.reset()
	s.stale = s.batch.last + 1
	s.debug("retreat", "because", why)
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

// judge compares the tail with the incumbent.
func (s *Solver) judge(residual []float64) {
	tail := &s.tape.tail
	size := s.noise.size(residual)
	if s.adrift = !s.quiet(residual) && (s.model.blur() > adriftBlur || size > regress*s.noise.size(linalg.Sub(s.best.y, s.reaction))) && !(size < progress*s.noise.size(linalg.Sub(s.best.y, s.reaction))); !s.adrift {
		s.best.set(tail.x, tail.y, tail.n)
	}
}

// strayed reports whether the run has wandered to much worse than the incumbent.
func (s *Solver) strayed() bool {
	is, was := s.noise.size(linalg.Sub(s.tape.tail.y, s.reaction)), s.noise.size(linalg.Sub(s.best.y, s.reaction))
	return s.adrift && (is > setback*(was+s.noise.chance(min(s.best.n, s.tape.tail.n))) || !s.model.monotone() && s.model.distance(linalg.Sub(s.x, s.best.x)) > tether)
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

// average sets the estimate: the mean iterate of the tail, less a Newton step
// for its mean residual.
func (s *Solver) average() {
	if s.adrift {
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
