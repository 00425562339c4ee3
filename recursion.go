package sa

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/kernel"
)

// recursion is the state that the update in robbinsmonro.go works on.
type recursion struct {
	x, next, y *buffer
	sizes      Sequence
	steps      int
	pace       pace

	target      []float64
	transform   Transform
	gain        gain
	distributed bool

	// The parts that treat each coordinate on its own are nil unless in use.
	separate bool // there is one
	squares  adaGrad
	clocks   *clocks // then also sizes
	penalty  *penalty

	picker picker
	seed   *uint64 // the ledger's

	set       *convex.Set
	projected int // the last step that the projection changed, or that L1 ended at zero

	// Scratch for steps in some of the coordinates.
	spread *buffer   // their observation in full; zero between steps
	few    []float64 // their observation, shaped
	each   []float64 // their step sizes
	fewVec mat.VecDense
	one    [1]int
	all    []int // 0 … d−1, if separate
}

func (r *recursion) init(x0 mat.Vector, cfg Config) error {
	x, set, err := feasible("the start", x0, cfg.Projection)
	if err != nil {
		return err
	}
	dim := len(x)
	if r.sizes, err = startSchedule("Config.Schedule", cfg.Schedule, dim); err != nil {
		return err
	}
	if r.target, err = ownTarget(cfg, dim); err != nil {
		return err
	}
	if r.gain, err = newGain(cfg.Gain, dim); err != nil {
		return err
	}
	r.x, r.next, r.y, r.spread = newBuffer(dim), newBuffer(dim), newBuffer(dim), newBuffer(dim)
	copy(r.x.data, x)
	r.pace.start, r.set, r.transform, r.distributed = x, set, cfg.Transform, cfg.Distributed
	if err := checkTransform(cfg.Transform); err != nil {
		return err
	}
	return r.initSeparate(cfg)
}

func ownTarget(cfg Config, dim int) ([]float64, error) {
	if isNil(cfg.Target) {
		return nil, nil
	}
	return ownFinite("Config.Target", cfg.Target, dim)
}

// X returns a copy of the iterate.
func (r *recursion) X() mat.Vector {
	if r.x == nil {
		return new(mat.VecDense)
	}
	return vector(r.x.data)
}

// XTo copies the iterate to dst without allocating. An empty dst is resized.
func (r *recursion) XTo(dst *mat.VecDense) error {
	if r.x == nil {
		return errUnmade
	}
	return write(dst, r.x.data)
}

// Estimate returns a copy of the iterate.
func (r *recursion) Estimate() mat.Vector { return r.X() }

// Steps returns the number of steps taken.
func (r *recursion) Steps() int { return r.steps }

// accept projects the next point and makes it the iterate.
func (r *recursion) accept() error {
	if r.set != nil {
		if err := r.project(); err != nil {
			return err
		}
	}
	r.x, r.next = r.next, r.x
	return nil
}

// project applies Π to the next point.
func (r *recursion) project() error {
	moved := r.set.Project(r.next.data)
	if err := setErr(r.set, r.steps+1); err != nil || !moved {
		return err
	}
	if !kernel.Finite(r.next.data) {
		return r.overflow(nil, nil)
	}
	r.projected = r.steps + 1
	return nil
}

// overflow explains a step with the observation y that did not come out finite.
func (r *recursion) overflow(y []float64, on []int) error {
	if bad := r.checkObserved(y, on); bad != nil && r.target == nil {
		return bad
	}
	return failure(ErrDiverged, r.steps+1, "the step from an iterate of size %.2g overflowed; %s",
		floats.Norm(r.x.data, math.Inf(1)), divergenceRemedy)
}

// checkObserved returns an error if an element of y is not finite.
func (r *recursion) checkObserved(y []float64, on []int) error {
	if kernel.Finite(y) {
		return nil
	}
	k := firstNonFinite(y)
	return r.explain(badValue{coordinate(on, k), y[k]})
}

// coordinate returns the one that element k of an observation belongs to.
func coordinate(on []int, k int) int {
	if on == nil {
		return k
	}
	return on[k]
}

// explain words the failure of an evaluation. A value that is not finite is
// often the first sign of steps that are too long.
func (r *recursion) explain(err error) error {
	bad, ok := err.(badValue)
	if !ok || r.steps == 0 {
		return explain(err, r.steps+1)
	}
	if blown := r.pace.check("iterate", r.x.data, r.steps); blown != nil {
		return fmt.Errorf("%w (and then came a %w)", blown, ErrNonFinite)
	}
	return failure(ErrNonFinite, r.steps+1, "element %d is %v at an iterate of size %.2g; use a smaller step size if that is too far, or keep x inside the function's domain with a Projection",
		bad.index, bad.value, floats.Norm(r.x.data, math.Inf(1)))
}

// partState lists the state of a part that only some processes have, and
// refuses a checkpoint that differs in having it.
func partState(c *codec.Codec, name string, present bool, body func(*codec.Codec)) {
	if !present {
		body = func(c *codec.Codec) { c.Fail("it was saved with %s, but this process has none", name) }
	}
	if !c.Optional(name, present, body) && present {
		c.Fail("it was saved without %s, which this process has", name)
	}
}

func (r *recursion) state(c *codec.Codec) {
	c.Count(&r.steps, &r.projected)
	c.Finite(r.x.data)
	r.pace.state(c)
	c.Part("schedule", r.sizes)
	r.squares.state(c)
	r.penalty.state(c, r.steps)
	checkFeasible(c, r.set, r.x.data)
}
