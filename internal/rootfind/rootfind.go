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

	round    site // the values at the iterate since the last review
	best     incumbent
	origin   origin
	adrift   bool // the average is neither at a root nor better than the incumbent
	estimate []float64
}

// New returns the method for a problem.
func New(p auto.Problem) auto.Method {
	dim := len(p.Start)
	full := dim <= maxDense && p.Set.Roomy(p.Start)
	s := &Solver{
		dim: dim, set: p.Set, seed: p.Seed, log: p.Log,
		x: slices.Clone(p.Start), previous: newSite(dim), suspect: newMoments(dim), radius: reach, damping: 1, reaction: make([]float64, dim),
		noise: newNoise(dim, full), tape: newTape(dim),
		origin: origin{site: newSite(dim), unit: make([]float64, dim)},
		round:  newSite(dim), best: incumbent{newSite(dim), firstWidths(p)}, estimate: slices.Clone(p.Start),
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
		s.leaveRegion()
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
	s.round.add(s.x, here.mean, here.n)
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
	if s.batch.probing() {
		s.round = newSite(s.dim)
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
	if s.reviews == 1 {
		s.best.widths = s.model.widths()
	}
	s.noise.measure(&s.tape, s.model, s.x, linalg.Sub(here.mean, s.reaction))
	pairs := s.batch.pairs(&s.losses, &s.noise)
	s.model.learn(pairs, &s.noise, s.x, s.replay.pure())
	s.tape.chooseTail(s.model, &s.noise, s.reaction)

	tail := &s.tape.tail
	s.reaction = s.model.reaction(tail.x, tail.y)
	residual := linalg.Sub(tail.y, s.reaction)
	s.model.resize(s.x, residual, s.noise.persistence/tail.n, &s.noise)
	s.poolProbes(pairs)
	s.judge()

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
