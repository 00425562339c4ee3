package sa

import (
	"gonum.org/v1/gonum/floats"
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
	if !positive(p.Gain) {
		return nil, invalid("Power.Gain must be positive and finite, not %v", p.Gain)
	}
	if !nonNegative(p.Decay) {
		return nil, invalid("Power.Decay must be finite and not negative, not %v", p.Decay)
	}
	pow := kernel.NewPower(-p.Decay)
	return &formula{t: 1, fill: func(sizes []float64, t int) {
		pow.Fill(sizes, t)
		floats.Scale(p.Gain, sizes)
	}}, nil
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
	return &formula{t: 1, fill: func(sizes []float64, t int) {
		pow.Fill(sizes, t)
		for i, v := range sizes {
			sizes[i] = s.Alpha / (v + s.Beta)
		}
	}}, nil
}

// ScheduleFunc is the schedule γ_t = f(t) for t = 1, 2, …. The value must
// depend on t alone.
type ScheduleFunc func(t int) float64

// Start implements [Schedule].
func (f ScheduleFunc) Start(int) (Sequence, error) {
	if f == nil {
		return nil, invalid("the ScheduleFunc is nil")
	}
	return &formula{t: 1, own: f}, nil
}

// formula is a Sequence that depends on t alone.
type formula struct {
	t   int
	own ScheduleFunc // a user's, which is never called ahead of time

	// A built-in one is faster computed many values at a time.
	fill   func(sizes []float64, t int)
	table  [64]float64 // holds t at t%64
	end    int         // the t just after the table
	single [1]float64  // scratch
}

func (f *formula) Size() float64 {
	if f.t >= f.end {
		return f.refill()
	}
	return f.table[f.t&(len(f.table)-1)]
}

func (f *formula) refill() float64 {
	if f.own != nil {
		return f.own(f.t)
	}
	rest := f.table[f.t%len(f.table):]
	f.fill(rest, f.t)
	f.end = f.t + len(rest)
	return rest[0]
}

// at returns the value at any t, and leaves the sequence where it is.
func (f *formula) at(t int) float64 {
	if f.own != nil {
		return f.own(t)
	}
	f.fill(f.single[:], t)
	return f.single[0]
}

func (f *formula) Advance(*mat.VecDense) { f.t++ }

func (f *formula) MarshalBinary() ([]byte, error) { return codec.Marshal(f.state) }
func (f *formula) UnmarshalBinary(b []byte) error { return codec.Unmarshal(b, f.state) }

func (f *formula) state(c *codec.Codec) {
	c.Match("schedule", "formula")
	if c.Int(&f.t, 1, unlimited-len(f.table)); c.Reading() {
		f.end = 0
	}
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
