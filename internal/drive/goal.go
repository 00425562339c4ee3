package drive

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/display"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/vec"
)

// Goal says which intervals a run is to give, and how narrow they must get.
type Goal struct {
	Level      float64
	Absolute   []float64 // nil without a tolerance
	Relative   float64
	Covariance bool
}

// inSight reports whether every coordinate that has a tolerance has an
// interval, and the tolerance is clearly above zero.
func (g Goal) inSight(x, half []float64) bool {
	for i, h := range half {
		if g.Absolute[i] == 0 && math.Abs(x[i]) < 3*h || h > g.Absolute[i] && math.IsInf(h, 1) {
			return false
		}
	}
	return true
}

// Excess returns the largest ratio of a half-width to its tolerance. It is
// +Inf without an interval or a tolerance.
func (g Goal) Excess(x, half []float64) float64 {
	if half == nil || g.Absolute == nil {
		return math.Inf(1)
	}
	var worst float64
	for i, h := range half {
		if h > 0 && !math.IsInf(g.Absolute[i], 1) {
			worst = max(worst, h/max(g.Absolute[i], g.Relative*math.Abs(x[i])))
		}
	}
	return worst
}

// Interval returns the half-widths of the estimate's intervals, or nil if there
// are none, and the errors that they come from.
func (r *Run) Interval() ([]float64, infer.Errors) {
	e := r.Driver.Errors()
	if e.Withheld != infer.None {
		return nil, e
	}
	half := e.HalfWidths(r.Goal.Level, r.Goal.Absolute != nil)
	// A self-tuning method gives infinite bounds to a coordinate that has no effect.
	someIdle := r.Traits.SelfTuning && !floats.HasNaN(half) && slices.ContainsFunc(half, vec.Finite)
	if vec.FirstNonFinite(half) >= 0 && !someIdle {
		return nil, infer.Errors{Withheld: infer.Flat}
	}
	// The variance of anything narrower has underflowed, and says nothing.
	if least := 1 / convex.Far; floats.Min(half) < least {
		for i, v := range r.Estimate() {
			if v != 0 {
				half[i] = max(half[i], least)
			}
		}
	}
	return half, e
}

// Estimate returns a copy of the estimate.
func (r *Run) Estimate() []float64 {
	v := r.Driver.Estimate()
	x := make([]float64, v.Len())
	vec.Read(x, v)
	return x
}

// The tolerance is tested at marks a few percent apart. They depend on the
// step count alone, so neither watching nor resuming moves the stop.
func spacing(t int) int { return 1 << max(bits.Len(uint(t))-5, 0) }
func mark(t int) int    { return t - t%spacing(t) }

// converged reports whether the tolerance is met, and notes whether it is in sight.
func (r *Run) converged() bool {
	if r.Goal.Absolute == nil {
		return false
	}
	half, e := r.Interval()
	if half == nil {
		return false
	}
	x := r.Estimate()
	if r.Goal.inSight(x, half) && !r.tooBiased(x, e) {
		r.hopeful = r.Driver.Evaluations()
	}
	return r.Goal.Excess(x, half) <= 1
}

// tooBiased reports whether a bias that will not shrink exceeds the tolerance.
// That of a self-tuning method does shrink.
func (r *Run) tooBiased(x []float64, e infer.Errors) bool {
	return !r.Traits.SelfTuning && e.Bias != nil && r.Goal.Excess(x, e.Bias) > 1
}

// stalled says why the tolerance has long been out of sight.
func (r *Run) stalled(step int) error {
	half, e := r.Interval()
	if half == nil {
		return fail.At(fail.ErrStalled, step, "no interval (%s), so the tolerance cannot be met; set MaxEvaluations instead", display.Reason(int(e.Withheld)))
	}
	if i := vec.FirstNonFinite(half); i >= 0 {
		return fail.At(fail.ErrStalled, step, "coordinate %d makes no clear difference; give it an infinite element of Tolerances, or set MaxEvaluations", i)
	}
	if r.tooBiased(r.Estimate(), e) {
		return fail.At(fail.ErrStalled, step, "the bias that Config.Forgetting has under skewed noise exceeds the tolerance; bring it nearer to 1")
	}
	return fail.At(fail.ErrStalled, step, "a coordinate may be zero, so RelTolerance cannot be met; set Tolerance as well")
}
