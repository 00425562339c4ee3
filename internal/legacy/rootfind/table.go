package rootfind

import (
	"cmp"
	"math"
	"slices"

	"github.com/sa/sa/internal/codec"
)

const maxSites = 96

// site sums up the observations at one point of a scalar problem.
type site struct {
	x, mean, scatter float64
	n                int
}

// table is the state of the scalar search.
type table struct {
	sites []site // in order of x
	sd    float64
	// A yes/no response shows no noise where it is nearly always the same,
	// so the table notes whether it has seen just two values.
	kinds    int
	low, top float64

	plan      []float64 // the sites of the round, which takes them in turn
	bracketed bool
	trial     bool
	careful   bool       // plan one site at a time
	walls     [2]float64 // the nearest points at which R overflowed
	fence     [2]float64 // the bracket that the pool started from, with a margin
	widens    int
	turn      int
	extra     int // samples, beyond the usual, before a site counts as zero
}

func (t *table) find(x float64) (int, bool) {
	return slices.BinarySearchFunc(t.sites, x, func(s site, x float64) int { return cmp.Compare(s.x, x) })
}

func (t *table) record(x, y float64) {
	switch {
	case t.kinds == 0:
		t.kinds, t.low, t.top = 1, y, y
	case y != t.low && y != t.top:
		t.kinds, t.low, t.top = min(t.kinds+1, 3), min(t.low, y), max(t.top, y)
	}
	t.merge(site{x: x, mean: y, n: 1})
}

func (t *table) merge(o site) {
	x := o.x
	k, known := t.find(x)
	if !known {
		if len(t.sites) == maxSites { // drop a site from the far side
			drop := 1
			if k < maxSites/2 {
				drop = maxSites - 2
			}
			t.sites = slices.Delete(t.sites, drop, drop+1)
			k, _ = t.find(x)
		}
		t.sites = slices.Insert(t.sites, k, site{x: x})
	}
	s := &t.sites[k]
	s.n += o.n
	change := float64(o.n) * (o.mean - s.mean)
	s.mean += change / float64(s.n)
	s.scatter += o.scatter + change*(o.mean-s.mean)
}

// measureNoise pools the scatter of the sites nearest to x.
func (t *table) measureNoise(x float64) {
	k, _ := t.find(x)
	var scatter, df float64
	for reach := 2; df < 12 && reach < 2*maxSites; reach *= 2 {
		scatter, df = 0, 0
		for _, s := range t.sites[max(k-reach, 0):min(k+reach, len(t.sites))] {
			scatter += s.scatter
			df += float64(s.n - 1)
		}
	}
	if t.sd = math.Sqrt(scatter / max(df, 1)); t.kinds == 2 && t.low*t.top < 0 {
		t.sd = math.Sqrt(-t.low * t.top) // that of two values with mean zero
	}
}

func (t *table) size(k int) float64 { return math.Abs(t.sites[k].mean) }

func (t *table) stdErr(k int) float64 { return t.sd / math.Sqrt(float64(t.sites[k].n)) }

// z returns the mean of site k in standard errors.
func (t *table) z(k int) float64 {
	if t.sites[k].mean == 0 {
		return 0
	}
	return t.sites[k].mean / t.stdErr(k)
}

// rivals reports whether R may be as small at site k as at site best.
func (t *table) rivals(k, best int) bool {
	return t.size(k) <= t.size(best)+3*math.Hypot(t.stdErr(k), t.stdErr(best))
}

// closest returns the site nearest to x among those where R seems smallest.
func (t *table) closest(x float64) int {
	best := 0
	for k := range t.sites {
		if t.size(k)+2*t.stdErr(k) < t.size(best)+2*t.stdErr(best) {
			best = k
		}
	}
	choice := best
	for k, s := range t.sites {
		if t.rivals(k, best) && math.Abs(s.x-x) < math.Abs(t.sites[choice].x-x) {
			choice = k
		}
	}
	return choice
}

// enough returns the samples after which a site without a sign counts as near
// the root: enough to show the sign of the weaker of R's two sides.
func (t *table) enough(lo, hi int) int {
	var left, right float64
	for k := range t.sites {
		size := t.size(k)
		if math.Abs(t.z(k)) < clearSign {
			continue
		}
		if k <= lo {
			left = max(left, size)
		}
		if k >= hi {
			right = max(right, size)
		}
	}
	weaker := min(left, right)
	if weaker == 0 {
		weaker = max(left, right)
	}
	return t.extra + int(min(max(8*t.sd*t.sd/(weaker*weaker+1/far/far), 14), 1e8))
}

// swells reports whether R grows toward the change of sign between two sites
// from every side that has been seen, as it does at a pole.
func (t *table) swells(lo, hi int) (seen bool) {
	width := t.sites[hi].x - t.sites[lo].x
	before, _ := t.find(t.sites[lo].x - width)
	after, _ := t.find(t.sites[hi].x + width)
	for _, side := range [2][2]int{{lo, before - 1}, {hi, after}} {
		if end, outer := side[0], side[1]; outer >= 0 && outer < len(t.sites) {
			if seen = t.size(end) > 1.2*t.size(outer); !seen {
				return false
			}
		}
	}
	return seen
}

// pole reports whether R still swells when the sites are too close to hide a root.
func (t *table) pole(lo, hi int) bool {
	a, b := t.sites[lo].x, t.sites[hi].x
	return b-a < 1e-12*math.Abs(a) && t.swells(lo, hi)
}

// fit is a straight line through some sites.
type fit struct {
	root, slope float64
	spread      float64 // Σ(x − x̄)²
}

func (t *table) line(lo, hi int) fit {
	var n, x, y, xy float64
	var f fit
	for _, s := range t.sites[lo : hi+1] {
		w := float64(s.n)
		n += w
		dx := s.x - t.sites[lo].x - x
		x += dx * w / n
		y += (s.mean - y) * w / n
		xy += w * dx * (s.mean - y)
		f.spread += w * dx * (s.x - t.sites[lo].x - x)
	}
	f.slope = xy / f.spread
	if f.root = t.sites[lo].x + x - y/f.slope; math.IsNaN(f.root) {
		f.root = (t.sites[lo].x + t.sites[hi].x) / 2
	}
	return f
}

func (t *table) state(c *codec.Codec) {
	sites, plan := len(t.sites), len(t.plan)
	c.Int(&sites, 0, maxSites)
	c.Int(&plan, 0, 4)
	t.sites, t.plan = slices.Grow(t.sites[:0], sites)[:sites], slices.Grow(t.plan[:0], plan)[:plan]
	for k := range t.sites {
		s := &t.sites[k]
		c.Float(&s.x, &s.mean, &s.scatter)
		c.Int(&s.n, 1, math.MaxInt)
	}
	c.Finite(t.plan)
	c.Floats(t.walls[:], t.fence[:])
	c.Float(&t.sd, &t.low, &t.top)
	c.Count(&t.kinds, &t.widens, &t.turn, &t.extra)
	c.Bool(&t.bracketed, &t.trial, &t.careful)
}
