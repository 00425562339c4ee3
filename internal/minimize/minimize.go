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
	// resize scales the window, which is about to be centred on centre.
	resize(factor float64, centre []float64)
	// reach returns the window's radius along each coordinate, not to be changed.
	reach() []float64
	// shortest returns the fewest evaluations that make an epoch.
	shortest() int
	// errors describes the error of the last fit's estimate, in the user's terms.
	errors() infer.Errors
	// describe sets the Method, Widths, Gain and Common of f.
	describe(f *auto.Findings)
	state(c *codec.Codec)
}

// evidence is what the loop has measured for itself, and tells the model.
type evidence struct {
	noise  noise   // the pure error within a group
	share  float64 // of the run that the epoch made up
	common bool    // which is less than that between groups
}

// epoch is the progress of the sampling about one centre.
type epoch struct {
	firstID        int    // of its points; −1 until one is named
	length, seen   int    // the evaluations that it needs and has
	centre, probes losses // among them
	twinned        bool   // it has repeated the centre within a stream
}

// Method implements auto.Method.
type Method struct {
	space   *space
	model   model
	sampler *sampler

	centre     site    // of the window, with this epoch's values
	incumbent  site    // the last centre that was seen to be no worse than before
	best       site    // the lowest of this epoch's other points
	challenger site    // the last epoch's, if it is to be measured again
	promise    float64 // the gain that was expected of the last step, if it was a long one
	epoch      epoch
	noise      replicates
	chance     losses // at centres that can be evaluated
	total      int    // of evaluations
	misses     int    // of the start, while it has had no value

	report report
	u      []float64 // scratch
}

// New returns the method at the start of p.
func New(p auto.Problem) *Method {
	s := newSpace(p)
	m := &Method{space: s, sampler: newSampler(p.Seed, s.dim()), u: make([]float64, s.dim())}
	if s.dim() <= maxFullDim {
		m.model = newFull(s)
	} else {
		m.model = newDiagonal(s)
	}
	for _, at := range [...]*site{&m.centre, &m.incumbent, &m.best, &m.challenger} {
		at.x = slices.Clone(s.start)
	}
	m.report.x, m.report.track, m.noise.stream = slices.Clone(p.Start), newTrack(len(p.Start)), -1
	m.begin(firstReplicates + m.model.shortest() - 1)
	return m
}

// Batch returns what is left of the epoch, but only a small share of the run.
func (m *Method) Batch() int {
	if m.report.named < firstReplicates {
		return firstReplicates - m.report.named
	}
	return max(min(m.epoch.length-m.epoch.seen, batchSize(m.total, m.space.dim())), 1)
}

// Propose names the centre or a probe.
func (m *Method) Propose(id int, x []float64) auto.Label {
	label := auto.Label{Stream: id, Role: replicate}
	opening := m.epoch.firstID < 0
	if opening {
		m.epoch.firstID = id
	}
	if m.report.named++; m.report.named <= firstReplicates {
		copy(x, m.space.user.Start)
		return label
	}
	switch {
	case opening || m.centreIsInDoubt():
	case m.challenger.n > 0:
		copy(m.u, m.challenger.x)
		label.Role, m.challenger.tally = challenge, tally{}
	case !m.epoch.twinned && m.sampler.fresh():
		label, m.epoch.twinned = auto.Label{Stream: m.sampler.stream, Role: twin}, true
	case m.sampler.busy():
		label = m.sampler.probe(m.u)
	default:
		label = m.sampler.open(id, m.centre.x, m.model)
	}
	if label.Role < probe {
		if label.Role != challenge {
			copy(m.u, m.centre.x)
		}
		m.sampler.jitter(m.u, m.model.reach())
	}
	m.space.lift(x, m.u)
	return label
}

// Observe gives the evaluation to the model, checks the centre against the
// incumbent, and ends the epoch when it is complete.
func (m *Method) Observe(e *auto.Evaluation) {
	m.total++
	m.model.add(e, m.space.reduce(m.u, e.X), m.centre.x)
	lost := e.Y == nil
	switch {
	case lost:
		if e.Role != auto.Unplanned && e.Role < probe && m.incumbent.n == 0 {
			m.misses++
		}
	case m.startFails():
		m.space.set.Project(m.u)
		m.incumbent.set(site{m.u, tally{n: 1, mean: e.Y[0]}})
		m.restart(1, "the start cannot be evaluated")
	case e.Role == challenge:
		m.challenge(m.u, e.Y[0])
	case e.Role == auto.Unplanned || e.Role >= probe:
		if m.best.n == 0 || e.Y[0] < m.best.mean {
			m.space.set.Project(m.u)
			m.best.set(site{m.u, tally{n: 1, mean: e.Y[0]}})
		}
	}
	if e.Role == auto.Unplanned || m.epoch.firstID < 0 || e.ID < m.epoch.firstID {
		return // it says nothing of this centre
	}
	m.epoch.seen++
	if e.Role >= probe || e.Role == challenge {
		m.epoch.probes.add(lost)
	} else if m.epoch.centre.add(lost); !lost && (m.noise.add(e.Stream, e.Y[0]) || !m.noise.common()) {
		m.centre.add(e.Y[0])
	}
	switch {
	case m.centreFails():
		m.retreat("the centre cannot be evaluated")
	case m.centreIsWorse():
		m.retreat("the centre is worse than the incumbent")
	case m.epoch.seen >= m.epoch.length && !m.centreIsInDoubt():
		m.advance()
	case e.Role < probe && !lost && !m.report.pooling():
		m.report.move(m.space, m.centre.x)
	}
}

// StepBack returns to the incumbent with a smaller window.
func (m *Method) StepBack() { m.retreat("the caller stepped back") }

// advance ends an epoch and begins the next.
func (m *Method) advance() {
	succeeded := m.stepSucceeded()
	m.accept()
	seen := evidence{m.noise.effective(), float64(m.epoch.seen) / float64(m.total), m.noise.common()}
	f := m.model.fit(m.centre.x, seen)
	factor, why := resizing(f, seen)
	if succeeded && factor < successGrowth {
		factor, why = successGrowth, "the last step gained what the model promised"
	}
	if m.epoch.probes.exceed(m.chance) && m.incumbent.n > 0 {
		factor, why = min(factor, lossShrink), "too many probes are lost"
	}
	if f != nil {
		m.noise.trifle += m.centre.n * f.dim * square(2*jitter*(f.slope.value+math.Abs(f.rise.value)))
	}
	m.nominate(f)
	m.conclude(f)
	m.step(f)
	m.model.resize(factor, m.centre.x)
	m.begin(m.nextLength(f))
	m.logEpoch(f, factor, why)
}

// accept pools what the epoch has measured at its centre, and makes that the
// incumbent unless it looks worse.
func (m *Method) accept() {
	if m.centre.n == 0 {
		return
	}
	m.noise.between = m.noise.between.with(m.centre.tally)
	m.chance.lost += m.epoch.centre.lost
	m.chance.all += m.epoch.centre.all
	if m.centre.above(&m.incumbent, m.noise.between.sd()) < 1 {
		m.incumbent.set(m.centre)
	}
}

// step moves the centre to the model's minimum.
func (m *Method) step(f *fit) {
	keep := noiseMemory
	m.promise = 0
	if f != nil && f.trusted {
		copy(m.centre.x, f.target)
		if f.length >= shortStep {
			m.promise = f.gain
		}
		// Where the function is much lower, the noise may be too.
		if drop := square(m.noise.effective().sd() / f.gain); drop < keep {
			keep = max(drop, noiseMemoryMoving)
		}
	}
	m.noise.fade(keep)
}

// retreat rejects the last step: it goes back to the incumbent, and shrinks the
// window. The incumbent is measured afresh, in case its values were lucky.
func (m *Method) retreat(why string) {
	m.incumbent.fade(incumbentDoubt)
	m.restart(retreatShrink, why)
}

// restart gives up the epoch for a new one about the incumbent.
func (m *Method) restart(factor float64, why string) {
	copy(m.centre.x, m.incumbent.x)
	m.promise = 0
	m.report.withdraw(m.space, m.incumbent)
	m.model.resize(factor, m.centre.x)
	m.sampler.drop()
	m.begin(m.epoch.length)
	m.logRetreat(why)
}

// begin starts an epoch of at least n evaluations, in whole batches.
func (m *Method) begin(n int) {
	unit := batchUnit(m.total)
	m.epoch = epoch{firstID: -1, length: (n + unit - 1) / unit * unit}
	m.centre.tally, m.noise.stream = tally{}, -1
}

// nextLength lengthens the epochs while the step is lost in the noise.
func (m *Method) nextLength(f *fit) int {
	n := float64(m.epoch.length)
	if f != nil && f.slope.z() > clearSlope {
		n *= epochShortening
	} else {
		n = min(2*n, epochShare*float64(m.total))
	}
	return max(int(min(n, longestEpoch)), m.model.shortest())
}

// stepSucceeded is the ratio test of a trust-region method.
func (m *Method) stepSucceeded() bool {
	clear := m.incumbent.above(&m.centre, m.noise.between.sd()) > clearRise
	return clear && m.promise > 0 && m.incumbent.mean-m.centre.mean > successRatio*m.promise
}

// centreIsWorse reports whether the last step is seen to have gone uphill.
func (m *Method) centreIsWorse() bool {
	pure := m.noise.between.with(m.centre.tally)
	if pure.df == 0 || slices.Equal(m.centre.x, m.incumbent.x) {
		return false
	}
	return m.centre.above(&m.incumbent, pure.sd()) > widen(rejection, pure.df)
}

// centreFails reports whether the centre has been lost too often for chance,
// with somewhere to go back to.
func (m *Method) centreFails() bool {
	return m.centreIsInDoubt() && math.Pow(m.chance.rate(), m.epoch.centre.lost) < failureLevel
}

// startFails reports whether no centre has had a value, in several tries.
func (m *Method) startFails() bool {
	return m.incumbent.n == 0 && m.centre.n == 0 && m.misses >= firstReplicates
}

// centreIsInDoubt reports whether every evaluation of a new centre was lost.
func (m *Method) centreIsInDoubt() bool {
	return m.centre.n == 0 && m.epoch.centre.lost > 0 && m.incumbent.n > 0
}

// nominate makes the best other point of the epoch a challenger, if it is clearly
// lower than the model can explain. That happens where no smooth model
// holds, as on a staircase, and with points that the user gave.
func (m *Method) nominate(f *fit) {
	goal, pure := m.incumbent, m.noise.between
	if f != nil {
		goal.mean -= f.explained
	}
	if m.best.n > 0 && goal.above(&m.best, pure.sd()) > clearRise {
		m.challenger.set(m.best)
	}
	m.best.tally = tally{}
}

// challenge moves the centre to x if its value y, which is a fresh one and so not
// picked for its luck, is clearly the lowest.
func (m *Method) challenge(x []float64, y float64) {
	rival, pure := site{x, tally{n: 1, mean: y}}, m.noise.between
	for _, s := range [...]*site{&m.centre, &m.incumbent} {
		if s.n > 0 && !(s.above(&rival, pure.sd()) > widen(clearRise, max(pure.df, 1))) {
			return
		}
	}
	m.incumbent.set(rival)
	m.restart(challengeGrowth, "a point did better than the model")
}

// widen adapts a number of standard errors to an estimate of them that has df
// degrees of freedom. It is the first term of the expansion of Student's
// quantile about the normal one.
func widen(z, df float64) float64 { return z * (1 + (z*z+1)/(4*df)) }

// batchUnit is the number of workers that a batch should be a multiple of,
// after total evaluations.
func batchUnit(total int) int {
	for _, unit := range [...]int{manyWorkers, fewWorkers} {
		if float64(unit) <= batchShare*float64(total) {
			return unit
		}
	}
	return 1
}

// batchSize is the most points to name at once, after total evaluations.
func batchSize(total, dim int) int {
	unit := batchUnit(total)
	n := int(min(batchShare*float64(total), largestBatch, max(batchNumbers/float64(dim), manyWorkers)))
	return max(n/unit*unit, fewWorkers)
}

// Revision identifies the rules and the layout of State.
func (m *Method) Revision() string { return "regression 1" }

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
	c.Count(&m.epoch.seen, &m.total, &m.misses)
	c.Bool(&m.epoch.twinned)
	m.epoch.centre.state(c)
	m.epoch.probes.state(c)
	c.Float(&m.promise)
	m.noise.state(c)
	m.chance.state(c)
	m.report.state(c)
}
