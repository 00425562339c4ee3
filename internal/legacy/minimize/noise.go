package minimize

import (
	"math"

	"github.com/sa/sa/internal/codec"
)

// noise is what is known about the scatter of the values.
type noise struct {
	home, middle tally   // the epoch's values at x and at the centre
	variance, df float64 // of one value
	change       float64 // the last fall in the variance, as a factor
	common       bool    // shared random numbers cancel much of it
	exact        bool    // differences are as good as free of it
}

func (n *noise) state(c *codec.Codec) {
	tallyState(c, &n.home, &n.middle)
	c.Float(&n.variance, &n.df, &n.change)
	c.Bool(&n.common, &n.exact)
}

// hear updates the variance of a value.
func (n *noise) hear() {
	t, df := n.home, min(n.df, 8+n.df/4)
	if n.middle.n > t.n {
		t = n.middle
	}
	prior := n.variance
	if t.n > 3 && t.scatter > 0 {
		prior = min(prior, 100*t.variance(0, 0)) // it may fall fast along the way
	}
	v := max(t.variance(prior, df), tiny)
	n.variance, n.df, n.change = v, df+t.n-1, min(v/n.variance, 1)
}

// measureNoise sets the variance of each direction's readings.
func (m *dense) measureNoise() {
	var scatter, df, size float64
	for i := range m.axes {
		s := &m.axes[i].sums
		scatter, df = scatter+s[innerOdd].scatter, df+s[innerOdd].n-1
		size = max(size, math.Abs(s[outerOdd].mean), math.Abs(s[outerEven].mean))
	}
	rounding := square(4e-16*m.middle.mean) + tiny
	negligible := square(30*wobbleSize*size) + 100*rounding
	if df > 0 {
		m.exact = scatter/df <= negligible
		m.common = m.variance > negligible && scatter/df < m.variance/2*max(0.5-1/math.Sqrt(df), 1e-4)
	} else {
		m.exact, m.common = m.variance <= negligible, false
	}
	for i := range m.axes {
		a, half := &m.axes[i], m.variance/2
		prior, weight := [readings]float64{half, half, 5 * half}, 4.0
		if m.common {
			prior, weight = a.noise, min(float64(m.passes()-1), 2)
		}
		floor := rounding + square(4*wobbleSize*(math.Abs(a.sums[outerOdd].mean)+math.Abs(a.sums[outerEven].mean)))
		for k := range middle {
			if was := a.noise[k] * m.change; was > 3*prior[k] && !m.common {
				prior[k] = was // the noise grows away from the centre
			}
			if m.exact && m.common {
				weight = 0
			}
			a.noise[k] = max(a.sums[k].variance(prior[k], weight), floor)
		}
		if !m.common {
			centre := m.variance / float64(m.dim)
			a.noise[outerEven], a.noise[innerEven] = max(a.noise[outerOdd], half)+centre, max(a.noise[innerOdd], half)+centre
		}
	}
}
