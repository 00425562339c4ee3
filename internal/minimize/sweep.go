package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/linalg"
)

// noise is what is known about the scatter of the values.
type noise struct {
	home, middle tally   // the epoch's values at x and at the centre
	variance, df float64 // of one value
	change       float64 // the last fall in the variance, as a factor
	common       bool    // shared random numbers cancel much of it
	exact        bool    // differences are as good as free of it
}

func (n *noise) state(c *codec.Codec) {
	tallyState(c, &n.home, &n.middle)
	c.Float(&n.variance, &n.df, &n.change)
	c.Bool(&n.common, &n.exact)
}

// hear updates the variance of a value.
func (n *noise) hear() {
	t, df := n.home, min(n.df, 8+n.df/4)
	if n.middle.n > t.n {
		t = n.middle
	}
	prior := n.variance
	if t.n > 3 && t.scatter > 0 {
		prior = min(prior, 100*t.variance(0, 0)) // it may fall fast along the way
	}
	v := max(t.variance(prior, df), tiny)
	n.variance, n.df, n.change = v, df+t.n-1, min(v/n.variance, 1)
}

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

// measureNoise sets the variance of each direction's readings.
func (m *dense) measureNoise() {
	var scatter, df, size float64
	for i := range m.axes {
		s := &m.axes[i].sums
		scatter, df = scatter+s[innerOdd].scatter, df+s[innerOdd].n-1
		size = max(size, math.Abs(s[outerOdd].mean), math.Abs(s[outerEven].mean))
	}
	rounding := square(4e-16*m.middle.mean) + tiny
	negligible := square(30*wobbleSize*size) + 100*rounding
	if df > 0 {
		m.exact = scatter/df <= negligible
		m.common = m.variance > negligible && scatter/df < m.variance/2*max(0.5-1/math.Sqrt(df), 1e-4)
	} else {
		m.exact, m.common = m.variance <= negligible, false
	}
	for i := range m.axes {
		a, half := &m.axes[i], m.variance/2
		prior, weight := [readings]float64{half, half, 5 * half}, 4.0
		if m.common {
			prior, weight = a.noise, min(float64(m.passes()-1), 2)
		}
		floor := rounding + square(4*wobbleSize*(math.Abs(a.sums[outerOdd].mean)+math.Abs(a.sums[outerEven].mean)))
		for k := range middle {
			if was := a.noise[k] * m.change; was > 3*prior[k] && !m.common {
				prior[k] = was // the noise grows away from the centre
			}
			if m.exact && m.common {
				weight = 0
			}
			a.noise[k] = max(a.sums[k].variance(prior[k], weight), floor)
		}
		if !m.common {
			centre := m.variance / float64(m.dim)
			a.noise[outerEven], a.noise[innerEven] = max(a.noise[outerOdd], half)+centre, max(a.noise[innerOdd], half)+centre
		}
	}
}

// coordinates returns a move in terms of the basis.
func (m *dense) coordinates(move []float64) []float64 {
	if inverse := linalg.Inverse(m.basis); inverse != nil {
		return linalg.Apply(inverse.T(), move)
	}
	return make([]float64, m.dim)
}

// widths returns the reach of the probes along each coordinate.
func (m *dense) widths() []float64 { return linalg.RowNorms(mat.DenseCopyOf(m.basis.T())) }

// resize multiplies direction i by f, as far as floating point allows.
func (m *dense) resize(i int, f float64) {
	b, least := m.direction(i), math.Inf(1)
	for k, v := range b {
		least = min(least, max(1e-11*math.Abs(m.x[k]), 1/convex.Far)/math.Abs(v))
	}
	if f = min(max(f, least), convex.Far/1e10/floats.Norm(b, math.Inf(1))); f == 1 || !(f > 0 && f < math.Inf(1)) {
		return
	}
	floats.Scale(f, b)
	m.axes[i].rescale(f, m.exact)
	m.axes[i].grown = f
	m.lastMove[i] /= f
	m.lastSlope[i].scale(f, 0)
}

// cramped returns the change of width for a direction that would like f, but
// has room around x only for less. Probes around another centre say less about
// x, so they are kept no wider than is needed to see anything.
func (m *dense) cramped(a *axis, f, room float64) float64 {
	enough := 6 * math.Sqrt(min(a.noise[outerEven], 2*a.noise[innerEven])/float64(m.passes()))
	need := math.Pow(enough/math.Abs(a.outer.mean), 1/a.power())
	switch bound := m.reason == infer.Constrained; {
	case m.misled:
		a.limit = 0.4
		return min(f, 0.4)
	case a.blank():
		return f
	case bound && !m.set.IsBox():
		return min(f, 0.97) // the face may curve, so no direction can be spared
	case !bound && room > 0.25:
		a.limit = max(room, min(a.limit, 1.5*room))
		return room
	case bound || !a.curved():
		need = min(need, enough/math.Abs(a.sums[outerOdd].mean))
	}
	return min(f, max(need, 0.25))
}

// adapt chooses each direction's next width, once x has moved by z.
func (m *dense) adapt(z []float64) {
	for i := range m.axes {
		a, b := &m.axes[i], m.direction(i)
		f, p, rise := a.desire(), a.power(), math.Abs(a.outer.mean)
		if math.Abs(z[i]) > 1 || m.exact {
			a.turns = 0
		}
		if f = a.damp(f); a.curved() && m.exact {
			// The probes bracket the minimum, so they follow it in, down to rounding.
			least := max(math.Pow(1e4*a.outer.se()/rise, 1/p), 1e-8*math.Abs(floats.Dot(m.x, b))/floats.Dot(b, b))
			f = max(min(f, max(10*math.Abs(z[i]), 0.125)), min(least, 1))
		} else if m.common && a.outer.z() > 10 && a.noise[outerOdd] > 2.5*a.noise[innerOdd] {
			f = min(f, 1) // what is left of the noise grows with the width
		} else if a.curved() {
			// A function that looks like a parabola invites any width. Stay
			// within the region that the start and the journey suggest.
			within := math.Inf(1)
			for k, v := range b {
				within = min(within, 1.5*max(math.Abs(m.x[k]-m.start[k]), auto.FirstWidth(m.start[k]))/math.Abs(v))
			}
			f = min(f, max(within, math.Pow(1e3*math.Sqrt(a.noise[innerOdd])/rise, 1/p), 1))
			f = min(f, max(math.Pow(1e6*math.Sqrt(a.noise[innerOdd])/rise, 1/p), 1))
		}
		if room := m.set.Room(m.x, b, f); room < f {
			f = max(room, m.cramped(a, f, room))
		}
		if m.hopped {
			f = max(f, 1.5)
		}
		a.limit *= 1.1
		a.grown = 1
		m.resize(i, min(f, a.limit))
		m.guards[i] = m.guardWidth(i)
	}
}
