package sa

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/recursion"
)

// Kesten keeps its step size until two successive observations point in
// opposite directions, and only then takes the next value of Base:
//
//	γ_t = Base(s_t),  s_1 = s_2 = 1,  s_{t+1} = s_t + 1{y_tᵀy_{t-1} < 0}.
//
// Steps stay long on the way to the solution and shrink around it. When steps
// change one coordinate at a time, each observation is compared with the last
// one of the same coordinate. [RobbinsMonro.SignChanges] returns s_t − 1.
//
// See Delyon and Juditsky, "Accelerated stochastic approximation".
type Kesten struct {
	// Base gives the step sizes. It must not be nil.
	Base Schedule
}

// Start implements [Schedule].
func (k Kesten) Start(dim int) (Sequence, error) {
	if dim < 1 {
		return nil, fail.Invalid("the dimension must be positive, not %d", dim)
	}
	base, err := startSchedule("Kesten.Base", k.Base, dim, false)
	if err != nil {
		return nil, err
	}
	return &kesten{base: base, last: make([]float64, dim)}, nil
}

type kesten struct {
	base    Sequence
	last    []float64
	changes int
}

func (k *kesten) Size() float64 { return k.base.Size() }

func (k *kesten) Advance(y *mat.VecDense) {
	now := y.RawVector().Data[:len(k.last)]
	if floats.Dot(now, k.last) < 0 {
		k.changes++
		k.base.Advance(y)
	}
	copy(k.last, now)
}

// AdvanceOn is Advance after a step that used only the listed elements of y.
func (k *kesten) AdvanceOn(y *mat.VecDense, on []int) {
	var agreement float64
	for _, i := range on {
		agreement += y.AtVec(i) * k.last[i]
	}
	for _, i := range on {
		k.last[i] = y.AtVec(i)
	}
	if agreement < 0 {
		k.changes++
		recursion.AdvanceOn(k.base, y, on)
	}
}

func (k *kesten) Base() recursion.Sequence { return k.base }
func (k *kesten) SignChanges() int         { return k.changes }

// SignChanges returns the number of sign changes that a [Kesten] schedule has
// counted, over all the coordinates if they have local clocks. It is zero with
// any other schedule.
func (p *stepper) SignChanges() int { return p.engine.SignChanges() }

func (k *kesten) MarshalBinary() ([]byte, error) { return codec.Marshal(k.state) }

func (k *kesten) UnmarshalBinary(b []byte) error { return codec.Unmarshal(b, k.state) }

func (k *kesten) state(c *codec.Codec) {
	c.Match("schedule", "Kesten")
	c.Count(&k.changes)
	c.Floats(k.last)
	c.Part("base schedule", k.base)
}
