package sa

import (
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/textbook"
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
type Tracker struct{ engine textbook.Tracking }

// NewTracker returns the process that starts at x0. The oracle may be nil if the
// caller supplies the observations, through Update or Tell.
//
// Of the Config, Target, Transform, Gain, Batch, Workers, Projection, Src and
// State apply as in [NewRobbinsMonro], and Scale, Slope and Logger as in
// [FindRoot]. Slope is that of A·φ(y − b), and gives way to clear evidence.
func NewTracker(r Oracle, x0 mat.Vector, cfg Config) (*Tracker, error) {
	if err := cfg.check(tracker); err != nil {
		return nil, err
	}
	p := new(Tracker)
	e := &p.engine
	cfg.Schedule = Constant(1) // never used, but a recursion and its checkpoint have one
	if err := cfg.assemble(&e.Process, "tracker", x0, e.Follow); err != nil {
		return nil, err
	}
	scale, sign, err := cfg.hints(&e.Settings, len(e.X.Data))
	if err != nil {
		return nil, err
	}
	e.Track(r, track.New(e.X.Data, scale, sign, cfg.Logger))
	return p, nil
}

func (p *Tracker) core() (Process, drive.Driver) {
	if p == nil || !p.engine.Made() {
		return p, nil
	}
	return p, &p.engine
}

// Observe fills y with a fresh observation at X, as [RobbinsMonro.Observe] does.
func (p *Tracker) Observe(y *mat.VecDense) error { return p.engine.Observe(y) }

// Update takes one step with the observation y, which was made at X.
func (p *Tracker) Update(y mat.Vector) error { return p.engine.Update(y) }

// X returns a copy of the point at which the next observation is wanted.
func (p *Tracker) X() mat.Vector { return p.engine.Iterate() }

// XTo copies X to dst without allocating. An empty dst is resized.
func (p *Tracker) XTo(dst *mat.VecDense) error { return p.engine.IterateTo(dst) }

// Estimate returns where the root is now thought to be.
func (p *Tracker) Estimate() mat.Vector { return p.engine.Estimate() }

// Steps returns the number of steps taken.
func (p *Tracker) Steps() int { return p.engine.Steps() }

// Evaluations returns the number of values received or skipped.
func (p *Tracker) Evaluations() int { return p.engine.Evaluations() }

// StepCost returns the number of evaluations that the next step needs.
func (p *Tracker) StepCost() int { return p.engine.StepCost() }

// Ask returns the points that the next step still needs. See [Query].
func (p *Tracker) Ask() ([]Query, error) { return queries(p.engine.Ask()) }

// Tell gives the measurement for a [Query]. The last one completes the step.
func (p *Tracker) Tell(id int, value ...float64) error { return p.engine.Tell(id, value...) }

// Skip gives up a [Query]. The step is taken on the values that remain, if any.
func (p *Tracker) Skip(id int) error { return p.engine.Skip(id) }

// MarshalBinary returns a checkpoint of the process, with any values told so far.
func (p *Tracker) MarshalBinary() ([]byte, error) { return marshal(&p.engine) }

// UnmarshalBinary restores a checkpoint, as [RobbinsMonro.UnmarshalBinary] does.
func (p *Tracker) UnmarshalBinary(data []byte) error { return unmarshal(&p.engine, data) }
