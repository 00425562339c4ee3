package minimize

import (
	"math"
	"slices"
)

// This file checks each step against what is then measured at its end.

// accept pools what the epoch has measured at its centre, and makes that the
// incumbent unless it looks worse.
func (m *Method) accept() {
	if m.centre.n == 0 {
		return
	}
	if m.noise.between.outdatedBy(m.centre.tally) {
		m.noise.fade(0)
	}
	m.noise.between = m.noise.between.with(m.centre.tally)
	m.chance.lost += m.epoch.centre.lost
	m.chance.all += m.epoch.centre.all
	better := m.centre.above(&m.incumbent, m.noise.between.sd()) < 1
	if m.limits.accept(better); better {
		m.incumbent.set(m.centre)
	} else { // one that is never beaten has probably been lucky
		m.incumbent.fade(incumbentAge)
	}
}

// retreat rejects the last step: it goes back to the incumbent, and shrinks the
// window. The incumbent is measured afresh, in case its values were lucky.
func (m *Method) retreat(why string) {
	m.incumbent.fade(incumbentDoubt)
	m.restart(retreatShrink, why)
}

// restart gives up the epoch for a new one about the incumbent.
func (m *Method) restart(factor float64, why string) {
	copy(m.centre.x, m.incumbent.x)
	m.promise, m.noise.trial = 0, trial{}
	m.limits.withdraw()
	m.report.withdraw(m.space, m.incumbent)
	m.model.resize(factor, m.centre.x)
	m.sampler.drop()
	m.begin(m.epoch.length)
	m.logRestart(why)
}

// centreFell reports whether the last step is seen to have gone downhill.
func (m *Method) centreFell() bool {
	return m.incumbent.above(&m.centre, m.noise.between.sd()) > clearRise
}

// stepSucceeded is the ratio test of a trust-region method.
func (m *Method) stepSucceeded() bool {
	return m.centreFell() && m.promise > 0 && m.incumbent.mean-m.centre.mean > successRatio*m.promise
}

// centreIsWorse reports whether the last step is seen to have gone uphill.
func (m *Method) centreIsWorse() bool {
	pure := m.noise.between.with(m.centre.tally)
	if pure.df == 0 || slices.Equal(m.centre.x, m.incumbent.x) {
		return false
	}
	return m.centre.above(&m.incumbent, pure.sd()) > widen(rejection, pure.df)
}

// centreFails reports whether the centre has been lost too often for chance,
// with somewhere to go back to.
func (m *Method) centreFails() bool {
	return m.centreIsInDoubt() && math.Pow(m.chance.rate(), m.epoch.centre.lost) < failureLevel
}

// centreIsInDoubt reports whether every evaluation of a new centre was lost.
func (m *Method) centreIsInDoubt() bool {
	return m.centre.n == 0 && m.epoch.centre.lost > 0 && m.incumbent.n > 0
}
