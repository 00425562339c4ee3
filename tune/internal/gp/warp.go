package gp

import "math"

// warp maps values to the scale on which they are modelled: the logarithm of their
// height above a pole that lies gap below the lowest. A small gap tames large values
// and noise that grows with them, and a large gap changes nothing. The zero
// warp applies none.
type warp struct{ lowest, gap float64 }

// apply is linear below the lowest value, which a later one may undercut.
func (w warp) apply(y float64) float64 {
	const most = 1e100 // keeps squares finite
	if w.gap == 0 {
		return y
	}
	t := min(max((y-w.lowest)/w.gap, -most), most)
	if t < 0 {
		return t
	}
	return math.Log1p(t)
}

// largest bounds a height and a slope, so that they can be added and subtracted.
const largest = 1e300

// height returns how far above the lowest value the warped value z lies.
func (w warp) height(z float64) float64 {
	if z < 0 {
		return max(w.gap*z, -largest)
	}
	return min(w.gap*math.Expm1(z), largest)
}

// slope is the derivative of height.
func (w warp) slope(z float64) float64 { return min(w.gap*math.Exp(max(z, 0)), largest) }
