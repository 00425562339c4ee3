package recursion

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/fail"
)

// Sequence is sa.Sequence.
type Sequence interface {
	Size() float64
	Advance(y *mat.VecDense)
}

// Kesten is the Sequence of Kesten's rule, which must know which coordinates a
// step used.
type Kesten interface {
	Sequence
	AdvanceOn(y *mat.VecDense, on []int)
	Base() Sequence
	SignChanges() int
}

// AdvanceOn advances s after a step that used the listed elements of y, or else all.
func AdvanceOn(s Sequence, y *mat.VecDense, on []int) {
	if on != nil {
		if k, ok := s.(Kesten); ok {
			k.AdvanceOn(y, on)
			return
		}
	}
	s.Advance(y)
}

// Formula is a Sequence that depends on t alone.
type Formula struct {
	t   int
	own func(t int) float64 // a user's, which is never called ahead of time

	// A built-in one is faster computed many values at a time.
	fill   func(sizes []float64, t int)
	table  [64]float64 // holds t at t%64
	end    int         // the t just after the table
	single [1]float64  // scratch
}

// NewFormula returns the sequence for which fill sets sizes[k] to the value at t+k.
func NewFormula(fill func(sizes []float64, t int)) *Formula { return &Formula{t: 1, fill: fill} }

// UsersFormula returns the sequence f(1), f(2), ….
func UsersFormula(f func(t int) float64) *Formula { return &Formula{t: 1, own: f} }

// Size implements Sequence.
func (f *Formula) Size() float64 {
	if f.t >= f.end {
		return f.refill()
	}
	return f.table[f.t&(len(f.table)-1)]
}

func (f *Formula) refill() float64 {
	if f.own != nil {
		return f.own(f.t)
	}
	rest := f.table[f.t%len(f.table):]
	f.fill(rest, f.t)
	f.end = f.t + len(rest)
	return rest[0]
}

// at returns the value at any t, and leaves the sequence where it is.
func (f *Formula) at(t int) float64 {
	if f.own != nil {
		return f.own(t)
	}
	f.fill(f.single[:], t)
	return f.single[0]
}

// Advance implements Sequence.
func (f *Formula) Advance(*mat.VecDense) { f.t++ }

func (f *Formula) MarshalBinary() ([]byte, error) { return codec.Marshal(f.state) }

func (f *Formula) UnmarshalBinary(b []byte) error { return codec.Unmarshal(b, f.state) }

func (f *Formula) state(c *codec.Codec) {
	c.Match("schedule", "formula")
	c.Int(&f.t, 1, math.MaxInt-len(f.table))
	if c.Reading() {
		f.end = 0
	}
}

// badSize refuses a step size from the named schedule.
func badSize(name string, step int, v float64) error {
	return fail.At(fail.ErrInvalid, step, "%s gave %v, but must be finite and not negative", name, v)
}
