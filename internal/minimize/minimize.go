// Package minimize is the self-tuning method behind sa.Minimize: a trust-region
// method whose model is a regression on noisy values.
//
// It works in epochs. Each samples the centre of a window and mirrored pairs of
// probes in it. Then [Method.advance] fits a model, steps to the model's minimum
// and makes the window as wide as the model holds. docs/minimize.md follows the
// same steps.
package minimize

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
)

// model is a local model of the function, with the window in which it holds.
// The window is an ellipsoid about the centre, and is the trust region too.
type model interface {
	// plan writes the offsets of the next group's pairs, and returns how many.
	plan(offsets [][]float64, stream int, centre []float64, rng *rand.Rand) int
	// add takes an evaluation, at the point x of the space.
	add(e *auto.Evaluation, x, centre []float64)
	// fit ends an epoch. It returns nil if the values near centre are all alike.
	fit(centre []float64, seen evidence) *fit
	// warm fits the evaluations that came before the first point was named. It
	// reports whether it has moved the centre.
	warm(centre []float64, seen evidence) bool
	// resize scales the window, which is about to be centred on centre.
	resize(factor float64, centre []float64)
	// reach returns the window's radius along each coordinate, not to be changed.
	reach() []float64
	// shortest returns the fewest evaluations that make an epoch.
	shortest() int
	// errors describes the error of the last fit's estimate, in the user's terms.
	errors() infer.Errors
	// describe sets the Method, Widths, Gain and Idle of f.
	describe(f *auto.Findings)
	state(c *codec.Codec)
}

// evidence is what the loop has measured for itself, and tells the model.
type evidence struct {
	noise    noise   // the pure error within a group
	share    float64 // of the run that the epoch made up
	common   bool    // the evaluations of a group share much of their noise
	rounding float64 // of the values
	limits   *limits
}

// Method implements auto.Method.
type Method struct {
	space   *space
	model   model
	sampler *sampler
	limits  limits

	centre     site    // of the window, with this epoch's values
	incumbent  site    // the last centre that was seen to be no worse than before
	best       site    // the lowest of this epoch's other points
	challenger site    // the last epoch's, if it is to be measured again
	promise    float64 // the gain that was expected of the last step, if it was a long one
	leap       float64 // the factor on the window if the challenger wins
	stalls     stalls
	control    control

	epoch        epoch
	noise        replicates
	chance       losses // at centres that can be evaluated
	named, total int    // points and evaluations so far
	misses       int    // of the start, while it has had no value

	report report
	u      []float64 // scratch
}

// New returns the method at the start of p. Each value holds the objective, and
// then so many constraints, which must not be above 0. There may be constraints
// only up to MaxFullDim coordinates.
func New(p auto.Problem, constraints int) *Method {
	s := newSpace(p)
	m := &Method{space: s, leap: 1, sampler: newSampler(p.Seed, s.dim()), u: make([]float64, s.dim())}
	if s.dim() <= MaxFullDim {
		m.model = newFull(s, 1+constraints)
	} else {
		m.model = newDiagonal(s)
	}
	for _, at := range [...]*site{&m.centre, &m.incumbent, &m.best, &m.challenger} {
		at.x = slices.Clone(s.start)
	}
	m.control, m.limits = newControl(s.start, s.dim() > MaxFullDim), newLimits(constraints)
	m.report.x, m.report.track = slices.Clone(p.Start), newTrack(len(p.Start))
	m.begin(firstReplicates + m.model.shortest() - 1)
	return m
}

// Propose names the centre or a probe.
func (m *Method) Propose(id int, x []float64) auto.Label {
	label, trial := auto.Label{Stream: id, Role: replicate}, &m.noise.trial
	opening := m.epoch.firstID < 0
	if opening {
		m.epoch.firstID = id
		m.noise.open(id)
	}
	if m.named == 0 && m.total > 0 && m.space.user.Earlier == nil {
		m.warmStart()
	}
	if m.named++; m.named <= firstReplicates {
		m.space.lift(x, m.centre.x)
		return label
	}
	switch copy(m.u, m.centre.x); {
	case opening || m.centreIsInDoubt():
	case m.challenger.n > 0:
		copy(m.u, m.challenger.x)
		label.Role, m.challenger.tally = challenge, tally{}
	case !m.sampler.busy():
		label = m.sampler.open(id, m.centre.x, m.model)
		trial.name(1, id)
		m.control.due = m.control.active
	case m.control.due:
		copy(m.u, m.control.x)
		label, m.control.due = auto.Label{Stream: m.sampler.stream, Role: atStart}, false
	case trial.named == 2:
		m.sampler.peek(m.u)
		label = auto.Label{Stream: trial.ids[0], Role: twin}
		trial.name(2, id)
	default:
		label = m.sampler.probe(m.u)
		trial.name(3, id)
	}
	if label.Role < probe {
		m.sampler.jitter(m.u, m.model.reach())
	}
	m.space.lift(x, m.u)
	return label
}

// Observe gives the evaluation to the model, checks the centre against the
// incumbent, and ends the epoch when it is complete.
func (m *Method) Observe(e *auto.Evaluation) {
	m.total++
	x, lost, y := m.space.reduce(m.u, e.X), e.Y == nil, m.limits.merit(e.Y)
	m.model.add(e, x, m.centre.x)
	m.noise.add(e.ID, y)
	if m.control.add(e, y); e.Role == atStart {
		return
	}
	central := e.Role == replicate || e.Role == groupCentre
	if !lost && !central {
		m.consider(x, y, e.Role)
	} else if lost && central && m.incumbent.n == 0 {
		m.misses++
	}
	if e.Role == auto.Unplanned || m.epoch.firstID < 0 || e.ID < m.epoch.firstID {
		return // it says nothing of this centre
	}
	m.epoch.seen++
	if !central {
		m.epoch.probes.add(lost)
	} else if m.epoch.centre.add(lost); !lost {
		m.centre.add(y)
		m.limits.add(e.Y)
	}
	switch {
	case m.centreFails():
		m.retreat("the centre cannot be evaluated")
	case m.centreIsWorse():
		m.retreat("the centre is worse than the incumbent")
	case m.epoch.seen >= m.epoch.length && !m.centreIsInDoubt():
		m.advance()
	case central && !lost && !m.report.pooling():
		m.report.move(m.space, m.centre.x)
	}
}

// StepBack returns to the incumbent with a smaller window.
func (m *Method) StepBack() { m.retreat("the caller stepped back") }

// advance ends an epoch and begins the next.
func (m *Method) advance() {
	fell, succeeded := m.centreFell(), m.stepSucceeded()
	m.accept()
	seen := evidence{m.noise.effective(), float64(m.epoch.seen) / float64(m.total), m.noise.common(), rounding * math.Abs(m.incumbent.mean), &m.limits}
	f := m.model.fit(m.centre.x, seen)
	factor, why := resizing(f, seen)
	stalled := m.stalls.add(f, succeeded)
	switch {
	case m.epoch.probes.exceed(m.chance) && m.incumbent.n > 0:
		factor, why = min(factor, lossShrink), "too many probes are lost"
	case stalled:
		factor, why = leapGrowth, "narrower windows see nothing"
	case succeeded && factor < successGrowth:
		factor, why = successGrowth, "the last step gained what the model promised"
	}
	m.control.conclude(seen.share)
	m.conclude(f)
	m.nominate(f)
	m.step(f)
	m.model.resize(factor, m.centre.x)
	m.begin(m.nextLength(f, fell))
	m.logEpoch(f, factor, why)
}

// step moves the centre to the model's minimum, if that is trusted.
func (m *Method) step(f *fit) {
	keep := noiseMemory
	if m.promise = 0; f != nil {
		m.noise.trifle += m.centre.n * f.trifle()
	}
	if f != nil && f.trusted {
		copy(m.centre.x, f.target)
		if f.length >= shortStep {
			m.promise = f.gain
		}
		// Where the function is much lower, the noise may be too.
		if drop := square(m.noise.between.sd() / f.gain); drop < keep {
			keep = max(drop, noiseMemoryMoving)
		}
		m.reweigh(f.multipliers)
	}
	m.noise.fade(keep)
	m.limits.fade(keep)
}

// Revision identifies the rules and the layout of State.
func (m *Method) Revision() string { return "regression 4" }

// State lists the fields for a checkpoint.
func (m *Method) State(c *codec.Codec) {
	m.space.state(c)
	m.model.state(c)
	m.sampler.state(c)
	m.centre.state(c)
	m.incumbent.state(c)
	m.best.state(c)
	m.challenger.state(c)
	c.Int(&m.epoch.firstID, -1, math.MaxInt)
	c.Int(&m.epoch.length, 1, 2*longestEpoch)
	c.Count(&m.epoch.seen, &m.named, &m.total, &m.misses)
	m.epoch.centre.state(c)
	m.epoch.probes.state(c)
	c.Float(&m.promise, &m.leap)
	m.noise.state(c)
	m.chance.state(c)
	c.Count((*int)(&m.stalls))
	m.control.state(c)
	m.limits.state(c)
	m.report.state(c)
}
