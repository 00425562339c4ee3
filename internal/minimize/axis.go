package minimize

import (
	"math"

	"github.com/sa/sa/internal/codec"
)

const (
	clearZ = 3 // standard errors at which an effect counts as seen
	// skewZ is the bias, in standard errors, that the outer pair is allowed.
	// Extrapolation removes most of it.
	skewZ     = 4
	maxBlanks = 12 // widenings before the search for a response starts over
)

// axis is what is known along one direction of the basis, whose length is the
// unit. It is probed at 0, ±1/2 and ±1. Half a pair's difference is its odd
// part, and its mean less the centre the even part.
type axis struct {
	outer, inner belief // the even parts

	// Each of these is a slope at the estimate, on the scale of the outer pair.
	wide  belief // precise, but biased if the function is lopsided
	fine  belief // extrapolated to zero width
	skew  belief // the bias of the outer pair
	guard belief // from a far narrower pair

	noise   [readings]float64 // the variance of each reading in one group
	allowed float64           // the skew that noise hides
	blanks  int               // sweeps in a row with no response
	grown   float64           // the last change of width
	limit   float64           // of the width; it relaxes with time

	sums [readings]tally // of the current sweep
}

// The readings of one group of probes.
const (
	outerOdd = iota
	innerOdd
	oddGap // the outer odd part less twice the inner, for their covariance
	outerEven
	innerEven
	middle
	guardOdd
	readings
)

func newAxis() axis {
	a := axis{outer: unknown, inner: unknown, grown: 1, limit: math.Inf(1)}
	a.forgetSlope()
	return a
}

func (a *axis) forgetSlope() { a.wide, a.fine, a.skew, a.guard = unknown, unknown, unknown, unknown }

// add takes the values at 0, 1, −1, 1/2 and −1/2.
func (a *axis) add(v []float64) {
	outer, inner := (v[1]-v[2])/2, (v[3]-v[4])/2
	for k, r := range [...]float64{outer, inner, outer - 2*inner, (v[1]+v[2])/2 - v[0], (v[3]+v[4])/2 - v[0], v[0]} {
		a.sums[k].add(r)
	}
}

func (a *axis) curved() bool { return a.outer.z() > clearZ }

// ratio returns the inner even part over the outer. It is 1/4 for a parabola,
// which is assumed as far as the data allow.
func (a *axis) ratio() float64 {
	if !a.curved() {
		return 0.25
	}
	v := (a.inner.variance + a.outer.variance/16) / square(a.outer.mean)
	return 0.25 + (a.inner.mean/a.outer.mean-0.25)*0.01/(0.01+v)
}

// power returns p where the function rises like |t|^p.
func (a *axis) power() float64 { return -math.Log2(clip(a.ratio(), 1.0/20, 0.5)) }

// stiffness returns the rate at which the outer odd part changes with the
// centre, erring on the high side.
func (a *axis) stiffness() float64 {
	return a.power() * max(math.Abs(a.outer.mean), 2*a.outer.se())
}

// slope removes as much of the bias as has been seen.
func (a *axis) slope() belief {
	w := max(1-square(2/a.skew.z()), 0)
	return belief{a.wide.mean + w*(a.fine.mean-a.wide.mean), square(a.wide.se() + w*(a.fine.se()-a.wide.se()))}
}

// fuseSlopes takes in a sweep's odd parts, which were measured where the slope
// is less by offset.
func (a *axis) fuseSlopes(offset belief, worth float64) {
	n, v := a.sums[outerOdd].n, &a.noise
	m := math.Exp2(a.power() - 1) // brings the inner pair to the outer's scale
	covariance := (v[outerOdd] + 4*v[innerOdd] - v[oddGap]) / 4
	mix := func(outer, inner float64) belief {
		inner *= m
		apart := outer*outer*v[outerOdd] + inner*inner*v[innerOdd]
		return belief{outer*a.sums[outerOdd].mean + inner*a.sums[innerOdd].mean, max(apart+2*outer*inner*covariance, 1e-4*apart, tiny) / n}
	}
	w := clip(m*m*v[innerOdd]/(v[outerOdd]+m*m*v[innerOdd]), 0, 1)
	wide, fine, skew := mix(w, 1-w), mix(-1.0/3, 4.0/3), mix(4.0/3, -4.0/3)
	hidden := min(skew.se()/fine.se(), 1)
	wide.shift(offset.mean, offset.se())
	fine.shift(offset.mean, offset.se())
	a.wide.fuse(wide, worth)
	a.fine.fuse(fine, worth)
	a.skew.fuse(skew, 4*worth)
	a.allowed = skewZ * min(hidden*a.fine.se(), skew.se())
}

// blank reports whether the probes see nothing at all.
func (a *axis) blank() bool {
	return max(math.Abs(a.outer.z()), math.Abs(a.inner.z()), math.Abs(a.wide.z()), math.Abs(a.fine.z())) < clearZ
}

// desire returns the factor by which the width should change.
func (a *axis) desire() float64 {
	if a.blank() {
		// The response may be weak at every width, or show only at a narrow one.
		if a.blanks++; a.blanks%maxBlanks == 0 {
			return math.Pow(3, -maxBlanks-1)
		}
		return 3
	}
	a.blanks = 0
	if a.guard.known() && square(a.guard.mean-a.slope().mean) > 14*(a.guard.variance+a.fine.variance) {
		a.limit = 0.3 // there is finer structure than the probes can see
		a.forgetSlope()
		return 0.3
	}
	// Far from the minimum, a bias that is small beside the slope does no harm.
	allowed := max(a.allowed, 0.1*math.Abs(a.fine.mean+a.skew.mean/4))
	f := clip(math.Cbrt(allowed/max(math.Abs(a.skew.mean), allowed/8)), 1.0/8, 2)
	if excess := math.Abs(a.inner.mean) - 0.6*math.Abs(a.outer.mean); excess > 2*a.inner.se() {
		return min(f, 0.5) // the function levels off within the probes
	}
	if !a.curved() && a.outer.z() > -clearZ && math.Abs(a.skew.z()) < clearZ {
		return 2
	}
	return max(f, min(math.Sqrt(2*clearZ/math.Abs(a.outer.z())), 1))
}

// rescale follows a change of the width by the factor f.
func (a *axis) rescale(f float64) {
	p, change := a.power(), math.Abs(math.Log(f))
	if a.limit /= f; change > 1 {
		a.outer, a.inner = unknown, unknown
		a.forgetSlope()
		return
	}
	a.outer.scale(math.Pow(f, p), 0.3*change)
	a.inner.scale(math.Pow(f, p), 0.3*change)
	a.skew.scale(math.Pow(f, p+1), 0.5*change)
	// Wider probes left their bias in the slopes.
	stale := max(1-f*f, 0) * a.skew.mean / (f * f)
	for _, b := range []*belief{&a.wide, &a.fine, &a.guard} {
		b.scale(math.Pow(f, p-1), 0)
	}
	a.wide.shift(0, stale/2)
	a.fine.shift(0, stale/10)
}

func (a *axis) state(c *codec.Codec) {
	beliefState(c, &a.outer, &a.inner, &a.wide, &a.fine, &a.skew, &a.guard)
	c.Floats(a.noise[:])
	c.Float(&a.allowed, &a.grown, &a.limit)
	c.Count(&a.blanks)
	for k := range a.sums {
		tallyState(c, &a.sums[k])
	}
}
