package sa

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"time"

	"github.com/sa/sa/internal/checkpoint"
)

// patience is how many evaluations a run that only a tolerance can end may
// spend with no prospect of that.
const patience = 10_000_000

// Run steps p until it meets a tolerance, reaches a limit, is stopped by an
// observer, or ctx ends. Calling it again continues from where it stopped.
//
// It refuses settings that give it no way to stop: there must be a limit, a
// tolerance, an observer or a deadline.
//
// Once the run has begun, an error comes with the Result of the last good
// state, from which p can go on. A run that ends with its estimate blown up
// returns [ErrDiverged], even if the numbers are finite. A callback's panic
// goes on in the caller's goroutine, and leaves p intact too.
func Run(ctx context.Context, p Process, s Settings) (*Result, error) {
	if ctx == nil {
		return nil, invalid("the context is nil")
	}
	r, err := newRun(p, s)
	if err != nil {
		return nil, err
	}
	if r.traits.callable != nil {
		return nil, r.traits.callable
	}
	_, deadline := ctx.Deadline()
	r.endless = s.MaxSteps == 0 && s.MaxEvaluations == 0 && !deadline
	if r.endless && r.goal.absolute == nil && len(s.Observers) == 0 {
		return nil, invalid("the run could never stop; set Settings.MaxSteps, MaxEvaluations or Tolerance (or an observer or a deadline, to stop it yourself)")
	}
	if s.Checkpoint.Path == "" {
		r.steps0, r.evaluations0 = r.driver.Steps(), r.driver.Evaluations()
	} else {
		if r.file, err = checkpoint.Open(s.Checkpoint.Path); err != nil {
			return nil, checkpointErr(err)
		}
		defer r.file.Close()
		if err := r.resume(); err != nil {
			return nil, err
		}
	}
	r.hopeful = r.driver.Evaluations()
	r.progress.begin(r)
	err = r.work(ctx)
	if err != nil && ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		r.status = Canceled
	}
	if r.file != nil {
		err = errors.Join(err, r.save())
	}
	return r.conclude(err)
}

// run is one call of Run.
type run struct {
	process  Process
	driver   driver
	traits   traits
	settings Settings
	goal     goal
	status   Status
	progress Progress
	file     *checkpoint.File // nil without a Checkpoint

	steps0, evaluations0 int // from which the limits count
	endless              bool
	hopeful              int       // evaluations when the tolerance was last in sight
	due                  time.Time // of the next save; zero without a Checkpoint
}

func newRun(p Process, s Settings) (*run, error) {
	d, err := drive(p)
	if err != nil {
		return nil, err
	}
	switch {
	case s.MaxSteps < 0 || s.MaxEvaluations < 0:
		return nil, invalid("Settings.MaxSteps and MaxEvaluations must not be negative, not %d and %d", s.MaxSteps, s.MaxEvaluations)
	case s.Checkpoint.Every < 0 || s.Checkpoint.Every > 0 && s.Checkpoint.Path == "":
		return nil, invalid("Checkpoint.Every must not be negative, and needs a Path")
	}
	for i, o := range s.Observers {
		if o == nil {
			return nil, invalid("Settings.Observers[%d] is nil", i)
		}
	}
	estimate := d.Estimate()
	if isNil(estimate) || estimate.Len() == 0 {
		return nil, invalid("the process's estimate is empty")
	}
	r := &run{process: p, driver: d, traits: d.traits(), settings: s}
	r.goal, err = newGoal(s, estimate.Len(), r.traits.intervals)
	return r, err
}

// work runs the loop, and leaves no evaluation under way.
func (r *run) work(ctx context.Context) (err error) {
	if a := r.traits.account; a != nil {
		a.unsaved = nil
		a.ledger.Retain()
		defer a.ledger.Dismiss()
		defer func() {
			if late := r.drain(); err == nil {
				err = late
			}
		}()
	}
	if err := r.loop(ctx); err != nil {
		return err
	}
	if a := r.traits.account; a != nil && a.ledger.Skipped() > 0 && a.ledger.Skipped() == r.driver.Evaluations() && r.status != Stopped {
		return a.noValue(r.driver.Steps())
	}
	return nil
}

// drain waits for the evaluations that Config.Async has left running.
func (r *run) drain() error { return explain(r.traits.account.ledger.Drain(), r.driver.Steps()+1) }

func (r *run) loop(ctx context.Context) error {
	if err := r.decide(); err != nil {
		return err
	}
	for r.status == Running {
		before := r.driver.Steps()
		if err := r.driver.advance(r.nextJob(ctx)); err != nil {
			return err
		}
		if err := r.decide(); err != nil {
			return err
		}
		if r.driver.Steps() > before || r.status != Running {
			if err := r.observe(); err != nil {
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
func (r *run) nextJob(ctx context.Context) job {
	j := job{ctx: ctx, pause: r.due}
	j.steps, j.evaluations = r.left()
	j.room = min(j.steps, j.evaluations)
	if len(r.settings.Observers) > 0 || r.file != nil {
		j.steps = min(j.steps, r.traits.stride)
	}
	if r.goal.absolute != nil && !r.traits.selfTuning { // which returns after each batch
		t := r.driver.Steps()
		j.steps = min(j.steps, mark(t)+spacing(t)-t)
	}
	return j
}

// The tolerance is tested at marks a few percent apart. They depend on the
// step count alone, so neither watching nor resuming moves the stop.
func spacing(t int) int { return 1 << max(bits.Len(uint(t))-5, 0) }
func mark(t int) int    { return t - t%spacing(t) }

// decide sets the status.
func (r *run) decide() error {
	r.status = r.limit()
	if r.goal.absolute == nil {
		return nil
	}
	from, to := r.driver.span()
	if r.status == Running && (to != r.driver.Steps() || mark(to) <= from) {
		return nil
	}
	if r.converged() {
		r.status = Converged
	} else if r.endless && r.driver.Evaluations()-r.hopeful > patience {
		if half, e := r.halfWidths(); half == nil {
			return failure(ErrStalled, to, "no interval (%v), so the tolerance cannot be met; set MaxEvaluations instead", Reason(e.Withheld))
		}
		if half, _ := r.halfWidths(); firstNonFinite(half) >= 0 {
			return failure(ErrStalled, to, "coordinate %d makes no clear difference; give it an infinite element of Tolerances, or set MaxEvaluations", firstNonFinite(half))
		}
		return failure(ErrStalled, to, "a coordinate may be zero, so RelTolerance cannot be met; set Tolerance as well")
	}
	return nil
}

func (r *run) converged() bool {
	if r.goal.absolute == nil {
		return false
	}
	half, _ := r.halfWidths()
	if half == nil {
		return false
	}
	x := r.estimate()
	if r.goal.inSight(x, half) {
		r.hopeful = r.driver.Evaluations()
	}
	return r.goal.excess(x, half) <= 1
}

// left returns the work that the limits still allow.
func (r *run) left() (steps, evaluations int) {
	steps, evaluations = unlimited, unlimited
	if n := r.settings.MaxSteps; n > 0 {
		steps = n - (r.driver.Steps() - r.steps0)
	}
	if n := r.settings.MaxEvaluations; n > 0 {
		evaluations = n - (r.driver.Evaluations() - r.evaluations0)
	}
	return steps, evaluations
}

func (r *run) limit() Status {
	switch steps, evaluations := r.left(); {
	case steps <= 0:
		return StepLimit
	case evaluations < r.driver.StepCost():
		return EvaluationLimit
	}
	return Running
}

// conclude returns the result of a run that ended with err.
func (r *run) conclude(err error) (*Result, error) {
	res := r.result()
	if blown := r.driver.check(res.X.RawVector().Data); blown != nil {
		res.Lower, res.Upper, res.Covariance = nil, nil, nil
		if res.Withheld != NotAveraged {
			res.Withheld = Drifting
		}
		// A blow-up is the likely cause of whatever else went wrong.
		if err == nil {
			err = blown
		} else if !errors.Is(err, ErrDiverged) {
			err = fmt.Errorf("%w (and then %w)", blown, err)
		}
	}
	if err != nil && res.Status != Canceled {
		res.Status = Failed
	}
	return res, err
}
