// Package selftune makes a process of a self-tuning method, an auto.Method.
package selftune

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/resume"
	"github.com/sa/sa/internal/stream"
	"github.com/sa/sa/internal/vec"
)

// maxStepBacks in a row mean that the trouble is not in how far the probes go.
const maxStepBacks = 24

// Process carries points and values between the ledger and a method. A step is
// one evaluation: the iterate runs through the points that the method names.
//
// To make one, set the exported fields and call Start. The methods of a zero
// Process return fail.ErrUnmade.
type Process struct {
	drive.Account

	// Name identifies the job in a checkpoint.
	Name    string
	Problem auto.Problem
	Async   bool

	// The method sees y − Target, or else ±y[0] followed by the excess of each
	// further element over its limit.
	Target []float64
	Negate bool
	Limits []drive.Limit

	setName string // identifies the projection in a checkpoint
	build   func(auto.Problem) auto.Method
	method  auto.Method
	journal *journal // nil unless the projection is a user's

	unused             int // evaluations for Observe that no Update took
	previous, absorbed int // steps at the last two deliveries
	stepBacks, inARow  int
	opening            [][]float64 // the first values, until the scale is checked
	scaleChecked       bool
	evaluation         auto.Evaluation // scratch
	y                  []float64       // scratch
}

// Sample is a measurement made earlier. Y is nil if it failed.
type Sample struct{ X, Y []float64 }

// Start makes the method, tells it the history, and has it name its first points.
func (p *Process) Start(build func(auto.Problem) auto.Method, history []Sample) error {
	l := &p.Ledger
	p.build, p.y, l.IsLoss = build, make([]float64, l.Width), p.isLoss
	p.setName = resume.Set(p.Problem.Set)
	if p.Problem.Set.Foreign() {
		p.journal = new(journal)
		p.Problem.Set = p.journal.watch(p.Problem.Set, l.Dim)
	}
	p.method = p.newMethod(p.Problem, nil)
	for _, s := range history {
		p.observe(p.method, l.Next, auto.Label{}, s.X, s.Y)
		l.Next++
	}
	p.proposeBatch(p.method)
	return fail.Projection(p.Problem.Set, 0)
}

// Made reports whether p is ready for use.
func (p *Process) Made() bool { return p.method != nil }

// newMethod returns a method that carries on from the earlier evidence, if any.
func (p *Process) newMethod(q auto.Problem, earlier *auto.Evidence) auto.Method {
	q.Start, q.Scale = slices.Clone(q.Start), slices.Clone(q.Scale)
	if earlier == nil {
		return p.build(q)
	}
	findings := earlier.Findings.Clone()
	q.Start, q.Earlier = slices.Clone(earlier.Estimate), &findings
	return &auto.Resumed{Method: p.build(q), Earlier: earlier}
}

// isLoss reports whether a run goes on after err. It also counts the overflows.
func (p *Process) isLoss(err error) bool {
	_, bad := err.(fail.BadValue)
	if bad {
		p.stepBacks++
	}
	return bad || fail.IsSkip(err)
}

// StepBack abandons the unanswered queries, and has the method plan nearer ones.
func (p *Process) StepBack() error {
	if !p.Made() {
		return fail.ErrUnmade
	}
	if p.Steps() == 0 || p.inARow >= maxStepBacks {
		return fail.At(fail.ErrInvalid, p.Steps()+1, "the current points are not trials, so there is nowhere to step back to")
	}
	inARow, abandoned := p.inARow, p.Ledger.Len()
	err := p.change(func(m auto.Method) {
		p.observeArrived(m)
		m.StepBack()
		p.proposeBatch(m)
	})
	if err != nil {
		return err
	}
	p.Ledger.KeepFrom(abandoned)
	p.previous, p.absorbed = p.absorbed, p.Steps()
	p.stepBacks, p.inARow, p.Observed = p.stepBacks+1, inARow+1, false
	return nil
}

// X returns a copy of the point at which the next value is wanted.
func (p *Process) X() mat.Vector {
	x := new(mat.VecDense)
	if p.method != nil && p.XTo(x) != nil {
		return p.Estimate() // the projection has failed, as the next step will say
	}
	return x
}

// XTo copies X to dst.
func (p *Process) XTo(dst *mat.VecDense) error {
	if !p.Made() {
		return fail.ErrUnmade
	}
	i, err := p.next()
	if err != nil {
		return err
	}
	return vec.Write(dst, p.Ledger.X(i))
}

// Estimate returns the best estimate of the solution.
func (p *Process) Estimate() mat.Vector {
	if !p.Made() {
		return new(mat.VecDense)
	}
	x := make([]float64, p.Ledger.Dim)
	p.method.Estimate(x)
	return mat.NewVecDense(len(x), x)
}

// Steps returns the number of points that have been evaluated or skipped.
func (p *Process) Steps() int { return p.Ledger.Evaluations() }

// Evaluations returns Steps, plus the calls of Observe that no Update followed.
func (p *Process) Evaluations() int { return p.Steps() + p.unused }

// StepCost returns 1.
func (p *Process) StepCost() int { return 1 }

// Observe fills y with a fresh value of the function at X.
func (p *Process) Observe(y *mat.VecDense) error {
	if !p.Made() {
		return fail.ErrUnmade
	}
	l, step := &p.Ledger, p.Steps()+1
	if err := vec.Prepare(y, l.Width); err != nil {
		return err
	}
	if err := p.Callable(); err != nil {
		return err
	}
	i, err := p.next()
	if err != nil {
		return err
	}
	var fresh *stream.Source
	if p.Observed { // the point's own stream is spent
		fresh = new(stream.Source)
		fresh.Seek(l.Seed, stream.Repeat, uint64(p.unused))
	}
	value, err := l.Measure(i, fresh)
	if fail.IsSkip(err) {
		return errors.Join(fail.Explain(err, step), p.answer(i, nil))
	}
	if err != nil {
		return fail.Explain(err, step)
	}
	p.Observed = true
	p.unused++
	return vec.Write(y, value)
}

// Update takes y as the function's value at X.
func (p *Process) Update(y mat.Vector) error {
	if !p.Made() {
		return fail.ErrUnmade
	}
	if err := vec.CheckLen("the observation", y, p.Ledger.Width); err != nil {
		return err
	}
	i, err := p.next()
	if err != nil {
		return err
	}
	vec.Read(p.y, y)
	observed := p.Observed
	err = p.tell(i, p.y)
	if err == nil && observed {
		p.unused--
	}
	return err
}

// Ask returns the points that the method is waiting for.
func (p *Process) Ask() ([]drive.Query, error) {
	if !p.Made() {
		return nil, fail.ErrUnmade
	}
	l, step := &p.Ledger, p.Steps()+1
	if !p.Async {
		return p.HandOut(0, l.Len(), step)
	}
	i := l.NextUnasked()
	if i < 0 {
		if err := p.proposeOne(); err != nil {
			return nil, err
		}
		i = l.Len() - 1
	}
	return p.HandOut(i, i+1, step)
}

// Tell gives the measurement for a query.
func (p *Process) Tell(id int, value ...float64) error {
	if !p.Made() {
		return fail.ErrUnmade
	}
	i, err := p.LookUpFor(id, value)
	if err != nil {
		return err
	}
	return p.tell(i, value)
}

// Skip gives up a query, and the method goes on without its value.
func (p *Process) Skip(id int) error {
	if !p.Made() {
		return fail.ErrUnmade
	}
	i, err := p.LookUp(id)
	if err != nil {
		return err
	}
	return p.answer(i, nil)
}
