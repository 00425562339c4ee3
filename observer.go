package sa

import (
	"context"
	"errors"
	"iter"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"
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
	run                *run
	began              time.Time
	steps, evaluations int // when the call began
	err                error
}

func (p *Progress) begin(r *run) {
	*p = Progress{run: r, began: time.Now(), steps: r.driver.Steps(), evaluations: r.driver.Evaluations()}
}

// Steps returns the number of steps that the process has taken.
func (p *Progress) Steps() int { return p.run.driver.Steps() }

// Evaluations returns the number of values that the process has received.
func (p *Progress) Evaluations() int { return p.run.driver.Evaluations() }

// X returns the iterate.
func (p *Progress) X() mat.Vector { return p.run.process.X() }

// Estimate returns the estimate.
func (p *Progress) Estimate() mat.Vector { return p.run.driver.Estimate() }

// Result returns the result so far, with its interval.
func (p *Progress) Result() *Result { return p.run.result() }

// Done reports whether this step reached a limit or the tolerance.
func (p *Progress) Done() bool { return p.run.status != Running }

// Err returns the error with which the run ended after a break out of
// [Iterate], such as that of its last save. Until then it is nil.
func (p *Progress) Err() error { return p.err }

// Remaining estimates the time until the run reaches a limit or its tolerance.
// It reports false if it cannot tell yet.
func (p *Progress) Remaining() (time.Duration, bool) {
	if p.Done() {
		return 0, true
	}
	r := p.run
	steps, evaluations := r.left()
	spent := float64(p.Evaluations() - p.evaluations)
	ratio := math.Inf(1) // of the work to come to the work of this call
	if r.settings.MaxSteps > 0 {
		ratio = float64(steps) / float64(p.Steps()-p.steps)
	}
	if r.settings.MaxEvaluations > 0 {
		ratio = min(ratio, float64(evaluations)/spent)
	}
	if r.goal.absolute != nil {
		half, _ := r.halfWidths()
		excess := r.goal.excess(r.estimate(), half) // which falls as 1/√n
		ratio = min(ratio, max(excess*excess-1, 0)*float64(p.Evaluations())/spent)
	}
	left := ratio * float64(time.Since(p.began))
	if !(left < math.MaxInt64/2) {
		return 0, false
	}
	return time.Duration(left), true
}

func (r *run) observe() error {
	for _, o := range r.settings.Observers {
		if err := o(&r.progress); errors.Is(err, ErrStop) {
			if r.status == Running {
				r.status = Stopped
			}
		} else if err != nil {
			return blame("observer", r.driver.Steps(), err)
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
			if a := left.run.traits.account; a != nil && errors.Is(err, ErrCheckpoint) {
				a.unsaved = err
			}
		}
	}
}
