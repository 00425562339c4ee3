package sa

import (
	"log/slog"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/vec"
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
	// nil, FindRoot and Minimize tune themselves, and refuse Gain and the fields
	// from Transform to Forgetting.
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

	// Transform is φ. Nil means none. If it has a state, list it in State too.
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
	// is observed. It is applied as a proximal step. A coordinate stays at exactly
	// zero while the mean of its observations is within ±L1, however noisy they
	// are. While any does, there is no interval.
	L1, L2 float64

	// Momentum, in [0, 1), steps along the mean of the directions so far, in which
	// each has Momentum times the weight of the next. That is the heavy ball
	// method, scaled so that the Schedule keeps its meaning. 0.9 is usual.
	Momentum float64

	// Forgetting, in [0, 1), replaces AdaGrad's sum of squares by a mean that is
	// weighted in the same way. That is RMSProp, and Momentum 0.9 with Forgetting
	// 0.999 is Adam. Steps then shrink only if the Schedule does. Under skewed
	// noise the estimate has a bias in proportion to 1 − Forgetting, which its
	// interval allows for. It needs AdaGrad, and 0 keeps the plain sum.
	Forgetting float64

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
	// [Autocorrelated] noise or the state of a [Transform], so that checkpoints
	// save and restore it. A process cannot see inside a func, so state that is
	// left out is not saved, and no error says so.
	State []Stateful

	_ struct{} // literals must name their fields, so that more can be added
}

// A method is a kind of process, as far as its Config goes. A sum of them is a set.
type method uint

const (
	robbinsMonro method = 1 << iota
	kieferWolfowitz
	rootFinder
	minimizer
	tracker
	fitter

	scheduled   = robbinsMonro | kieferWolfowitz
	selfTuning  = rootFinder | minimizer
	rootFinding = robbinsMonro | rootFinder | tracker
)

var methodNames = map[method]string{
	robbinsMonro: "RobbinsMonro", kieferWolfowitz: "KieferWolfowitz",
	rootFinder: "a self-tuning FindRoot", minimizer: "a self-tuning Minimize", tracker: "a Tracker", fitter: "Fit",
}

// check refuses the first field that is set and does not apply to the method.
// Src, Workers and State apply to all. The table in docs/methods.md
// is tested against this one.
func (cfg *Config) check(m method) error {
	const (
		ownSteps = "it chooses its own steps; this is for a textbook method, with a Schedule"
		hint     = "this is for a self-tuning method, with no Schedule"
		notFit   = "it finds the unconstrained minimum by steps of its own, and takes only Src, Workers and State; see NewStochasticGradient"
	)
	for _, field := range []struct {
		name    string
		set     bool
		methods method
		whyNot  string
	}{
		{"Schedule", cfg.Schedule != nil, scheduled, "it chooses its own steps; use NewRobbinsMonro or NewKieferWolfowitz"},
		{"Projection", cfg.Projection != nil, ^fitter, notFit},
		{"Target", !vec.IsNil(cfg.Target), rootFinding, "this is for root finding, not for an Objective"},
		{"Maximize", cfg.Maximize, kieferWolfowitz | minimizer, "this is for an Objective, not for root finding"},
		{"Gain", !vec.IsNil(cfg.Gain), scheduled | tracker, ownSteps},
		{"Transform", cfg.Transform != nil, scheduled | tracker, ownSteps},
		{"Batch", cfg.Batch != 0, scheduled | tracker, ownSteps},
		{"Distributed", cfg.Distributed, scheduled, ownSteps},
		{"Forgetting", cfg.Forgetting != 0, scheduled, ownSteps},
		{"AdaGrad", cfg.AdaGrad, scheduled, ownSteps},
		{"LocalClocks", cfg.LocalClocks, scheduled, ownSteps},
		{"L1", cfg.L1 != 0, scheduled, ownSteps},
		{"L2", cfg.L2 != 0, scheduled, ownSteps},
		{"Momentum", cfg.Momentum != 0, scheduled, ownSteps},
		{"Async", cfg.Async, selfTuning, "its step needs all its values from the latest iterate (to step on stale ones, call Update); " + hint},
		{"History", len(cfg.History) > 0, selfTuning, hint},
		{"Scale", !vec.IsNil(cfg.Scale), selfTuning | tracker, hint},
		{"Logger", cfg.Logger != nil, selfTuning | tracker, hint},
		{"Slope", cfg.Slope != UnknownSlope, rootFinder | tracker, "this is for self-tuning root finding, with no Schedule"},
	} {
		if m == fitter {
			field.whyNot = notFit
		}
		if field.set && field.methods&m == 0 {
			return fail.Invalid("Config.%s does not apply to %s: %s", field.name, methodNames[m], field.whyNot)
		}
	}
	if oneAtATime := m&(robbinsMonro|tracker) != 0 && cfg.Batch <= 1; oneAtATime && cfg.Workers > 1 {
		return fail.Invalid("Config.Workers needs Config.Batch above 1, since each step waits for the one before")
	}
	return nil
}

// open checks the fields that apply to every method, and enters them in a.
func (cfg *Config) open(a *drive.Account, dim int) error {
	if cfg.Workers < 0 {
		return fail.Invalid("Config.Workers must not be negative, not %d", cfg.Workers)
	}
	for i, s := range cfg.State {
		if vec.IsNil(s) {
			return fail.Invalid("Config.State[%d] is nil", i)
		}
		if _, ok := s.(*Autocorrelated); ok && cfg.Workers > 1 {
			return fail.Invalid("Autocorrelated noise depends on the order of the evaluations, which Config.Workers would leave to chance")
		}
		a.Attached = append(a.Attached, s)
	}
	l := &a.Ledger
	switch {
	case cfg.Src == nil:
		l.Seed = rand.Uint64()
	case vec.IsNil(cfg.Src):
		return fail.Invalid("Config.Src holds a nil %T", cfg.Src)
	default:
		l.Seed = cfg.Src.Uint64()
	}
	l.Dim, l.Width, l.Workers = dim, dim, max(cfg.Workers, 1)
	return nil
}

// target returns a copy of Target, or nil.
func (cfg *Config) target(dim int) ([]float64, error) {
	if vec.IsNil(cfg.Target) {
		return nil, nil
	}
	return vec.OwnFinite("Config.Target", cfg.Target, dim)
}
