package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/legacy/auto"
	"github.com/sa/sa/internal/linalg"
)

const maxRungPairs = 4096

// ladder finds, one coordinate at a time, a width at which R responds by about
// a noise unit. Each rung is a round of pairs at one width.
type ladder struct {
	axis, pairs, rungs int
	sweeps             int
	stage              stage
	width              float64
	centre, delta      []float64 // of the rung

	low, high float64   // widths known to be too narrow and too wide; 0 if none
	violent   bool      // high was far too wide
	kept      float64   // the best width so far
	response  []float64 // its odd part
}

type stage int

const (
	seeking stage = iota // any response
	rising               // toward a larger one
	falling              // in case the response has saturated
)

func newLadder(dim int) ladder {
	return ladder{pairs: 1, centre: make([]float64, dim), delta: make([]float64, dim), response: make([]float64, dim)}
}

// startAxis begins the ladder of coordinate i, or ends the phase.
func (m *newton) startAxis(i int) {
	if i == m.dim {
		m.search.scaled = true
		m.probeAxes()
		return
	}
	l := &m.ladder
	l.axis, l.sweeps, m.limit[i] = i, 0, far
	l.pairs = min(auto.Octet(max(int(24*math.Sqrt(float64(m.dim))), m.spent/(64*m.dim))), maxRungPairs)
	if m.metric.noisy == 0 || m.search.exactSlope || m.metric.norm(m.here.mean) > 30 {
		l.pairs = 8
	}
	m.sweep()
}

func (m *newton) sweep() {
	l := &m.ladder
	l.low, l.high, l.rungs = 0, 0, 0
	m.rung(seeking, m.scale[l.axis])
}

func (m *newton) rung(s stage, width float64) {
	l := &m.ladder
	l.stage, l.width = s, min(max(width, 1e-14*math.Abs(m.centre[l.axis]), 1/far), far)
	l.rungs++
	copy(l.centre, m.centre)
	clear(l.delta)
	l.delta[l.axis] = l.width
	m.set.Place(l.centre, l.delta)
	m.begin(scaling, 2*l.pairs)
}

func (m *newton) settle(width float64) {
	m.scale[m.ladder.axis] = width
	m.startAxis(m.ladder.axis + 1)
}

// climb judges a rung.
func (m *newton) climb(values []float64) {
	l := &m.ladder
	odd, size, noise, clearly := m.readRung(values)
	cramped := l.delta[l.axis] < 0.99*l.width
	l.width = max(l.delta[l.axis], 1/far)
	want, most := m.band(m.metric.norm(m.here.mean))
	now, before := m.metric.white(odd), m.metric.white(l.response)
	gain := floats.Dot(now, before) / max(floats.Dot(before, before)-noise, floats.Dot(before, before)/2)
	switch {
	case l.rungs > 40:
		m.settle(l.width)
	case l.stage == falling:
		if gain < 0.45 {
			m.settle(l.kept)
			return
		}
		if l.kept = l.width; floats.Norm(before, 2) < 2*want && gain > 0.8 {
			m.limit[l.axis] = 4 * l.kept
		}
		// A steady guide to the direction, at the size of the latest response.
		floats.Scale(min(gain, 1), l.response)
		if gain*floats.Norm(before, 2) < 3*math.Sqrt(noise/float64(m.dim)) {
			m.settle(l.kept)
			return
		}
		m.rung(falling, l.kept/4)
	case size > 3*most && !clearly && l.rungs > 1:
		m.settle(l.width / min(size/most, 30)) // narrower rungs may have missed a rare response
	case size > 3*most:
		m.overshot(size / most)
	case l.stage == rising && gain < math.Sqrt(l.width/l.kept) && !clearly:
		m.undershot(cramped) // the response was a false alarm
	case l.stage == rising && gain < math.Sqrt(l.width/l.kept):
		m.limit[l.axis] = l.width
		m.rung(falling, l.kept/4)
	case l.stage == rising || clearly:
		copy(l.response, odd)
		l.kept = l.width
		if a := floats.Norm(now, 2); a < want/2 && !cramped {
			m.rung(rising, l.width*min(want/a, 100))
		} else if l.stage == rising {
			m.settle(l.width)
		} else {
			m.rung(falling, l.width/4)
		}
	default:
		m.undershot(cramped)
	}
}

// overshot follows a rung whose response was excess times too large.
func (m *newton) overshot(excess float64) {
	l := &m.ladder
	if l.stage != seeking {
		l.low = l.kept
	}
	l.high, l.violent = l.width, excess > 10
	switch {
	case l.low == 0:
		m.rung(seeking, l.width/min(excess, 1e3))
	case l.high > 3*l.low:
		m.rung(seeking, math.Sqrt(l.low)*math.Sqrt(l.high))
	case l.violent:
		m.settle(l.low)
	default:
		m.settle(l.high)
	}
}

// undershot follows a rung with no clear response.
func (m *newton) undershot(cramped bool) {
	l := &m.ladder
	l.low = l.width
	switch {
	case l.high > 3*l.low:
		m.rung(seeking, math.Sqrt(l.low)*math.Sqrt(l.high))
	case l.high > 0 && l.violent:
		m.settle(l.low)
	case l.high > 0:
		m.settle(l.high)
	case !cramped && l.rungs < 12+2*l.sweeps:
		m.rung(seeking, l.width*math.Pow(4, float64(1+l.rungs/4)))
	case l.sweeps < 3:
		// The response may be weak everywhere, so look harder.
		l.sweeps++
		m.search.reason = infer.Flat
		l.pairs = min(l.pairs*(l.sweeps+1), maxRungPairs)
		m.sweep()
	case cramped:
		m.settle(l.width)
	default:
		m.settle(m.scale[l.axis])
	}
}

// readRung returns a rung's mean odd part, how many noise units the probes
// moved R by, and whether the odd part stands out from its noise.
func (m *newton) readRung(values []float64) (odd []float64, size, noise float64, clearly bool) {
	dim := m.dim
	m.learnUnits(values)
	parts := newSample(dim)
	var moves float64
	for pair := range slices.Chunk(values, 2*dim) {
		plus, minus := linalg.Sub(pair[:dim], m.here.mean), linalg.Sub(pair[dim:], m.here.mean)
		moves += math.Pow(max(m.metric.norm(plus), m.metric.norm(minus)), 2)
		half := linalg.Sub(pair[:dim], pair[dim:])
		floats.Scale(0.5, half)
		parts.add(half)
	}
	a := m.metric.norm(parts.mean)
	noise = linalg.Sandwich(m.metric.whiten, parts.covariance()).Trace() / float64(parts.n)
	if clearly = a*a > noise*(1+8/math.Sqrt(float64(dim))); clearly {
		size = math.Sqrt(a*a - noise)
	}
	// A rare or a symmetric response has no clear mean, but adds to the scatter.
	usual := 5 * math.Sqrt(float64(m.metric.noisy))
	return parts.mean, max(size, math.Sqrt(moves/float64(parts.n))-usual), noise, clearly
}

// learnUnits gives a unit to elements that had neither noise nor a residual,
// and raises one that is mere rounding error beside the others.
func (m *newton) learnUnits(values []float64) {
	moves := make([]float64, m.dim)
	for k, v := range values {
		moves[k%m.dim] = max(moves[k%m.dim], math.Abs(v-m.here.mean[k%m.dim]))
	}
	least := math.Inf(1)
	for i, v := range moves {
		if m.metric.virtual[i] == 0 {
			m.metric.virtual[i] = v
		}
		if v > 0 {
			least = min(least, v/m.metric.unit(i))
		}
	}
	for i, v := range moves {
		m.metric.virtual[i] = max(m.metric.virtual[i], v/max(least, 1e-3)/1e6)
	}
	m.metric.fit(m.here.covariance())
}

func (l *ladder) state(c *codec.Codec) {
	c.Int(&l.axis, 0, len(l.delta)-1)
	c.Int(&l.pairs, 1, maxRungPairs)
	c.Int((*int)(&l.stage), int(seeking), int(falling))
	c.Bool(&l.violent)
	c.Count(&l.rungs, &l.sweeps)
	c.Float(&l.width, &l.low, &l.high, &l.kept)
	c.Floats(l.centre, l.delta, l.response)
}
