package paired

import (
	"math"
	"testing"
)

func TestPeak(t *testing.T) {
	for _, c := range []struct{ slope, curvature, skew, want float64 }{
		{1, 4, 0, 0.25},
		{4, 1, -1, 1}, // not the trough at −4/3, beyond which the cubic rises for ever
		{-4, 1, 1, -1},
		{1, 1, 1, math.Inf(1)},
	} {
		if got := peak(c.slope, c.curvature, c.skew); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
