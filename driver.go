package sa

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
)

const unlimited = math.MaxInt

// driver is what Run needs of a process.
type driver interface {
	Steps() int
	Evaluations() int
	StepCost() int
	Estimate() mat.Vector

	// advance takes at least one step and keeps within both limits, which
	// must allow one.
	advance(ctx context.Context, steps, evaluations int) error
	traits() traits
	// span returns the step counts at the last two changes of the estimate.
	span() (from, to int)
	errors() infer.Errors
	// check returns an error if the process or its estimate has blown up.
	check(estimate []float64) error
	state(c *codec.Codec)
}

// traits is what never changes about a process.
type traits struct {
	callable  error // nil if it has a function to call
	crew      *crew // nil for a user's process
	intervals bool
	stride    int // steps between calls of an observer
}

// drive returns the driver of p. It goes by the concrete type, so that a
// user's type that embeds a built-in one keeps its own methods.
func drive(p Process) (driver, error) {
	if isNil(p) {
		return nil, invalid("the process is nil")
	}
	var d driver
	var made bool
	switch p := p.(type) {
	case *RobbinsMonro:
		d, made = &p.textbook, p.design != nil
	case *KieferWolfowitz:
		d, made = &p.textbook, p.design != nil
	case *PolyakRuppert:
		d, made = p, p.inner != nil
	case *RootFinder:
		d, made = &p.automatic, p.method != nil
	case *Minimizer:
		d, made = &p.automatic, p.method != nil
	default:
		return newCustom(p)
	}
	if !made {
		return nil, invalid("the %T was not made by its constructor", p)
	}
	return d, nil
}

// custom drives a user's Process through Observe and Update.
type custom struct {
	Process
	y    *buffer
	x    []float64
	pace pace
}

type counter interface {
	Evaluations() int
	StepCost() int
}

func newCustom(p Process) (driver, error) {
	x, _, err := feasible("the process's iterate", p.X(), nil)
	if err != nil {
		return nil, err
	}
	return &custom{Process: p, y: newBuffer(len(x)), x: make([]float64, len(x)), pace: pace{start: x}}, nil
}

func (p *custom) Evaluations() int {
	if c, ok := p.Process.(counter); ok {
		return c.Evaluations()
	}
	return p.Steps()
}

func (p *custom) StepCost() int {
	if c, ok := p.Process.(counter); ok {
		return c.StepCost()
	}
	return 1
}

func (p *custom) advance(ctx context.Context, _, _ int) error {
	step := p.Steps() + 1
	if ctx.Err() != nil {
		return interrupted(ctx, step)
	}
	if err := p.y.settle(p.Observe(&p.y.vec)); err != nil {
		return blame("process", step, err)
	}
	if firstNonFinite(p.y.data) >= 0 {
		return nonFinite(step, p.y.data)
	}
	if err := p.Update(&p.y.vec); err != nil {
		return blame("process", step, err)
	}
	if p.Steps() < step {
		return failure(ErrInvalid, step, "the Update of %T did not advance its Steps", p.Process)
	}
	// The step sizes are unknown, so the pace is per step.
	if p.pace.learning() {
		if err := readIterate(p.x, p); err != nil {
			return err
		}
		floats.Sub(p.x, p.pace.start)
	}
	p.pace.note(1, p.x)
	return nil
}

// readIterate copies the iterate of a process that may be a user's to dst.
func readIterate(dst []float64, p Process) error {
	x := p.X()
	if err := checkLen("the process's iterate", x, len(dst)); err != nil {
		return err
	}
	if read(dst, x); firstNonFinite(dst) >= 0 {
		return failure(ErrDiverged, p.Steps(), "the iterate is not finite; %s", divergenceRemedy)
	}
	return nil
}

func (p *custom) traits() traits { return traits{stride: 1} }

func (p *custom) span() (from, to int) { return p.Steps() - 1, p.Steps() }

func (p *custom) errors() infer.Errors { return infer.Errors{Withheld: infer.NotAveraged} }

func (p *custom) check(estimate []float64) error {
	if p.pace.clock == 0 && firstNonFinite(estimate) < 0 {
		return nil // its steps were taken out of sight
	}
	return p.pace.check("estimate", estimate, p.Steps())
}

func (p *custom) state(c *codec.Codec) {
	c.Match("method", "a user's process")
	c.Match("dimension", fmt.Sprint(len(p.x)))
	p.pace.state(c)
	c.Part("process", p.Process)
}
