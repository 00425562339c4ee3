// Package track follows a root that moves, with no knowledge of its units.
//
// Each coordinate is measured in pairs on either side of its estimate, in random
// order. The pairs give the slope of its equation: first by widening until they
// show one, and from then on at a small fraction of the tracking error. The slope
// turns each observation y at x into the Newton point x − y/slope, which is a
// noisy measurement of the root. A bank of filters finds the step size that
// predicts those points best.
package track

import (
	"cmp"
	"log/slog"
	"math"
	"math/rand/v2"

	"github.com/sa/sa/internal/codec"
)

// Method is the state of a tracker. A step is tried on a copy, so that the
// caller can still refuse it.
type Method struct {
	axes, tried []axis
	closing     bool // the next measurement closes a pair
	log         *slog.Logger
}

// New returns a Method whose first measurement is at start. The typical distances
// in scale may be nil, the sign of the slopes 0, and log nil.
func New(start, scale []float64, sign int, log *slog.Logger) *Method {
	m := &Method{axes: make([]axis, len(start)), tried: make([]axis, len(start)), closing: true, log: log}
	for i, x := range start {
		width := cmp.Or(firstWidth*math.Abs(x), firstWidth*firstWidth)
		if scale != nil {
			width = max(scale[i]/reach, resolution*math.Abs(x), tiny)
		}
		m.axes[i] = axis{centre: x, width: width, unit: width, search: search{sign: float64(sign), odds: hintedOdds}}
	}
	return m
}

// Try works out what follows from the observation y at x, and writes the new
// estimate to centre. It reports whether all is finite.
func (m *Method) Try(centre, x, y []float64, rng *rand.Rand) bool {
	copy(m.tried, m.axes)
	for i := range m.tried {
		a := &m.tried[i]
		if a.side != 0 { // the measurement at the start belongs to no pair
			a.observe(sample{x[i], y[i]}, m.closing)
		}
		if m.closing {
			a.side = directions[rng.IntN(2)]
		}
		centre[i] = a.centre
		sum := a.centre + a.width + a.slope + a.trend + a.search.size + a.search.level + a.bank.shocks.size
		if math.IsNaN(sum) || math.IsInf(sum, 0) {
			return false
		}
	}
	return true
}

// Probe moves x, from the estimate that was tried, to the next point to measure.
func (m *Method) Probe(x []float64) {
	for i := range m.tried {
		if a := &m.tried[i]; m.closing {
			x[i] += a.side * a.width
		} else {
			x[i] -= a.side * a.width
		}
	}
}

// Accept takes the step that was tried.
func (m *Method) Accept() {
	for i := 0; m.log != nil && i < len(m.axes); i++ {
		switch was, is := &m.axes[i], &m.tried[i]; {
		case was.slope == 0 && is.slope != 0:
			m.log.Debug("the equation responds, so tracking begins", "coordinate", i, "slope", is.slope, "width", is.width)
		case math.Abs(math.Log(is.slope/was.slope)) > 2*maxNudge:
			m.log.Debug("the probes contradict the slope, so it is revised", "coordinate", i, "from", was.slope, "to", is.slope)
		}
	}
	m.axes, m.tried, m.closing = m.tried, m.axes, !m.closing
}

// Runaway returns a coordinate whose probes have blown up, or else −1.
func (m *Method) Runaway() int {
	for i := range m.axes {
		if a := &m.axes[i]; a.width > runaway*a.unit {
			return i
		}
	}
	return -1
}

// State lists the fields for a checkpoint.
func (m *Method) State(c *codec.Codec) {
	c.Bool(&m.closing)
	for i := range m.axes {
		m.axes[i].state(c)
	}
}
