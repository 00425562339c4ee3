package convex

import (
	"math"
	"slices"
)

// mostShrink limits how far one step pulls y towards the centre of a ball, and
// with that the digits that cancel.
const mostShrink = 1 - 0x1p-8

// ascend moves the multipliers by t times their rates, to the maximum of the
// dual function or until one of them is 0. That moves y by −τ·v, where
// τ = t / (weight + t·bend), and the search is over τ.
func (d *dual) ascend(slope float64) error {
	d.bend = 0
	var leaving *constraint
	t := math.Inf(1)
	for _, c := range d.active {
		if c.centre != nil {
			c.rate *= c.curvature // to the units of μ
			d.bend += c.rate
		}
		if c.rate < 0 && c.multiplier/-c.rate < t {
			leaving, t = c, c.multiplier/-c.rate
		}
	}
	for j, y := range d.y {
		d.v[j] = d.push[j] + d.bend*(y-d.x[j])
	}
	limit := math.Inf(1)
	if leaving != nil {
		limit = t / d.weight(t)
	} else if d.bend > 0 {
		limit = 1 / d.bend
		if d.slopeAt(limit, slope) > noise*slope {
			return ErrEmpty // the dual function is unbounded
		}
	}
	if d.bend*limit > mostShrink {
		leaving, limit = nil, mostShrink/d.bend
	}
	tau := d.search(slope, limit)
	switch {
	case math.IsInf(tau, 1):
		return ErrEmpty
	case math.IsNaN(tau):
		return ErrUnresolved
	case leaving == nil || tau < limit:
		leaving, t = nil, tau*d.weight(0)/(1-tau*d.bend)
	}
	for j, v := range d.v {
		d.y[j] -= tau * v
	}
	for _, c := range d.active {
		c.multiplier = max(c.multiplier+t*c.rate, 0)
	}
	if i := slices.Index(d.active, leaving); i >= 0 {
		leaving.active, leaving.multiplier = false, 0
		d.active, d.factored = slices.Delete(d.active, i, i+1), min(d.factored, i)
	}
	return nil
}

// weight returns 1 + Σ μₖ after a step of t.
func (d *dual) weight(t float64) float64 {
	weight := 1.0
	for _, c := range d.active {
		if c.centre != nil {
			weight += max(c.multiplier+t*c.rate, 0)
		}
	}
	return weight
}

// search returns the τ ≤ limit at which the slope falls to 0. The slope is
// piecewise quadratic, with a kink wherever y crosses a bound.
func (d *dual) search(slope, limit float64) float64 {
	kinks := d.kinks[:0]
	for j, v := range d.v {
		for _, bound := range [2]float64{d.lower[j], d.upper[j]} {
			if tau := (d.y[j] - bound) / v; tau > 0 && tau < limit {
				kinks = append(kinks, tau)
			}
		}
	}
	lo, hi, atLo := 0.0, limit, slope
	for len(kinks) > 0 {
		tau := kinks[len(kinks)/2]
		if at := d.slopeAt(tau, slope); at > noise*slope {
			lo, atLo = tau, at
		} else {
			hi = tau
		}
		kinks = slices.DeleteFunc(kinks, func(tau float64) bool { return tau <= lo || tau >= hi })
	}
	var speed float64 // squared, of x between lo and hi
	for j, v := range d.v {
		a, b := (d.y[j]-d.lower[j])/v, (d.y[j]-d.upper[j])/v
		if a <= lo && b >= hi || b <= lo && a >= hi {
			speed += v * v
		}
	}
	if speed == 0 {
		return hi
	}
	// At lo + e the slope is atLo − speed·(left·e − bend·e²/2).
	left, reach := 1-d.bend*lo, atLo/speed
	return min(lo+2*reach/(left+math.Sqrt(max(left*left-2*d.bend*reach, 0))), hi)
}

// slopeAt returns the slope at τ, given that at 0.
func (d *dual) slopeAt(tau, slope float64) float64 {
	for j, x := range d.x {
		move := clamp(d.y[j]-x-tau*d.v[j], d.lower[j]-x, d.upper[j]-x)
		slope += move * (d.push[j] + d.bend*move/2)
	}
	return slope
}
