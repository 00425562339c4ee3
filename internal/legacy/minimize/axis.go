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

	// Slopes at the estimate. The wide one changes with x at the rate
	// stiffness, and the others at the rate bend.
	wide  belief // precise, but biased if the function is lopsided
	fine  belief // extrapolated to zero width
	skew  belief // less the fine slope at the point where the wide one vanishes
	guard belief // from a far narrower pair

	noise    [readings]float64 // the variance of each reading in one group
	allowed  float64           // the skew that noise hides
	lopsided float64           // the width, over the least since skew was last seen; 0 if it never was
	blanks   int               // sweeps in a row with no response
	stretch  float64           // how much the width has grown during them
	turns    float64           // times that the width has changed course since x last went far
	widening bool              // its present course
	grown    float64           // the last change of width
	limit    float64           // of the width; it relaxes with time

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
	a := axis{outer: unknown, inner: unknown, stretch: 1, grown: 1, limit: math.Inf(1)}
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

// quadratic returns the coefficient of t² in the quartic through the probes.
func (a *axis) quadratic() belief {
	return belief{(16*a.inner.mean - a.outer.mean) / 3, (256*a.inner.variance + a.outer.variance) / 9}
}

// bend returns the second derivative at the centre, erring on the high side.
// It is less than the stiffness where the function is steeper than a parabola.
func (a *axis) bend() float64 {
	if a.ratio() >= 0.25 {
		return a.stiffness()
	}
	return clip(2*max(a.outer.mean*(16*a.ratio()-1)/3, a.quadratic().se()), a.stiffness()/1e4, a.stiffness())
}

// steepening returns the stiffness over the bend.
func (a *axis) steepening() float64 { return a.stiffness() / a.bend() }

// unseen returns the bias that extrapolation may leave, as a part of the skew.
// It is small for a polynomial, and large for a kink.
func (a *axis) unseen() float64 {
	if a.lopsided == 0 {
		return 0.15
	}
	return clip(10*(1.95-a.power()), 0.15, 3.5)
}

// quintic returns the bias that a fifth-order term leaves in the fine slope, if
// that term is to the third what the fourth is to the second.
func (a *axis) quintic() float64 {
	if !a.curved() {
		return 0
	}
	return max(math.Abs(a.wide.mean-a.fine.mean)-a.fine.se(), 0) * max(1-a.bend()/2/a.outer.mean, 0) / 4
}

// level reports whether the function stops rising within the probes.
func (a *axis) level(ratio float64) bool {
	return math.Abs(a.inner.mean)-ratio*math.Abs(a.outer.mean) > 2*a.inner.se()
}

// slope returns the fine slope if the wide one is seen to be biased, and
// otherwise the wide one on the same scale.
func (a *axis) slope() belief {
	k := 1 / a.steepening()
	w := max(1-square((2.5-1.3*k)/a.skew.z()), 0)
	if a.lopsided > 0 {
		w = 1
	}
	if !a.curved() {
		w = 0 // there is no minimum in sight to extrapolate to
	}
	return belief{w*a.fine.mean + (1-w)*k*a.wide.mean, square(w*a.fine.se() + (1-w)*k*a.wide.se())}
}

// fuseSlopes takes in a sweep's odd parts, which were measured where the slope
// is less by offset.
func (a *axis) fuseSlopes(offset belief, worth float64) {
	n, v := a.sums[outerOdd].n, &a.noise
	covariance := (v[outerOdd] + 4*v[innerOdd] - v[oddGap]) / 4
	mix := func(outer, inner float64) belief {
		apart := outer*outer*v[outerOdd] + inner*inner*v[innerOdd]
		return belief{outer*a.sums[outerOdd].mean + inner*a.sums[innerOdd].mean, max(apart+2*outer*inner*covariance, 1e-4*apart, tiny) / n}
	}
	m, k := math.Exp2(a.power()-1), a.steepening() // m brings the inner pair to the outer's scale
	w := clip(m*m*v[innerOdd]/(v[outerOdd]+m*m*v[innerOdd]), 0, 1)
	if m > 3 {
		w = 1
	}
	inner := min(m, 2) * 4 / 3
	wide, fine, skew := mix(w, (1-w)*m), mix(-1.0/3, inner), mix(1/k+1.0/3, -inner)
	if weight := clip(2*(a.power()-2), 0, 1); weight > 0 && fine.z()*math.Copysign(1, wide.mean) > -1.5 {
		// The cubic and quartic terms add to the slope on the way to the wide root.
		r, cubic := clip(-a.sums[outerOdd].mean/a.stiffness(), -0.5, 0.5), a.sums[outerOdd].mean-fine.mean
		higher := weight * r * r * (3*cubic + 4*r*(a.outer.mean-a.bend()/2))
		skew.shift(-higher, math.Hypot(higher/3, 2*r*weight*a.quadratic().se()))
	}
	hidden := min(skew.se()/fine.se(), 1)
	wide.shift(k*offset.mean, k*offset.se())
	fine.shift(offset.mean, offset.se())
	a.wide.fuse(wide, worth)
	a.fine.fuse(fine, worth)
	a.skew.fuse(skew, 4*worth)
	a.allowed = clip(2/a.unseen(), 2.5, skewZ) * min(hidden*a.fine.se(), 1.5*a.skew.se())
	if math.Abs(a.skew.z()) > 3.5 {
		a.lopsided = 1
	} else if k > 1.3 && math.Abs(a.skew.z()) < 2 && math.Abs(a.wide.mean/k-a.fine.mean) > 3*(math.Abs(a.skew.mean)+a.fine.se()/2) {
		a.lopsided = 0 // the two slopes differ only because x is off the centre of a steep bowl
	}
}

// blank reports whether the probes see nothing at all.
func (a *axis) blank() bool {
	return max(math.Abs(a.outer.z()), math.Abs(a.inner.z()), math.Abs(a.wide.z()), math.Abs(a.fine.z())) < clearZ
}

// terraced reports whether the inner pair saw no change at all.
func (a *axis) terraced() bool {
	return a.sums[innerOdd] == tally{n: a.sums[middle].n} && a.sums[innerEven].mean == 0
}

// exact reports whether the noise is nothing beside the response.
func (a *axis) exact() bool {
	return a.noise[outerOdd] < square(100*wobbleSize*(math.Abs(a.outer.mean)+math.Abs(a.wide.mean)))
}

func (a *axis) state(c *codec.Codec) {
	beliefState(c, &a.outer, &a.inner, &a.wide, &a.fine, &a.skew, &a.guard)
	c.Floats(a.noise[:])
	c.Float(&a.allowed, &a.turns, &a.lopsided, &a.stretch, &a.grown, &a.limit)
	c.Count(&a.blanks)
	c.Bool(&a.widening)
	for k := range a.sums {
		tallyState(c, &a.sums[k])
	}
}
