package fit

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
)

const (
	// A descent has this many iterations, and so many more for each coordinate,
	// before it is better to measure the curvature afresh.
	baseIterations, iterationsEach = 30, 5

	// levelSlope is the share of its first slope at which a line search is done.
	// It is below 1/e, so that a search down an exponential goes on past Newton's step.
	levelSlope = 0.3

	// undershoot is the share of its first slope that a line search aims for.
	// Short of the minimum, the loss is sure to have fallen.
	undershoot = 0.02

	// A line search extrapolates by a factor between these two. The larger is
	// small enough not to leap from a slope to a distant plateau. It also bounds
	// the first trial, relative to x.
	minGrowth, maxGrowth = 1.5, 8.0

	// margin keeps a trial this share of a bracket away from its ends.
	margin = 0.1

	// maxTrials lets one line search cross fifty decades.
	maxTrials = 60
)

// descent is a run of BFGS on a sample. It moves Fitter.latest.
type descent struct {
	sample   sample
	gradient []float64
	inverse  *mat.Dense // of the Hessian, as far as it is known
	// rescale says that only the shape of inverse is known.
	rescale bool
	// done reports whether the gradient, or the step that it calls for, is small enough.
	done func(gradient, step []float64) bool
}

// step returns the quasi-Newton step for a gradient.
func (d *descent) step(gradient []float64) []float64 {
	step := linalg.Apply(d.inverse, gradient)
	floats.Scale(-1, step)
	return step
}

// descend reports whether it converged.
func (f *Fitter) descend(d *descent) (bool, error) {
	for range baseIterations + iterationsEach*len(f.latest) {
		step := d.step(d.gradient)
		if d.done(d.gradient, step) {
			return true, nil
		}
		x, gradient, err := f.search(d, step)
		if err != nil {
			return false, err
		}
		if floats.Equal(x, f.latest) {
			return false, nil
		}
		d.update(linalg.Sub(x, f.latest), linalg.Sub(gradient, d.gradient))
		f.latest, d.gradient = x, gradient
	}
	return false, nil
}

// update is that of BFGS, for a move s that changed the gradient by y.
func (d *descent) update(s, y []float64) {
	ky := linalg.Apply(d.inverse, y)
	sy, yky := floats.Dot(s, y), floats.Dot(y, ky)
	if !(sy > 0 && yky > 0) {
		return
	}
	if d.rescale {
		d.inverse.Scale(sy/yky, d.inverse)
		floats.Scale(sy/yky, ky)
		yky, d.rescale = sy, false
	}
	d.inverse.Apply(func(i, j int, k float64) float64 {
		return k + s[i]/sy*(s[j]*(1+yky/sy)-ky[j]) - ky[i]*(s[j]/sy)
	}, d.inverse)
}

// trial is a multiple t of the step, with the slope of the loss there.
type trial struct{ t, slope float64 }

// secant returns where the line through two trials has the slope.
func secant(a, b trial, slope float64) float64 {
	return a.t + (b.t-a.t)*(a.slope-slope)/(a.slope-b.slope)
}

// search returns a point along step, and its gradient. There are no values of
// the loss, so it looks for where the slope turns from negative to positive. At
// a kink the slope is never near zero, and the search ends just beyond.
func (f *Fitter) search(d *descent, step []float64) (x, gradient []float64, err error) {
	first := floats.Dot(d.gradient, step)
	falling, rising := trial{0, first}, trial{math.Inf(1), math.Inf(1)}
	var change float64 // bounds that of a convex loss, up to falling.t
	x, gradient = f.latest, d.gradient
	t := 1.0
	if reach := maxGrowth * f.size(f.latest); reach > 0 {
		t = min(t, reach/f.size(step))
	}
	for range maxTrials {
		at := linalg.Along(f.latest, t, step)
		g, err := f.mean(d.sample, at)
		now := trial{t, floats.Dot(g, step)}
		if err != nil && !errors.Is(err, errNonFinite) {
			return nil, nil, err
		}
		if err != nil || math.IsNaN(now.slope) {
			now.slope = math.Inf(1) // too far
		}
		bound, before := change+(t-falling.t)*now.slope, falling
		// Beyond the minimum a level slope may be that of a distant plateau, so the
		// loss must be known to have fallen, unless nothing is left to do.
		level := math.Abs(now.slope) <= -levelSlope*first
		switch {
		case now.slope >= levelSlope*first && bound <= 0, level && d.done(g, d.step(g)):
			return at, g, nil
		case now.slope < 0:
			falling, change, x, gradient = now, bound, at, g
		default:
			rising = now
		}
		switch span := rising.t - falling.t; {
		case !math.IsInf(span, 1):
			t = min(max(secant(falling, rising, undershoot*first), falling.t+margin*span), rising.t-margin*span)
		case now.slope > before.slope:
			t = min(max(secant(before, now, undershoot*first), minGrowth*t), maxGrowth*t)
		default:
			t *= maxGrowth
		}
	}
	return x, gradient, nil
}
