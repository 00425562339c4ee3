package minimize

import (
	"math"
	"slices"

	"github.com/sa/sa/internal/legacy/auto"
	"github.com/sa/sa/internal/linalg"
)

func (m *dense) passes() int { return max(int(m.effort), 1) }

// startEpoch places the probes around x.
func (m *dense) startEpoch() {
	rows := make([][]float64, m.dim)
	for i := range rows {
		m.resize(i, m.set.Fit(slices.Clone(m.x), m.direction(i)))
		rows[i] = m.direction(i)
	}
	copy(m.centre, m.x)
	k := m.set.FitAll(m.centre, rows)
	for i := range m.axes {
		m.axes[i].sums = [readings]tally{}
		if k < 1 {
			m.resize(i, k)
		}
	}
	m.home, m.middle = tally{}, tally{}
	m.after(starting)
}

// after begins the first phase after p that the epoch needs.
func (m *dense) after(p phase) {
	if p < crossing {
		if groups := m.planCross(); groups > 0 {
			m.begin(crossing, groups)
			return
		}
	}
	for i := 0; i < m.dim && p < guarding && m.passes() >= 2 && !m.exact; i++ {
		if m.guardWidth(i) < 0.25 {
			m.begin(guarding, auto.Octet((m.passes()+1)*m.dim)/2)
			return
		}
	}
	m.begin(sweeping, m.passes()*m.dim)
}

// guardWidth returns the width at which direction i rises by a few noise units.
func (m *dense) guardWidth(i int) float64 {
	a := &m.axes[i]
	if !a.curved() {
		return 0.25
	}
	return clip(math.Pow(3*math.Sqrt(a.noise[innerOdd])/a.outer.mean, 1/a.power()), 1e-3, 0.25)
}

// swept takes in a complete sweep and moves on.
func (m *dense) swept() {
	m.hear()
	here := belief{m.home.mean, m.home.variance(m.variance, 4)/m.home.n + square(1e-15*m.home.mean)}
	if there := (belief{m.middle.mean, m.variance / m.middle.n}); m.shifted() && there.mean < here.mean-3*math.Hypot(here.se(), there.se()) {
		copy(m.x, m.centre)
		m.value, m.before, here = unknown, unknown, there
		clear(m.lastMove)
		for i := range m.axes {
			m.axes[i].forgetSlope()
		}
	}
	if worse := (belief{here.mean - m.before.mean, here.variance + m.before.variance}); worse.z() > 4 && !m.exact {
		m.retreat()
		m.fail()
		return
	}
	m.before = unknown
	copy(m.safe, m.x)
	worth := 1 + float64(m.spent)/float64(5*m.passes()*m.dim)
	m.value.fuse(here, min(worth, 1.5)) // old values lag behind a slow descent
	m.measureNoise()
	for i := range m.axes {
		a := &m.axes[i]
		outer, inner, n := a.sums[outerEven].mean, a.sums[innerEven].mean, a.sums[middle].n
		if !m.common { // then every value at the centre serves every direction
			better := a.sums[middle].mean - m.middle.mean
			outer, inner = outer+better, inner+better
		}
		a.outer.fuse(belief{outer, a.noise[outerEven] / n}, worth)
		a.inner.fuse(belief{inner, a.noise[innerEven] / n}, worth)
	}
	m.fuseCross()
	offset := m.coordinates(linalg.Sub(m.x, m.centre))
	lift := linalg.Apply(m.hessian(true), offset)
	miss, span := belief{here.mean - m.middle.mean, here.variance + m.variance/m.middle.n}, 0.0
	for i, z := range offset {
		a := &m.axes[i]
		miss.shift(-z*(a.sums[outerOdd].mean+lift[i]/2), math.Abs(z)*(math.Sqrt(a.noise[outerOdd]/a.sums[outerOdd].n)+math.Abs(z)*a.outer.se()))
		span += math.Abs(z*a.sums[outerOdd].mean) + math.Abs(z*lift[i])
	}
	m.misled, m.hopped = m.shifted() && math.Abs(miss.mean) > 3*miss.se()+span/20, false
	for i := range m.axes {
		a := &m.axes[i]
		cubic := max(math.Abs(a.sums[oddGap].mean)-math.Sqrt(a.noise[oddGap]/a.sums[oddGap].n), 0) * 4
		a.fuseSlopes(belief{lift[i], square(2*offset[i])*a.outer.variance + square(0.1*lift[i]) + square(offset[i]*offset[i]*cubic)}, worth)
		if g := a.sums[guardOdd]; g.n > 0 {
			k := math.Pow(m.guards[i], -min(a.power()-1, 1))
			a.guard.fuse(belief{k*g.mean + lift[i], k * k * g.variance(a.noise[innerOdd], 8) / g.n}, worth)
		}
	}
	m.learn()
	m.plan()
}

// coordinates returns a move in terms of the basis.
func (m *dense) coordinates(move []float64) []float64 {
	if inverse := linalg.Inverse(m.basis); inverse != nil {
		return linalg.Apply(inverse.T(), move)
	}
	return make([]float64, m.dim)
}
