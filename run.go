package sa

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/vec"
)

// Run steps p until it meets a tolerance, reaches a limit, is stopped by an
// observer, or ctx ends. Calling it again continues from where it stopped.
//
// It refuses settings that give it no way to stop: there must be a limit, a
// tolerance, an observer or a deadline.
//
// Once the run has begun, an error comes with the Result of the last good
// state, from which p can go on. A run that ends with its estimate blown up
// returns [ErrDiverged], even if the numbers are finite. A callback's panic
// goes on in the caller's goroutine, and leaves p intact and saved too.
func Run(ctx context.Context, p Process, s Settings) (*Result, error) {
	r, err := newRun(p, s)
	if err != nil {
		return nil, err
	}
	return execute(ctx, r, s.Observers, p.X)
}

// execute carries a run out. The observers see its iterate through x.
func execute(ctx context.Context, r *drive.Run, observers []Observer, x func() mat.Vector) (*Result, error) {
	if ctx == nil {
		return nil, fail.Invalid("the context is nil")
	}
	if len(observers) > 0 {
		progress := &Progress{run: r}
		r.Iterate = x
		r.Observe = func() error { return progress.show(observers) }
	}
	if err := r.Begin(ctx); err != nil {
		return nil, err
	}
	return conclude(r, r.Finish(ctx))
}

// Report returns the Result of p as it stands, for a loop of the caller's own.
// It evaluates nothing and does not change p.
//
// The Status is Converged if s has a tolerance that is met, a limit's if the
// whole life of p has reached it, and Running otherwise. Observers and
// Checkpoint do not apply. If p has blown up, Report returns [ErrDiverged]
// along with the Result, and likewise [ErrCheckpoint] if the last save failed
// after a break out of [Iterate].
func Report(p Process, s Settings) (*Result, error) {
	if len(s.Observers) > 0 || s.Checkpoint != (Checkpoint{}) {
		return nil, fail.Invalid("Settings.Observers and Checkpoint apply to a run, not to Report")
	}
	r, err := newRun(p, s)
	if err != nil {
		return nil, err
	}
	return conclude(r, r.Judge())
}

// Settings says when a run stops and what it reports.
type Settings struct {
	// MaxSteps and MaxEvaluations limit the work of one call; 0 means no
	// limit. A step that would exceed MaxEvaluations is not begun. With a
	// Checkpoint, and in Report, they count the whole life of the process.
	MaxSteps, MaxEvaluations int

	// Tolerance stops the run once every interval's half-width is at most
	// this. The intervals are then a little wider than without it, which
	// makes up for stopping at the first narrow one.
	Tolerance float64

	// Level is the probability with which each interval covers its
	// coordinate. 0 means 0.95.
	Level float64

	// RelTolerance is a tolerance as a fraction of each coordinate's
	// magnitude, and Tolerances gives one per coordinate (+Inf for none). A
	// coordinate needs to meet only the largest of its three tolerances.
	RelTolerance float64
	Tolerances   mat.Vector

	// Covariance asks for Result.Covariance, which takes 8d² bytes. It is
	// refused above 32,768 dimensions, or 8,192 on a 32-bit processor.
	Covariance bool

	// Observers are called in order after each step.
	Observers []Observer

	// Checkpoint, if it has a Path, saves the run to a file and resumes it
	// from there.
	Checkpoint Checkpoint

	_ struct{} // literals must name their fields, so that more can be added
}

// maxCovariance is the dimension at which a covariance matrix takes 8.6 GB, or
// 0.5 GB with 32-bit addresses. Running out of memory would lose the whole run.
const maxCovariance = 1 << (11 + bits.UintSize/16)

const defaultLevel = 0.95

// goal checks the settings that concern intervals, and fills in their defaults.
func (s *Settings) goal(dim int, intervals bool) (drive.Goal, error) {
	g := drive.Goal{Level: cmp.Or(s.Level, defaultLevel), Relative: s.RelTolerance, Covariance: s.Covariance}
	switch {
	case !vec.NonNegative(s.Tolerance) || !vec.NonNegative(s.RelTolerance):
		return g, fail.Invalid("Settings.Tolerance and RelTolerance must be finite and not negative, not %v and %v", s.Tolerance, s.RelTolerance)
	case !(s.Level >= 0 && s.Level < 1):
		return g, fail.Invalid("Settings.Level must be between 0 and 1, not %v", s.Level)
	case s.Covariance && dim > maxCovariance:
		return g, fail.Invalid("Settings.Covariance would take %.1f GB in %d dimensions, and the limit is %d; Result.Lower and Upper do not need it", 8e-9*float64(dim)*float64(dim), dim, maxCovariance)
	case !vec.IsNil(s.Tolerances):
		var err error
		if g.Absolute, err = vec.OwnPositive("Settings.Tolerances", s.Tolerances, dim); err != nil {
			return g, err
		}
		for i, v := range g.Absolute {
			g.Absolute[i] = max(v, s.Tolerance)
		}
	case s.Tolerance > 0 || s.RelTolerance > 0:
		g.Absolute = slices.Repeat([]float64{s.Tolerance}, dim)
	}
	if !intervals && (g.Absolute != nil || s.Level != 0 || s.Covariance) {
		return g, fail.Invalid("a tolerance, Level or Covariance needs an interval, and this process has none; if its solution stands still, wrap it in NewPolyakRuppert")
	}
	return g, nil
}

// scalarGoal is goal for the Report of a Stream or a Threshold.
func (s *Settings) scalarGoal() (drive.Goal, error) {
	if len(s.Observers) > 0 || s.Checkpoint != (Checkpoint{}) || s.MaxSteps < 0 || s.MaxEvaluations < 0 {
		return drive.Goal{}, fail.Invalid("Settings.Observers and Checkpoint do not apply to Report, and MaxSteps and MaxEvaluations must not be negative")
	}
	return s.goal(1, true)
}

// scalarStatus returns the status of such a Report, whose interval may be lopsided.
func (s *Settings) scalarStatus(g drive.Goal, res *Result) Status {
	x := res.X.AtVec(0)
	switch {
	case res.Lower != nil && g.Excess([]float64{x}, []float64{max(x-res.Lower.AtVec(0), res.Upper.AtVec(0)-x)}) <= 1:
		return Converged
	case s.MaxSteps > 0 && res.Steps >= s.MaxSteps:
		return StepLimit
	case s.MaxEvaluations > 0 && res.Evaluations >= s.MaxEvaluations:
		return EvaluationLimit
	}
	return Running
}

// newRun checks the arguments of Run or Report.
func newRun(p Process, s Settings) (*drive.Run, error) {
	d, err := driverOf(p)
	if err != nil {
		return nil, err
	}
	return s.run(d)
}

// run checks the settings, and returns the run of d under them.
func (s *Settings) run(d drive.Driver) (r *drive.Run, err error) {
	switch {
	case s.MaxSteps < 0 || s.MaxEvaluations < 0:
		return nil, fail.Invalid("Settings.MaxSteps and MaxEvaluations must not be negative, not %d and %d", s.MaxSteps, s.MaxEvaluations)
	case s.Checkpoint.Every < 0 || s.Checkpoint.Every > 0 && s.Checkpoint.Path == "":
		return nil, fail.Invalid("Checkpoint.Every must not be negative, and needs a Path")
	}
	for i, o := range s.Observers {
		if o == nil {
			return nil, fail.Invalid("Settings.Observers[%d] is nil", i)
		}
	}
	estimate := d.Estimate()
	if vec.IsNil(estimate) || estimate.Len() == 0 {
		return nil, fail.Invalid("the process's estimate is empty")
	}
	r = &drive.Run{
		Driver: d, Traits: d.Traits(), Limits: drive.Limits{Steps: s.MaxSteps, Evaluations: s.MaxEvaluations},
		Path: s.Checkpoint.Path, Every: s.Checkpoint.Every,
	}
	r.Goal, err = s.goal(estimate.Len(), r.Traits.Intervals)
	return r, err
}

// builtIn is one of this package's processes, or a struct that embeds one.
type builtIn interface {
	// core returns the built-in process, and its driver if a constructor made it.
	core() (Process, drive.Driver)
}

// driverOf returns the driver of p. A user's type that embeds a built-in one is
// driven through its own methods.
func driverOf(p Process) (drive.Driver, error) {
	if vec.IsNil(p) {
		return nil, fail.Invalid("the process is nil")
	}
	b, ok := p.(builtIn)
	if !ok {
		return drive.Custom(p, nil)
	}
	switch self, d := b.core(); {
	case self != p:
		return drive.Custom(p, d)
	case d == nil:
		return nil, fail.Invalid("the %T was not made by its constructor", p)
	default:
		return d, nil
	}
}

// conclude returns the result of a run that ended with err.
func conclude(r *drive.Run, err error) (*Result, error) {
	res := newResult(r)
	if blown := r.Driver.Check(res.X.RawVector().Data); blown != nil {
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
