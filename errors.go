package sa

import (
	"errors"

	"github.com/sa/sa/internal/fail"
)

// The kinds of error, for [errors.Is]. An error from a callback or a context
// is wrapped as it is.
var (
	// ErrInvalid reports a bad argument or setting.
	ErrInvalid = fail.ErrInvalid
	// ErrNonFinite reports a NaN or an infinity in an observation.
	ErrNonFinite = fail.ErrNonFinite
	// ErrDiverged reports an estimate that overflowed or blew up.
	ErrDiverged = fail.ErrDiverged
	// ErrStalled reports that a run with a tolerance and no limit gave up after
	// ten million evaluations with no prospect of meeting it: there was no
	// interval, the tolerance was relative to a coordinate that may be zero, or it
	// was below the bias of Config.Forgetting.
	ErrStalled = fail.ErrStalled
	// ErrCheckpoint reports a checkpoint that cannot be saved or restored.
	ErrCheckpoint = fail.ErrCheckpoint
)

// ErrSkip is returned by an [Oracle], an [Objective] or a [RowGradient] to say
// that this evaluation has no value, as when a simulation crashes. The run goes
// on without it. It counts against the budget, and in Result.Skipped.
//
// A run ends with an error that wraps the last such one after 100 in a row, or
// if it never got a value.
var ErrSkip = fail.ErrSkip

// ErrStop is returned by an [Observer] to end a run without an error.
var ErrStop = errors.New("stop the run")
