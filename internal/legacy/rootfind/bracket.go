package rootfind

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/legacy/auto"
)

// In one dimension the search is a noisy bisection, which needs no slope and
// cannot lose a root once it is between two sites of opposite sign. It ends
// when the sites between those two show no sign, and they then seed the pool.

const (
	clearSign = 2.3 // standard errors at which a site has a sign
	firmSign  = 3.5 // and at which it is no longer checked
	maxWidens = 24
)

// bisect records a round and plans the next.
func (m *newton) bisect(values []float64) {
	t := &m.table
	for i, y := range values {
		t.record(t.plan[i%len(t.plan)], y)
	}
	m.planBracket()
}

func (m *newton) planBracket() {
	t := &m.table
	t.plan, t.trial = t.plan[:0], false
	m.search.exact = false
	t.measureNoise(m.centre[0])
	m.metric.sd[0] = t.sd
	lo, hi, ok := m.ends()
	if t.bracketed = ok; !ok {
		m.explore()
	} else if m.narrow(lo, hi) {
		return
	}
	if t.careful {
		t.plan = t.plan[:1]
	}
	t.plan = t.plan[:min(len(t.plan), 4)]
	m.begin(bracketing, min(auto.Octet(max(m.spent/24, 8)), 256))
}

// want plans a visit to x, or to the nearest feasible point.
func (m *newton) want(x float64) {
	p := []float64{min(max(x, -far), far)}
	m.set.Project(p)
	if t := &m.table; !slices.Contains(t.plan, p[0]) {
		t.plan = append(t.plan, p[0])
		_, known := t.find(p[0])
		t.trial = t.trial || !known
	}
}

// atEdge reports whether the set ends at site k, the first or the last.
func (m *newton) atEdge(k int, side float64) bool {
	x := m.table.sites[k].x
	p := []float64{x + side*(math.Abs(x)+m.scale[0])}
	m.set.Project(p)
	return math.Abs(p[0]-x) <= 1e-14*math.Abs(x)
}

// ends returns the neighbouring sites of opposite sign nearest to the centre.
func (m *newton) ends() (lo, hi int, ok bool) {
	t := &m.table
	nearest, first, last := math.Inf(1), -1, -1
	for k, s := range t.sites {
		if math.Abs(t.z(k)) < clearSign {
			continue
		}
		if last < 0 {
			first = k
		} else if (s.mean > 0) != (t.sites[last].mean > 0) && !t.pole(last, k) {
			if gap := max(t.sites[last].x-m.centre[0], m.centre[0]-s.x); gap < nearest {
				nearest, lo, hi, ok = gap, last, k, true
			}
		}
		last = k
	}
	// A root at the very edge of the set has no site beyond it.
	switch end := len(t.sites) - 1; {
	case ok || last < 0:
	case first > 0 && t.sites[0].n >= t.enough(first, first) && m.atEdge(0, -1):
		return 0, first, true
	case last < end && t.sites[end].n >= t.enough(last, last) && m.atEdge(end, 1):
		return last, end, true
	}
	return lo, hi, ok
}

// explore looks for a change of sign.
func (m *newton) explore() {
	t := &m.table
	last := len(t.sites) - 1
	best := t.closest(m.centre[0])
	m.centre[0] = t.sites[best].x
	open := [2]bool{!m.atEdge(0, -1), !m.atEdge(last, 1)}
	switch m.search.reason = infer.Drifting; {
	case m.spent < 64:
		m.search.reason = infer.TooEarly
	case math.Abs(t.z(best)) < clearSign:
		m.search.reason = infer.Flat
	case !open[0] && t.rivals(0, best), !open[1] && t.rivals(last, best):
		if best = 0; open[0] || !open[1] && t.size(last) < t.size(0) {
			best = last
		}
		m.centre[0], m.search.reason = t.sites[best].x, infer.Constrained
	}

	// Sites without a sign come first: the change may be among them.
	exhausted := t.widens >= maxWidens || !open[0] && !open[1]
	level := 4 + 2*t.widens + t.extra
	if t.kinds == 2 && t.low*t.top < 0 {
		level += int(min(4*max(-t.low/t.top, -t.top/t.low), 1e6)) // to show the sign of the commoner answer
	}
	if exhausted {
		level += m.spent / 8
	}
	if m.revisit(0, last, level, clearSign); len(t.plan) > 0 {
		return
	}
	if !exhausted {
		m.widen(open)
	}
	// R may dip through zero around its smallest value.
	if best > 0 && best < last && len(t.sites) < maxSites && (exhausted || !t.rivals(0, best) && !t.rivals(last, best)) {
		m.want((t.sites[best-1].x + t.sites[best].x) / 2)
		m.want((t.sites[best+1].x + t.sites[best].x) / 2)
	}
	if exhausted {
		m.want(t.sites[best].x)
		m.revisit(0, last, math.MaxInt, math.Inf(1))
	}
}

// widen plans a site beyond each open end of the table.
func (m *newton) widen(open [2]bool) {
	t := &m.table
	reach := m.scale[0] * math.Pow(4, float64(t.widens+max(t.widens-6, 0)))
	sides := [2]int{t.turn % 2, 1 - t.turn%2}
	for _, side := range sides {
		if !open[side] {
			continue
		}
		sign := float64(2*side - 1)
		edge := t.sites[side*(len(t.sites)-1)].x
		x := edge + sign*reach
		if sign*x >= sign*t.walls[side] {
			x = (edge + t.walls[side]) / 2
		}
		m.want(x)
	}
	// One side at a time, near a wall, makes for slower growth.
	if t.turn++; !t.careful || t.turn%4 == 0 {
		t.widens++
	}
}

// revisit plans the least sampled of sites lo … hi that have fewer than n
// values and lie within z standard errors of zero.
func (m *newton) revisit(lo, hi, n int, z float64) {
	t := &m.table
	var due []site
	for k := lo; k <= hi; k++ {
		if t.sites[k].n < n && (t.sd > 0 && math.Abs(t.z(k)) < z || math.IsInf(z, 1)) {
			due = append(due, t.sites[k])
		}
	}
	slices.SortStableFunc(due, func(a, b site) int { return cmp.Compare(a.n, b.n) })
	for _, s := range due[:min(len(due), 4)] {
		m.want(s.x)
	}
}

// narrow plans a round between the ends, or reports that the pool took over.
func (m *newton) narrow(lo, hi int) (pooled bool) {
	t := &m.table
	t.careful = false
	a, b := t.sites[lo], t.sites[hi]
	fit := t.line(lo, hi)
	m.centre[0] = min(max(fit.root, a.x), b.x)
	swelling := t.swells(lo, hi)
	if m.search.reason = infer.Drifting; !swelling {
		m.search.reason, m.scale[0] = infer.TooEarly, max((b.x-a.x)/2, 1/far)
	}
	if t.sd == 0 && !swelling {
		m.search.exact, m.search.bound[0] = true, max(m.centre[0]-a.x, b.x-m.centre[0])
		m.pool.inverse.Set(0, 0, 1/fit.slope)
	}

	enough := t.enough(lo, hi)
	m.revisit(lo, lo, enough, firmSign)
	m.revisit(hi, hi, enough, firmSign)
	doubts := len(t.plan)
	// Where R is far above its noise, the chord shows where to look.
	if reach := max(1.2*t.sd/math.Abs(fit.slope), (b.x-a.x)/50); reach < (b.x-a.x)/5 {
		for _, x := range []float64{m.centre[0] - reach, m.centre[0] + reach, (a.x + b.x) / 2} {
			if x > a.x && x < b.x {
				m.want(x)
			}
		}
	} else if m.revisit(lo+1, hi-1, enough, clearSign); len(t.plan) == doubts {
		// Halve the gap next to an end, unless the ends are close in already.
		for _, gap := range [2][2]int{{lo, lo + 1}, {hi, hi - 1}} {
			end, next := t.sites[gap[0]].x, t.sites[gap[1]].x
			if hi-lo < 3 || math.Abs(end-next) > 0.45*(b.x-a.x) || t.size(gap[0]) > 2.5*t.sd && hi-lo < 8 {
				m.want((end + next) / 2)
			}
		}
	}
	if len(t.plan) == 0 && m.seedPool(lo, hi, fit) {
		return true
	}
	if len(t.plan) == 0 {
		m.revisit(lo, hi, math.MaxInt, math.Inf(1))
	}
	return false
}

// seedPool starts the refinement from the sites between the ends.
func (m *newton) seedPool(lo, hi int, fit fit) bool {
	t, p := &m.table, &m.pool
	information := fit.slope * fit.slope * fit.spread / (t.sd * t.sd) // the slope's squared t statistic
	if t.sd == 0 || !(information > 3/resolved) {
		return false
	}
	span := min(math.Abs(fit.slope)*(t.sites[hi].x-t.sites[lo].x)/2, max(t.size(lo), t.sd/2), max(t.size(hi), t.sd/2))
	one := func(v float64) *mat.Dense { return mat.NewDense(1, 1, []float64{v}) }
	width := (t.sites[hi].x - t.sites[lo].x) / 2
	p.reset(one(1/width), min(0.7*span/t.sd, 0.7), 3)
	p.noise.Set(0, 0, t.sd*t.sd)
	m.metric.fit(p.noise)
	rise := fit.slope * width
	if !p.add(block{one(width), one(rise), one(rise * rise / information), fit.spread / (2 * width * width), false}, m.metric) {
		return false
	}
	p.forget(0.5) // the ends are wide apart, so their slope counts for less than its precision
	p.x[0], p.y[0], p.last[0] = m.centre[0], 0, 0
	for _, s := range t.sites[lo+1 : hi] {
		if math.Abs(fit.slope*(s.x-m.centre[0])) > 0.6*p.reach*t.sd {
			continue
		}
		p.n += float64(s.n)
		p.x[0] += (s.x - p.x[0]) * float64(s.n) / p.n
		p.y[0] += (s.mean - p.y[0]) * float64(s.n) / p.n
	}
	a, b := t.sites[lo].x, t.sites[hi].x
	t.fence = [2]float64{a - (b-a)/16, b + (b-a)/16}
	t.extra = min(2*t.extra+8, 1<<24) // should it come back
	m.startEpoch(slices.Clone(m.centre))
	return true
}

// hitWall follows a round in which some site overflowed.
func (m *newton) hitWall() {
	t := &m.table
	if x := t.plan[0]; len(t.plan) > 1 {
		t.careful = true // one at a time, to find which
		t.plan = t.plan[:1]
		return
	} else if x < t.sites[0].x {
		t.walls[0] = x
	} else if x > t.sites[len(t.sites)-1].x {
		t.walls[1] = x
	} else if k, known := t.find(x); !known {
		t.plan[0] = (x + t.sites[k].x) / 2 // a hole in the domain
		return
	}
	t.careful = true
	m.planBracket()
}
