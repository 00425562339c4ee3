package minimize

import (
	"math"
	"slices"

	"github.com/sa/sa/internal/codec"
)

// scales learns the widths at which all coordinates add equally to the rise.
// It runs a Kalman filter on the logarithm of each one's share.
type scales struct {
	doubt []float64 // the variance of each logarithm
	// excess pools each share less 1, which is −1 for an idle coordinate.
	excess pool
}

func newScales(dim int) scales {
	return scales{slices.Repeat([]float64{shareDoubt}, dim), newPool(dim)}
}

// update takes an epoch's measurements of the excess, and corrects the widths.
func (s *scales) update(widths, excess []float64, variance float64) {
	s.excess.add(excess, variance)
	for i, e := range excess {
		// Doubt returns when a share is clearly wrong, now or over many epochs.
		doubt := max(s.doubt[i], e*e-square(clearRise)*variance, square(s.excess.mean[i])-lastingExcess*s.excess.variance)
		if e < 0 { // no share is below 0
			doubt = min(doubt, shareDoubt)
		}
		if !(doubt > 0) {
			continue
		}
		k := doubt / (doubt + variance)
		change := k * e
		if change > 0 {
			change = math.Log1p(change)
		}
		change = max(change, -k*negativeCap)
		widths[i] *= math.Exp(-clamp(change/2, -fastestStretch, fastestStretch))
		s.doubt[i] = min((1-k)*doubt+shareRenewal*change*change, shareDoubt)
	}
}

// silent reports whether coordinate i is seen to add next to nothing.
func (s *scales) silent(i int) bool {
	se := math.Sqrt(s.excess.variance)
	return s.excess.mean[i] < -max(1-clearRise*se, significant*se)
}

func (s *scales) state(c *codec.Codec) {
	c.Floats(s.doubt)
	s.excess.state(c)
}
