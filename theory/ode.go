package theory

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/linalg"
)

// Clock returns τ_0 = 0, τ_1, …, τ_steps, where τ_t = γ_1 + … + γ_t. The
// schedule must not depend on the observations, as Kesten's does.
func Clock(s sa.Schedule, steps int) ([]float64, error) {
	if linalg.IsNil(s) || steps < 0 {
		return nil, invalid("a clock needs a schedule and a number of steps that is not negative")
	}
	switch byValue(s).(type) {
	case sa.Kesten, sa.Calibrated, *sa.Calibrated:
		return nil, invalid("the steps of Kesten and Calibrated depend on the path, so they have no fixed clock")
	}
	seq, err := s.Start(1)
	if err != nil {
		return nil, err
	}
	tau, y := make([]float64, steps+1), mat.NewVecDense(1, nil)
	for t := range steps {
		if err := checkGain(seq.Size()); err != nil && seq.Size() != 0 {
			return nil, err
		}
		tau[t+1] = tau[t] + seq.Size()
		seq.Advance(y)
	}
	return tau, nil
}

// ODE returns the path of the mean ODE ẋ = −R(x) that is at x0 at times[0],
// with one row for each of the times, which must not decrease. r sets y to
// R(x), less any target. A run follows this path against its [Clock], ever
// more closely as its steps shrink.
func ODE(r func(y, x *mat.VecDense), x0 mat.Vector, times []float64) (*mat.Dense, error) {
	if r == nil || linalg.IsNil(x0) || x0.Len() == 0 || len(times) == 0 {
		return nil, invalid("an ODE needs a function, a start and at least one time")
	}
	x := mat.Col(nil, 0, x0)
	if !kernel.Finite(x) || !kernel.Finite(times) {
		return nil, invalid("the start and the times must be finite")
	}
	f := newFlow(r, x)
	path := mat.NewDense(len(times), len(x), nil)
	for k, t := range times {
		span := t - times[max(k-1, 0)]
		if span < 0 {
			return nil, invalid("the times decrease at element %d", k)
		}
		arrived := f.advance(x, span)
		if !arrived {
			return nil, unmet("the path blows up, or R is not finite and smooth, before the time %v", t)
		}
		path.SetRow(k, x)
	}
	return path, nil
}

const (
	// A step's error may be tolerance times the size of x, to which startShare of
	// the start's size is added, so that a path can pass through zero.
	tolerance, startShare = 1e-10, 1e-3
	// A step whose error is below easy times the allowed one is followed by one
	// that is longer by growth. The error goes with the fifth power of the step.
	easy, growth = 0.1, 1.5
	// An integration that needs more than maxTries steps between two times, or a
	// step below leastStep, has met a jump or a blow-up.
	maxTries, leastStep = 1 << 20, 1e-300
)

// flow integrates by the classical Runge–Kutta method, with step doubling.
type flow struct {
	r    func(y, x *mat.VecDense)
	h    float64
	size float64 // of the start

	whole, half, halves, slope []float64 // scratch
	at, y                      *mat.VecDense
}

func newFlow(r func(y, x *mat.VecDense), x0 []float64) *flow {
	vector := func() []float64 { return make([]float64, len(x0)) }
	return &flow{
		r: r, h: math.Inf(1), size: floats.Norm(x0, math.Inf(1)),
		whole: vector(), half: vector(), halves: vector(), slope: vector(),
		at: mat.NewVecDense(len(x0), nil), y: mat.NewVecDense(len(x0), nil),
	}
}

// advance moves x on by the time span, and reports whether it got there.
func (f *flow) advance(x []float64, span float64) bool {
	for tries, done := 0, 0.0; span > 0; tries++ {
		if tries == maxTries || f.h < leastStep || done+f.h == done {
			return false
		}
		h := min(f.h, span)
		jump := f.step(f.whole, x, h)
		f.step(f.half, x, h/2)
		f.step(f.halves, f.half, h/2)
		allowed := tolerance*(floats.Norm(f.halves, math.Inf(1))+startShare*f.size) + math.SmallestNonzeroFloat64
		excess := floats.Distance(f.whole, f.halves, math.Inf(1)) / allowed
		if !kernel.Finite(f.whole) || !kernel.Finite(f.halves) || excess > 1 || jump > allowed {
			f.h = h / 2
			continue
		}
		copy(x, f.halves)
		span, done = span-h, done+h
		if h == f.h && excess < easy {
			f.h *= growth
		}
	}
	return true
}

// step sets next to one step from x. It returns h times the amount by which the
// first two slopes differ beyond their size. That shows a jump in R, across
// which the slopes could cancel and pass for a point of rest.
func (f *flow) step(next, x []float64, h float64) (jump float64) {
	copy(next, x)
	clear(f.slope)
	for k, stage := range [...]struct{ at, weight float64 }{{0, 1}, {0.5, 2}, {0.5, 2}, {1, 1}} {
		floats.AddScaledTo(f.at.RawVector().Data, x, -stage.at*h, f.slope)
		f.y.Zero()
		f.r(f.y, f.at)
		y := f.y.RawVector().Data
		floats.AddScaled(next, -h*stage.weight/6, y)
		if k == 1 {
			jump = h * (floats.Distance(y, f.slope, math.Inf(1)) - floats.Norm(f.slope, math.Inf(1)))
		}
		copy(f.slope, y)
	}
	return jump
}
