// Package auto is the contract between the root package and the methods that
// tune themselves.
package auto

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/stream"
)

// Method plans a round of evaluations, then absorbs their values.
//
// It knows neither the budget nor the number of workers, and may be stopped
// after any round, so its estimate must be good at all times. It is
// deterministic given its seed and the values. Only Absorb, StepBack and a
// reading State change it, and each leaves the next round planned.
type Method interface {
	Runner

	// Estimate writes the best estimate, which is feasible and finite, to dst.
	Estimate(dst []float64)

	// Errors describes the error of Estimate.
	Errors() infer.Errors

	// Choices describes what the method has chosen so far.
	Choices() Choices

	// State lists everything that Absorb and StepBack change.
	State(c *codec.Codec)
}

// Runner is the part of a Method that makes and takes rounds.
type Runner interface {
	// Round returns the number of points in the round, at least one. A trial
	// round goes beyond the region that the method knows, so that an overflow
	// there leads to StepBack instead of an error.
	Round() (n int, trial bool)

	// Point writes point i, which is feasible and finite, to dst. It returns
	// an index in [0, n): points with the same one share their random numbers.
	Point(dst []float64, i int) (stream int)

	// Absorb takes the finite values of all the points, one after another.
	// It may change the slice and must not keep it.
	Absorb(values []float64)

	// StepBack abandons a trial round for one closer to the known region.
	StepBack()
}

// Repeater is a Method that can spare the calls of Point.
type Repeater interface {
	// Repeats returns nil, or the point that the whole round samples on
	// independent streams. It is valid until the method next changes.
	Repeats() []float64
}

// Choices is what a method has chosen and measured. Its slices and matrices
// belong to the caller.
type Choices struct {
	// Method names the algorithm in a few words.
	Method string
	// Widths holds the reach of the probes along each coordinate.
	Widths []float64
	// Noise holds the standard deviation of each element of an observation.
	Noise []float64
	// Gain is the inverse Jacobian or Hessian in use, or nil if there is none yet.
	Gain mat.Matrix
	// Common reports whether shared random numbers were seen to cancel noise.
	Common bool
	// Value is an objective's value at the estimate, if HasValue is set.
	Value, ValueStdErr float64
	HasValue           bool
}

// Octet rounds n up to a multiple of eight, which keeps 2, 4 or 8 workers busy.
func Octet(n int) int { return (n + 7) &^ 7 }

// FirstWidth guesses the scale of a coordinate from its starting value.
func FirstWidth(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Abs(x) / 2
}

// Probe writes centre + side·delta to dst, and makes sure that it is feasible.
func Probe(dst, centre []float64, side float64, delta []float64, set *convex.Set) {
	kernel.Step(dst, centre, delta, -side)
	set.Project(dst)
}

// Side returns +1 for the first point of a pair and −1 for the second.
func Side(i int) float64 { return float64(1 - i&1*2) }

// Rand returns the generator for the next of a method's random choices, which
// it counts in draws.
func Rand(seed uint64, draws *int) *rand.Rand {
	var src stream.Source
	src.Seek(seed, stream.Direction, uint64(*draws))
	*draws++
	return rand.New(&src)
}

// CheckFeasible refuses a checkpoint that was saved under wider constraints.
func CheckFeasible(c *codec.Codec, set *convex.Set, x []float64) {
	if !c.Reading() || !c.OK() {
		return
	}
	p := slices.Clone(x)
	set.Project(p)
	if err := set.Err(); err != nil {
		c.Fail("the projection failed: %w", err)
	}
	if floats.Distance(p, x, 2) > 1e-9*floats.Norm(x, 2) {
		c.Fail("its iterate is outside this process's Projection")
	}
}
