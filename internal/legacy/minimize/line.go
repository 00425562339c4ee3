package minimize

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/infer"
)

// fractions of a step are tried together.
var fractions = [...]float64{0, 1.0 / 16, 0.25, 0.5, 1, 1.5, 2.25, 4}

const whole = 4 // the index of 1

func (m *dense) try(repeats int) {
	m.line = [len(fractions)]tally{}
	m.tries++
	m.begin(trying, repeats)
}

// blur returns the variance of a value near x, as far as differences see it.
func (m *dense) blur() (v float64) {
	for i := range m.axes {
		v = max(v, 2*m.axes[i].noise[innerOdd])
	}
	if !m.exact {
		v = min(v, 3*m.variance)
	}
	return v
}

// tried picks a point along the step. It keeps to the whole step unless another
// is clearly better, since the luckiest of eight values says little.
func (m *dense) tried() {
	n, best := m.line[0].n, 0
	for k, t := range m.line {
		if t.mean < m.line[best].mean {
			best = k
		}
	}
	margin, choice := 2*math.Sqrt(2*m.blur()/n), whole
	for m.line[choice].mean > m.line[best].mean+margin {
		if choice < best {
			choice++
		} else {
			choice--
		}
	}
	gain := m.line[0].mean - m.line[choice].mean
	there := belief{m.line[choice].mean, 2 * m.variance / n}
	switch {
	case m.hop(there):
	case choice < whole && gain < margin && m.promise < 8*margin && !m.exact && m.reason != infer.Constrained:
		m.overshot(margin)
	case choice == 0 || gain < margin/2 && (choice < whole-1 || m.promise > 3*margin):
		m.promise /= 32
		m.backtrack(1.0 / 32)
	case choice == len(fractions)-1 && m.tries < 3 && m.reason != infer.Constrained:
		floats.Scale(4, m.step)
		m.try(int(n))
	default:
		if gain > margin {
			m.failures = 0
		}
		if choice != whole && m.reason == infer.None {
			m.reason = infer.Drifting
		}
		m.move(fractions[choice], there)
	}
}

// overshot follows a step that went too far, with a gain too small to see. The
// rise beyond the minimum is clear, and gives the curvature along the step.
func (m *dense) overshot(margin float64) {
	k := 1
	for k < len(fractions)-1 && m.line[k].mean < m.line[0].mean+3*margin {
		k++
	}
	t := fractions[k]
	excess := clip((m.line[k].mean-m.line[0].mean+2*m.promise*t)/(m.promise*t*t), 2, 1e6)
	m.stiffen(m.coordinates(m.step), min(excess, float64(m.dim)))
	m.doubt, m.reason = max(m.doubt, min(2*settled, float64(m.dim-1))), infer.Drifting
	if excess > float64(4*m.dim) { // more than coupling can explain
		m.fail()
		return
	}
	m.before = m.value
	m.move(1/excess, unknown)
}

// backtrack tries a shorter step, unless that is within the probes already.
func (m *dense) backtrack(factor float64) {
	if floats.Scale(factor, m.step); m.tries < 8 && floats.Norm(m.coordinates(m.step), 2) > 0.25 {
		m.try(max(int(m.line[0].n), 1))
	} else if !m.hop(m.value) {
		m.fail()
	}
}

// hop moves to the best probe, if that is clearly better than rival. It gets on
// where no model holds, as on a staircase.
func (m *dense) hop(rival belief) bool {
	best := rival.mean - 3*rival.se()
	there := unknown
	for i := range m.axes {
		a := &m.axes[i]
		for k, t := range [...]float64{1, 0.5} {
			odd, n := a.sums[outerOdd+k].mean, a.sums[middle].n
			v := belief{a.sums[middle].mean + a.sums[outerEven+k].mean - math.Abs(odd), max(m.variance, 2*a.noise[outerOdd+k]) / n}
			if v.mean+4*v.se() < best {
				best, there = v.mean+4*v.se(), v
				floats.AddScaledTo(m.step, m.centre, -math.Copysign(t, odd), m.direction(i))
				floats.Sub(m.step, m.x)
			}
		}
	}
	if there.known() {
		m.reason, m.hopped = infer.Drifting, true
		m.forgetCoupling()
		m.move(1, there)
	}
	return there.known()
}
