package rootfind

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/legacy/auto"
	"github.com/sa/sa/internal/linalg"
)

func narrowReach(spent int) float64 { return math.Cbrt(1/float64(spent)) / 2 }

// check probes along random directions of equal length in noise units.
func (m *newton) check() {
	p := &m.pool
	t, reach := float64(m.spent), p.reach
	if p.smooth {
		reach = min(reach, narrowReach(m.spent))
	}
	basis := linalg.Mul(p.inverse, m.metric.colour, linalg.Rotation(m.dim, auto.Rand(m.seed, &m.draws)))
	basis.Scale(reach*p.linearity.plan(m.dim, m.spent, p.smooth), basis)
	m.probes.place(m.centre, basis, m.set)
	// A share s of the work loses s + cost/(s·t) of the accuracy.
	share := min(max(min(1+t/1e4, 1.6)*math.Sqrt(p.cost/t), 4*m.poolDoubt()-0.3, 0.005), 0.8)
	repeats := int(share * t / 5 / float64(2*m.dim))
	m.begin(checking, 2*m.dim*min((max(repeats, 4)+3)&^3, maxTask/(2*m.dim)))
}

// checked ends an epoch.
func (m *newton) checked() {
	p := &m.pool
	m.common = m.probes.coupled()
	m.compareSlopes()
	// Narrow probes will do if next to no noise is left in a difference.
	clean := m.probes.leak() < math.Pow(narrowReach(m.spent), 2) && !m.probes.jumpy() && m.search.blanks < maxBlanks
	p.smooth = m.dim > 1 && m.search.style == narrow || clean
	if p.smooth && !m.probes.shifted && m.common {
		// The mean of a narrow pair is as good as an observation at the centre.
		n := float64(m.probes.pairs)
		p.n += n
		blend(p.x, m.centre, n/p.n)
		blend(p.y, m.probes.even, n/p.n)
	}
	bend, d := m.bend(), float64(m.dim)
	p.bent = bend > 0.7 || p.bent && p.linearity.wide
	// The bias of a difference falls as reach² and its noise rises as 1/reach.
	p.reach *= math.Pow(1.2, -1.0/6)
	if !p.smooth && m.poolDoubt() < 0.01*min(d*d, 6) && p.reach > 0.12 {
		p.reach *= 0.9 // there is precision to spare
		p.forget(0.8)
	}
	if bend > 0.2 {
		p.reach *= max(0.15/bend, 0.5)
		p.forget(0.5)
	}
	if !p.linearity.wide && !p.add(m.probes.block(p.smooth), m.metric) || m.poolDoubt() > 1 {
		m.resumeSearch()
		return
	}
	s := m.solve()
	next := linalg.Along(s.x, min(max(1.5-6*m.poolDoubt(), 0), s.n/float64(m.spent/2), p.reach/m.distance(s.x, s.mean)), linalg.Sub(s.x, s.mean))
	if m.metric.noisy < m.dim || s.stray || p.unsettled > 0 {
		next = s.x
	}
	if m.dim > 1 && m.metric.noisy == m.dim {
		next = m.damp(next)
	}
	if s.stray {
		p.trust *= 2
	}
	m.set.Project(next)
	next, _ = m.leash(m.centre, next)
	moved := m.distance(next, m.centre) / max(p.reach, 0.3, 3*math.Sqrt(d/s.n))
	p.forget(0.9 / (1 + moved*moved))
	m.startEpoch(next)
}

// bend returns how far R clearly is from linear at the probes, as the largest
// even part over the typical odd part.
func (m *newton) bend() float64 {
	if m.probes.shifted || m.pool.smooth || m.pool.linearity.wide {
		return 0
	}
	even := linalg.Sub(m.probes.even, m.here.mean)
	floats.Sub(even, m.metric.quietPart(even))
	samples, excess := float64(m.probes.pairs), 1.0
	for i, scatter := range m.probes.evenScatter {
		excess = max(excess, scatter/samples/math.Pow(m.metric.unit(i), 2))
	}
	noise := math.Sqrt(excess/samples + 1/float64(m.here.n*m.pool.chunk))
	odd := linalg.Mul(m.metric.whiten, m.probes.response()).Norm(2) / float64(m.dim)
	return (floats.Norm(m.metric.white(even), math.Inf(1)) - 3*noise) / odd
}

func (m *newton) poolDoubt() float64 {
	return overall(linalg.Sandwich(m.metric.whiten, m.pool.doubt))
}
