package kernel

import (
	"math"
	"math/bits"
)

// Power computes t^p for a slowly changing integer t, several times faster
// than math.Pow and as accurately. It calls math.Pow at an anchor, which is t
// with all but its top nine bits cleared, and covers the rest with a binomial
// series. The value depends on t alone, never on earlier calls.
type Power struct {
	p       float64
	anchor  int
	span    uint // the series serves t in [anchor, anchor+span)
	inverse float64
	c       [7]float64 // anchor^p times the binomial coefficients
}

// NewPower returns the function t^p.
func NewPower(p float64) Power { return Power{p: p} }

// At returns t^p for t ≥ 1.
func (w *Power) At(t int) float64 {
	if uint(t-w.anchor) >= w.span {
		w.move(t)
	}
	c := &w.c
	u := float64(t-w.anchor) * w.inverse
	v := u * u
	return c[0] + (u*(c[1]+u*c[2]) + v*u*((c[3]+u*c[4])+v*(c[5]+u*c[6])))
}

func (w *Power) move(t int) {
	low := max(bits.Len(uint(t))-9, 0)
	if w.p < -2 || w.p > 6 {
		low = 0 // seven terms would not reach full precision
	}
	w.anchor, w.span = t>>low<<low, 1<<low
	w.inverse = 1 / float64(w.anchor)
	w.c = [7]float64{math.Pow(float64(w.anchor), w.p)}
	for k := 1; k < len(w.c) && low > 0; k++ {
		w.c[k] = w.c[k-1] * (w.p - float64(k-1)) / float64(k)
	}
}
