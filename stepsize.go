package sa

import (
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/kernel"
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
	// Size returns the current value, which must be positive and finite. It
	// does not move the sequence.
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
	if !positive(float64(c)) {
		return nil, invalid("a Constant schedule must be positive and finite, not %v", float64(c))
	}
	return &formula{t: 1, size: func(int) float64 { return float64(c) }}, nil
}

// Power is the schedule γ_t = Gain · t^-Decay.
type Power struct {
	// Gain must be positive and Decay must not be negative. For step sizes,
	// theory wants Decay in (1/2, 1], and below 1 with averaging.
	Gain, Decay float64
}

// Start implements [Schedule].
func (p Power) Start(int) (Sequence, error) {
	if !positive(p.Gain) {
		return nil, invalid("Power.Gain must be positive and finite, not %v", p.Gain)
	}
	if !nonNegative(p.Decay) {
		return nil, invalid("Power.Decay must be finite and not negative, not %v", p.Decay)
	}
	pow := kernel.NewPower(-p.Decay)
	return &formula{t: 1, size: func(t int) float64 { return p.Gain * pow.At(t) }}, nil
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
	if !positive(s.Alpha) {
		return nil, invalid("Sigma.Alpha must be positive and finite, not %v", s.Alpha)
	}
	if !nonNegative(s.Beta) || !nonNegative(s.Gamma) {
		return nil, invalid("Sigma.Beta and Sigma.Gamma must be finite and not negative, not %v and %v", s.Beta, s.Gamma)
	}
	pow := kernel.NewPower(s.Gamma)
	return &formula{t: 1, size: func(t int) float64 { return s.Alpha / (pow.At(t) + s.Beta) }}, nil
}

// ScheduleFunc is the schedule γ_t = f(t) for t = 1, 2, …. The value must
// depend on t alone.
type ScheduleFunc func(t int) float64

// Start implements [Schedule].
func (f ScheduleFunc) Start(int) (Sequence, error) {
	if f == nil {
		return nil, invalid("the ScheduleFunc is nil")
	}
	return &formula{t: 1, size: f}, nil
}

// formula is a Sequence that depends on t alone.
type formula struct {
	t    int
	size func(t int) float64
}

func (f *formula) Size() float64         { return f.size(f.t) }
func (f *formula) Advance(*mat.VecDense) { f.t++ }

func (f *formula) MarshalBinary() ([]byte, error) { return codec.Marshal(f.state) }
func (f *formula) UnmarshalBinary(b []byte) error { return codec.Unmarshal(b, f.state) }

func (f *formula) state(c *codec.Codec) {
	c.Match("schedule", "formula")
	c.Int(&f.t, 1, unlimited)
}

// startSchedule starts the schedule in the named field and checks its first value.
func startSchedule(name string, s Schedule, dim int) (Sequence, error) {
	if isNil(s) {
		return nil, invalid("%s is missing; set a schedule such as Power", name)
	}
	seq, err := s.Start(dim)
	if err != nil {
		return nil, err
	}
	if isNil(seq) {
		return nil, invalid("%s started a nil Sequence", name)
	}
	if v := seq.Size(); !positive(v) {
		return nil, invalid("%s starts at %v, but must be positive and finite", name, v)
	}
	return seq, nil
}

func badSize(name string, step int, v float64) error {
	return failure(ErrInvalid, step, "%s gave %v, but must be positive and finite", name, v)
}
