package sa

import (
	"encoding"
	"log/slog"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
)

// An Oracle sets every element of y to R(x) + noise. It must not change x or
// keep its arguments.
//
// It should draw its randomness from rng: runs are then reproducible, and
// evaluations can share random numbers. Everything works if it ignores rng.
type Oracle func(y, x *mat.VecDense, rng *rand.Rand) error

// An Objective returns f(x) + noise. It may change x, which is a scratch copy,
// and must not keep its arguments. It uses rng as an [Oracle] does.
type Objective func(x *mat.VecDense, rng *rand.Rand) (float64, error)

// A Process observes y_t = R(x_{t-1}) + ξ_t and then updates x_t.
//
// A method that fails leaves the process as it was. A Process never keeps or
// changes the vector given to Update, and never changes a vector that it has
// returned. It is not safe for concurrent use.
//
// [Run] drives a user's Process through Observe and Update, and counts each
// Observe as one evaluation, unless the Process has the methods Evaluations()
// int and StepCost() int, as [KieferWolfowitz] does. A struct that embeds a
// built-in process keeps that one's interval, unless it overrides Estimate.
type Process interface {
	// Observe fills y with a fresh observation at X. It takes no step.
	Observe(y *mat.VecDense) error
	// Update takes one step with the observation y.
	Update(y mat.Vector) error
	// X returns the iterate: where the next observation is wanted.
	X() mat.Vector
	// Estimate returns the best estimate of the solution.
	Estimate() mat.Vector
	// Steps returns the number of steps taken.
	Steps() int
}

// Config says how a process moves. Constructors copy what they need, so one
// Config can start many runs. Setting a field that does not apply to the
// method is an error.
//
// The fields are the parts of the recursion
//
//	x_t = Π( x_{t-1} − γ_t · A · φ(y_t − b) ).
type Config struct {
	// Schedule gives the step sizes γ_t. The textbook methods need one. With
	// nil, FindRoot and Minimize tune themselves, and Gain, Transform, Batch
	// and Distributed do not apply.
	Schedule Schedule

	// Target is b in R(x) = b. Nil means zero. It applies to root finding.
	Target mat.Vector

	// Gain is the nonsingular matrix A of stochastic Newton, at best the
	// inverse Jacobian. Nil means the identity. A step costs O(d) if A is
	// diagonal and O(d²) otherwise.
	Gain mat.Matrix

	// Projection is Π, which keeps the iterate and every probe in a convex
	// set. An infeasible start is projected. Nil means no constraint.
	Projection Projection

	// Src gives the one seed from which all of a run's randomness follows.
	// Nil seeds at random.
	Src rand.Source

	// Workers is the number of evaluations that may run at once. With 0 or 1,
	// callbacks are never called concurrently. Without Async the result does
	// not depend on it. Robbins–Monro has evaluations to share out only if
	// Batch exceeds 1.
	Workers int

	// Transform is φ. Nil means none.
	Transform Transform

	// Batch is the number of observations averaged in each step. 0 means 1.
	Batch int

	// Distributed makes each step change one coordinate, drawn uniformly.
	Distributed bool

	// AdaGrad divides each coordinate's step by the root of the sum of the
	// squares of its observations so far, after Target and Transform. Steps then
	// ignore the units of y, and stay long in coordinates that are seldom
	// observed. They shrink by themselves, so the usual Schedule is a Constant
	// of about the distance that a coordinate has to go. Like the next three
	// fields, it needs a Schedule, and allows only a diagonal Gain and a Box.
	AdaGrad bool

	// LocalClocks gives each coordinate its own t in the Schedule, which counts
	// the steps that observed it, as Q-learning needs. Under Kesten, each counts
	// its own sign changes. The Schedule must be one of this package's.
	LocalClocks bool

	// L1 and L2 add the penalty L1·‖x‖₁ + L2·‖x‖²/2 to the loss whose gradient
	// is observed. It is applied as a proximal step. A coordinate at zero saves
	// the part of L1 that it did not need, so noise does not dislodge it, and
	// the zeros of the solution are exact. As under a constraint that binds,
	// there is then no interval.
	L1, L2 float64

	// Maximize seeks an Objective's maximum instead of its minimum.
	Maximize bool

	// Async lets each worker start its next evaluation at once, and makes each
	// Ask hand out one more point. It suits evaluations of uneven length. The
	// run then depends on the order in which values arrive, and is not
	// reproducible. It applies to the self-tuning methods, as do the next four.
	Async bool

	// Scale gives a typical distance for each coordinate, which also bounds
	// the first moves. Nil leaves it to be measured.
	Scale mat.Vector

	// Slope says that each equation of FindRoot increases, or decreases, in
	// its own coordinate. That spares a short experiment from finding out.
	Slope Slope

	// History holds measurements made earlier, at any points, as a warm start.
	// They do not count as evaluations.
	History []Sample

	// Logger, unless nil, is told at level Debug what the method decides and why.
	Logger *slog.Logger

	// State lists whatever the callbacks remember between calls, such as
	// [Autocorrelated] noise, so that checkpoints save and restore it. A
	// process cannot see inside a func, so state left out of here is not saved.
	State []Stateful

	_ struct{} // literals must name their fields, so that more can be added
}

// Slope says how each equation depends on its own coordinate.
type Slope int

// The slopes.
const (
	UnknownSlope Slope = iota
	Increasing
	Decreasing
)

// String returns the slope's name.
func (s Slope) String() string {
	return enumName("Slope", int(s), "unknown", "increasing", "decreasing")
}

// A Sample is a measurement of the function at a point.
type Sample struct {
	X mat.Vector
	// Y holds the elements of an observation, or an objective's one value. It
	// is nil if the evaluation failed.
	Y []float64

	_ struct{} // literals must name their fields, so that more can be added
}

// Stateful is a value that can join a checkpoint.
type Stateful interface {
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}
