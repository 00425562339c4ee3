package textbook

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/stream"
	"github.com/sa/sa/internal/track"
	"github.com/sa/sa/internal/vec"
)

// Tracking is a Process, for its rounds of evaluations, that takes the steps of
// package track. To make one, call Init with Follow as the rule, and then Track.
type Tracking struct {
	Process
	tracker       *track.Method
	picker        stream.Picker
	centre, tried []float64
}

// Track starts to follow the root of the oracle, which may be nil.
func (t *Tracking) Track(oracle func(y, x *mat.VecDense, rng *rand.Rand) error, m *track.Method) {
	t.Repeat(oracle)
	t.oracle = nil // the fast path takes only the steps of the recursion
	t.tracker, t.centre, t.tried = m, slices.Clone(t.X.Data), slices.Clone(t.X.Data)
	t.Pace.Clock, t.Pace.Speed = 1, math.Inf(1) // a root may move any distance
}

// Follow takes one step with the observation in t.Y. A failure changes nothing.
func (t *Tracking) Follow() error {
	y, err := t.Shape(t.Y.Data, nil)
	if err != nil {
		return err
	}
	rng := t.picker.At(t.Ledger.Seed, stream.Direction, uint64(t.Steps()))
	if !t.tracker.Try(t.tried, t.X.Data, t.Gain.Times(y, nil), rng) {
		return fail.At(fail.ErrDiverged, t.Steps()+1, "the step overflowed; %s", trackingRemedy)
	}
	t.Set.Project(t.tried)
	copy(t.Next.Data, t.tried)
	t.tracker.Probe(t.Next.Data)
	t.Set.Project(t.Next.Data)
	if err := fail.Projection(t.Set, t.Steps()+1); err != nil {
		return err
	}
	t.tracker.Accept()
	t.centre, t.tried = t.tried, t.centre
	t.Jump()
	return nil
}

const trackingRemedy = "each equation must have a root, be monotone in its own coordinate and be measured at X; a Projection keeps the probes within bounds"

// Estimate, Check and State replace those of the Process as a drive.Driver.
func (t *Tracking) Estimate() mat.Vector {
	if !t.Made() {
		return new(mat.VecDense)
	}
	return vec.Copy(t.centre)
}

func (t *Tracking) Check([]float64) error {
	if i := t.tracker.Runaway(); i >= 0 {
		return fail.At(fail.ErrDiverged, t.Steps(), "coordinate %d is being measured at %.2g; %s", i, t.X.Data[i], trackingRemedy)
	}
	return nil
}

func (t *Tracking) State(c *codec.Codec) {
	t.Process.State(c)
	c.Section("tracker", func(c *codec.Codec) {
		c.Finite(t.centre)
		t.tracker.State(c)
	})
}
