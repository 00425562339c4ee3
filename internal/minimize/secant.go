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
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/space"
)

// secant is the model for many dimensions: a limited-memory quasi-Newton method
// that takes O(d) time and memory. At the position z of the window, it is
//
//	slope·z + rise·‖z‖²,
//
// so the shape of the window is its Hessian. Its epochs alternate. A sweep measures
// the slope, and the change of that since the last sweep reshapes the window. Then
// a few pairs along the Newton step measure the curvature there, and the step is taken.
type secant struct {
	space  *space.Space
	window metric
	widths []float64 // of the window
	sweep  sweep
	total  int  // evaluations so far
	fitted bool // the sweep that has just ended gave a slope

	centre, gradient []float64
	// doubt is the variance of an element of the slope, and noise that of one
	// pair's measurement of it. noisy says that noise limits the last step.
	doubt, noise float64
	noisy        bool

	// Pairs that share a stream agree with each other, but have that scenario's slope
	// and not the mean one. The sign of it is a step that reverses the last, as in
	// Kesten's rule. Sweeps of two laps then measure scenario, the variance of that
	// error, though none is made before total reaches repeatAt.
	reversed bool
	scenario float64
	repeatAt int

	moved  []float64 // since the last sweep
	ratio  float64   // of the curvature along the step to the mean one
	length float64   // of the last step, in windows
	whole  bool      // the last sweep measured nearly every direction
	bound  bool      // the set held the step back

	// These are terms at the edge of the window. flattening is how much more rise the
	// inner pairs imply than the outer ones show. cubic is a mean square.
	rise, flattening, cubic pool
	pace                    float64 // the power of fastestGrowth by which the window may grow
	grew                    bool    // the last dense sweep let it
	// coupling bounds the sum of the squared relative errors of the curvatures.
	coupling float64

	surveyAt int    // the total from which an axial sweep is due
	surveyed bool   // the last one measured the units well, and found them right
	idle     []bool // it saw no effect of these coordinates

	hartley, scratch []float64
}

func newSecant(s *space.Space) *secant {
	dim := s.Dim()
	vector := func() []float64 { return make([]float64, dim) }
	m := &secant{
		space: s, widths: vector(), centre: slices.Clone(s.Start), gradient: vector(), moved: vector(), ratio: 1, pace: 1,
		rise: newPool(), flattening: newPool(), cubic: newPool(), idle: make([]bool, dim), hartley: vector(), scratch: vector(),
	}
	// No element of a Hartley row exceeds √(2/d), so the first probes are within s.First.
	m.window.units, m.sweep.vector = floats.ScaleTo(vector(), math.Sqrt(m.dim()/2), s.First), vector()
	for i := range dim {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / m.dim())
		m.hartley[i] = (sin + cos) / math.Sqrt(m.dim())
	}
	m.resize(1, s.Start)
	return m
}

func (m *secant) dim() float64 { return float64(len(m.centre)) }

func (m *secant) reach() []float64 { return m.widths }

// measured reports whether any sweep has given a slope.
func (m *secant) measured() bool { return !math.IsInf(m.rise.variance, 1) }

func (m *secant) slope() []float64 { return m.window.slope(slices.Clone(m.gradient)) }

// curvature returns the second derivative in the window, raised by its standard error.
func (m *secant) curvature() float64 { return 2 * math.Hypot(max(m.rise.mean, 0), m.rise.se()) }

// swing bounds the change of the function within the window.
func (m *secant) swing() float64 {
	return floats.Norm(m.slope(), 2) + math.Sqrt(m.dim()*m.noise) + math.Abs(m.rise.mean)
}

// stepsNow reports whether the epoch that has ended leads to a step. A sweep that
// got twice the values that it needs does, since a line would cost as many again.
func (m *secant) stepsNow() bool {
	s := &m.sweep
	return s.frame == line && s.slots[0].evens > 0 || m.fitted && s.spent >= 2*len(s.slots)*s.laps
}

func (m *secant) step(centre []float64) step {
	s := step{explained: m.swing() * max(m.sweep.radius, 1)}
	if m.stepsNow() {
		// The step goes no farther than the probes went.
		z := m.newton()
		m.length = floats.Norm(z, 2)
		s.long = m.length > m.sweep.radius
		if s.long {
			floats.Scale(m.sweep.radius/m.length, z)
		}
		s.gain = max(-floats.Dot(m.slope(), z)-m.curvature()*m.ratio*floats.Dot(z, z)/2, 0)
		s.target = m.window.offset(z)
		for i, v := range centre {
			s.target[i] = clamp(v+s.target[i], -convex.Far, convex.Far)
			if m.staysAtStart(i) {
				s.target[i] = m.space.Start[i]
			}
		}
		if !kernel.Finite(s.target) {
			return step{}
		}
		m.space.Set.Project(s.target)
	}
	// Values that were told together may be the last, so their step is reported unchecked.
	settled, together := m.noisy && m.length < arrived && m.rise.clear(), s.target != nil && m.sweep.frame != line
	if settled || together {
		s.pooled = min(2*m.dim()*m.noise/m.doubt, float64(m.total))
	}
	return s
}

// staysAtStart reports whether probes have shown the start to be as good for coordinate i.
func (m *secant) staysAtStart(i int) bool {
	return m.idle[i] && m.space.Set.IsBox() && math.Abs(m.centre[i]-m.space.Start[i]) < longestMove*m.widths[i]
}

// newton returns the position of the model's minimum in the set.
func (m *secant) newton() []float64 {
	z := m.slope()
	floats.Scale(-1/max(m.curvature()*m.ratio, floats.Norm(z, 2)/mostStretch), z)
	x := floats.AddTo(z, m.window.offset(z), m.centre)
	m.bound = m.window.project(x, m.space.Set, m.widths)
	for i := range x {
		if m.staysAtStart(i) {
			x[i] = m.space.Start[i]
		}
	}
	m.window.position(floats.SubTo(z, x, m.centre))
	if !kernel.Finite(z) {
		clear(z)
	}
	return z
}

func (m *secant) resize(factor float64, centre []float64) {
	if shift := linalg.Sub(centre, m.centre); m.measured() {
		m.reversed = m.reversed || floats.Dot(m.moved, shift) < 0 // a step is taken back
		floats.Add(m.moved, shift)
		floats.AddScaled(m.gradient, m.curvature()*m.ratio, m.window.gradient(m.window.position(shift)))
	}
	for i, g := range m.gradient {
		if m.idle[i] || !(math.Abs(g) < math.Inf(1)) {
			m.gradient[i], m.moved[i] = 0, 0
		}
	}
	copy(m.centre, centre)

	// To widen only the coordinates that have room would spoil the shape.
	m.window.widths(m.widths)
	var held, growth float64
	for i, w := range m.widths {
		if limit(m.space, i, centre[i], factor*w, 1) < factor*w && !m.idle[i] {
			held++
		}
	}
	if held > heldShare*m.dim() {
		factor = min(factor, 1)
	}
	for i, w := range m.widths {
		change := limit(m.space, i, centre[i], factor*w, 1) / w
		if !(0 < change && change < math.Inf(1)) {
			change = 1
		}
		m.widths[i], m.window.units[i] = change*w, change*m.window.units[i]
		growth += change * change / m.dim()
	}
	m.doubt *= growth
	m.scenario *= growth
	m.rise.scale(growth)
	m.flattening.scale(growth * growth)
	m.cubic.scale(growth * growth * growth)

	searching := m.fitted && !m.stepsNow() && m.beginLine()
	if !searching {
		m.beginSweep()
	}
	m.fitted = false
}

// beginLine starts the pairs along the step, unless there is none. They reach to
// its end or to the edge of the window, whichever is farther.
func (m *secant) beginLine() bool {
	z := m.newton()
	length := floats.Norm(z, 2)
	if length == 0 {
		return false
	}
	floats.ScaleTo(m.sweep.vector, 1/length, z)
	farthest := floats.Norm(floats.DivTo(z, m.window.offset(z), m.widths), math.Inf(1)) / length
	m.sweep.begin(line, max(m.sweep.wanted/lineEvery, 1), min(max(length, 1), longestMove/farthest))
	return true
}

// beginSweep starts a sweep. The first ones take a single group, so that the run
// starts at once. They grow with the run to one lap, and beyond while noise limits the step.
func (m *secant) beginSweep() {
	pairs := max(int(openingShare*float64(m.total))/maxPairs, 1) * maxPairs
	if 2*pairs < len(m.centre) || !m.measured() {
		m.sweep.begin(dense, pairs, 1)
		return
	}
	lap := m.sweep.lap()
	pairs = lap
	if m.noisy {
		pairs = max(int(min(epochShare*float64(m.total), longestEpoch))/2, pairs)
	}
	if m.total >= m.repeatAt && (m.scenario > 0 || m.reversed) {
		m.sweep.begin(dense, max(pairs, 2*lap), 1)
		return
	}
	// An axial probe moves one coordinate by up to √d widths, so it goes only as
	// far as it must to rise clear of the noise.
	noise := math.Sqrt(2*m.noise*float64(lap)/float64(pairs)) / m.rise.mean
	if m.total >= m.surveyAt && m.rise.clear() && noise < 1 {
		m.sweep.begin(axial, pairs, math.Sqrt(clamp(surveySignal*noise, surveySignal/m.dim(), 1)))
		return
	}
	m.sweep.begin(dense, pairs, 1)
}

// errors gives the window's shape as that of the error, so it needs evidence that
// the shape is right: in the units, and in the scatter of the curvatures.
func (m *secant) errors() infer.Errors {
	switch {
	case m.bound:
		return infer.Errors{Withheld: infer.Constrained}
	case m.measured() && (!m.noisy || m.length >= arrived):
		return infer.Errors{Withheld: infer.Drifting}
	case !m.surveyed || !(m.coupling < weakCoupling) || math.Abs(m.flattening.mean)+2*m.flattening.se() > 2*flatteningShare*m.rise.mean:
		return infer.Errors{Withheld: infer.TooEarly}
	}
	// Beside a kink the inner pairs share much of the bias, so the cubic is doubled.
	variance := (1+forgetting)*m.doubt + 4*(max(m.cubic.mean, 0)+m.cubic.se())
	se := floats.ScaleTo(make([]float64, len(m.widths)), math.Sqrt(m.dim()*variance)/m.curvature(), m.widths)
	for i, idle := range m.idle {
		if idle {
			se[i] = math.Inf(1)
		}
	}
	return independent(m.space.LiftEach(se))
}

func (m *secant) describe(f *auto.Findings) {
	f.Method, f.Widths = "limited-memory BFGS in a trust region", m.space.LiftEach(m.widths)
	if m.rise.clear() {
		inverse := make([]float64, len(f.Widths))
		for i, w := range f.Widths {
			inverse[i] = w * m.dim() / m.curvature() * w
		}
		f.Gain = mat.NewDiagDense(len(inverse), inverse)
	}
}

func (m *secant) state(c *codec.Codec) {
	m.window.state(c)
	m.sweep.state(c)
	c.Finite(m.widths, m.centre, m.gradient, m.moved)
	c.Float(&m.doubt, &m.noise, &m.ratio, &m.length, &m.coupling, &m.pace, &m.scenario)
	for _, p := range [...]*pool{&m.rise, &m.flattening, &m.cubic} {
		c.Float(&p.mean, &p.variance)
	}
	c.Count(&m.total, &m.surveyAt, &m.repeatAt)
	c.Bool(&m.noisy, &m.whole, &m.bound, &m.surveyed, &m.grew, &m.reversed)
	for i := range m.idle {
		c.Bool(&m.idle[i])
	}
}
