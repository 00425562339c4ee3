package theory

import (
	"math"
	"slices"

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
	if _, ok := byValue(s).(sa.Kesten); ok {
		return nil, invalid("Kesten's steps depend on the path, so they have no fixed clock")
	}
	seq, err := s.Start(1)
	if err != nil {
		return nil, err
	}
	tau, y := make([]float64, steps+1), mat.NewVecDense(1, nil)
	for t := range steps {
		if err := checkGain(seq.Size()); err != nil {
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
	f := flow{r: r, h: math.Inf(1), size: floats.Norm(x, math.Inf(1))}
	path := mat.NewDense(len(times), len(x), nil)
	for k, t := range times {
		span := t - times[max(k-1, 0)]
		if span < 0 {
			return nil, invalid("the times decrease at element %d", k)
		}
		if x = f.advance(x, span); x == nil {
			return nil, unmet("the path blows up, or R is not finite and smooth, before the time %v", t)
		}
		path.SetRow(k, x)
	}
	return path, nil
}

// flow integrates by the classical Runge–Kutta method, with step doubling.
type flow struct {
	r    func(y, x *mat.VecDense)
	h    float64
	size float64 // of the start, for an absolute tolerance
}

// advance returns nil if the steps become too short to get there.
func (f *flow) advance(x []float64, span float64) []float64 {
	for tries, done := 0, 0.0; span > 0; tries++ {
		if tries == 1<<20 || done+f.h == done {
			return nil
		}
		h := min(f.h, span)
		whole, swing := f.step(x, h)
		halves, _ := f.step(x, h/2)
		halves, _ = f.step(halves, h/2)
		allowed := 1e-10*(floats.Norm(halves, math.Inf(1))+1e-3*f.size) + math.SmallestNonzeroFloat64
		excess := floats.Distance(whole, halves, math.Inf(1)) / allowed
		if !kernel.Finite(whole) || !kernel.Finite(halves) || excess > 1 || swing > allowed {
			if f.h = h / 2; f.h < 1e-300 {
				return nil
			}
			continue
		}
		if x, span, done = halves, span-h, done+h; h == f.h && excess < 0.1 {
			f.h *= 1.5
		}
	}
	return x
}

// step also returns how far the first two slopes disagree beyond their size.
// Slopes that swing across a jump in R can cancel, and pass for rest.
func (f *flow) step(x []float64, h float64) (next []float64, swing float64) {
	n := len(x)
	next, y := slices.Clone(x), make([]float64, n)
	for k, stage := range [...]struct{ at, weight float64 }{{0, 1}, {0.5, 2}, {0.5, 2}, {1, 1}} {
		last := y
		y = make([]float64, n)
		f.r(mat.NewVecDense(n, y), mat.NewVecDense(n, linalg.Along(x, -stage.at*h, last)))
		if floats.AddScaled(next, -h*stage.weight/6, y); k == 1 {
			swing = h * (floats.Distance(y, last, math.Inf(1)) - floats.Norm(last, math.Inf(1)))
		}
	}
	return next, swing
}
