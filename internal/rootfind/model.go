package rootfind

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/space"
)

// model is a linear model of R, with the window in which it is trusted.
type model interface {
	// directions returns the number of pairs of probes in a review.
	directions() int
	// offsets returns that many, at a fraction of the window.
	offsets(radius float64, rng *rand.Rand) [][]float64
	// learn updates the Jacobian and the gain from probes around x, which may
	// have shared their random numbers.
	learn(pairs []pair, n *noise, x []float64, shared bool)
	// resize fits the window to what was learned, and to a residual whose
	// whitened elements have this variance.
	resize(x, residual []float64, variance float64, n *noise)
	// scale changes the size of the whole window.
	scale(factor float64, x []float64)

	// respond returns the Jacobian times dx.
	respond(dx []float64) []float64
	// newton returns rate·K·y, cut to limit windows, and its length in windows.
	newton(y []float64, rate, limit float64) (move []float64, length float64)
	// solve returns K·y.
	solve(y []float64) []float64
	// own returns the slope of equation i in its own coordinate, and how far that
	// can move by itself within the window.
	own(i int) (slope, chord float64)
	// orientation returns the sign of the Jacobian's determinant, or 0 if that is not kept.
	orientation() float64
	// reaction returns the residual at the model's point of rest, given y at x.
	// It is zero unless a constraint binds.
	reaction(x, y []float64) []float64
	// bound returns the most that each value responds to moves of these sizes.
	bound(moves []float64) []float64

	// slopeError returns the relative error of the Jacobian.
	slopeError() float64
	// coordinateErrors returns that error as it bears on each coordinate. It is +Inf
	// for one that R is not clearly seen to depend on.
	coordinateErrors() []float64
	// widths returns how far the window reaches along each coordinate.
	widths() []float64
	// describe sets Method, Common and Gain.
	describe(f *auto.Findings)
	state(c *codec.Codec)
}

// limitWidth keeps a width of coordinate i clear of rounding and overflow, and
// within a box.
func limitWidth(w float64, x []float64, i int, set *convex.Set) float64 {
	if set != nil && set.IsBox() {
		w = min(w, boxShare*(set.Upper[i]-set.Lower[i]))
	}
	if least := max(minWidth*math.Abs(x[i]), 1/convex.Far); !(w > least) {
		return least
	}
	return min(w, space.MaxWidth)
}

// relativeError returns that of a response, which is maxError if it is unknown.
func relativeError(variance, response float64) float64 {
	return cmp.Or(clamp(math.Sqrt(variance)/response, maxError), maxError)
}

// reading is what is known of the response along one direction of the window,
// in units of the noise.
type reading struct {
	response, variance float64 // its size, and the variance of that
	residual           float64 // the part of the residual that the direction must remove
	spread             float64 // the mean absolute deviation of the noise
}

// factor returns the change of width that brings the response toward what is
// wanted: enough to be seen, and to span the next steps. It acts only on what is
// known, since a response that has saturated looks like one too weak to see.
func (r reading) factor() float64 {
	wanted, most := dither*r.spread, slowGrowth
	if far := span * r.residual; far > wanted {
		wanted, most = far, fastGrowth
	}
	factor := math.Sqrt((square(wanted) + caution*r.variance) / (square(r.response) + caution*r.variance))
	if factor < 1 {
		return max(math.Pow(factor, shrinkPower), maxShrink)
	}
	return max(clamp(factor, most), 1)
}
