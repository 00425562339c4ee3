package sa

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"slices"
	"sync"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/display"
	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/vec"
)

// An Observer watches a run from the goroutine that called [Run]. It is called
// after each step, or after each few when an automatic process has workers.
// Returning [ErrStop] ends the run normally, and any other error ends it with
// that error. Watching never changes the path.
type Observer func(p *Progress) error

// Progress is a view of a run in progress. It computes only what is asked for.
// The vectors that it returns belong to the caller, but the view itself moves
// on with the run.
type Progress struct {
	run *drive.Run
	err error
}

// Steps returns the number of steps that the process has taken.
func (p *Progress) Steps() int { return p.run.Driver.Steps() }

// Evaluations returns the number of values that the process has received.
func (p *Progress) Evaluations() int { return p.run.Driver.Evaluations() }

// X returns the iterate.
func (p *Progress) X() mat.Vector { return p.run.Iterate() }

// Estimate returns the estimate.
func (p *Progress) Estimate() mat.Vector { return p.run.Driver.Estimate() }

// Result returns the result so far, with its interval.
func (p *Progress) Result() *Result { return newResult(p.run) }

// Done reports whether this step reached a limit or the tolerance.
func (p *Progress) Done() bool { return p.run.Status != drive.Running }

// Err returns the error with which the run ended after a break out of
// [Iterate], such as that of its last save. Until then it is nil.
func (p *Progress) Err() error { return p.err }

// Remaining estimates the time until the run reaches a limit or its tolerance.
// It reports false if it cannot tell yet.
func (p *Progress) Remaining() (time.Duration, bool) { return p.run.Remaining() }

// show calls the observers.
func (p *Progress) show(observers []Observer) error {
	for _, o := range observers {
		if err := o(p); errors.Is(err, ErrStop) {
			p.run.Status = cmp.Or(p.run.Status, drive.Stopped)
		} else if err != nil {
			return fail.Blame("observer", p.Steps(), err)
		}
	}
	return nil
}

// Iterate is [Run] as the body of a range loop, which sees each step as an
// [Observer] would and may break at any time, so s needs no limit. An error is
// yielded once, last, with a nil Progress. After a break, call [Report], or
// Err on the last Progress, to learn whether the estimate is sound and saved.
func Iterate(ctx context.Context, p Process, s Settings) iter.Seq2[*Progress, error] {
	return func(yield func(*Progress, error) bool) {
		var left *Progress // at a break
		s := s
		s.Observers = append(slices.Clip(s.Observers), func(p *Progress) error {
			if yield(p, nil) {
				return nil
			}
			left = p
			return ErrStop
		})
		switch _, err := Run(ctx, p, s); {
		case err == nil:
		case left == nil:
			yield(nil, err)
		default:
			left.err = err
			if a := left.run.Traits.Account; a != nil && errors.Is(err, ErrCheckpoint) {
				a.Unsaved = err
			}
		}
	}
}

// PrintProgress returns an Observer that writes the evaluations, the first
// coordinates with their intervals, the cost if there is one, and the time left
// to w. It does so on the first step, on the last, and at most once per period
// in between; 0 means a second. On a terminal each line replaces the one before.
// A write that fails does not end the run.
func PrintProgress(w io.Writer, period time.Duration) Observer {
	write := display.Lines(w)
	return throttle(period, vec.IsNil(w), func(p *Progress, s summary) {
		line := fmt.Sprintf("%d evaluations  x = %s", s.Evaluations, display.Brief(s.X.Len(), s.coordinate))
		if s.Value != nil {
			line += "  f(x) = " + display.Rounded(s.Value.Mean, s.Value.StdErr)
		}
		if p.Done() {
			line += "  " + s.Status.String()
		} else if s.timed {
			line += fmt.Sprintf("  %v left", s.left.Round(time.Second))
		}
		write(line, p.Done())
	})
}

// LogProgress is [PrintProgress] for a logger, at level Info.
func LogProgress(l *slog.Logger, period time.Duration) Observer {
	return throttle(period, l == nil, func(_ *Progress, s summary) {
		attrs := []slog.Attr{
			slog.String("status", s.Status.String()),
			slog.Int("steps", s.Steps),
			slog.Int("evaluations", s.Evaluations),
			slog.String("estimate", display.Brief(s.X.Len(), func(i int) string { return display.Rounded(s.X.AtVec(i), 0) })),
		}
		if s.Lower != nil {
			attrs = append(attrs, slog.Float64("half_width", s.widest()))
		} else {
			attrs = append(attrs, slog.String("withheld", s.Withheld.String()))
		}
		if s.Value != nil {
			attrs = append(attrs, slog.Float64("value", s.Value.Mean))
		}
		if s.Skipped > 0 {
			attrs = append(attrs, slog.Int("skipped", s.Skipped))
		}
		if s.timed {
			attrs = append(attrs, slog.Duration("left", s.left))
		}
		l.LogAttrs(context.Background(), slog.LevelInfo, "sa progress", attrs...)
	})
}

// summary is what a progress report shows.
type summary struct {
	*Result
	left  time.Duration
	timed bool
}

// widest returns the largest finite half-width. There must be an interval.
func (s summary) widest() (half float64) {
	for i := range s.X.Len() {
		if h := s.X.AtVec(i) - s.Lower.AtVec(i); vec.Finite(h) {
			half = max(half, h)
		}
	}
	return half
}

func summarize(p *Progress) summary {
	s := summary{Result: p.Result()}
	s.left, s.timed = p.Remaining()
	return s
}

// throttle returns the observer that calls show at most once in each period.
func throttle(period time.Duration, nowhere bool, show func(*Progress, summary)) Observer {
	if nowhere || period < 0 {
		return func(*Progress) error {
			return fail.Invalid("a progress observer needs somewhere to write and a period that is not negative")
		}
	}
	if period == 0 {
		period = time.Second
	}
	var mu sync.Mutex // runs may share their Settings
	var last time.Time
	return func(p *Progress) error {
		mu.Lock()
		defer mu.Unlock()
		if last.After(p.run.Began) && time.Since(last) < period && !p.Done() {
			return nil
		}
		last = time.Now()
		show(p, summarize(p))
		return nil
	}
}
