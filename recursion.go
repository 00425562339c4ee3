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

	picker picker
	seed   *uint64 // the ledger's

	set       *convex.Set
	projected int       // the last step that the projection changed
	moved     []float64 // scratch

	single *buffer // an observation of one coordinate; zero between steps
	one    [1]int  // that coordinate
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
	r.x, r.next, r.y, r.single = newBuffer(dim), newBuffer(dim), newBuffer(dim), newBuffer(dim)
	copy(r.x.data, x)
	r.pace.start, r.set, r.transform, r.distributed = x, set, cfg.Transform, cfg.Distributed
	return checkTransform(cfg.Transform)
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

// current returns the iterate's elements in the given coordinates, or else all.
func (r *recursion) current(on []int) []float64 {
	if on == nil {
		return r.x.data
	}
	for k, i := range on {
		r.next.data[k] = r.x.data[i]
	}
	return r.next.data
}

// accept projects the new elements of the given coordinates, or else of all,
// and makes them the iterate's.
func (r *recursion) accept(next []float64, on []int) error {
	if on != nil && r.set.IsBox() {
		for k, i := range on {
			if r.x.data[i] = r.set.Clamp(i, next[k]); r.x.data[i] != next[k] {
				r.projected = r.steps + 1
			}
		}
		return nil
	}
	if on != nil { // any other set may move every coordinate
		r.moved = append(r.moved[:0], next...)
		copy(r.next.data, r.x.data)
		for k, i := range on {
			r.next.data[i] = r.moved[k]
		}
	}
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
		return r.overflow()
	}
	r.projected = r.steps + 1
	return nil
}

// overflow explains a step that did not come out finite.
func (r *recursion) overflow() error {
	if bad := checkFinite(r.y.data); bad != nil && r.target == nil {
		return r.explain(bad)
	}
	return failure(ErrDiverged, r.steps+1, "the step from an iterate of size %.2g overflowed; %s",
		floats.Norm(r.x.data, math.Inf(1)), divergenceRemedy)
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

func (r *recursion) state(c *codec.Codec) {
	c.Count(&r.steps, &r.projected)
	c.Finite(r.x.data)
	r.pace.state(c)
	c.Part("schedule", r.sizes)
	checkFeasible(c, r.set, r.x.data)
}
