package tune

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"time"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/checkpoint"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/ledger"
	"github.com/sa/sa/tune/internal/surrogate"
)

// Without Async, trials are planned in batches whose sizes do not depend on the
// workers. A batch is one part in batchParts of the runs so far, so that little is
// lost by planning it before its first runs have ended.
const (
	batchParts = 6
	firstBatch = 8 // the first trials need no model
	maxBatch   = 16
)

func batchSize(planned int) int {
	if planned == 0 {
		return firstBatch
	}
	return min(max(planned/batchParts, 1), maxBatch)
}

// Run tunes f until the budget is spent or ctx ends. Once it has begun, an
// error comes with the result so far.
func Run(ctx context.Context, f Func, cfg Config, how Settings) (*Result, error) {
	if ctx == nil || f == nil {
		return nil, invalid("the context or the function is nil")
	}
	_, deadline := ctx.Deadline()
	switch {
	case how.Runs < 0 || how.Runs == 0 && !deadline:
		return nil, invalid("Settings.Runs must be positive, or 0 if the context has a deadline, not %d", how.Runs)
	case how.Workers < 0:
		return nil, invalid("Settings.Workers must not be negative, not %d", how.Workers)
	case how.Checkpoint.Every < 0 || how.Checkpoint.Every > 0 && how.Checkpoint.Path == "":
		return nil, invalid("Checkpoint.Every must not be negative, and needs a Path")
	}
	t, err := newTuning(cfg)
	if err != nil {
		return nil, err
	}
	r := &runner{tuning: t, how: how}
	if how.Checkpoint.Path != "" {
		if r.file, err = checkpoint.Open(how.Checkpoint.Path); err != nil {
			return nil, checkpointErr(err)
		}
		defer r.file.Close()
		if err := r.resume(); err != nil {
			return nil, err
		}
	}
	r.hire(ctx, f)
	err = r.work(ctx)
	res, unreported := r.result()
	return res, errors.Join(err, unreported)
}

// runner is one call of Run.
type runner struct {
	*tuning
	how  Settings
	file *checkpoint.File // nil without a Checkpoint
	due  time.Time        // of the next save

	exhausted bool // the cost is exact, and no setting is left
}

// hire has the ledger's workers call f. A cost that is not finite counts as a crash.
func (r *runner) hire(ctx context.Context, f Func) {
	l := &r.ledger
	l.Workers, l.Ctx = max(r.how.Workers, 1), ctx
	l.IsLoss = func(err error) bool { return errors.Is(err, sa.ErrSkip) }
	l.Hire = func() ledger.Caller {
		setting, cost := make([]float64, l.Dim), make([]float64, 1)
		return ledger.Caller{X: setting, Y: cost, Call: func(rng *rand.Rand, _ int) (err error) {
			cost[0], err = f(r.space.values(setting), rng)
			if err == nil && !finite(cost[0]) {
				err = fmt.Errorf("the cost of %s is %v: %w", r.space.describe(setting), cost[0], sa.ErrSkip)
			}
			return err
		}}
	}
}

// work makes the runs. However it ends, even by a panic, it waits for those under
// way and saves them.
func (r *runner) work(ctx context.Context) (err error) {
	l := &r.ledger
	defer func() {
		err = errors.Join(err, r.record(), r.save())
	}()
	defer func() {
		err = cmp.Or(err, r.explain(l.Drain()))
		deadlineWasBudget := r.how.Runs == 0 && ctx.Err() != nil && errors.Is(err, context.DeadlineExceeded)
		noCost := l.Skipped() == l.Evaluations()
		if deadlineWasBudget && !noCost {
			err = nil
		} else if err == nil && noCost {
			err = fmt.Errorf("tune: the function keeps failing: no cost in %d runs; the last gave: %w", l.Skipped(), cmp.Or(l.LastLoss(), sa.ErrSkip))
		}
	}()
	if err := r.record(); err != nil {
		return err
	}
	for {
		before := l.Evaluations()
		more, err := r.advance(ctx)
		if err != nil || !more {
			return err
		}
		if err := r.record(); err != nil {
			return err
		}
		if r.how.Progress != nil && l.Evaluations() > before {
			res, err := r.result()
			if err != nil {
				return err
			}
			r.how.Progress(res)
		}
		if r.file != nil && !time.Now().Before(r.due) {
			if err := r.save(); err != nil {
				return err
			}
		}
	}
}

// advance keeps the workers busy until a run ends. It reports false if none is left to make.
func (r *runner) advance(ctx context.Context) (bool, error) {
	l := &r.ledger
	for l.Running() < l.Capacity() && l.Evaluations()+l.Running() < cmp.Or(r.how.Runs, math.MaxInt) {
		if err := ctx.Err(); err != nil {
			return false, fmt.Errorf("tune: after %d runs: %w", l.Evaluations(), err)
		}
		if err := r.planIfDue(); err != nil {
			return false, err
		}
		i := l.NextWaiting()
		if i < 0 {
			break
		}
		if l.Workers == 1 { // on the caller's goroutine
			_, err := l.Fill(ledger.Job{Ctx: context.Background(), Limit: 1})
			return true, r.explain(err)
		}
		if err := l.Start(i); err != nil {
			return false, err
		}
	}
	if l.Running() == 0 {
		return false, nil
	}
	return true, r.explain(l.Collect())
}

// planIfDue plans a trial under Async if none waits, and otherwise a batch once the
// last has ended.
func (r *runner) planIfDue() error {
	l, size := &r.ledger, 0
	switch {
	case r.how.Async && l.NextWaiting() < 0:
		size = 1
	case l.Len() == 0:
		size = batchSize(l.Next)
	}
	for ; size > 0 && !r.exhausted; size-- {
		id := l.Next
		if err := r.plan(); err != nil {
			return err
		}
		if _, known := r.search.Known(l.X(l.Len() - 1)); known && !surrogate.StartIsDue(id) {
			l.Withdraw(l.Len() - 1)
			r.exhausted = true
		}
	}
	return nil
}

func (r *runner) record() error {
	if r.how.Async {
		return r.recordAll()
	}
	return r.recordInOrder()
}

// explain adds to an error of the user's function, or returns nil.
func (r *runner) explain(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.As(err, new(fail.Streak)):
		return fmt.Errorf("tune: the function keeps failing: %w", err)
	}
	return fmt.Errorf("tune: the function failed after %d runs: %w", r.ledger.Evaluations(), err)
}

// resume restores the tuning from the file, if there is one. It then saves, so as
// to fail now and not after the first hour.
func (r *runner) resume() error {
	data, err := r.file.Read()
	if err == nil {
		r.tuning, err = r.restored(data)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return checkpointErr(fmt.Errorf("%s: %w", r.how.Checkpoint.Path, err))
	}
	return r.save()
}

func (r *runner) save() error {
	if r.file == nil {
		return nil
	}
	data, err := r.tuning.save()
	if err != nil {
		return err
	}
	err = r.file.Write(data)
	r.due = time.Now().Add(cmp.Or(r.how.Checkpoint.Every, time.Minute))
	return checkpointErr(err)
}
