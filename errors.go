package sa

import (
	"errors"
	"fmt"
)

// The kinds of error, for [errors.Is]. An error from a callback or a context
// is wrapped as it is.
var (
	// ErrInvalid reports a bad argument or setting.
	ErrInvalid = errors.New("invalid argument")
	// ErrNonFinite reports a NaN or an infinity in an observation.
	ErrNonFinite = errors.New("non-finite observation")
	// ErrDiverged reports an estimate that overflowed or blew up.
	ErrDiverged = errors.New("diverged")
	// ErrStalled reports that a run with a tolerance and no limit gave up after
	// ten million evaluations with no prospect of meeting it: there was no
	// interval, or the tolerance was relative to a coordinate that may be zero.
	ErrStalled = errors.New("stalled")
	// ErrCheckpoint reports a checkpoint that cannot be saved or restored.
	ErrCheckpoint = errors.New("unusable checkpoint")
)

// ErrSkip is returned by an [Oracle], an [Objective] or a [RowGradient] to say
// that this evaluation has no value, as when a simulation crashes. The run goes
// on without it. It counts against the budget, and in Result.Skipped.
//
// A run ends with an error that wraps the last such one after 100 in a row, or
// if it never got a value.
var ErrSkip = errors.New("evaluation skipped")

// ErrStop is returned by an [Observer] to end a run without an error.
var ErrStop = errors.New("stop the run")

var errUnmade = invalid("the value was not made by its constructor; call that first, also to restore a checkpoint")

func invalid(format string, args ...any) error {
	return fmt.Errorf("sa: %w: %s", ErrInvalid, fmt.Sprintf(format, args...))
}

// failure is an error of the given kind at a step.
func failure(kind error, step int, format string, args ...any) error {
	return fmt.Errorf("sa: %w at step %d: %s", kind, step, fmt.Sprintf(format, args...))
}

// blame is an error from a user's part at a step.
func blame(part string, step int, err error) error {
	return fmt.Errorf("sa: the %s failed at step %d: %w", part, step, err)
}
