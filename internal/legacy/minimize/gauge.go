package minimize

import (
	"math"

	"github.com/sa/sa/internal/codec"
)

// gauge holds the light method's running measurements. They are all of a pair
// of probes in a random direction.
type gauge struct {
	rise   tally // the even part
	outer  tally // the same, as the width check predicts it for a parabola
	signal tally // the square of the odd part
	noise  tally // the variance of the odd part
	spread tally // the variance of a value

	level, best tally // the value at the centre, lately and at its lowest

	bent    float64 // the last width check's square over what is allowed
	turns   float64 // times that the width has changed course
	growing bool
	limit   float64 // of the width; it relaxes with time
}

func newGauge() gauge { return gauge{limit: math.Inf(1)} }

// follow adds v to a tally with a memory of n values.
func follow(t *tally, v, n float64) {
	t.fade(n)
	t.add(v)
}

// take reads a round whose fourth pair made the given check.
func (g *gauge) take(v []float64, check int, other float64) {
	var level, signal float64
	for k := range pairs {
		follow(&g.signal, square((v[2*k]-v[2*k+1])/2), 30+3*g.turns)
		signal += square((v[2*k]-v[2*k+1])/2) / pairs
		level += (v[2*k] + v[2*k+1]) / (2 * pairs)
	}
	odd, even, a, b := (v[0]-v[1])/2, (v[0]+v[1])/2, v[2*pairs], v[2*pairs+1]
	switch memory := 8 + g.noise.n/1.02; check {
	case centreCheck:
		if g.common() {
			level = even // it shares its random numbers with the centre
		}
		follow(&g.rise, level-a, min(8+100*g.noise.mean/square(g.rise.mean), 1000))
		follow(&g.level, a, 3)
		if g.noise.n == 0 { // the estimate is still the centre
			g.spread.add(square(a-b) / 2)
			g.noise.add(g.spread.mean/2 + tiny)
		}
	case noiseCheck:
		odd, even = odd-(a-b)/2, even-(a+b)/2
		follow(&g.noise, odd*odd/2+square(4e-16*a)+tiny, memory)
		follow(&g.spread, (even*even+odd*odd)/2, memory)
	default:
		// A cubic part may be lost in the noise, or small beside the slope.
		g.bent = square((a-b)/2-other*odd) / ((2.7+30/square(g.noise.n))*(1+other*other)*g.noise.mean + square(other*other*other-other)*min(signal, g.signal.mean)/300)
		// A function that levels off may look symmetric at any width.
		follow(&g.outer, ((a+b)/2-even)/(other*other-1), g.rise.n)
		o, r := belief{g.outer.mean, g.outer.variance(g.noise.mean, 2) / g.outer.n}, g.risen()
		if k := 0.7 / (other + 1); r.z() > 2 && o.mean+o.se() < k*(r.mean-r.se()) {
			g.bent = max(g.bent, 2)
		}
	}
}

func (g *gauge) common() bool { return g.noise.n > 3 && g.noise.mean < g.spread.mean/8 }

func (g *gauge) risen() belief {
	return belief{g.rise.mean, max(g.rise.variance(g.noise.mean, 2)/max(g.rise.n, 1), tiny)}
}

// stiffness returns the second derivative along a pair, erring on the high side.
func (g *gauge) stiffness() float64 {
	r := g.risen()
	return max(2*(math.Abs(r.mean)+r.se()), math.Sqrt(g.signal.mean)/2)
}

// worsened reports whether the value at the centre has risen far above its best.
func (g *gauge) worsened(dim float64) bool {
	if g.level.n < 3 {
		return false
	}
	if g.best.n == 0 || g.level.mean < g.best.mean {
		g.best = g.level
	}
	return g.level.mean > g.best.mean+10*math.Sqrt(g.spread.mean*dim)+5*g.stiffness()
}

// travelling reports whether the slope stands out from the noise.
func (g *gauge) travelling() bool { return g.signal.mean > g.noise.mean*(3+10/math.Sqrt(g.noise.n)) }

// desire returns the factor by which the widths should change. It is
// Robbins–Monro with Kesten's rule, for the width at which one check in three
// shows a cubic part. Beyond the factor within, the probes leave the region
// that the start and the journey suggest.
func (g *gauge) desire(within float64) float64 {
	g.limit *= 1.02
	noise, rise := g.noise.mean, math.Abs(g.rise.mean)
	step := 0.5 / (1 + g.turns/4)
	if g.signal.mean > 30*noise {
		g.turns = min(g.turns, 12)
	}
	switch {
	case g.bent > 1 && (g.signal.mean > 1.5*noise || math.Abs(g.risen().z()) > 1):
		step = max(-2*step-math.Log(max(g.bent/30, 1))/12, -1.5)
	case g.signal.mean > 100*noise && rise*rise > g.signal.mean/4:
		step = -step / 2 // wider probes would gain nothing
	case within < 1 && rise*rise > 1e6*noise:
		return 1
	}
	if g.growing != (step > 0) {
		g.growing = step > 0
		g.turns++
	}
	return min(math.Exp(step), g.limit)
}

// rescale follows a change of the widths by the factor f.
func (g *gauge) rescale(f float64) {
	if !(f > 0 && f < math.Inf(1)) {
		return
	}
	g.limit /= f
	for _, t := range []*tally{&g.rise, &g.outer} {
		*t = tally{t.n, t.mean * f * f, t.scatter * f * f * f * f}
		t.fade(max(1/(1/t.n+math.Abs(math.Log(f))/2), 1))
	}
	g.signal.fade(1 / (1/g.signal.n + math.Abs(math.Log(f))/20))
	g.signal.mean = max(g.signal.mean-g.noise.mean, 0)*f*f + min(g.signal.mean, g.noise.mean)
}

func (g *gauge) state(c *codec.Codec) {
	tallyState(c, &g.rise, &g.outer, &g.signal, &g.noise, &g.spread, &g.level, &g.best)
	c.Float(&g.bent, &g.turns, &g.limit)
	c.Bool(&g.growing)
}
