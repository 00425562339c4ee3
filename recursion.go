package sa

import (
	"fmt"
	"hash/crc32"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/legacy/auto"
)

// recursion is the state that the update in robbinsmonro.go works on.
type recursion struct {
	x, next, y *buffer
	sizes      Sequence
	steps      int
	pace       pace

	shaped      bool // any of the next four applies
	target      []float64
	transform   Transform
	gain        *gain
	distributed bool

	picker picker
	seed   *uint64 // the round's

	set       *convex.Set
	projected int // the last step that the projection changed

	single *buffer // an observation of one coordinate; zero between steps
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
	r.shaped = r.target != nil || r.transform != nil || r.gain != nil || r.distributed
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
	if !r.shaped && firstNonFinite(r.y.data) >= 0 {
		return nonFinite(r.steps+1, r.y.data)
	}
	return failure(ErrDiverged, r.steps+1, "the step from an iterate of size %.2g overflowed; %s",
		floats.Norm(r.x.data, math.Inf(1)), divergenceRemedy)
}

func (r *recursion) state(c *codec.Codec) {
	c.Match("target", fingerprint(r.target))
	c.Match("Distributed", fmt.Sprint(r.distributed))
	c.Count(&r.steps, &r.projected)
	c.Finite(r.x.data)
	r.pace.state(c)
	c.Part("schedule", r.sizes)
	auto.CheckFeasible(c, r.set, r.x.data)
}

// fingerprint identifies a vector in a few characters. Nil and zero are alike.
func fingerprint(x []float64) string {
	if floats.Norm(x, 1) == 0 {
		return "zero"
	}
	return fmt.Sprintf("%08x", crc32.ChecksumIEEE(fmt.Appendf(nil, "%b", x)))
}
