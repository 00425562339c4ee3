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

// tried picks a point along the step. It keeps to the whole step unless another
// is clearly better, since the luckiest of eight values says little.
func (m *dense) tried() {
	n, best := m.line[0].n, 0
	var blur float64
	for i := range m.axes {
		blur = max(blur, 2*m.axes[i].noise[innerOdd])
	}
	for k, t := range m.line {
		if t.mean < m.line[best].mean {
			best = k
		}
	}
	margin, choice := 2*math.Sqrt(2*blur/n), whole
	for m.line[choice].mean > m.line[best].mean+margin {
		if choice < best {
			choice++
		} else {
			choice--
		}
	}
	gain := m.line[0].mean - m.line[choice].mean
	switch {
	case choice == 0 || choice < whole-1 && gain < margin/2:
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
		m.move(fractions[choice], belief{m.line[choice].mean, 2 * m.variance / n})
	}
}

// backtrack tries a shorter step, unless that is within the probes already.
func (m *dense) backtrack(factor float64) {
	if floats.Scale(factor, m.step); m.tries < 8 && floats.Norm(m.coordinates(m.step), 2) > 0.25 {
		m.try(max(int(m.line[0].n), 1))
	} else if !m.hop() {
		m.fail()
	}
}

// hop moves to the best probe, if that is clearly better than x. It gets on
// where no model holds, as on a staircase.
func (m *dense) hop() bool {
	best := m.value.mean - 4*m.value.se()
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
		m.reason = infer.Drifting
		m.coupling.forget()
		m.move(1, there)
	}
	return there.known()
}
