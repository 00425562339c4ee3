package minimize

import (
	"math"

	"github.com/sa/sa/internal/codec"
)

// tally is the running mean and spread of some values.
type tally struct{ n, mean, squares float64 }

func (t *tally) add(y float64) { t.merge(tally{n: 1, mean: y}) }

func (t *tally) merge(o tally) {
	if o.n == 0 {
		return
	}
	n, gap := t.n+o.n, o.mean-t.mean
	t.squares += o.squares + gap*gap*t.n*o.n/n
	t.mean += gap * o.n / n
	t.n = n
}

// fade keeps a share of the weight of the values so far.
func (t *tally) fade(keep float64) { t.n, t.squares = keep*t.n, keep*t.squares }

func (t *tally) state(c *codec.Codec) { c.Float(&t.n, &t.mean, &t.squares) }

// noise is the pure error: the spread of values repeated at one point, pooled
// over recent epochs.
type noise struct{ squares, df float64 }

// with returns the pool with more replicates in it.
func (n noise) with(t tally) noise { return noise{n.squares + t.squares, n.df + max(t.n-1, 0)} }

func (n *noise) fade(keep float64) { n.squares, n.df = keep*n.squares, keep*n.df }

// outdatedBy reports whether fresh replicates are too close for the pool, which
// was then measured where the function was far higher.
func (n noise) outdatedBy(t tally) bool {
	fresh := noise{}.with(t)
	ratio := fresh.sd() / n.sd()
	return ratio > 0 && ratio < staleNoise && math.Pow(ratio, fresh.df) < staleChance
}

// sd is 0 until two values have differed.
func (n noise) sd() float64 {
	if !(n.df > 0) {
		return 0
	}
	return math.Sqrt(n.squares / n.df)
}

// stdErr returns that of a mean of so many values, raised so that twice it makes
// a 95% interval however few the degrees of freedom.
func (n noise) stdErr(values float64) float64 {
	return n.sd() / math.Sqrt(values) * widen(2, max(n.df, 1)) / 2
}

func (n *noise) state(c *codec.Codec) { c.Float(&n.squares, &n.df) }

// losses counts the evaluations that gave no value.
type losses struct{ lost, all float64 }

func (l *losses) add(lost bool) {
	if l.all++; lost {
		l.lost++
	}
}

// rate is the chance of a loss. Half a loss is added, so that it is never 0.
func (l losses) rate() float64 { return (l.lost + 0.5) / (l.all + 1) }

// exceed reports whether these losses are more than chance, if those are.
func (l losses) exceed(those losses) bool {
	if l.lost == 0 {
		return false
	}
	both := losses{l.lost + those.lost, l.all + those.all}.rate()
	se := math.Sqrt(both * (1 - both) * (1/l.all + 1/(those.all+1)))
	return l.lost/l.all-those.rate() > max(significant*se, tolerableLoss)
}

func (l *losses) state(c *codec.Codec) { c.Float(&l.lost, &l.all) }

// site is a point with the values measured at it.
type site struct {
	x []float64
	tally
}

func (s *site) set(o site) {
	copy(s.x, o.x)
	s.tally = o.tally
}

// above returns by how many standard errors the values at s exceed those at o.
// It is 0 unless both have been measured.
func (s *site) above(o *site, sd float64) float64 {
	if s.n == 0 || o.n == 0 || s.mean == o.mean {
		return 0
	}
	return (s.mean - o.mean) / (sd * math.Sqrt(1/s.n+1/o.n))
}

func (s *site) state(c *codec.Codec) {
	c.Finite(s.x)
	s.tally.state(c)
}

func square(v float64) float64 { return v * v }

func clamp(v, lo, hi float64) float64 { return min(max(v, lo), hi) }

// widen adapts a number of standard errors to an estimate of them that has df
// degrees of freedom. It is the first term of the expansion of Student's
// quantile about the normal one.
func widen(z, df float64) float64 { return z * (1 + (z*z+1)/(4*df)) }
