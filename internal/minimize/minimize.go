// Package minimize is the self-tuning method behind sa.Minimize: a trust-region
// method whose model is a regression on noisy values.
//
// It works in epochs of six steps, which docs/minimize.md follows too.
// [Method.Propose] samples the window, [Method.Observe] checks its centre, and
// [Method.advance] fits, steps, resizes the window and lengthens the epochs.
package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/losses"
	"github.com/sa/sa/internal/space"
)

// Method implements auto.Method.
type Method struct {
	space   *space.Space
	model   model
	sampler *sampler
	// weights turn the outputs into the merit, which is what the loop compares: the
	// objective, plus each constraint times its multiplier.
	weights []float64

	centre    site    // of the window, with this epoch's values
	incumbent site    // the last centre that was seen to be no worse than before
	promise   float64 // the gain that was expected of the last step, if it was a long one
	ceiling   float64 // on the window's reach, from when a wider one misleads until a step succeeds
	poll      poll
	scout     scout

	epoch        epoch
	noise        noiseModel
	chance       losses.Count // at centres that can be evaluated
	named, total int          // points and evaluations so far

	answer answer
	u      []float64 // scratch
}

// New returns the method at the start of p. Each value holds the objective, and
// then so many constraints, which must not be above 0. There may be constraints
// only up to MaxFullDim coordinates.
func New(p auto.Problem, constraints int) *Method {
	s, outputs := newSpace(p), 1+constraints
	m := &Method{
		space: s, sampler: newSampler(p.Seed, s.Dim()), weights: unit(0, outputs),
		centre: newSite(s.Start, outputs), incumbent: newSite(s.Start, outputs), poll: newPoll(s.Start, outputs),
		ceiling: math.Inf(1), scout: newScout(p), noise: newNoiseModel(outputs), answer: newAnswer(s, outputs), u: make([]float64, s.Dim()),
	}
	if s.Dim() <= MaxFullDim {
		m.model = newFull(s, outputs)
	} else {
		m.model = newSecant(s)
	}
	m.begin(firstReplicates + m.model.shortest() - 1)
	return m
}

// Propose is step 1: it names the centre, a probe, or the start for comparison.
// It first ends an epoch that has waited for points that are still out.
func (m *Method) Propose(id int, x []float64) auto.Label {
	if m.named == 0 && m.total > 0 && m.space.User.Earlier == nil {
		m.warmStart()
	}
	m.conclude()
	opening := m.epoch.named == 0
	if opening {
		m.epoch.firstID = id
		m.noise.open(id, m.epoch.length)
	}
	m.named++
	m.epoch.named++

	label := auto.Label{Stream: id, Role: replicate}
	copy(m.u, m.centre.x)
	switch {
	case opening || m.named <= firstReplicates || m.centreIsInDoubt():
	case m.poll.due:
		copy(m.u, m.poll.challenger)
		label.Role, m.poll.due = challenge, false
	case !m.sampler.busy():
		label = m.sampler.open(id, m.centre.x, m.model)
		m.noise.trial.name(1, id)
		m.answer.open(m.centre.x, m.total)
	case m.answer.startDue:
		copy(m.u, m.answer.start.x)
		label, m.answer.startDue = auto.Label{Stream: m.sampler.stream, Role: atStart}, false
	case m.noise.trial.named == 2:
		m.sampler.peek(m.u)
		label = auto.Label{Stream: m.noise.trial.ids[0], Role: twin}
		m.noise.trial.name(2, id)
	default:
		label = m.sampler.probe(m.u)
		m.noise.trial.name(3, id)
	}
	if label.Role == twin || label.Role >= probe {
		keepOffBounds(m.u, m.sampler.centre, m.space.Set)
	}
	if label.Role < probe && m.named > firstReplicates {
		m.sampler.jitter(m.u, m.thickness())
	}
	if !kernel.Finite(m.u) { // the window has overflowed
		copy(m.u, m.centre.x)
	}
	m.space.Lift(x, m.u)
	return label
}

// thickness returns how far each coordinate alone can move within the window. Across a
// long, slanted window that is far less than its reach.
func (m *Method) thickness() []float64 {
	model, isFull := m.model.(*full)
	if !isFull {
		return m.model.reach()
	}
	distances := make([]float64, model.dim)
	for i := range distances {
		_, distances[i] = model.axis(i)
	}
	return distances
}

// Observe files an evaluation and takes step 2, the check of the centre. The
// epoch ends when it has enough values and none of its points is out.
func (m *Method) Observe(e *auto.Evaluation) {
	m.total++
	x := m.space.Reduce(m.u, e.X)
	m.model.add(e, x, m.centre.x)
	m.noise.addToTrial(e)
	current := e.Role != auto.Unplanned && m.epoch.named > 0 && e.ID >= m.epoch.firstID
	m.answer.add(e, current)
	if current {
		m.record(e)
	}
	switch {
	case e.Y != nil && !isCentre(e.Role) && e.Role != atStart:
		m.consider(x, e)
	case current && isCentre(e.Role):
		m.check()
	}
	if m.epoch.seen == m.epoch.named {
		m.conclude()
	}
}

// StepBack returns to the incumbent with a smaller window.
func (m *Method) StepBack() { m.retreat("the caller stepped back") }

// conclude ends the epoch, if it has the values that it needs.
func (m *Method) conclude() {
	switch {
	case m.centreIsInDoubt():
	case m.missing() > 0:
		m.searchForScale()
	case m.centre.n() == 0 && m.epoch.probes.Kept == 0:
		m.waitForValues()
	default:
		m.advance()
	}
}

// advance ends an epoch whose centre has passed its check.
func (m *Method) advance() {
	m.noise.update(m.weights)
	fell, succeeded := m.centreFell(), m.stepSucceeded()
	m.accept()

	// 3. Fit.
	v := m.model.fit(m.centre.x, m.evidence())
	m.noise.learn(v)

	// 4. Step, unless the answer shows that the steps have gone wrong.
	s := m.model.step(m.centre.x)
	m.nominate(s)
	m.report(s)
	if refuge, why := m.refuge(s); refuge != nil {
		m.incumbent.set(refuge)
		m.retreat(why)
		m.ceiling = floats.Max(m.model.reach())
		return
	}
	m.take(s)

	// 5. Resize.
	factor, why := m.resizing(v, succeeded)
	m.model.resize(factor, m.centre.x)

	// 6. Lengthen.
	m.begin(m.nextLength(v.noisy && !fell))
	m.logEpoch(s, factor, why)
}

func (m *Method) evidence() evidence {
	seen := evidence{share: float64(m.epoch.seen) / float64(m.total), weights: m.weights, outputs: m.noise.outputs}
	seen.noise, seen.common = m.noise.ofProbe()
	return seen
}

// take moves the centre, and changes the merit to the one that the step lowers.
func (m *Method) take(s step) {
	m.promise = 0
	if s.target == nil || !kernel.Finite(s.target) {
		return
	}
	copy(m.centre.x, s.target)
	if s.long {
		m.promise = s.gain
	}
	if s.multipliers != nil && !slices.Equal(s.multipliers, m.weights[1:]) {
		copy(m.weights[1:], s.multipliers)
		m.noise.update(m.weights)
	}
}

// resizing returns the factor on the window: the model's, unless the loop knows better.
func (m *Method) resizing(v verdict, succeeded bool) (factor float64, why string) {
	// Probes that share their noise may show a signal once the sharing is measured.
	var searching bool
	if !m.epoch.shared || !v.blind {
		factor, searching = m.scout.next(v.blind, m.space, m.model.reach())
	}
	switch {
	case m.epoch.probes.Exceeds(m.chance) && m.incumbent.n() > 0:
		m.scout.active = false
		return min(v.growth, lossShrink), "too many probes are lost"
	case searching:
		return factor, "the scale is not known"
	case succeeded:
		m.ceiling = math.Inf(1)
		if v.growth < slowGrowth {
			return slowGrowth, "the last step gained what the model promised"
		}
	}
	return min(v.growth, m.ceiling/floats.Max(m.model.reach())), v.why
}

// Revision identifies the rules and the layout of State.
func (m *Method) Revision() string { return "regression 11" }

// State lists the fields for a checkpoint.
func (m *Method) State(c *codec.Codec) {
	m.space.State(c)
	m.model.state(c)
	m.sampler.state(c)
	c.Finite(m.weights)
	m.centre.state(c)
	m.incumbent.state(c)
	c.Float(&m.promise, &m.ceiling)
	m.poll.state(c)
	m.scout.state(c)
	m.epoch.state(c)
	m.noise.state(c)
	m.chance.State(c)
	c.Count(&m.named, &m.total)
	m.answer.state(c)
}

func newSpace(p auto.Problem) *space.Space {
	first := space.Shares{OfScale: firstOfScale, OfExtent: firstOfExtent, OfStart: firstOfStart, OfOne: firstAtZero, Zero: 1 / square(space.MaxWidth)}
	return space.New(p, first, MaxFullDim+1)
}

// limit returns the reach nearest to the given one that a window may have along
// coordinate i, when its centre is at x. It may be slack times as wide as the set.
func limit(s *space.Space, i int, x, reach, slack float64) float64 {
	widest := min(slack*s.Extent[i]/2, mostGrowth*(s.First[i]+math.Abs(x-s.Start[i])), space.MaxWidth)
	return max(min(reach, widest), leastReach*math.Abs(x), leastShrink*s.First[i])
}
