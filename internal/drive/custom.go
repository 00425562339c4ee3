package drive

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/ledger"
	"github.com/sa/sa/internal/recursion"
	"github.com/sa/sa/internal/vec"
)

// Process is sa.Process.
type Process interface {
	Observe(y *mat.VecDense) error
	Update(y mat.Vector) error
	X() mat.Vector
	Estimate() mat.Vector
	Steps() int
}

// custom drives a user's Process through Observe and Update.
type custom struct {
	Process
	base Driver // of the built-in process that it embeds, if any
	kind Traits
	y    *vec.Buffer
	x    []float64
	pace recursion.Pace

	skipped int // evaluations that the Process does not count
	streak  int
}

type counter interface {
	Evaluations() int
	StepCost() int
}

// Custom returns the driver of a user's process. base is that of the built-in
// process that it embeds, or nil.
func Custom(p Process, base Driver) (Driver, error) {
	x, err := vec.OwnPoint("the process's iterate", p.X())
	if err != nil {
		return nil, err
	}
	c := &custom{Process: p, kind: Traits{Width: len(x)}, x: make([]float64, len(x)), pace: recursion.Pace{Start: x}}
	if base != nil && base.Estimate().Len() == len(x) {
		c.base, c.kind = base, base.Traits()
	}
	c.kind.Callable, c.kind.Stride = nil, 1 // its Observe may be its own
	c.y = vec.NewBuffer(c.kind.Width)
	return c, nil
}

func (p *custom) Evaluations() int {
	if c, ok := p.Process.(counter); ok {
		return c.Evaluations() + p.skipped
	}
	return p.Steps() + p.skipped
}

func (p *custom) StepCost() int {
	if c, ok := p.Process.(counter); ok {
		return c.StepCost()
	}
	return 1
}

func (p *custom) Advance(j Job) error {
	step, before := p.Steps()+1, p.Evaluations()
	if err := j.Ctx.Err(); err != nil {
		return fail.Explain(err, step)
	}
	err := p.y.Settle(p.Observe(&p.y.Vec))
	if err != nil {
		err = fail.Fault{Part: "process", Err: err}
	} else {
		err = vec.CheckFinite(p.y.Data)
	}
	if fail.IsSkip(err) || p.kind.SelfTuning && errors.Is(err, fail.ErrNonFinite) {
		return p.skip(err, p.Evaluations() > before)
	}
	if err != nil {
		return fail.Explain(err, step)
	}
	if err := p.Update(&p.y.Vec); err != nil {
		return fail.Blame("process", step, err)
	}
	p.streak = 0
	if p.Steps() < step {
		return fail.At(fail.ErrInvalid, step, "the Update of %T did not advance its Steps", p.Process)
	}
	// The step sizes are unknown, so the pace is per step.
	if p.pace.Learning() {
		if err := ReadIterate(p.x, p); err != nil {
			return err
		}
		floats.Sub(p.x, p.pace.Start)
	}
	p.pace.Note(1, p.x)
	return nil
}

// skip follows an Observe that gave no value, which the Process may have counted.
func (p *custom) skip(cause error, counted bool) error {
	if errors.As(cause, new(fail.Streak)) {
		return fail.Explain(cause, p.Steps()+1)
	}
	if !counted {
		if err := p.Lose(cause); err != nil {
			return err
		}
	}
	p.streak++
	if p.streak < ledger.MaxStreak {
		return nil
	}
	p.streak = 0
	return fail.Explain(fail.Streak{Length: ledger.MaxStreak, Last: cause}, p.Steps()+1)
}

func (p *custom) Lose(cause error) error {
	if before := p.Evaluations(); p.base != nil {
		if err := p.base.Lose(cause); err != nil || p.Evaluations() > before {
			return err
		}
	}
	p.skipped++
	return nil
}

// ReadIterate copies the iterate of a process that may be a user's to dst.
func ReadIterate(dst []float64, p Process) error {
	x := p.X()
	if err := vec.CheckLen("the process's iterate", x, len(dst)); err != nil {
		return err
	}
	vec.Read(dst, x)
	if vec.FirstNonFinite(dst) >= 0 {
		return fail.At(fail.ErrDiverged, p.Steps(), "the iterate is not finite; %s", recursion.Remedy)
	}
	return nil
}

// faithful reports whether the estimate is that of an embedded process, which
// can then speak for it.
func (p *custom) faithful() bool { return p.base != nil && mat.Equal(p.Estimate(), p.base.Estimate()) }

func (p *custom) Traits() Traits { return p.kind }

func (p *custom) Span() (from, to int) {
	if p.base != nil && p.base.Steps() == p.Steps() {
		return p.base.Span()
	}
	return p.Steps() - 1, p.Steps()
}

func (p *custom) Errors() infer.Errors {
	if p.faithful() {
		return p.base.Errors()
	}
	return infer.Errors{Withheld: infer.NotAveraged}
}

func (p *custom) Details() (d Details) {
	if p.base != nil {
		d = p.base.Details()
	}
	d.Skipped += p.skipped
	return d
}

func (p *custom) Check(estimate []float64) error {
	if p.faithful() {
		return p.base.Check(estimate)
	}
	// Steps that were taken out of sight, or that are probes, have no pace.
	if (p.pace.Clock == 0 || p.kind.SelfTuning) && vec.FirstNonFinite(estimate) < 0 {
		return nil
	}
	return p.pace.Check("estimate", estimate, p.Steps())
}

func (p *custom) State(c *codec.Codec) {
	c.Section("identity", func(c *codec.Codec) {
		c.Match("method", "a user's process")
		c.Match("dimension", fmt.Sprint(len(p.x)))
	})
	c.Section("process", func(c *codec.Codec) {
		p.pace.State(c)
		c.Part("process", p.Process)
	})
	present := c.Optional("skipped", p.skipped > 0, func(c *codec.Codec) { c.Count(&p.skipped) })
	if !present {
		p.skipped = 0
	}
}
