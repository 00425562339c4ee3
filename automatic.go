package sa

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/legacy/auto"
)

const (
	// maxStepBacks in a row mean that the trouble is not in how far the trials go.
	maxStepBacks = 24
	// tooLarge is the size of a value whose square would overflow in a sum.
	tooLarge = 1e145
	// tooSmall is the size of a noise whose square would soon underflow.
	tooSmall = 1e-140
)

// Tuning shows what an automatic process has measured and chosen.
type Tuning struct {
	// Method names the algorithm in use, for people to read.
	Method string
	// Widths holds the reach of the probes along each coordinate.
	Widths *mat.VecDense
	// Noise holds the standard deviation of each element of an evaluation.
	Noise *mat.VecDense
	// Gain is the estimated inverse Jacobian or Hessian (of −f when maximising),
	// which can serve as a Config.Gain. It is nil until there is one.
	Gain mat.Matrix
	// Common reports whether shared random numbers were seen to cancel noise.
	Common bool
	// StepBacks counts the rounds abandoned because a trial point overflowed.
	StepBacks int

	_ struct{} // literals must name their fields, so that more can be added
}

// automatic makes a self-tuning method a Process. A step is one evaluation:
// the iterate runs through the points of the method's rounds.
type automatic struct {
	method auto.Method
	round  round
	name   string
	target []float64
	negate bool
	x      []float64 // scratch

	previous  int // evaluations before the last closed round
	stepBacks int
	inARow    int
}

func (p *automatic) init(name string, x0 mat.Vector, cfg Config) error {
	if cfg.Schedule != nil {
		return invalid("%s chooses its own steps; use a textbook method to set Config.Schedule", name)
	}
	if !isNil(cfg.Gain) || cfg.Transform != nil || cfg.Batch != 0 || cfg.Distributed {
		return invalid("Config.Gain, Transform, Batch and Distributed need a Config.Schedule; without one, %s chooses its own steps", name)
	}
	x, set, err := feasible("the start", x0, cfg.Projection)
	if err != nil {
		return err
	}
	if p.target, err = ownTarget(cfg, len(x)); err != nil {
		return err
	}
	p.name, p.x, p.negate = name, x, cfg.Maximize
	return p.round.init(cfg, set, len(x))
}

// start opens the method's first round.
func (p *automatic) start(method auto.Method) error {
	p.method, p.round.point = method, method.Point
	return p.open()
}

// open opens the round that the method has planned. One is always open.
func (p *automatic) open() error {
	n, _ := p.method.Round()
	p.round.open(n)
	if m, ok := p.method.(auto.Repeater); ok {
		p.round.every = m.Repeats()
	}
	return setErr(p.round.set, p.Steps())
}

func (p *automatic) trial() bool {
	_, trial := p.method.Round()
	return trial && p.inARow < maxStepBacks
}

// next returns the index of the first point that is still missing.
func (p *automatic) next() int { return max(slices.Index(p.round.told, false), 0) }

// finish gives the method the complete round.
func (p *automatic) finish() error {
	values := p.round.values
	if !(floats.Dot(values, values) < tooLarge*tooLarge) {
		if p.trial() {
			return p.StepBack()
		}
		return failure(ErrNonFinite, p.Steps(), "values of size %.2g are too large to work with; check that there is a solution, rescale the function, or start nearer", floats.Norm(values, math.Inf(1)))
	}
	if err := p.checkScale(); err != nil {
		return err
	}
	return p.change(func() {
		for rest := values; p.target != nil && len(rest) > 0; rest = rest[len(p.target):] {
			floats.Sub(rest[:len(p.target)], p.target)
		}
		if p.negate {
			floats.Scale(-1, values)
		}
		p.method.Absorb(values)
		p.inARow = 0
	})
}

// checkScale refuses a first round whose noise would pass for none at all.
func (p *automatic) checkScale() error {
	r := &p.round
	for j := 0; j < r.width && r.evaluations == 0; j++ {
		var spread float64
		for k := j; k < len(r.values); k += r.width {
			spread = max(spread, math.Abs(r.values[k]-r.values[j]))
		}
		if spread > 0 && spread < tooSmall {
			return failure(ErrInvalid, p.Steps(), "values that vary by %.2g are too small to work with; rescale the function", spread)
		}
	}
	return nil
}

// StepBack abandons the current queries because one of them cannot be
// measured, and plans others nearer to known ground. [Run] does this by itself
// when a trial point gives NaN or an infinity. It is an error if the queries
// are on known ground already.
func (p *automatic) StepBack() error {
	if p.method == nil {
		return errUnmade
	}
	if !p.trial() {
		return failure(ErrInvalid, p.Steps()+1, "the current points are not trials, so there is nowhere to step back to")
	}
	return p.change(func() {
		p.method.StepBack()
		p.stepBacks++
		p.inARow++
	})
}

// change ends the round with f. Only a user's projection can make that fail
// half way, so only then is there a copy to go back to.
func (p *automatic) change(f func()) (err error) {
	done := false
	if p.round.set.Foreign() {
		backup, _ := codec.Marshal(p.ownState) // which lists no user's part, and cannot fail
		defer func() {
			if !done {
				_ = codec.Load(backup, p.ownState)
			}
		}()
	}
	f()
	if err := setErr(p.round.set, p.Steps()); err != nil {
		return err
	}
	done = true
	p.previous = p.round.evaluations
	p.round.close()
	return p.open()
}

// X returns a copy of the point at which the next value is wanted. It is
// often a probe, away from the estimate.
func (p *automatic) X() mat.Vector {
	if p.method == nil {
		return new(mat.VecDense)
	}
	p.method.Point(p.x, p.next())
	return vector(p.x)
}

// XTo copies X to dst without allocating. An empty dst is resized.
func (p *automatic) XTo(dst *mat.VecDense) error {
	if p.method == nil {
		return errUnmade
	}
	p.method.Point(p.x, p.next())
	if err := setErr(p.round.set, p.Steps()+1); err != nil {
		return err
	}
	return write(dst, p.x)
}

// Estimate returns the best estimate of the solution.
func (p *automatic) Estimate() mat.Vector {
	if p.method == nil {
		return new(mat.VecDense)
	}
	p.method.Estimate(p.x)
	return vector(p.x)
}

// Steps returns the number of values received: a step is one evaluation.
func (p *automatic) Steps() int { return p.round.evaluations + p.round.count }

// Evaluations returns the same number as Steps.
func (p *automatic) Evaluations() int { return p.Steps() }

// StepCost returns 1.
func (p *automatic) StepCost() int { return 1 }

// Observe fills y with the function's value at X. An empty y is resized.
func (p *automatic) Observe(y *mat.VecDense) error {
	if p.method == nil {
		return errUnmade
	}
	r := &p.round
	if err := prepare(y, r.width); err != nil {
		return err
	}
	if err := r.callable(); err != nil {
		return err
	}
	w, i, j := r.crew.workers[0], p.next(), job{step: p.Steps() + 1}
	if err := r.load(w, i, &j); err != nil {
		return err
	}
	if err := r.evaluate(w, i, &j); err != nil {
		return err
	}
	return write(y, r.value(i))
}

// Update takes y as the function's value at X.
func (p *automatic) Update(y mat.Vector) error {
	if p.method == nil {
		return errUnmade
	}
	r := &p.round
	if err := checkLen("the observation", y, r.width); err != nil {
		return err
	}
	i := p.next()
	read(r.value(i), y)
	return r.record(i, r.value(i), p.Steps()+1, p.finish)
}

// Ask returns the points that the current round still needs. Asking again
// returns the same ones, less those told since.
func (p *automatic) Ask() ([]Query, error) {
	if p.method == nil {
		return nil, errUnmade
	}
	return p.round.ask(p.Steps() + 1)
}

// Tell gives the measurement for a query, in any order. The estimate moves
// when the round's last one is in. A repeated, unknown or non-finite tell is
// an error that changes nothing.
func (p *automatic) Tell(id int, value ...float64) error {
	if p.method == nil {
		return errUnmade
	}
	return p.round.tell(id, value, p.Steps()+1, p.finish)
}

func (p *automatic) advance(ctx context.Context, steps, evaluations int) error {
	r := &p.round
	err := r.fill(job{ctx: ctx, limit: min(steps, evaluations), step: r.evaluations + 1, stepEach: true, trial: p.trial()})
	if err != nil || r.missing() > 0 {
		return err
	}
	if err = p.finish(); err != nil {
		r.forget() // or a retry could only fail again
	}
	return err
}

func (p *automatic) traits() traits {
	t := traits{callable: p.round.callable(), crew: &p.round.crew, intervals: true, stride: 1}
	if n := p.round.crew.size; n > 1 {
		t.stride = 8 * min(n, 1<<20)
	}
	return t
}

func (p *automatic) span() (from, to int) { return p.previous, p.round.evaluations }

func (p *automatic) errors() infer.Errors { return p.method.Errors() }

// check has nothing to find, since a step is kept only if it helps.
func (p *automatic) check([]float64) error { return nil }

func (p *automatic) describe(res *Result) {
	c := p.method.Choices()
	res.Tuning = &Tuning{Method: c.Method, Widths: vector(c.Widths), Noise: vector(c.Noise), Gain: c.Gain, Common: c.Common, StepBacks: p.stepBacks}
	if c.HasValue {
		if res.Value = (&Measurement{c.Value, c.ValueStdErr}); p.negate {
			res.Value.Mean = -c.Value
		}
	}
}

// MarshalBinary returns a checkpoint of the process, with any values told so far.
func (p *automatic) MarshalBinary() ([]byte, error) {
	if p.method == nil {
		return nil, errUnmade
	}
	return save(p.state)
}

// UnmarshalBinary restores a checkpoint into a process that was constructed
// like the saved one, apart from its start, Src and Workers. On error the
// process is as it was.
func (p *automatic) UnmarshalBinary(data []byte) error {
	if p.method == nil {
		return errUnmade
	}
	return restore(data, p.state)
}

func (p *automatic) state(c *codec.Codec) {
	c.Match("method", p.name)
	c.Match("dimension", fmt.Sprint(len(p.x)))
	c.Match("target", fingerprint(p.target))
	c.Match("Maximize", fmt.Sprint(p.negate))
	p.round.state(c)
	p.ownState(c)
	if c.Reading() && c.OK() && !p.round.isOpen() {
		c.Fail("it has no open round")
	}
}

func (p *automatic) ownState(c *codec.Codec) {
	c.Count(&p.previous, &p.stepBacks, &p.inARow)
	p.method.State(c)
	p.round.pendingState(c, p.open)
}
