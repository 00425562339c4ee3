package sa

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/ledger"
)

// custom drives a user's Process through Observe and Update.
type custom struct {
	Process
	base driver // of the built-in process that it embeds, if any
	kind traits
	y    *buffer
	x    []float64
	pace pace

	skipped int // evaluations that the Process does not count
	streak  int
}

type counter interface {
	Evaluations() int
	StepCost() int
}

func newCustom(p Process, base driver) (driver, error) {
	x, _, err := feasible("the process's iterate", p.X(), nil)
	if err != nil {
		return nil, err
	}
	c := &custom{Process: p, kind: traits{width: len(x)}, x: make([]float64, len(x)), pace: pace{start: x}}
	if base != nil && base.Estimate().Len() == len(x) {
		c.base, c.kind = base, base.traits()
	}
	c.kind.callable, c.kind.stride = nil, 1 // its Observe may be its own
	c.y = newBuffer(c.kind.width)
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

func (p *custom) advance(j job) error {
	step, before := p.Steps()+1, p.Evaluations()
	if err := j.ctx.Err(); err != nil {
		return explain(err, step)
	}
	err := p.y.settle(p.Observe(&p.y.vec))
	if err != nil {
		err = fault{"process", err}
	} else {
		err = checkFinite(p.y.data)
	}
	if isSkip(err) || p.kind.selfTuning && errors.Is(err, ErrNonFinite) {
		return p.skip(err, p.Evaluations() > before)
	}
	if err != nil {
		return explain(err, step)
	}
	if err := p.Update(&p.y.vec); err != nil {
		return blame("process", step, err)
	}
	if p.streak = 0; p.Steps() < step {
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

// skip follows an Observe that gave no value, which the Process may have counted.
func (p *custom) skip(cause error, counted bool) error {
	if errors.As(cause, new(ledger.StreakError)) {
		return explain(cause, p.Steps()+1)
	}
	if !counted {
		if err := p.lose(cause); err != nil {
			return err
		}
	}
	if p.streak++; p.streak < ledger.MaxStreak {
		return nil
	}
	p.streak = 0
	return explain(ledger.StreakError{Last: cause}, p.Steps()+1)
}

func (p *custom) lose(cause error) error {
	if before := p.Evaluations(); p.base != nil {
		if err := p.base.lose(cause); err != nil || p.Evaluations() > before {
			return err
		}
	}
	p.skipped++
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

// faithful reports whether the estimate is that of an embedded process, which
// can then speak for it.
func (p *custom) faithful() bool { return p.base != nil && mat.Equal(p.Estimate(), p.base.Estimate()) }

func (p *custom) traits() traits { return p.kind }

func (p *custom) span() (from, to int) {
	if p.base != nil && p.base.Steps() == p.Steps() {
		return p.base.span()
	}
	return p.Steps() - 1, p.Steps()
}

func (p *custom) errors() infer.Errors {
	if p.faithful() {
		return p.base.errors()
	}
	return infer.Errors{Withheld: infer.NotAveraged}
}

func (p *custom) describe(res *Result) {
	if p.base != nil {
		p.base.describe(res)
	}
	res.Skipped += p.skipped
}

func (p *custom) check(estimate []float64) error {
	if p.faithful() {
		return p.base.check(estimate)
	}
	// Steps that were taken out of sight, or that are probes, have no pace.
	if (p.pace.clock == 0 || p.kind.selfTuning) && firstNonFinite(estimate) < 0 {
		return nil
	}
	return p.pace.check("estimate", estimate, p.Steps())
}

func (p *custom) state(c *codec.Codec) {
	c.Section("identity", func(c *codec.Codec) {
		c.Match("method", "a user's process")
		c.Match("dimension", fmt.Sprint(len(p.x)))
	})
	c.Section("process", func(c *codec.Codec) {
		p.pace.state(c)
		c.Part("process", p.Process)
	})
	if !c.Optional("skipped", p.skipped > 0, func(c *codec.Codec) { c.Count(&p.skipped) }) {
		p.skipped = 0
	}
}
