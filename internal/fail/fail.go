// Package fail holds the kinds of error that package sa exports, and words the
// errors of a run in one way.
package fail

import (
	"errors"
	"fmt"
	"math"

	"github.com/sa/sa/internal/convex"
)

// The kinds of error. Package sa documents them.
var (
	ErrInvalid    = errors.New("invalid argument")
	ErrNonFinite  = errors.New("non-finite observation")
	ErrDiverged   = errors.New("diverged")
	ErrStalled    = errors.New("stalled")
	ErrCheckpoint = errors.New("unusable checkpoint")
	ErrSkip       = errors.New("evaluation skipped")
)

// ErrUnmade is what the methods of a zero value return.
var ErrUnmade = Invalid("the value was not made by its constructor; call that first, also to restore a checkpoint")

// Invalid returns an error for a bad argument.
func Invalid(format string, args ...any) error {
	return fmt.Errorf("sa: %w: %s", ErrInvalid, fmt.Sprintf(format, args...))
}

// At returns an error of the given kind at a step.
func At(kind error, step int, format string, args ...any) error {
	return fmt.Errorf("sa: %w at step %d: %s", kind, step, fmt.Sprintf(format, args...))
}

// Blame wraps the error of one of the user's parts at a step.
func Blame(part string, step int, err error) error {
	return fmt.Errorf("sa: the %s failed at step %d: %w", part, step, err)
}

// Checkpoint marks err, unless it is nil, as an ErrCheckpoint.
func Checkpoint(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("sa: %w: %w", ErrCheckpoint, err)
}

// Projection returns and clears the failure, if any, of a user's projection or
// of an intersection.
func Projection(s *convex.Set, step int) error {
	switch err := s.Err(); {
	case err == nil:
		return nil
	case errors.Is(err, convex.ErrEmpty), errors.Is(err, convex.ErrUnresolved):
		return fmt.Errorf("sa: %w: %w", ErrInvalid, err)
	default:
		return Blame("projection", step, err)
	}
}

// IsSkip reports whether a callback gave up its evaluation.
func IsSkip(err error) bool { return errors.Is(err, ErrSkip) }

// Fault is the error of one of the user's parts, before its step is known.
type Fault struct {
	Part string
	Err  error
}

func (f Fault) Error() string { return f.Err.Error() }
func (f Fault) Unwrap() error { return f.Err }

// BadValue is an element of a measurement that cannot be used.
type BadValue struct {
	Index int
	Value float64
}

func (b BadValue) Unwrap() error { return ErrNonFinite }

func (b BadValue) Error() string {
	if math.IsNaN(b.Value) || math.IsInf(b.Value, 0) {
		return fmt.Sprintf("element %d is %v; check the function's domain, or keep x inside it with a Projection", b.Index, b.Value)
	}
	return fmt.Sprintf("element %d is %.2g, too large to work with; check that there is a solution, rescale the function, or start nearer", b.Index, b.Value)
}

// Streak reports too many evaluations in a row that gave no value.
type Streak struct {
	Length int
	Last   error
}

func (s Streak) Error() string {
	return fmt.Sprintf("no value in %d evaluations in a row; the last gave: %v", s.Length, s.Last)
}

func (s Streak) Unwrap() error { return s.Last }

// Explain words the failure, if any, of an evaluation at a step.
func Explain(err error, step int) error {
	switch e := err.(type) {
	case nil:
		return nil
	case Fault:
		return Blame(e.Part, step, e.Err)
	case BadValue:
		return At(ErrNonFinite, step, "%v", e)
	case Streak:
		return fmt.Errorf("sa: the function keeps failing at step %d: %w", step, e)
	}
	return fmt.Errorf("sa: interrupted at step %d: %w", step, err)
}
