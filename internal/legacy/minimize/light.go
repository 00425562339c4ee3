package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/average"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/legacy/auto"
	"github.com/sa/sa/internal/linalg"
)

// A round of the light method has three pairs of probes, and a fourth pair that
// takes turns at these checks.
const (
	centreCheck = iota // values at the centre and at the estimate
	widthCheck         // the first pair at another width
	noiseCheck         // the first pair with other random numbers
	checks

	pairs      = 3
	lightRound = 2*pairs + 2
)

// light is the O(d) method: averaged SPSA, whose gain is the inverse of the
// curvature that its own probes show.
type light struct {
	set    *convex.Set
	seed   uint64
	draws  int
	rounds int

	start, x, safe []float64
	scale          []float64 // each coordinate's width
	gauge          gauge     // see gauge.go
	clock          float64   // pairs since the slope last stood out from the noise

	mean     *average.Mean
	estimate []float64
	hit      int   // mean.Len at the last projection
	values   tally // recent ones at the estimate

	value, safeValue belief // at the estimate and at safe

	// The round's probes follow from the rest.
	centre []float64
	deltas [pairs][]float64
	other  float64 // the width of the width check
}

func newLight(x0, widths []float64, set *convex.Set, seed uint64) *light {
	dim := len(x0)
	m := &light{
		set: set, seed: seed, start: slices.Clone(x0), x: slices.Clone(x0), safe: slices.Clone(x0), estimate: slices.Clone(x0),
		centre: make([]float64, dim), scale: make([]float64, dim), mean: average.New(dim, 1),
		value: unknown, safeValue: unknown,
	}
	for k := range m.deltas {
		m.deltas[k] = make([]float64, dim)
	}
	m.setScale(widths)
	return m
}

// setScale starts afresh with new widths.
func (m *light) setScale(widths []float64) {
	copy(m.scale, widths)
	if !m.set.IsBox() {
		// Unequal gains would move the point at which the projection holds x.
		floats.AddConst(floats.Min(widths), floats.ScaleTo(m.scale, 0, widths))
	}
	m.gauge = newGauge()
	m.rounds += (checks - m.rounds%checks) % checks
	m.place()
}

// place draws the next round's probes.
func (m *light) place() {
	size, passes := m.centre, m.clock/float64(len(m.x)) // size is scratch
	least := min(1/math.Sqrt(1+passes), math.Sqrt(m.gauge.noise.mean/(m.gauge.signal.mean+tiny))+2/(2+passes))
	for i, w := range m.scale {
		w = clip(w, max(1e-11*math.Abs(m.x[i]), 1/convex.Far), convex.Far/1e10)
		if m.scale[i], size[i] = w, w; m.set != nil && m.set.IsBox() {
			// Near a bound the probes shrink, so that they need to shift less and less.
			lo, hi, at := m.set.Lower[i], m.set.Upper[i], m.estimate[i]
			m.scale[i] = min(w, (hi-lo)/2*math.Pow(1+passes/100, -1.0/6))
			size[i] = clip(0.8*min(at-lo, hi-at), m.scale[i]*least, m.scale[i])
		}
	}
	rng, bits := auto.Rand(m.seed, &m.draws), make([]uint64, (len(size)+63)/64)
	for _, delta := range m.deltas {
		for k := range bits {
			bits[k] = rng.Uint64()
		}
		clear(delta)
		kernel.AddSigns(delta, delta, size, bits, 1)
	}
	copy(m.centre, m.x)
	// The longer the average, the less bias it can bear, so the wider the check.
	if m.other = max(math.Pow(3*passes, 0.25), 2); m.set == nil {
		return
	}
	if k := m.set.FitAll(m.centre, m.deltas[:]); k < 1 {
		for _, v := range append(m.deltas[:], m.scale) {
			floats.Scale(k, v)
		}
	}
	if m.rounds%checks == widthCheck {
		if m.other = m.set.Room(m.centre, m.deltas[0], m.other); m.other < 1.4 {
			m.other = 0.5
		}
	}
}

func (m *light) Round() (int, bool) { return lightRound, true }

func (m *light) Point(dst []float64, i int) int {
	side, wobble := auto.Side(i), wobble(m.rounds*lightRound+i)
	switch check := m.rounds % checks; {
	case i < 2*pairs:
		auto.Probe(dst, m.centre, side+wobble, m.deltas[i/2], m.set)
		return i &^ 1
	case check == widthCheck:
		auto.Probe(dst, m.centre, side*m.other, m.deltas[0], m.set)
	case check == noiseCheck:
		auto.Probe(dst, m.centre, side+wobble, m.deltas[0], m.set)
		return i &^ 1
	case side > 0:
		auto.Probe(dst, m.centre, wobble, m.deltas[0], m.set)
	default:
		auto.Probe(dst, m.estimate, wobble, m.deltas[0], m.set)
		return i
	}
	return 0
}

func (m *light) Absorb(values []float64) {
	g, dim := &m.gauge, float64(len(m.x))
	if g.take(values, m.rounds%checks, m.other); m.rounds%checks == centreCheck {
		follow(&m.values, values[lightRound-1], 1+m.clock/100)
	}
	m.value = belief{m.values.mean, m.values.variance(g.spread.mean, 2) / m.values.n}
	m.rounds++
	// The gain that is best for one exact pair shrinks as noise takes over, and
	// so that noise does not carry x beyond the probes.
	noise, stiffness := g.noise.mean, g.stiffness()
	gamma := min(0.45*math.Pow(1+m.clock/dim, -0.25), max(stiffness*stiffness/(noise*dim), 0.01))
	var steps [pairs]float64
	for k, delta := range m.deltas {
		steps[k] = (values[2*k] - values[2*k+1]) / 2 / stiffness
		for i := 0; i < len(delta) && m.set != nil; i++ {
			steps[k] += (m.x[i] - m.centre[i]) / delta[i] / dim // from the centre to x
		}
	}
	for k, delta := range m.deltas {
		kernel.Step(m.x, m.x, delta, clip(gamma*steps[k], -1, 1))
	}
	if m.set.Project(m.x) {
		m.hit = m.mean.Len() + 1
	}
	m.clock += pairs
	m.mean.Add(m.x)
	if m.rounds%checks == 0 {
		m.review()
	}
	m.place()
}

// review follows each turn of the checks.
func (m *light) review() {
	g, dim := &m.gauge, float64(len(m.x))
	if g.worsened(dim) {
		m.StepBack()
		return
	}
	if g.travelling() && (m.hit == 0 || m.rounds*pairs < 4*len(m.x)) {
		m.clock, m.hit = 0, 0
		m.mean.Reset()
		m.mean.Add(m.x)
	}
	copy(m.safe, m.estimate)
	m.safeValue = m.value
	m.mean.To(m.estimate)
	m.set.Project(m.estimate)
	for i := 0; i < len(m.x) && m.set != nil && m.set.IsBox() && m.clock > 10*dim; i++ {
		// Noise keeps x off a bound that holds it, so the average falls short of it.
		if reach := math.Abs(m.deltas[0][i]) / 2; m.estimate[i]-m.set.Lower[i] < reach {
			m.estimate[i] = m.set.Lower[i]
		} else if m.set.Upper[i]-m.estimate[i] < reach {
			m.estimate[i] = m.set.Upper[i]
		}
	}
	if g.travelling() { // the estimate has left the point that was measured
		move := linalg.Sub(m.estimate, m.safe)
		floats.Div(move, m.scale)
		m.value.shift(0, floats.Norm(move, 2)*math.Sqrt(g.signal.mean-g.noise.mean))
	}
	within := math.Inf(1)
	for i, w := range m.scale {
		within = min(within, 1.5*max(math.Abs(m.estimate[i]-m.start[i]), auto.FirstWidth(m.start[i]))/w)
	}
	was := floats.Norm(m.scale, 2)
	f := g.desire(within)
	if !m.set.IsBox() && m.hit > 0 && g.travelling() {
		f = min(f, 0.98) // the slope across the face only adds noise
	}
	floats.Scale(f, m.scale)
	m.place()
	g.rescale(floats.Norm(m.scale, 2) / was)
}

func (m *light) StepBack() {
	copy(m.x, m.safe)
	copy(m.estimate, m.safe)
	m.clock, m.hit, m.values, m.value = 0, 0, tally{}, m.safeValue
	m.mean.Reset()
	floats.Scale(0.3, m.scale)
	limit := m.gauge.limit
	m.setScale(m.scale)
	m.gauge.limit = min(limit/0.3, 2)
}

func (m *light) Estimate(dst []float64) { copy(dst, m.estimate) }

func (m *light) Errors() infer.Errors {
	dim := float64(len(m.x))
	switch {
	case 2*m.hit > m.mean.Len():
		return infer.Errors{Withheld: infer.Constrained}
	case m.clock < 10*dim && float64(m.rounds*pairs) > 40*dim:
		return infer.Errors{Withheld: infer.Drifting}
	case m.clock < 10*dim:
		return infer.Errors{Withheld: infer.TooEarly}
	case m.gauge.risen().z() < 5:
		return infer.Errors{Withheld: infer.Flat}
	}
	e := m.mean.Errors(false)
	// The width check keeps the bias to about the size of the noise. Where the
	// set leaves no room for it, the bias is unknown.
	e.Bias = floats.ScaleTo(make([]float64, len(e.StdErr)), 1.5, e.StdErr)
	if m.set != nil && !m.set.Holds(m.estimate, m.scale, 2) {
		return infer.Errors{Withheld: infer.Constrained}
	}
	return e
}

func (m *light) Choices() auto.Choices {
	g := &m.gauge
	c := auto.Choices{
		Method: "scaled SPSA with averaging", Widths: slices.Clone(m.scale), Noise: []float64{math.Sqrt(g.spread.mean)}, Common: g.common(),
		Value: m.value.mean, ValueStdErr: m.value.se(), HasValue: m.value.known(),
	}
	if g.rise.n > 0 {
		gain := floats.MulTo(make([]float64, len(m.x)), m.scale, m.scale)
		floats.Scale(float64(len(gain))/g.stiffness(), gain)
		c.Gain = mat.NewDiagDense(len(gain), gain)
	}
	return c
}

func (m *light) State(c *codec.Codec) {
	c.Match("minimiser", "light")
	c.Uint64(&m.seed)
	c.Count(&m.draws, &m.rounds, &m.hit)
	c.Float(&m.clock, &m.other)
	c.Finite(m.start, m.x, m.safe, m.estimate, m.scale, m.centre)
	c.Finite(m.deltas[:]...)
	tallyState(c, &m.values)
	beliefState(c, &m.value, &m.safeValue)
	m.gauge.state(c)
	m.mean.State(c)
	auto.CheckFeasible(c, m.set, m.estimate)
}
