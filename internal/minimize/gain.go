package minimize

import (
	"math"

	"github.com/sa/sa/internal/codec"
)

// line describes a step that the diagonal model proposed, in windows.
type line struct {
	unit  float64 // its length at a gain of 1; 0 if there is no step
	taken float64 // how far the centre has moved along it
}

func (l *line) state(c *codec.Codec) { c.Float(&l.unit, &l.taken) }

// gain chooses the share of a noisy slope to believe. It falls as a Kalman gain
// does, and is corrected by probes along each step, as in two-point step-size
// adaptation.
type gain struct {
	last, pairs float64 // the gain of the last step, and the pairs behind it
	// evidence pools the standard errors by which recent steps pointed downhill.
	evidence float64

	// These sum over the epoch's probes along a step, weighted by precision.
	weight, slope, curvature float64
	line                     line
}

// add takes a pair along l.
func (g *gain) add(p pair, l line) {
	g.weight += p.r2
	g.slope += p.odd * math.Sqrt(p.r2)
	g.curvature += p.even
	g.line.unit += p.r2 * l.unit
	g.line.taken += p.r2 * l.taken
}

// correct moves the last gain toward the one that would have been best. sd is
// the noise of an odd part, and assumed the second derivative that steps use.
func (g *gain) correct(sd, assumed float64) {
	if g.weight > 0 {
		second := 2 * g.curvature / g.weight
		descent := measure{(max(second, 0)*g.line.taken - g.slope) / g.weight, sd / math.Sqrt(g.weight)}
		z := clamp(descent.z(), -2*clearSlope, 2*clearSlope)
		g.evidence = evidenceMemory*g.evidence + math.Sqrt(1-square(evidenceMemory))*z

		scale := g.weight / g.line.unit / max(second, assumed)
		miss, se := gainBoost*scale*descent.value-g.last, scale*descent.se
		doubt := square(g.last*gainDoubt) + max(square(miss)-square(faintRise*se), 0)
		if next := g.last + gainRate*miss*doubt/(doubt+se*se); next-next == 0 {
			g.last = clamp(next, g.last/2, 1)
		}
	}
	g.weight, g.slope, g.curvature, g.line = 0, 0, 0, line{}
}

// next returns the gain for a slope from so many pairs in dim dimensions.
func (g *gain) next(pairs, dim float64) float64 {
	behind := dim // even without noise, it takes that many pairs to find a slope
	if g.last > 0 {
		behind = max(behind, g.pairs*(1/g.last-1+gainDecay))
	}
	g.last, g.pairs = pairs/(pairs+behind), pairs
	return g.last
}

func (g *gain) state(c *codec.Codec) {
	c.Float(&g.last, &g.pairs, &g.evidence, &g.weight, &g.slope, &g.curvature)
	g.line.state(c)
}
