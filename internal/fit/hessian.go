package fit

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
)

const (
	// hessianRows rows give the Hessian to about 1%. probeRows are enough to
	// choose the widths of its differences.
	hessianRows = 20_000
	probeRows   = 1000

	// minProbe is the shortest probe, relative to x. It is near the root of the
	// rounding error, as usual for a forward difference.
	minProbe = 1e-7

	// A probe with the response faint has changed the gradients by a tenth. At the
	// share narrow of its length, a smooth gradient is as good as linear.
	faint  = 0.01
	narrow = 1e-3

	// noCurvature is the share of the largest curvature that stands in for none.
	noCurvature = 1e-15

	// Where the gradient jumps, a probe aims for a response of bandwidth over the
	// cube root of the effective number of rows. For a median that is about Hall
	// and Sheather's bandwidth. The aim is at most maxJumping of the response to a
	// probe so distant that every row jumps.
	bandwidth  = 7.0
	maxJumping = 0.7
	distant    = 1e12
)

// curvature is a measurement of the Hessian.
type curvature struct {
	axes    *mat.Dense
	hessian *mat.Dense // between the axes
	// jumps says that the gradient jumps, so that this is the Hessian of a
	// smoothed loss.
	jumps bool
}

// inverse returns that of the Hessian, in the user's coordinates. A direction
// with no curvature gets a very long step, which the line search cuts back.
func (c curvature) inverse() *mat.Dense {
	h := mat.DenseCopyOf(c.hessian)
	least := noCurvature * mat.Norm(h, math.Inf(1))
	for k := range h.RawMatrix().Rows {
		h.Set(k, k, h.At(k, k)+least)
	}
	return linalg.Sandwich(c.axes, decompose(h).inverse())
}

// measure returns the curvature at x, from differences along the axes. It takes
// them on a sample if quick is set, or if the gradient jumps.
func (f *Fitter) measure(pool *reservoir, axes *mat.Dense, quick bool) (curvature, error) {
	mixture := make([]float64, len(f.x))
	for k := range mixture {
		mixture[k] = pool.rng.NormFloat64()
	}
	c, few, many := curvature{axes: axes}, pool.draw(probeRows), pool.draw(hessianRows)
	p, err := f.newProbe(few, linalg.Apply(axes, mixture))
	if err != nil {
		return c, err
	}
	shortest := minProbe * max(f.size(f.x), absent)
	distance, err := p.widen(shortest, faint)
	if err != nil {
		return c, err
	}
	c.jumps, err = p.jumps(distance)
	if !quick && !c.jumps {
		many = stratified(f.Rows, f.Rows, 0)
	}
	switch {
	case err != nil:
	case c.jumps:
		c.hessian, err = f.kernelHessian(few, many, axes, distance)
	default:
		c.hessian, err = f.smoothHessian(many, axes, max(narrow*distance, shortest))
	}
	return c, err
}

// smoothHessian takes forward differences over the distance.
func (f *Fitter) smoothHessian(s sample, axes *mat.Dense, distance float64) (*mat.Dense, error) {
	centre, err := f.mean(s, f.x)
	if err != nil {
		return nil, err
	}
	half := linalg.New(len(f.x))
	for k := range f.x {
		v := mat.Col(nil, k, axes)
		width := distance / f.size(v)
		above, err := f.mean(s, linalg.Along(f.x, width, v))
		if err != nil {
			return nil, err
		}
		floats.ScaleTo(half.RawRowView(k), 0.5/width, linalg.Apply(axes.T(), linalg.Sub(above, centre)))
	}
	var hessian mat.Dense
	hessian.Add(half, half.T())
	return &hessian, nil
}

// kernelHessian serves a gradient that jumps, as that of a quantile does. Its
// probes grow from the distance until many rows jump.
//
// A gradient jumps at right angles to the kink that it crosses. So the jump Δ of
// a row gives the shape Δ·Δᵀ of its curvature, and the chance that the probes
// had of crossing that kink gives the size. Unlike a plain difference, the
// result is never indefinite by chance.
func (f *Fitter) kernelHessian(few, many sample, axes *mat.Dense, distance float64) (*mat.Dense, error) {
	widths := make([]float64, len(f.x))
	for k := range widths {
		var err error
		widths[k], err = f.kernelWidth(few, mat.Col(nil, k, axes), distance)
		if err != nil {
			return nil, err
		}
	}
	hessian := linalg.New(len(f.x))
	for k, width := range widths {
		v := mat.Col(nil, k, axes)
		err := f.sweep(many, func(b block) {
			for i, w := range b.weights {
				below, above := b.at[0].RawRowView(i), b.at[1].RawRowView(i)
				if floats.Equal(below, above) {
					continue
				}
				jump := linalg.Apply(axes.T(), linalg.Sub(above, below))
				reach := 2 * floats.Norm(floats.MulTo(make([]float64, len(jump)), jump, widths), 1)
				linalg.AddOuter(hessian, math.Copysign(w/reach, jump[k]), jump)
			}
		}, linalg.Along(f.x, -width, v), linalg.Along(f.x, width, v))
		if err != nil {
			return nil, err
		}
	}
	return hessian, nil
}

// kernelWidth returns the multiple of v to probe with. It is at least the distance.
func (f *Fitter) kernelWidth(s sample, v []float64, distance float64) (float64, error) {
	p, err := f.newProbe(s, v)
	if err != nil {
		return 0, err
	}
	most, err := p.response(-distant*distance, distant*distance)
	aim := bandwidth / math.Cbrt(p.rows)
	if err == nil {
		// A fit rests on as many kinks as it has coordinates. Their rows jump however
		// narrow the probe, and say nothing of the density.
		resting := most * float64(len(v)) / float64(f.Rows)
		aim = min(resting+aim, maxJumping*most)
	} else if !errors.Is(err, errNonFinite) {
		return 0, err
	}
	distance, err = p.widen(distance, aim)
	return distance / f.size(v), err
}
