package sa

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/stream"
	"github.com/sa/sa/internal/track"
)

// Tracker is the [Process] that follows a root of R_t(x) = b as it moves. It
// chooses each coordinate's step for ever, from the slope of that coordinate's
// equation and from how the root has been moving. The units of x and y, and the
// slopes' signs, do not matter.
//
// Each observation must be made at X, which is a little to either side of the
// Estimate so as to measure the slopes. At first the Estimate stands still while
// X swings ever wider, until the equation responds: for a few hundred steps, or
// some tens with Config.Scale.
//
// Equation i must be monotone in coordinate i. Equations may be coupled, as a
// gradient's are; if they mainly answer to other coordinates, set Config.Gain to
// a rough inverse of the Jacobian. For yes/no observations with a chance below
// 5%, set Config.Batch to a fifth of the trials per yes. There is no interval. A
// step costs O(d) and allocates nothing.
type Tracker struct{ t tracking }

// tracking is a textbook process, for its rounds of evaluations, with another step.
type tracking struct {
	textbook
	tracker       *track.Method
	centre, tried []float64
}

// NewTracker returns the process that starts at x0. The oracle may be nil if the
// caller supplies the observations, through Update or Tell.
//
// Of the Config, Target, Transform, Gain, Batch, Workers, Projection, Src and
// State apply as in [NewRobbinsMonro], and Scale, Slope and Logger as in
// [FindRoot]. Slope is that of A·φ(y − b), and gives way to clear evidence.
func NewTracker(r Oracle, x0 mat.Vector, cfg Config) (*Tracker, error) {
	if err := checkTracking(cfg); err != nil {
		return nil, err
	}
	p, parts := new(Tracker), cfg
	t := &p.t
	parts.Schedule, parts.Scale, parts.Slope, parts.Logger = Constant(1), nil, UnknownSlope, nil
	if err := t.init("tracker", x0, parts); err != nil {
		return nil, err
	}
	var scale []float64
	if !isNil(cfg.Scale) {
		var err error
		if scale, err = ownScale("Config.Scale", cfg.Scale, len(t.x.data)); err != nil {
			return nil, err
		}
	}
	t.settings = append(t.settings, setting{"Config.Scale", describeNumbers(scale)}, setting{"Config.Slope", cfg.Slope.String()})
	t.tracker = track.New(t.x.data, scale, [...]int{Increasing: 1, Decreasing: -1}[cfg.Slope], cfg.Logger)
	t.pace.clock, t.pace.speed = 1, math.Inf(1) // a root may move any distance
	t.centre, t.tried = slices.Clone(t.x.data), slices.Clone(t.x.data)
	t.design, t.rule, t.ledger.Hire = repeats{&t.recursion}, t.follow, r.hire(t.ledger.Dim, checkFinite)
	return p, nil
}

func checkTracking(cfg Config) error {
	switch {
	case cfg.Maximize:
		return errMaximizeRoot
	case cfg.Schedule != nil || cfg.separate():
		return invalid("a Tracker chooses its own steps; use NewRobbinsMonro to set Config.Schedule, AdaGrad, LocalClocks, L1 or L2")
	case cfg.Distributed:
		return invalid("Config.Distributed does not apply to a Tracker, which must keep up in every coordinate")
	case cfg.Async || len(cfg.History) > 0:
		return invalid("Config.Async and History do not apply to a Tracker, which needs each value from its latest point, in order")
	case cfg.Workers > 1 && cfg.Batch <= 1:
		return errWorkersNeedBatch
	case cfg.Slope < UnknownSlope || cfg.Slope > Decreasing:
		return invalid("Config.Slope is the unknown %v", cfg.Slope)
	}
	return nil
}

// follow takes one step with the observation in t.y. A failure changes nothing.
func (t *tracking) follow() error {
	y, err := t.shape(t.y.data, nil)
	if err != nil {
		return err
	}
	rng := t.picker.at(t.ledger.Seed, stream.Direction, uint64(t.steps))
	if !t.tracker.Try(t.tried, t.x.data, t.gain.times(y, nil), rng) {
		return failure(ErrDiverged, t.steps+1, "the step overflowed; %s", trackingRemedy)
	}
	t.set.Project(t.tried)
	copy(t.next.data, t.tried)
	t.tracker.Probe(t.next.data)
	t.set.Project(t.next.data)
	if err := setErr(t.set, t.steps+1); err != nil {
		return err
	}
	t.tracker.Accept()
	t.x, t.next, t.centre, t.tried = t.next, t.x, t.tried, t.centre
	t.steps++
	return nil
}

const trackingRemedy = "each equation must have a root, be monotone in its own coordinate and be measured at X; a Projection keeps the probes within bounds"

func (t *tracking) Estimate() mat.Vector {
	if t.design == nil {
		return new(mat.VecDense)
	}
	return vector(t.centre)
}

func (t *tracking) check([]float64) error {
	if i := t.tracker.Runaway(); i >= 0 {
		return failure(ErrDiverged, t.steps, "coordinate %d is being measured at %.2g; %s", i, t.x.data[i], trackingRemedy)
	}
	return nil
}

func (t *tracking) state(c *codec.Codec) {
	t.textbook.state(c)
	c.Section("tracker", func(c *codec.Codec) {
		c.Finite(t.centre)
		t.tracker.State(c)
	})
}

func (p *Tracker) core() (Process, driver) {
	if p == nil || p.t.design == nil {
		return p, nil
	}
	return p, &p.t
}

// Observe fills y with a fresh observation at X, as [RobbinsMonro.Observe] does.
func (p *Tracker) Observe(y *mat.VecDense) error { return p.t.Observe(y) }

// Update takes one step with the observation y, which was made at X.
func (p *Tracker) Update(y mat.Vector) error { return p.t.Update(y) }

// X returns a copy of the point at which the next observation is wanted.
func (p *Tracker) X() mat.Vector { return p.t.X() }

// XTo copies X to dst without allocating. An empty dst is resized.
func (p *Tracker) XTo(dst *mat.VecDense) error { return p.t.XTo(dst) }

// Estimate returns where the root is now thought to be.
func (p *Tracker) Estimate() mat.Vector { return p.t.Estimate() }

// Steps returns the number of steps taken.
func (p *Tracker) Steps() int { return p.t.Steps() }

// Evaluations returns the number of values received or skipped.
func (p *Tracker) Evaluations() int { return p.t.Evaluations() }

// StepCost returns the number of evaluations that the next step needs.
func (p *Tracker) StepCost() int { return p.t.StepCost() }

// Ask returns the points that the next step still needs. See [Query].
func (p *Tracker) Ask() ([]Query, error) { return p.t.Ask() }

// Tell gives the measurement for a [Query]. The last one completes the step.
func (p *Tracker) Tell(id int, value ...float64) error { return p.t.Tell(id, value...) }

// Skip gives up a [Query]. The step is taken on the values that remain, if any.
func (p *Tracker) Skip(id int) error { return p.t.Skip(id) }

// MarshalBinary returns a checkpoint of the process, with any values told so far.
func (p *Tracker) MarshalBinary() ([]byte, error) {
	if p.t.design == nil {
		return nil, errUnmade
	}
	return save(p.t.state)
}

// UnmarshalBinary restores a checkpoint, as [RobbinsMonro.UnmarshalBinary] does.
func (p *Tracker) UnmarshalBinary(data []byte) error {
	if p.t.design == nil {
		return errUnmade
	}
	return restore(data, p.t.state)
}
