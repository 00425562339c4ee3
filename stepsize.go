package sa

import (
	"cmp"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/recursion"
	"github.com/sa/sa/internal/vec"
)

// A Schedule describes a sequence of step sizes or probe widths. It holds no
// run state: each process starts a Sequence of its own.
type Schedule interface {
	// Start checks the parameters and returns a new Sequence, at t = 1, for
	// observations of length dim.
	Start(dim int) (Sequence, error)
}

// A Sequence is one run through a [Schedule]. A process can be saved only if
// its sequences are [Stateful], as the built-in ones are.
type Sequence interface {
	// Size returns the current value, which must be finite and not negative. A
	// step of size 0 moves nothing, but a probe width must be positive. Size does
	// not move the sequence.
	Size() float64
	// Advance is called once after each successful step, with that step's
	// observation after Target and Transform. It must not change or keep y.
	Advance(y *mat.VecDense)
}

// Constant is the schedule γ_t = γ. The iterate then never settles, but on a
// linear problem its average does.
type Constant float64

// Start implements [Schedule].
func (c Constant) Start(int) (Sequence, error) {
	if !vec.Positive(float64(c)) {
		return nil, fail.Invalid("a Constant schedule must be positive and finite, not %v", float64(c))
	}
	return Power{Gain: float64(c)}.Start(1)
}

// Power is the schedule γ_t = Gain · t^-Decay.
type Power struct {
	// Gain must be positive and Decay must not be negative. For step sizes,
	// theory wants Decay in (1/2, 1], and below 1 with averaging.
	Gain, Decay float64
}

// Start implements [Schedule].
func (p Power) Start(int) (Sequence, error) {
	if !vec.Positive(p.Gain) {
		return nil, fail.Invalid("Power.Gain must be positive and finite, not %v", p.Gain)
	}
	if !vec.NonNegative(p.Decay) {
		return nil, fail.Invalid("Power.Decay must be finite and not negative, not %v", p.Decay)
	}
	pow := kernel.NewPower(-p.Decay)
	return recursion.NewFormula(func(sizes []float64, t int) {
		pow.Fill(sizes, t)
		floats.Scale(p.Gain, sizes)
	}), nil
}

// Sigma is the schedule γ_t = Alpha / (t^Gamma + Beta). Beta shortens the
// first steps without changing the later ones.
type Sigma struct {
	// Alpha must be positive, and Beta and Gamma must not be negative. Theory
	// wants Gamma in (1/2, 1]; 2/3 suits averaging.
	Alpha, Beta, Gamma float64
}

// Start implements [Schedule].
func (s Sigma) Start(int) (Sequence, error) {
	if !vec.Positive(s.Alpha) {
		return nil, fail.Invalid("Sigma.Alpha must be positive and finite, not %v", s.Alpha)
	}
	if !vec.NonNegative(s.Beta) || !vec.NonNegative(s.Gamma) {
		return nil, fail.Invalid("Sigma.Beta and Sigma.Gamma must be finite and not negative, not %v and %v", s.Beta, s.Gamma)
	}
	pow := kernel.NewPower(s.Gamma)
	return recursion.NewFormula(func(sizes []float64, t int) {
		pow.Fill(sizes, t)
		for i, v := range sizes {
			sizes[i] = s.Alpha / (v + s.Beta)
		}
	}), nil
}

// Calibrated is a schedule that sets its own gain, so that steps do not depend
// on the units of y. The first steps have size 0, and measure the observations
// at the start. From then on it is Base, times the factor with which a step like
// those would have had the length FirstStep.
//
// It does not work with Config.AdaGrad, which needs no calibration, or with
// LocalClocks. For Kesten's rule, make that the Base.
type Calibrated struct {
	// Base gives the shape of the sequence, and its own gain drops out. It must
	// not be nil.
	Base Schedule

	// FirstStep is how far the first step is to move the coordinate that moves
	// most. It must be positive. Under SPSA all coordinates move equally far.
	FirstStep float64

	// Observations is how many to measure, not counting any that are zero. Each
	// counts as a step. 0 means 25.
	Observations int

	_ struct{} // literals must name their fields, so that more can be added
}

// defaultObservations measure the mean size of a noisy gradient to about 15%.
const defaultObservations = 25

// Start implements [Schedule].
func (c Calibrated) Start(dim int) (Sequence, error) {
	if !vec.Positive(c.FirstStep) {
		return nil, fail.Invalid("Calibrated.FirstStep must be positive and finite, not %v", c.FirstStep)
	}
	if c.Observations < 0 {
		return nil, fail.Invalid("Calibrated.Observations must not be negative, not %d", c.Observations)
	}
	base, err := startSchedule("Calibrated.Base", c.Base, dim, false)
	if err != nil {
		return nil, err
	}
	return recursion.NewCalibrated(base, c.FirstStep, cmp.Or(c.Observations, defaultObservations)), nil
}

// ScheduleFunc is the schedule γ_t = f(t) for t = 1, 2, …. The value must
// depend on t alone.
type ScheduleFunc func(t int) float64

// Start implements [Schedule].
func (f ScheduleFunc) Start(int) (Sequence, error) {
	if f == nil {
		return nil, fail.Invalid("the ScheduleFunc is nil")
	}
	return recursion.UsersFormula(f), nil
}

// startSchedule starts the schedule in the named field and checks its first
// value, which may be 0 only if mayWait is set.
func startSchedule(name string, s Schedule, dim int, mayWait bool) (Sequence, error) {
	if vec.IsNil(s) {
		return nil, fail.Invalid("%s is missing; set a schedule such as Power", name)
	}
	seq, err := s.Start(dim)
	if err != nil {
		return nil, err
	}
	if vec.IsNil(seq) {
		return nil, fail.Invalid("%s started a nil Sequence", name)
	}
	if _, waits := seq.(*recursion.Calibrated); waits && !mayWait {
		return nil, fail.Invalid("%s cannot be Calibrated, which works only as the outermost Config.Schedule", name)
	}
	if v := seq.Size(); !vec.Positive(v) && !(v == 0 && mayWait) {
		return nil, fail.Invalid("%s starts at %v, but must be positive and finite", name, v)
	}
	return seq, nil
}
