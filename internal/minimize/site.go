package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/moments"
)

// site is a point with the moments of each output that was measured there.
type site struct {
	x       []float64
	outputs []moments.Scalar
}

func newSite(x []float64, outputs int) site {
	return site{slices.Clone(x), make([]moments.Scalar, outputs)}
}

func (s *site) n() float64 { return s.outputs[0].N }

func (s *site) add(y []float64) {
	for j, v := range y {
		s.outputs[j].Add(v)
	}
}

func (s *site) set(o *site) {
	copy(s.x, o.x)
	copy(s.outputs, o.outputs)
}

// reset makes s the point x, with the one value y or with none.
func (s *site) reset(x, y []float64) {
	copy(s.x, x)
	clear(s.outputs)
	s.add(y)
}

func (s *site) fade(keep float64) {
	for j := range s.outputs {
		s.outputs[j].Fade(keep)
	}
}

// merit returns the mean merit. Its error is that of noise of the size sd, or of
// the site's own spread if that is more, as it is after an outlier.
func (s *site) merit(weights []float64, sd float64) measure {
	all := moments.Scalar{N: s.n()}
	for j, w := range weights {
		all.Mean += w * s.outputs[j].Mean
		all.Squares += w * w * s.outputs[j].Squares
	}
	return measure{all.Mean, max(sd, ownSpread(all)) / math.Sqrt(all.N)}
}

func (s *site) state(c *codec.Codec) {
	c.Finite(s.x)
	for j := range s.outputs {
		s.outputs[j].State(c)
	}
}

// ownSpread returns the standard deviation of some values, or 0 if there is one.
func ownSpread(t moments.Scalar) float64 { return math.Sqrt(t.Squares / max(t.N-1, 1)) }

// merit returns that of one evaluation.
func merit(weights, y []float64) float64 {
	return clamp(floats.Dot(weights, y), -auto.Largest, auto.Largest)
}

// minus returns the difference of two independent measures.
func (m measure) minus(o measure) measure {
	return measure{m.value - o.value, math.Hypot(m.se, o.se)}
}

// unit returns the weights that pick output j of n.
func unit(j, n int) []float64 {
	v := make([]float64, n)
	v[j] = 1
	return v
}
