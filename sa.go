package sa

import (
	"encoding"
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
// [Run] counts each Observe of a user's Process as one evaluation, unless the
// Process has the methods Evaluations() int and StepCost() int, as
// [KieferWolfowitz] does.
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
	// callbacks are never called concurrently. The result does not depend on
	// it. Robbins–Monro has evaluations to share out only if Batch exceeds 1.
	Workers int

	// Transform is φ. Nil means none.
	Transform Transform

	// Batch is the number of observations averaged in each step. 0 means 1.
	Batch int

	// Distributed makes each step change one coordinate, drawn uniformly.
	Distributed bool

	// Maximize seeks an Objective's maximum instead of its minimum.
	Maximize bool

	// State lists whatever the callbacks remember between calls, such as
	// [Autocorrelated] noise, so that checkpoints save and restore it. A
	// process cannot see inside a func, so state left out of here is not saved.
	State []Stateful

	_ struct{} // literals must name their fields, so that more can be added
}

// Stateful is a value that can join a checkpoint.
type Stateful interface {
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}
