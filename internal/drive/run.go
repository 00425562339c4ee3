package drive

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/checkpoint"
	"github.com/sa/sa/internal/fail"
)

// patience is how many evaluations a run that only a tolerance can end may
// spend with no prospect of that.
const patience = 10_000_000

// Status says why a run ended. It mirrors sa.Status.
type Status int

// The statuses.
const (
	Running Status = iota
	Converged
	StepLimit
	EvaluationLimit
	Stopped
	Canceled
	Failed
)

// Limits bounds the work of a run. 0 means no limit.
type Limits struct{ Steps, Evaluations int }

// Run is one call of sa.Run or sa.Report. Set the exported fields but Status, and
// then call Begin and Finish, or Judge alone.
type Run struct {
	Driver Driver
	Traits Traits
	Limits Limits
	Goal   Goal
	// Observe, unless nil, is called after each step. It may set Status to Stopped.
	Observe func() error
	// Iterate returns a copy of the iterate, for an observer.
	Iterate func() mat.Vector
	// Path, unless empty, names the checkpoint, and Every is the time between saves.
	Path  string
	Every time.Duration

	Status Status
	Began  time.Time

	before  Limits // the work that does not count against the limits
	atStart Limits // the work done before this call
	endless bool   // only the tolerance or an observer can end the run
	hopeful int    // evaluations when the tolerance was last in sight

	file *checkpoint.File // nil without a Path
	due  time.Time        // of the next save; zero without a Path
}

// Begin checks that the run can start and stop, and resumes from the checkpoint.
// If it succeeds, Finish must follow.
func (r *Run) Begin(ctx context.Context) error {
	if r.Traits.Callable != nil {
		return r.Traits.Callable
	}
	_, deadline := ctx.Deadline()
	r.endless = r.Limits == Limits{} && !deadline && r.Traits.Finished == nil
	if r.endless && r.Goal.Absolute == nil && r.Observe == nil {
		return fail.Invalid("the run could never stop; set Settings.MaxSteps, MaxEvaluations or Tolerance (or an observer or a deadline, to stop it yourself)")
	}
	if r.Path == "" {
		r.before = r.done()
	} else if err := r.open(); err != nil {
		return err
	}
	r.Began, r.atStart, r.hopeful = time.Now(), r.done(), r.Driver.Evaluations()
	return nil
}

func (r *Run) done() Limits { return Limits{r.Driver.Steps(), r.Driver.Evaluations()} }

// Finish steps the process until the run ends, and saves it.
func (r *Run) Finish(ctx context.Context) (err error) {
	if r.file != nil {
		defer r.file.Close()
		defer func() { err = errors.Join(err, r.save()) }() // which a panic does not skip
	}
	err = r.work(ctx)
	if err != nil && ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		r.Status = Canceled
	}
	return err
}

// work runs the loop, and leaves no evaluation under way.
func (r *Run) work(ctx context.Context) (err error) {
	a := r.Traits.Account
	if a == nil {
		return r.loop(ctx)
	}
	a.Unsaved = nil
	a.Ledger.Retain()
	defer a.Ledger.Dismiss()
	defer func() { err = cmp.Or(err, r.drain()) }()
	if err := r.loop(ctx); err != nil {
		return err
	}
	allLost := a.Ledger.Skipped() > 0 && a.Ledger.Skipped() == r.Driver.Evaluations()
	if allLost && r.Status != Stopped {
		return a.noValue(r.Driver.Steps())
	}
	return nil
}

// drain waits for the evaluations that Config.Async has left running.
func (r *Run) drain() error { return fail.Explain(r.Traits.Account.Ledger.Drain(), r.Driver.Steps()+1) }

func (r *Run) loop(ctx context.Context) error {
	if err := r.decide(true); err != nil {
		return err
	}
	for r.Status == Running {
		before := r.Driver.Steps()
		if err := r.Driver.Advance(r.nextJob(ctx)); err != nil {
			return err
		}
		if err := r.decide(false); err != nil {
			return err
		}
		if r.Observe != nil && (r.Driver.Steps() > before || r.Status != Running) {
			if err := r.Observe(); err != nil {
				return err
			}
		}
		if err := r.saveIfDue(); err != nil {
			return err
		}
	}
	return nil
}

// nextJob returns the work up to the next time that anything must be looked at.
func (r *Run) nextJob(ctx context.Context) Job {
	j := Job{Ctx: ctx, Pause: r.due}
	j.Steps, j.Evaluations = r.left()
	j.Room = min(j.Steps, j.Evaluations)
	if r.Observe != nil || r.file != nil {
		j.Steps = min(j.Steps, r.Traits.Stride)
	}
	// A self-tuning method returns after each batch anyway.
	if r.Goal.Absolute != nil && !r.Traits.SelfTuning {
		t := r.Driver.Steps()
		j.Steps = min(j.Steps, mark(t)+spacing(t)-t)
	}
	return j
}

// decide sets the status, at the start of the run or after some work.
func (r *Run) decide(atStart bool) error {
	r.Status = r.limit()
	if r.Goal.Absolute == nil {
		return nil
	}
	from, to := r.Driver.Span()
	// An estimate is judged once, when it is new, and again at the start: values
	// that were under way when it converged may have come in since.
	passedMark := (atStart || to == r.Driver.Steps()) && mark(to) > from
	if r.Status == Running && !passedMark {
		return nil
	}
	if r.converged() {
		r.Status = Converged
	} else if r.endless && r.Driver.Evaluations()-r.hopeful > patience {
		return r.stalled(to)
	}
	return nil
}

// Judge sets the status of a process that is not being run. It returns the error
// of a save that nobody has been told about.
func (r *Run) Judge() error {
	r.Status = r.limit()
	if r.converged() {
		r.Status = Converged
	}
	if a := r.Traits.Account; a != nil {
		return a.Unsaved
	}
	return nil
}

// left returns the work that the limits still allow.
func (r *Run) left() (steps, evaluations int) {
	steps, evaluations = Unlimited, Unlimited
	if n := r.Limits.Steps; n > 0 {
		steps = n - (r.Driver.Steps() - r.before.Steps)
	}
	if n := r.Limits.Evaluations; n > 0 {
		evaluations = n - (r.Driver.Evaluations() - r.before.Evaluations)
	}
	return steps, evaluations
}

func (r *Run) limit() Status {
	switch steps, evaluations := r.left(); {
	case r.Traits.Finished != nil && r.Traits.Finished():
		return Converged
	case steps <= 0:
		return StepLimit
	case evaluations < r.Driver.StepCost():
		return EvaluationLimit
	}
	return Running
}

// Remaining estimates the time until the run reaches a limit or its tolerance.
// It reports false if it cannot tell yet.
func (r *Run) Remaining() (time.Duration, bool) {
	if r.Status != Running {
		return 0, true
	}
	steps, evaluations := r.left()
	now := r.done()
	spent := float64(now.Evaluations - r.atStart.Evaluations)
	ratio := math.Inf(1) // of the work to come to the work of this call
	if r.Limits.Steps > 0 {
		ratio = float64(steps) / float64(now.Steps-r.atStart.Steps)
	}
	if r.Limits.Evaluations > 0 {
		ratio = min(ratio, float64(evaluations)/spent)
	}
	if r.Goal.Absolute != nil {
		half, _ := r.Interval()
		excess := r.Goal.Excess(r.Estimate(), half) // which falls as 1/√n
		ratio = min(ratio, max(excess*excess-1, 0)*float64(now.Evaluations)/spent)
	}
	left := ratio * float64(time.Since(r.Began))
	if !(left < math.MaxInt64/2) {
		return 0, false
	}
	return time.Duration(left), true
}
