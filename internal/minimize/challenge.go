package minimize

import "slices"

// This file lets a single point overrule the model, as the poll step of a direct
// search does. That is the way down a staircase, the way out of a region that
// cannot be evaluated, and the way to a good point of the user's history.

// consider takes the value y of a point x that is not the centre.
func (m *Method) consider(x []float64, y float64, role int) {
	point := site{x, tally{n: 1, mean: y}}
	switch {
	case m.startFails():
		m.adopt(point, 1, "the start cannot be evaluated")
	case m.limits.any(): // a lower merit may be bought by breaking a limit
	case role == challenge:
		// This value is a fresh one, so it was not picked for its luck.
		if m.beats(point, &m.centre) && m.beats(point, &m.incumbent) {
			m.adopt(point, m.leap, "a point did better than the model")
		}
	case m.best.n == 0 || y < m.best.mean:
		m.best.set(point)
	}
}

// nominate makes the epoch's best point a challenger, to be measured again, if
// it is clearly lower than the model can explain.
func (m *Method) nominate(f *fit) {
	goal := m.incumbent
	if f != nil {
		goal.mean -= f.explained
	}
	if goal.above(&m.best, m.noise.between.sd()) > clearRise {
		// A drop that is small beside the rise is the floor of a valley, not a stair.
		if m.leap = 1; f == nil || m.incumbent.mean-m.best.mean > stairHeight*f.rise.value {
			m.leap = leapGrowth
		}
		m.challenger.set(m.best)
	}
	m.best.tally = tally{}
}

func (m *Method) beats(point site, other *site) bool {
	pure := m.noise.between
	return other.n == 0 || other.above(&point, pure.sd()) > widen(clearRise, max(pure.df, 1))
}

// adopt makes the point the incumbent, and starts afresh from there.
func (m *Method) adopt(point site, factor float64, why string) {
	beatsStart := slices.Equal(m.incumbent.x, m.control.x)
	m.incumbent.set(point)
	m.space.set.Project(m.incumbent.x) // the user's history may lie anywhere
	if beatsStart {
		m.control = newControl(m.incumbent.x, m.control.active)
	}
	m.restart(factor, why)
}

// startFails reports whether no centre has had a value, in several tries.
func (m *Method) startFails() bool {
	return m.incumbent.n == 0 && m.centre.n == 0 && m.misses >= firstReplicates
}

// stalls counts the epochs since the last success in which the model missed and
// offered no step. A window on a staircase settles like that at the size of one
// stair, and only a much wider one sees the slope.
type stalls int

// add takes an epoch, and reports whether it is time to try a wider window.
func (s *stalls) add(f *fit, succeeded bool) bool {
	switch {
	case succeeded || f != nil && f.estimate != nil:
		*s = 0
	case f == nil || f.trusted:
	// Where a bowl is seen, a slight misfit is likelier to be uneven noise.
	case f.misfit > strainLimit || f.misfit > 1 && !f.visible():
		*s++
	}
	if *s < stallLimit {
		return false
	}
	*s = 0
	return true
}

// warmStart begins from what the user's history shows. The user's start becomes
// a challenger, in case the history misleads.
func (m *Method) warmStart() {
	if m.model.warm(m.centre.x, evidence{limits: &m.limits}) {
		m.challenger.set(site{m.space.start, tally{n: 1}})
		copy(m.incumbent.x, m.centre.x)
		m.report.move(m.space, m.centre.x)
	}
	m.model.resize(1, m.centre.x)
}
