package minimize

import (
	"math"
	"slices"
)

// This file checks each step against what is then measured at its end.

// check follows each evaluation of the centre.
func (m *Method) check() {
	fails := m.epoch.centre.Exceeds(m.chance)
	switch {
	case fails && m.centreIsInDoubt():
		m.retreat("the centre cannot be evaluated")
	case fails && m.centre.n()+m.incumbent.n() == 0 && m.poll.best.n() > 0:
		// A point has had a value since the start last failed, so this is no outage.
		m.adopt(&m.poll.best, 1, "only other points can be evaluated")
	case m.centre.n() == 0:
	case m.incumbent.n() == 0 && m.scout.hunted > 1:
		m.incumbent.set(&m.centre)
		m.restart(1/m.scout.hunted, "the start can be evaluated after all")
	case m.centre.n() > 1 && m.isUphill(m.trimmedCentre()):
		m.retreat("the centre is worse than the incumbent")
	case !m.isUphill(m.centre.merit(m.weights, m.noise.merit.sd)):
		m.answer.pass(&m.centre, m.noise.outputs)
	}
}

func (m *Method) hasStepped() bool { return !slices.Equal(m.centre.x, m.incumbent.x) }

// centreIsInDoubt reports whether a new centre has to be measured again: every
// evaluation of it was lost, or its one value is high.
func (m *Method) centreIsInDoubt() bool {
	if m.centre.n() == 1 {
		return m.isUphill(m.centre.merit(m.weights, m.noise.merit.sd))
	}
	return m.centre.n() == 0 && m.epoch.centre.Lost > 0 && m.hasStepped()
}

// trimmedCentre returns the centre's merit without its highest value, so that one
// outlier cannot condemn a step.
func (m *Method) trimmedCentre() measure {
	n, sd := m.centre.n(), m.noise.merit.sd
	mean := m.centre.merit(m.weights, sd).value
	return measure{mean - (m.epoch.highest-mean)/(n-1), sd / math.Sqrt(n-1)}
}

// isUphill reports whether a merit of the centre is clearly above the incumbent's.
func (m *Method) isUphill(centre measure) bool {
	n := m.noise.merit
	comparable := n.df > 0 && m.incumbent.n() > 0 && m.hasStepped()
	return comparable && centre.minus(m.incumbent.merit(m.weights, n.sd)).z() > widen(rejection, n.df)
}

// fall returns by how much the centre is below the incumbent, or 0 unless both
// have been measured.
func (m *Method) fall() measure {
	if m.centre.n() == 0 || m.incumbent.n() == 0 {
		return measure{}
	}
	return m.incumbent.merit(m.weights, m.noise.merit.sd).minus(m.centre.merit(m.weights, m.noise.merit.sd))
}

// centreFell reports whether the last step is seen to have gone downhill.
func (m *Method) centreFell() bool { return m.fall().z() > clearRise }

// stepSucceeded is the ratio test of a trust-region method.
func (m *Method) stepSucceeded() bool {
	return m.centreFell() && m.promise > 0 && m.fall().value > successRatio*m.promise
}

// refuge returns a point to go back to if many steps have gone wrong together, each
// by too little for its own check, or else nil.
func (m *Method) refuge(s step) (_ *site, why string) {
	a := &m.answer
	gain, _ := m.improvement()
	switch {
	case s.stranded && a.feasible.n() > 0:
		return &a.feasible, "nothing shows how to mend a constraint"
	case len(m.weights) == 1 && !a.isStart() && gain.z() < -rejection:
		return &a.start, "the start is better"
	}
	return nil, ""
}

// accept makes the centre the incumbent, unless it looks worse.
func (m *Method) accept() {
	if m.centre.n() == 0 {
		return
	}
	m.chance.Merge(m.epoch.centre)
	if m.fall().z() > -1 {
		m.incumbent.set(&m.centre)
	} else { // one that is never beaten has probably been lucky
		m.incumbent.fade(incumbentDoubt)
	}
}

// retreat rejects the last step: it goes back to the incumbent, and shrinks the
// window. The incumbent is measured afresh, in case its values were lucky.
func (m *Method) retreat(why string) {
	m.scout.active = false
	m.restart(retreatShrink, why)
	m.incumbent.fade(incumbentDoubt)
}

// restart gives up the epoch for a new one about the incumbent.
func (m *Method) restart(factor float64, why string) {
	copy(m.centre.x, m.incumbent.x)
	m.promise, m.scout.hunted = 0, 1
	m.noise.trial.drop()
	m.answer.returnTo(&m.incumbent, m.noise.outputs)
	m.model.resize(factor, m.centre.x)
	m.sampler.drop()
	m.begin(m.epoch.length)
	m.logRestart(why)
}

// waitForValues ends an epoch in which every evaluation was lost. If the centre has
// had a value before, that is an outage and nothing changes. Otherwise the window
// widens, in search of a point that has one.
func (m *Method) waitForValues() {
	factor := 1.0
	if m.incumbent.n() == 0 {
		factor = fastestGrowth
	}
	hunted := min(m.scout.hunted*factor, mostGrowth)
	m.restart(factor, "every evaluation is lost")
	m.scout.hunted = hunted
	clear(m.poll.best.outputs)
}
