// Package tune finds the best setting of named parameters from noisy runs.
//
// [Run] calls a function of yours. A [Tuner] hands out settings for you to try.
// Both are [sa.Minimize] underneath. A [Match] needs no measurement at all,
// only to be told which of two settings won.
//
// Errors are of the kinds that package sa defines, such as [sa.ErrInvalid].
package tune

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/codec"
)

// A Func makes one run with a setting and returns its cost. It may keep v. If
// the run crashed it returns [sa.ErrSkip], or a cost that is not finite, and the
// tuning goes on.
//
// A simulation should draw its randomness from rng, so that runs can share it.
// Everything works if it ignores rng.
type Func func(v Values, rng *rand.Rand) (float64, error)

// Config says what to tune.
type Config struct {
	// Params lists the parameters, in the order in which a Result prints them.
	Params []Param

	// Start is the setting to start from, such as the one in use. A parameter
	// that it leaves out starts in the middle of its range.
	Start Values

	// Src gives the one seed from which all randomness follows. Nil seeds at random.
	Src rand.Source

	// Maximize seeks the highest value instead of the lowest cost. It does not
	// apply to a Match, and nor does History.
	Maximize bool

	// History holds runs made earlier, at any settings, as a warm start. They
	// do not count as runs.
	History []Sample

	_ struct{} // literals must name their fields, so that more can be added
}

// A Sample is a run that was made earlier.
type Sample struct {
	Values Values
	// Cost is what the run gave, unless it was Skipped.
	Cost    float64
	Skipped bool

	_ struct{} // literals must name their fields, so that more can be added
}

// Settings says how [Run] works.
type Settings struct {
	// Runs is the budget, which skipped runs count against. It may be 0, for no
	// limit, if the context has a deadline, which then ends Run without an error.
	Runs int

	// Workers is the number of runs that may be under way at once. With 0 or 1,
	// the function is never called concurrently.
	Workers int

	// Async lets each worker start its next run at once, which suits many
	// workers or runs of uneven length. The result then depends on the order in
	// which runs end. Without it, it does not even depend on Workers.
	Async bool

	// Progress, unless nil, is given the result so far after each run, or after
	// each few if there are workers.
	Progress func(*Result)

	// Checkpoint, if it has a Path, saves the tuning to a file and resumes it
	// from there. Runs then counts from the very first run.
	Checkpoint sa.Checkpoint

	_ struct{} // literals must name their fields, so that more can be added
}

// Run tunes f until the budget is spent or ctx ends. Once it has begun, an
// error comes with the result so far.
func Run(ctx context.Context, f Func, cfg Config, how Settings) (*Result, error) {
	if ctx == nil || f == nil {
		return nil, invalid("the context or the function is nil")
	}
	if _, deadline := ctx.Deadline(); how.Runs < 0 || how.Runs == 0 && !deadline {
		return nil, invalid("Settings.Runs must be positive, or 0 if the context has a deadline, not %d", how.Runs)
	}
	if how.Workers < 0 {
		return nil, invalid("Settings.Workers must not be negative, not %d", how.Workers)
	}
	s, err := newSpace(cfg.Params)
	if err != nil {
		return nil, err
	}
	objective := func(x *mat.VecDense, rng *rand.Rand) (float64, error) { return s.call(f, x.RawVector().Data, rng) }
	p, err := newMinimizer(s, objective, cfg, sa.Config{Workers: how.Workers, Async: how.Async})
	if err != nil {
		return nil, err
	}
	settings := sa.Settings{MaxEvaluations: how.Runs, Checkpoint: how.Checkpoint}
	if how.Progress != nil {
		settings.Observers = []sa.Observer{func(p *sa.Progress) error {
			how.Progress(s.translate(p.Result()))
			return nil
		}}
	}
	res, err := sa.Run(ctx, p, settings)
	if how.Runs == 0 && res != nil && res.Status == sa.Canceled && errors.Is(err, context.DeadlineExceeded) && !errors.Is(err, sa.ErrCheckpoint) && res.Skipped < res.Evaluations {
		err = nil // the deadline was the budget
	}
	return s.translate(res), err
}

// call runs f at the position x. A cost that is not finite counts as a crash.
func (s space) call(f Func, x []float64, rng *rand.Rand) (float64, error) {
	cost, err := f(s.values(x), rng)
	if err == nil && !finite(cost) {
		err = fmt.Errorf("the cost of %v is %v: %w", s.values(x), cost, sa.ErrSkip)
	}
	return cost, err
}

// newMinimizer returns the process that works in the unit cube of s. It adds
// the problem to inner, which says how to evaluate.
func newMinimizer(s space, f sa.Objective, cfg Config, inner sa.Config) (*sa.Minimizer, error) {
	start, err := s.start(cfg.Start)
	if err != nil {
		return nil, err
	}
	if inner.History, err = s.history(cfg.History); err != nil {
		return nil, err
	}
	lower, upper := mat.NewVecDense(len(s), nil), mat.NewVecDense(len(s), nil)
	for i := range s {
		upper.SetVec(i, 1)
	}
	inner.Projection, inner.Src, inner.Maximize = sa.Box{Lower: lower, Upper: upper}, cfg.Src, cfg.Maximize
	inner.Scale = upper // a range is drawn round the values worth trying, so try them from the first
	inner.State = []sa.Stateful{codec.Label(s.identity())}
	return sa.NewMinimizer(f, mat.NewVecDense(len(s), start), inner)
}

func (s space) history(runs []Sample) ([]sa.Sample, error) {
	samples := make([]sa.Sample, len(runs))
	for i, run := range runs {
		what := fmt.Sprintf("Config.History[%d]", i)
		x, err := s.locate(what, run.Values)
		if err != nil {
			return nil, err
		}
		if samples[i].X = mat.NewVecDense(len(x), x); run.Skipped {
			continue
		}
		if !finite(run.Cost) {
			return nil, invalid("%s has the cost %v; set Skipped if the run failed", what, run.Cost)
		}
		samples[i].Y = []float64{run.Cost}
	}
	return samples, nil
}

// translate returns a result of package sa in terms of settings.
func (s space) translate(res *sa.Result) *Result {
	if res == nil {
		return nil
	}
	e := estimate{x: res.X.RawVector().Data, idle: res.Tuning.Idle(), withheld: res.Withheld}
	if res.Lower != nil {
		e.lower, e.upper = res.Lower.RawVector().Data, res.Upper.RawVector().Data
	}
	r := s.result(e, res.Evaluations, res.Skipped)
	r.Value = res.Value
	return r
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("tune: %w: %s", sa.ErrInvalid, fmt.Sprintf(format, args...))
}

var errUnmade = invalid("the value was not made by its constructor; call that first, also to restore a checkpoint")
