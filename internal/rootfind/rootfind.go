// Package rootfind solves R(x) = 0 from noisy values, with nothing to tune.
//
// It is the Robbins–Monro recursion with Polyak–Ruppert averaging. Each step
// follows a batch of values at the iterate. The steps are Kesten's at first, which
// need only a sign and a scale, and become Newton's as the Jacobian becomes known.
//
// Now and then a batch also has mirrored probes around the iterate, on the surface
// of a trust region called the window. A review then learns the Jacobian from them,
// fits the window to the function, and chooses the tail of the run to average.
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
	"github.com/sa/sa/internal/losses"
	"github.com/sa/sa/internal/moments"
	"github.com/sa/sa/internal/space"
)

// Solver is the auto.Method behind FindRoot, in the coordinates that are free.
type Solver struct {
	dim    int
	set    *convex.Set
	seed   uint64
	log    *slog.Logger
	scaled bool // the first window is more than a guess

	x        []float64
	estimate []float64
	reaction []float64 // the part of the residual that a constraint holds in place

	kesten kesten
	signs  signTest
	model  model
	checks []check
	noise  noise
	tape   tape

	batch   batch
	replay  replay
	chance  losses.Count // at the iterates that were accepted
	last    lastStep
	best    incumbent
	bracket bracket   // in one dimension
	history []float64 // earlier measurements, each a point and then its value
	started bool      // the history has been used

	spent, reviews int
	due            int // values at the iterate until the next probes
	stale          int // a late value from before this ID is dropped
}

// New returns the method for a problem.
func New(p auto.Problem) auto.Method {
	free := space.New(p, space.Shares{OfScale: firstWidth, OfExtent: boxShare, OfStart: firstWidth, OfOne: firstWidth}, maxQuickDense)
	zeros := func() []float64 { return make([]float64, free.Dim()) }
	s := &Solver{
		dim: free.Dim(), set: free.Set, seed: p.Seed, log: p.Log, scaled: p.Scale != nil || p.Earlier != nil, started: p.Earlier != nil,
		x: free.Start, reaction: zeros(), noise: newNoise(free.Dim()), batch: batch{centre: zeros(), here: moments.NewVector(free.Dim())},
	}
	s.begin(free.Start, free.First, float64(p.Sign))
	s.bracket.start, s.bracket.width = s.x[0], s.model.widths()[0]
	s.plan()
	if free.Whole() {
		return s
	}
	return &reduced{s, free, zeros(), zeros()}
}

// Batch implements auto.Method.
func (s *Solver) Batch() int { return s.batch.wanted() }

// Propose implements auto.Method.
func (s *Solver) Propose(id int, x []float64) auto.Label {
	if !s.started {
		s.warmStart()
	}
	return s.batch.propose(id, x, &s.replay)
}

// Observe implements auto.Method.
func (s *Solver) Observe(e *auto.Evaluation) {
	if e.Role == auto.Unplanned {
		if !s.started && e.Y != nil {
			s.history = append(append(s.history, e.X...), e.Y...)
		}
		return
	}
	s.spent++
	if !s.batch.owns(e.ID) {
		if e.Role == atIterate && e.Y != nil && e.ID >= s.stale && len(s.tape.records) > 0 {
			s.tape.add(e.X, e.Y, 1, nil)
		}
		return
	}
	s.batch.observe(e, &s.replay, &s.noise)
	if s.batch.complete() {
		s.advance()
		s.plan()
	}
}

// advance is one turn of the loop, after a complete batch.
func (s *Solver) advance() {
	b := &s.batch
	s.due = max(s.due-b.size, 0)
	switch {
	case s.bracket.scouting:
		s.takeScout()
	case s.last.from.n == 0 && b.here.N == 0:
		s.seekValues()
	case b.losses().Exceeds(s.chance):
		s.backtrack("values were lost")
	case b.here.N == 0:
		s.chance.Merge(b.losses())
	case s.worsened():
		s.backtrack("the residual grew")
	case s.runsAway():
		s.restart()
	case b.probing():
		s.record()
		s.review()
	default:
		s.record()
		s.step()
	}
}

// record accepts the values at the iterate.
func (s *Solver) record() {
	here := &s.batch.here
	s.chance.Merge(s.batch.losses())
	s.tape.add(s.x, here.Mean, here.N, here)
	s.kesten.observe(here, s.residual(here.Mean))
	if s.reviews == 0 && !s.scaled && here.N >= firstBatch && !s.batch.probing() {
		s.followNoise()
	}
}

// review learns from the probes, and then steps, unless the plain recursion is stuck.
func (s *Solver) review() {
	s.noise.measure(&s.tape, s.model, s.x, s.residual(s.batch.here.Mean))
	pairs := s.batch.pairs(s.chance, &s.noise)
	s.checkGain(pairs)
	s.model.learn(pairs, &s.noise, s.x, s.replay.pure())
	s.signs.add(pairs, s.noise.unit, s.model.widths())
	s.trySign()

	tail := &s.tape.tail
	s.tape.chooseTail(s.model, &s.noise, s.reaction)
	s.skipBurnIn()
	s.reaction = s.model.reaction(tail.x, tail.y)
	s.model.resize(s.x, s.residual(tail.y), s.noise.persistence/tail.n, &s.noise)
	s.judge()
	if s.dim == 1 && s.kesten.guessed {
		s.watchForRunaway()
	}
	s.reviews++
	s.due, s.stale = s.roundLength(), s.batch.first
	if s.log != nil { // which spares the work of the arguments
		s.debug("review", "averaged", tail.n, "residual", math.Sqrt(s.merit(tail.y)), "slopeError", s.model.slopeError(),
			"persistence", s.noise.persistence, "sign", s.kesten.sign, "plainShare", s.plainShare(), "shared", s.replay.pure(),
			"stalled", s.best.stalled, "widths", brief(s.model.widths()))
	}

	switch {
	case s.batch.streak >= hopeless: // more losses would end the run, and here there are values
	case s.stuck():
		s.restart()
	case s.repelled() && !s.certain() && s.best.stalled > patience:
		s.acceptUnstableRoot()
	default:
		s.step()
	}
	if s.spent >= denseAfter*s.dim && s.couldBeDense() {
		s.promote()
	}
}

// residual returns the value y less the constraints' reaction.
func (s *Solver) residual(y []float64) []float64 { return linalg.Sub(y, s.reaction) }

// constrained reports whether a constraint binds.
func (s *Solver) constrained() bool { return floats.Norm(s.reaction, 1) > 0 }

func (s *Solver) debug(event string, args ...any) {
	if s.log != nil {
		s.log.Debug(event, append([]any{"evaluations", s.spent, "x", brief(s.x)}, args...)...)
	}
}

func brief(x []float64) []float64 { return slices.Clone(x[:min(len(x), logged)]) }
