package rootfind

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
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
	// restart forgets everything, and takes a window with these widths.
	restart(widths []float64)
	// scale changes the size of the whole window.
	scale(factor float64, x []float64)

	// distance returns the length of dx in windows.
	distance(dx []float64) float64
	// respond returns the Jacobian times dx.
	respond(dx []float64) []float64
	// newton returns rate·K·y, cut to limit windows, and its length in windows.
	newton(y []float64, rate, limit float64) (move []float64, length float64)
	// reaction returns the residual at the model's point of rest, given y at x.
	// It is zero unless a constraint binds.
	reaction(x, y []float64) []float64
	// bound returns the most that each value responds to moves of these sizes.
	bound(moves []float64) []float64

	// blur returns the relative error of the Jacobian.
	blur() float64
	// coordinateBlurs returns that error as it bears on each coordinate. It is +Inf
	// for one that R is not clearly seen to depend on.
	coordinateBlurs() []float64
	// monotone reports whether R clearly increases or decreases along the probes,
	// and in the coordinates that the move dx changes.
	monotone(dx []float64) bool
	// sign returns +1 or −1 if R likely increases or decreases, and otherwise 0.
	sign() float64
	// doubtSign drops the evidence for both.
	doubtSign()
	// cancels reports whether shared random numbers remove most noise.
	cancels() bool
	widths() []float64
	gain() mat.Matrix
	name() string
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
	return min(w, maxWidth)
}

// reading is what is known of the response along one direction of the window,
// in units of the noise.
type reading struct {
	response, doubt float64 // its size, and the variance of that
	harmless        bool    // it is linear, and swamps no other
	residual        float64 // the part of the residual that the direction must remove
	spread          float64 // the mean absolute deviation of the noise
}

// factor returns the change of width that brings the response toward what is
// wanted: enough to be seen, and to span the next steps. It acts only on what is
// known, since a response that has saturated looks like one too weak to see.
func (r reading) factor() float64 {
	wanted, most := dither*r.spread, slowGrowth
	if r.doubt < square(enoughBlur*r.response) {
		most = 1
	}
	if far := span * r.residual; far > wanted {
		wanted, most = far, fastGrowth
	}
	factor := math.Sqrt((square(wanted) + r.doubt) / (square(r.response) + r.doubt))
	switch {
	case factor > 1:
		return min(factor, most)
	case factor < 1 && !r.harmless:
		return max(math.Pow(factor, shrinkPower), maxShrink)
	}
	return 1
}
