package minimize

import (
	"math"

	"github.com/sa/sa/internal/codec"
)

// tiny is the least variance, which keeps ratios finite when there is no noise.
const tiny = 1e-300

// belief is an estimated number.
type belief struct{ mean, variance float64 }

var unknown = belief{0, math.Inf(1)}

func (b belief) known() bool { return b.variance < math.Inf(1) }

func (b belief) se() float64 { return math.Sqrt(b.variance) }

// z returns the mean in standard errors.
func (b belief) z() float64 { return b.mean / b.se() }

// fuse takes in a measurement. What came before counts for at most worth such
// measurements, and for nothing if the two contradict each other.
func (b *belief) fuse(o belief, worth float64) {
	prior, gap := max(b.variance, o.variance/worth), o.mean-b.mean
	if !(gap*gap < 16*(prior+o.variance)) || math.IsInf(prior, 1) {
		*b = o
		return
	}
	k := prior / (prior + o.variance)
	*b = belief{b.mean + k*gap, k * o.variance}
}

// shift adds a predicted change that may be off by sd.
func (b *belief) shift(change, sd float64) {
	if *b = (belief{b.mean + change, b.variance + sd*sd}); !b.known() {
		*b = unknown
	}
}

// scale multiplies by a predicted factor, with the relative error rel.
func (b *belief) scale(factor, rel float64) {
	*b = belief{b.mean * factor, max(b.variance*factor*factor*(1+rel), tiny)}
	b.shift(0, rel*b.mean)
}

func beliefState(c *codec.Codec, beliefs ...*belief) {
	for _, b := range beliefs {
		c.Float(&b.mean, &b.variance)
	}
}

// tally holds the mean and the scatter of some numbers.
type tally struct{ n, mean, scatter float64 }

func (t *tally) add(v float64) {
	t.n++
	change := v - t.mean
	t.mean += change / t.n
	t.scatter += change * (v - t.mean)
}

// fade makes the numbers so far count for at most n.
func (t *tally) fade(n float64) {
	if t.n > n {
		t.scatter *= n / t.n
		t.n = n
	}
}

// variance returns that of one number, with df numbers' worth of a prior.
func (t tally) variance(prior, df float64) float64 {
	return (t.scatter + df*prior) / max(max(t.n-1, 0)+df, 1)
}

func tallyState(c *codec.Codec, tallies ...*tally) {
	for _, t := range tallies {
		c.Float(&t.n, &t.mean, &t.scatter)
	}
}

func clip(v, lo, hi float64) float64 {
	if !(v > lo) {
		return lo
	}
	return min(v, hi)
}

func square(v float64) float64 { return v * v }
