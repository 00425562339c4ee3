package sa

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/ledger"
	"github.com/sa/sa/internal/stream"
)

// maxStepBacks in a row mean that the trouble is not in how far the probes go.
const maxStepBacks = 24

// Tuning shows what a self-tuning process has measured and chosen.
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
	// StepBacks counts the values that were NaN or overflowed, and the calls of
	// StepBack.
	StepBacks int

	idle *[]int // a pointer keeps Tuning comparable
}

// Idle returns the coordinates that have made no clear difference to a
// [Minimizer] so far, even while the intervals are withheld. It is empty
// above 20 dimensions.
func (t *Tuning) Idle() []int {
	if t == nil || t.idle == nil {
		return nil
	}
	return *t.idle
}

// automatic makes a self-tuning method a Process. A step is one evaluation:
// the iterate runs through the points that the method names.
type automatic struct {
	account
	name    string
	problem auto.Problem
	build   func(auto.Problem) auto.Method
	method  auto.Method
	async   bool
	target  []float64
	negate  bool
	limits  []Constraint // on the elements of a value after the first

	unused             int // evaluations for Observe that no Update took
	previous, absorbed int // steps at the last two deliveries
	stepBacks, inARow  int
	evaluation         auto.Evaluation // scratch
	y                  []float64       // scratch
}

func (p *automatic) init(name string, x0 mat.Vector, cfg Config) error {
	switch {
	case cfg.Schedule != nil:
		return invalid("%s chooses its own steps; use a textbook method to set Config.Schedule", name)
	case !isNil(cfg.Gain) || cfg.Transform != nil || cfg.Batch != 0 || cfg.Distributed:
		return invalid("Config.Gain, Transform, Batch and Distributed need a Config.Schedule; without one, %s chooses its own steps", name)
	case cfg.separate():
		return invalid("Config.AdaGrad, LocalClocks, L1 and L2 need a Config.Schedule; without one, %s chooses its own steps, for a smooth function", name)
	case cfg.Slope < UnknownSlope || cfg.Slope > Decreasing:
		return invalid("Config.Slope is the unknown %v", cfg.Slope)
	}
	x, set, err := feasible("the start", x0, cfg.Projection)
	if err != nil {
		return err
	}
	if p.target, err = ownTarget(cfg, len(x)); err != nil {
		return err
	}
	if checkModerate(p.target) != nil {
		return invalid("Config.Target is too large to work with; rescale the function")
	}
	var scale []float64
	if !isNil(cfg.Scale) {
		if scale, err = ownScale("Config.Scale", cfg.Scale, len(x)); err != nil {
			return err
		}
	}
	if err := p.account.init(cfg, len(x)); err != nil {
		return err
	}
	sign := [...]int{Increasing: 1, Decreasing: -1}[cfg.Slope]
	p.problem = auto.Problem{Start: x, Set: set, Seed: p.ledger.Seed, Scale: scale, Sign: sign, Log: cfg.Logger}
	p.name, p.async, p.negate, p.ledger.IsLoss = name, cfg.Async, cfg.Maximize, p.isLoss
	p.settings = []setting{{"Config.Scale", describeNumbers(scale)}, {"Config.Slope", cfg.Slope.String()}}
	return nil
}

// start makes the method, tells it the history, and has it name its first points.
func (p *automatic) start(build func(auto.Problem) auto.Method, history []Sample) error {
	l := &p.ledger
	p.build, p.y = build, make([]float64, l.Width)
	p.method = p.newMethod(p.problem, nil)
	for k, s := range history {
		name := fmt.Sprintf("Config.History[%d]", k)
		x, err := ownFinite(name+".X", s.X, l.Dim)
		switch {
		case err != nil:
			return err
		case s.Y != nil && len(s.Y) != l.Width:
			return invalid("%s.Y has length %d, want %d", name, len(s.Y), l.Width)
		case checkModerate(s.Y) != nil:
			return invalid("%s.Y holds %v; set it to nil if the evaluation failed", name, s.Y)
		}
		p.observe(l.Next, auto.Label{}, x, s.Y)
		l.Next++
	}
	p.proposeBatch()
	return setErr(p.problem.Set, 0)
}

// newMethod returns a method that carries on from the earlier evidence, if any.
func (p *automatic) newMethod(q auto.Problem, earlier *auto.Evidence) auto.Method {
	if q.Start, q.Scale = slices.Clone(q.Start), slices.Clone(q.Scale); earlier == nil {
		return p.build(q)
	}
	findings := earlier.Findings.Clone()
	q.Start, q.Earlier = slices.Clone(earlier.Estimate), &findings
	return &auto.Resumed{Method: p.build(q), Earlier: earlier}
}

// isLoss tells the errors after which a run goes on, and counts the overflows.
func (p *automatic) isLoss(err error) bool {
	_, bad := err.(badValue)
	if bad {
		p.stepBacks++
	}
	return bad || isSkip(err)
}

// StepBack abandons the unanswered queries because they go too far to be
// measured, and plans others nearer to known ground. To give up only one, use
// Skip. It is an error before the first value, and after 24 in a row.
func (p *automatic) StepBack() error {
	if p.method == nil {
		return errUnmade
	}
	if p.Steps() == 0 || p.inARow >= maxStepBacks {
		return failure(ErrInvalid, p.Steps()+1, "the current points are not trials, so there is nowhere to step back to")
	}
	return p.change(func() {
		inARow := p.inARow
		p.observeAll()
		p.ledger.Clear()
		p.method.StepBack()
		p.proposeBatch()
		p.stepBacks, p.inARow, p.observed = p.stepBacks+1, inARow+1, false
	})
}

// X returns a copy of the point at which the next value is wanted. It is
// often a probe, away from the estimate.
func (p *automatic) X() mat.Vector {
	x := new(mat.VecDense)
	if p.method != nil && p.XTo(x) != nil {
		return p.Estimate() // the projection has failed, as the next step will say
	}
	return x
}

// XTo copies X to dst without allocating. An empty dst is resized.
func (p *automatic) XTo(dst *mat.VecDense) error {
	if p.method == nil {
		return errUnmade
	}
	i, err := p.next()
	if err != nil {
		return err
	}
	return write(dst, p.ledger.X(i))
}

// Estimate returns the best estimate of the solution.
func (p *automatic) Estimate() mat.Vector {
	if p.method == nil {
		return new(mat.VecDense)
	}
	x := make([]float64, p.ledger.Dim)
	p.method.Estimate(x)
	return mat.NewVecDense(len(x), x)
}

// Steps returns the number of points that have been evaluated or skipped.
func (p *automatic) Steps() int { return p.ledger.Evaluations() }

// Evaluations returns Steps, plus the calls of Observe that no Update followed.
func (p *automatic) Evaluations() int { return p.Steps() + p.unused }

// StepCost returns 1.
func (p *automatic) StepCost() int { return 1 }

// Observe fills y with a fresh value of the function at X. An empty y is
// resized. If the function returns [ErrSkip], so does Observe, and X moves on.
func (p *automatic) Observe(y *mat.VecDense) error {
	if p.method == nil {
		return errUnmade
	}
	l, step := &p.ledger, p.Steps()+1
	if err := prepare(y, l.Width); err != nil {
		return err
	}
	if err := p.callable(); err != nil {
		return err
	}
	i, err := p.next()
	if err != nil {
		return err
	}
	var fresh *stream.Source
	if p.observed { // the point's own stream is spent
		fresh = new(stream.Source)
		fresh.Seek(l.Seed, stream.Repeat, uint64(p.unused))
	}
	value, err := l.Measure(i, fresh)
	if isSkip(err) {
		return errors.Join(explain(err, step), p.answer(i, nil))
	}
	if err != nil {
		return explain(err, step)
	}
	p.observed = true
	p.unused++
	return write(y, value)
}

// Update takes y as the function's value at X.
func (p *automatic) Update(y mat.Vector) error {
	if p.method == nil {
		return errUnmade
	}
	if err := checkLen("the observation", y, p.ledger.Width); err != nil {
		return err
	}
	i, err := p.next()
	if err != nil {
		return err
	}
	read(p.y, y)
	observed := p.observed
	if err = p.tell(i, p.y); err == nil && observed {
		p.unused--
	}
	return err
}

func (p *automatic) lose(cause error) error {
	i, err := p.next()
	if err != nil {
		return err
	}
	if !isSkip(cause) {
		p.stepBacks++
	}
	return p.answer(i, nil)
}

func (p *automatic) advance(j job) error {
	p.observed = false
	if p.async {
		return p.advanceAsync(j)
	}
	l := &p.ledger
	before := p.Steps() - (l.Len() - l.Missing())
	if i, err := l.Fill(ledger.Job{Ctx: j.ctx, Limit: min(j.steps, j.evaluations), Pause: j.pause}); err != nil || l.Missing() > 0 {
		return explain(err, before+i+1)
	}
	err := p.deliver()
	if err != nil {
		l.Retract(l.Len() - 1) // so that there is still a point to ask for
	}
	return err
}

// advanceAsync keeps the workers busy, as far as the limits allow, until a value comes in.
func (p *automatic) advanceAsync(j job) error {
	l := &p.ledger
	if err := j.ctx.Err(); err != nil {
		return explain(err, p.Steps()+1)
	}
	for l.Running() < min(l.Workers, j.room) {
		i, err := p.next()
		if err != nil {
			return err
		}
		if err := l.Start(i); err != nil {
			return explain(err, p.Steps()+1)
		}
	}
	if err := l.Collect(); err != nil {
		return explain(err, p.Steps()+1)
	}
	return p.deliver()
}

func (p *automatic) traits() traits {
	// Between two calls of an observer, each worker makes this many evaluations,
	// so that little time goes in waiting for the last.
	const turns, most = 8, 1 << 20
	t := traits{account: &p.account, callable: p.callable(), intervals: true, selfTuning: true, width: p.ledger.Width, stride: 1}
	if n := p.ledger.Workers; n > 1 {
		t.stride = turns * min(n, most)
	}
	return t
}

func (p *automatic) span() (from, to int) { return p.previous, p.absorbed }

func (p *automatic) errors() infer.Errors { return p.method.Errors() }

// check has nothing to find, since the method guards its own steps.
func (p *automatic) check([]float64) error { return nil }

func (p *automatic) describe(res *Result) {
	f := p.method.Findings()
	res.Skipped, res.Changed = p.ledger.Skipped(), p.changed
	res.Tuning = &Tuning{
		Method: f.Method, Widths: vectorOrZero(f.Widths, p.ledger.Dim), Noise: vectorOrZero(f.Noise, p.ledger.Width),
		Gain: f.Gain, Common: f.Common, StepBacks: p.stepBacks, idle: &f.Idle,
	}
	res.Feasibility = newFeasibility(p.limits, f.Constraints)
	res.Improvement = (*Measurement)(f.Improvement)
	if f.HasValue {
		if res.Value = (&Measurement{f.Value, f.ValueStdErr}); p.negate {
			res.Value.Mean = -f.Value
		}
	}
}

func vectorOrZero(x []float64, n int) *mat.VecDense {
	if len(x) == 0 {
		return mat.NewVecDense(n, nil)
	}
	return vector(x)
}
