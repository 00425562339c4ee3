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
	return series(&w.c, float64(t-w.anchor)*w.inverse)
}

// Fill sets dst[i] = (t+i)^p.
func (w *Power) Fill(dst []float64, t int) {
	for len(dst) > 0 {
		w.At(t)
		n, c := min(len(dst), int(w.span)-(t-w.anchor)), &w.c
		if useAVX2 && n >= 4 {
			n &^= 3
			seriesAVX2(&dst[0], n, c, float64(t-w.anchor), w.inverse)
		} else {
			for i := range dst[:n] {
				dst[i] = series(c, float64(t+i-w.anchor)*w.inverse)
			}
		}
		dst, t = dst[n:], t+n
	}
}

func series(c *[7]float64, u float64) float64 {
	v := u * u
	low, middle, high := c[1]+float64(u*c[2]), c[3]+float64(u*c[4]), c[5]+float64(u*c[6])
	return c[0] + (float64(u*low) + float64(v*u*(middle+float64(v*high))))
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
