// Package auto is the contract between the root package and the methods that
// tune themselves.
package auto

import (
	"log/slog"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/infer"
)

// Method names points and is given their values, or none.
//
// By default the caller names Batch points, evaluates them, and observes them
// all in the order in which they were named. An asynchronous caller ignores
// Batch: it names points while hundreds of others are out, and observes them in
// any order. Either may abandon a point, which is then never observed.
//
// A Method knows neither the budget nor the number of workers, so its estimate
// must be good at all times. It is deterministic given its seed and the calls
// of Propose, Observe and StepBack. Only those and a reading State change it.
type Method interface {
	// Batch returns how many points, at least one, it can name to good effect
	// before it needs their values.
	Batch() int

	// Propose writes a feasible and finite point to x, for the evaluation id.
	// It can always name another. The ids rise, though not always by one.
	Propose(id int, x []float64) Label

	// Observe takes an evaluation. It must not keep or change its slices.
	Observe(e *Evaluation)

	// StepBack says that the points that were out have been abandoned because
	// some cannot be measured. The next must be nearer to known ground.
	StepBack()

	// Estimate writes the best estimate, which is feasible and finite, to dst.
	Estimate(dst []float64)

	// Errors describes the error of Estimate.
	Errors() infer.Errors

	// Findings describes what the method has measured and chosen so far.
	Findings() Findings

	// Revision identifies the rules and the layout of State. A checkpoint of
	// another revision starts a new Method from the old one's findings.
	Revision() string

	// State lists everything that Propose, Observe and StepBack change.
	State(c *codec.Codec)
}

// Label is what a method notes about a point that it names.
type Label struct {
	// Stream is the id whose random numbers the evaluation gets: its own, or an
	// earlier one's to share them.
	Stream int
	// Role is the method's own note of what the point is for. Any value but
	// Unplanned will do.
	Role int
}

// Unplanned is the Role of a point that the method did not name: an earlier
// measurement of the user's, or one that another revision asked for. It is
// finite but may be anywhere, and its Stream is its own ID.
const Unplanned = 0

// Evaluation is a point with its value.
type Evaluation struct {
	ID int
	Label
	X []float64
	// Y is the value, less the target or negated for a maximum. Its elements
	// are below Largest in size. It is nil if the evaluation was skipped or gave
	// anything else, which may be by chance or because of where X is.
	Y []float64
}

// Largest bounds the values that a method sees, so that sums of their squares
// do not overflow.
const Largest = 1e145

// Problem is what a method starts from. It may keep the slices.
type Problem struct {
	// Start is feasible and finite.
	Start []float64
	// Set is nil if there is no constraint. It may have no interior.
	Set *convex.Set
	// Seed gives the method's own random choices, through package stream.
	Seed uint64

	// Scale, unless nil, is the user's typical distance in each coordinate. It
	// also bounds the first moves.
	Scale []float64
	// Sign is +1 or −1 if the user says that each equation increases or
	// decreases in its own coordinate, and otherwise 0.
	Sign int

	// Earlier, unless nil, is what another revision had found. Start is then its
	// estimate. The caller pools the two estimates, so this serves only to spare
	// the search for scales.
	Earlier *Findings

	// Log, unless nil, is told at level Debug what the method decides and why.
	Log *slog.Logger
}

// Findings is what a method has measured and chosen, in terms that any method
// can use. Its slices and matrices belong to the caller.
type Findings struct {
	// Method names the algorithm in a few words.
	Method string
	// Widths holds the reach of the probes along each coordinate.
	Widths []float64
	// Noise holds the standard deviation of each element of a value.
	Noise []float64
	// Gain is the inverse Jacobian or Hessian, or nil if there is none yet. It
	// is a *mat.DiagDense where a full matrix is too dear.
	Gain mat.Matrix
	// Common reports whether shared random numbers were seen to cancel noise.
	Common bool
	// Idle lists the coordinates along which no change is seen. It is not saved.
	Idle []int
	// Pooled is the number of evaluations that the estimate averages over. It
	// is 0 while the method is still on its way.
	Pooled float64
	// Value is an objective's value at the estimate, if HasValue is set.
	Value, ValueStdErr float64
	HasValue           bool
	// Improvement is the objective at the start less that at the estimate, or
	// nil. It is 0 with no error if the estimate is the start. It does not
	// outlive the revision.
	Improvement *Measured
	// Constraints holds the value there of each measured constraint, or is nil.
	// It does not outlive the revision.
	Constraints []Measured
}

// Measured is an estimated number.
type Measured struct{ Mean, StdErr float64 }
