package minimize

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/legacy/auto"
	"github.com/sa/sa/internal/linalg"
)

// desire returns the factor by which the width should change.
func (a *axis) desire() float64 {
	if a.blank() {
		// The response may be weak at every width, or show only at a narrow one.
		if a.blanks++; a.blanks%maxBlanks == 0 {
			return 1 / (9 * a.stretch)
		}
		return 3
	}
	a.blanks, a.stretch = 0, 1
	if a.guard.known() && square(a.guard.mean-a.slope().mean) > 12*(a.guard.variance+a.fine.variance) {
		a.limit = 0.3 // there is finer structure than the probes can see
		a.forgetSlope()
		return 0.3
	}
	// Far from the minimum, a bias that is small beside the slope does no harm.
	allowed := max(a.allowed, 0.1*math.Abs(a.fine.mean))
	f := clip(math.Cbrt(allowed/max(math.Abs(a.skew.mean), allowed/8)), 1.0/8, 2)
	f = min(f, max(math.Pow(max(a.fine.se()/2, 0.05*math.Abs(a.fine.mean))/a.quintic(), 0.2), 0.5))
	switch {
	case a.level(0.8):
		return min(f, 0.15)
	case a.level(0.6), a.noise[outerOdd] > 10*a.noise[innerOdd] && a.sums[outerOdd].n > 1 && !a.exact():
		return min(f, 0.6) // the outer pair adds no signal, or too much noise
	case math.Abs(a.outer.z()) < clearZ && math.Abs(a.skew.z()) < clearZ:
		return 2
	}
	// Only where it is near a parabola does the function follow the model.
	f = min(f, max(square(1/(3*a.ratio())), 0.6))
	if math.Abs(a.skew.z()) > 2*skewZ {
		return f
	}
	return max(f, min(math.Sqrt(1.5*clearZ/math.Abs(a.outer.z())), 1))
}

// damp applies Kesten's rule to a change of width, so that it comes to rest.
func (a *axis) damp(f float64) float64 {
	if a.widening != (f > 1) {
		a.widening = f > 1
		a.turns++
	} else {
		a.turns = max(a.turns-0.5, 0)
	}
	if f < 0.3 {
		return f // far too wide, which is no matter of chance
	}
	return math.Pow(f, 1/max(min(a.turns, 8)-1, 1))
}

// rescale follows a change of the width by the factor f.
func (a *axis) rescale(f float64, exact bool) {
	p, change := a.power(), math.Abs(math.Log(f))
	if a.blanks > 0 {
		a.stretch = max(a.stretch*f, 1)
	}
	if a.lopsided > 0 {
		if a.lopsided = max(a.lopsided*f, 1); a.lopsided > 2.5 {
			a.lopsided = 0
		}
	}
	if exact {
		change /= 20 // the next sweep shows any error
	}
	if a.limit /= f; change > 1 {
		a.outer, a.inner = unknown, unknown
		a.forgetSlope()
		return
	}
	a.outer.scale(math.Pow(f, p), 0.3*change)
	a.inner.scale(math.Pow(f, p), 0.3*change)
	a.skew.scale(f*f*f, 0.5*change)
	// Wider probes left their bias in the slopes.
	stale := max(1-f*f, 0) * a.skew.mean / (f * f)
	a.wide.scale(math.Pow(f, p-1), 0)
	a.fine.scale(math.Pow(f, min(p-1, 1)), 0)
	a.guard.scale(math.Pow(f, min(p-1, 1)), 0)
	a.wide.shift(0, stale/2)
	a.fine.shift(0, stale/10)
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
