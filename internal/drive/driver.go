// Package drive is the loop behind sa.Run: limits, tolerances and saves. It also
// holds what every built-in process keeps beside its method, and the driver of
// a user's process.
package drive

import (
	"context"
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
)

// Unlimited stands for no limit on a count.
const Unlimited = math.MaxInt

// Driver is what a Run needs of a process.
type Driver interface {
	Steps() int
	Evaluations() int
	// StepCost returns the number of evaluations that the next step needs.
	StepCost() int
	Estimate() mat.Vector

	// Advance makes at least one evaluation, and keeps within the job's limits,
	// which must allow a step.
	Advance(j Job) error
	// Lose records that the evaluation at the iterate gave no value.
	Lose(cause error) error
	Traits() Traits
	// Span returns the step counts at the last two changes of the estimate.
	Span() (from, to int)
	// Errors describes the error of the estimate.
	Errors() infer.Errors
	// Details returns what only this kind of process knows.
	Details() Details
	// Check returns an error if the process or its estimate has blown up.
	Check(estimate []float64) error
	// State lists the sections of a checkpoint.
	State(c *codec.Codec)
}

// Job bounds one Advance.
type Job struct {
	Ctx                context.Context
	Steps, Evaluations int
	Room               int       // evaluations that the whole run can still take
	Pause              time.Time // unless zero, when to return for a save, even within a step
}

// Traits is what never changes about a process.
type Traits struct {
	Account    *Account // nil unless it is built in, or embeds one that is
	Callable   error    // nil if it has a function to call
	Intervals  bool
	SelfTuning bool
	Width      int // of an observation
	Stride     int // steps between calls of an observer
	// Finished, unless nil, is the process's own rule for when it has converged.
	Finished func() bool
}

// Details is the part of a result that depends on the kind of process.
type Details struct {
	Skipped int
	Changed string

	// Findings is nil unless the process tunes itself. Its Value has the user's
	// sign, and its Constraints are excesses over the Limits.
	Findings  *auto.Findings
	Limits    []Limit
	StepBacks int
}

// Limit is the constraint Sign·(mean − Bound) ≤ 0 on a measured quantity.
type Limit struct{ Sign, Bound float64 }
