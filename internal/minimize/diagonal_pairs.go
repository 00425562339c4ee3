package minimize

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
)

// This file plans the pairs of the diagonal model, and adds up their values.

// The pairs of a group are, in order: one along the last step, the inner ones,
// the outer ones, and the surveys. The first outer ones lie along the inner ones.
const firstOuter = 1 + innerPairs

// sums is what an epoch's pairs add up to.
type sums struct {
	slope contrast // of the outer odd parts, on the position
	cubic contrast // of what they have beyond the inner ones
	// These hold a value for each group: its mean outer even part, and what the
	// even parts have beyond the inner ones.
	rise, quartic tally
	scatter       pureError // of the outer even parts within a group
}

func (m *diagonal) shortest() int { return 2 + groupSize }

func (m *diagonal) plan(offsets [][]float64, stream int, centre []float64, rng *rand.Rand) int {
	g := m.pending.start(stream)
	g.line = m.alongStep(offsets[0], centre)
	outer := len(offsets) - m.scales.surveys()
	for _, offset := range offsets[firstOuter:outer] {
		m.perturb(offset, rng)
	}
	for j := 1; j < firstOuter; j++ {
		floats.ScaleTo(offsets[j], innerRadius, offsets[j+innerPairs])
	}
	for _, offset := range offsets[outer:] {
		b := m.scales.next(rng)
		size := min(m.span/math.Sqrt(b.size(len(offset))), surveyWidth)
		clear(offset)
		for i := b.first; i < len(offset); i += b.stride {
			offset[i] = size * m.widths[i] * float64(1-rng.IntN(2)*2)
		}
		g.blocks = append(g.blocks, b)
	}
	return len(offsets)
}

// perturb sets offset to a random probe at the edge of the window.
func (m *diagonal) perturb(offset []float64, rng *rand.Rand) {
	clear(offset)
	var moved float64
	for moved == 0 {
		for base := 0; base < len(offset); base += 64 {
			signs, chosen := rng.Uint64(), rng.Uint64()>>max(base+64-len(offset), 0)
			for ; chosen != 0; chosen &= chosen - 1 {
				k := bits.TrailingZeros64(chosen)
				offset[base+k] = m.widths[base+k] * float64(1-int(signs>>k&1)*2)
				moved++
			}
		}
	}
	floats.Scale(m.span/math.Sqrt(moved), offset)
}

// alongStep sets offset to a probe along the last step.
func (m *diagonal) alongStep(offset, centre []float64) line {
	var length, longest, taken float64
	for i, s := range m.move {
		z := s / m.widths[i]
		length, longest = length+z*z, max(longest, math.Abs(z))
		taken += z * (centre[i] - m.from[i]) / m.widths[i]
	}
	if length = math.Sqrt(length); !(length > 0) {
		clear(offset)
		return line{}
	}
	floats.ScaleTo(offset, min(m.span/length, farthestMove/longest), m.move)
	return line{m.unit, taken / length / m.span}
}

func (m *diagonal) add(e *auto.Evaluation, x, centre []float64) {
	if g := m.pending.add(e, x); g != nil {
		m.addGroup(g, centre)
	}
}

// addGroup adds a group's pairs to the sums.
func (m *diagonal) addGroup(g *group, centre []float64) {
	const r = innerRadius
	s, outer := &m.sums, maxPairs-len(g.blocks)
	var pairs [maxPairs]pair
	var rise, quartic tally
	for j := range pairs {
		p := m.split(g, j, centre)
		pairs[j] = p
		switch {
		case p.r2 == 0:
		case j == 0 && g.line.unit > 0 && p.hasEven():
			m.gain.add(p, g.line)
		case j >= outer && p.hasEven():
			m.survey(g.blocks[j-outer], p)
		case j >= firstOuter && j < outer:
			if s.slope.add(p.odd, m.z, p.r2); p.hasEven() {
				rise.add(p.even / p.r2)
			}
			if inner := pairs[j-innerPairs]; j < firstOuter+innerPairs && inner.r2 > 0 {
				// The ratio is r unless the probes were projected.
				ratio := math.Sqrt(inner.r2 / p.r2)
				if s.cubic.add((p.odd-inner.odd/ratio)/(1-r*r), m.z, p.r2); p.hasEven() {
					quartic.add((p.even/p.r2 - inner.even/inner.r2) / (1 - r*r))
				}
			}
		}
	}
	if s.scatter = s.scatter.with(rise); quartic.n > 0 {
		s.rise.add(rise.mean)
		s.quartic.add(quartic.mean)
	}
}

// survey takes the even part of a pair that moved only a block.
func (m *diagonal) survey(b block, p pair) {
	if rise := m.rise.measure(); math.Abs(rise.z()) > clearRise {
		// The couplings within a block add to the noise.
		variance := 3*square(m.noise/p.r2) + m.coupling*(1-1/b.size(len(m.z)))
		size := math.Abs(rise.value)
		share := measure{p.even / p.r2 / size, max(math.Sqrt(variance)/size, resolution)}
		effect := (math.Abs(p.even) + math.Abs(p.odd)) / p.r2 / size
		m.scales.add(b, share, effect < (clearRise+1)*share.se && effect+clearRise*share.se < idleShare)
	}
}

// pair is the odd and the even part of two mirrored values, and their squared
// radius. That is 0 if one was lost. The even part is NaN if their centre was.
type pair struct{ odd, even, r2 float64 }

func (p pair) hasEven() bool { return p.even-p.even == 0 }

// split returns pair j, and sets m.z to half its difference, in windows. The
// model makes up for probes that were projected or are late, and takes out the
// slope that it already knows.
func (m *diagonal) split(g *group, j int, centre []float64) (p pair) {
	up, down, base := g.y[1+2*j], g.y[2+2*j], centre
	if math.IsNaN(up) || math.IsNaN(down) {
		return pair{}
	}
	if !math.IsNaN(g.y[0]) {
		base = g.x[0]
	}
	var known, late, lean, off2 float64
	n := len(m.z)
	plus, minus, held, zs := g.x[1+2*j][:n], g.x[2+2*j][:n], m.held[:n], m.z[:n]
	base, centre = base[:n], centre[:n]
	for i, inverse := range m.inverse[:n] {
		z := (plus[i] - minus[i]) / 2 * inverse
		zs[i], late = z, late+z*((plus[i]+minus[i])/2-centre[i])*inverse
	}
	p.r2 = floats.Dot(zs, zs)
	for i := 0; i < n && m.space.Set != nil; i++ {
		off := (plus[i]+minus[i])/2 - base[i]
		known, lean, off2 = known+held[i]*(plus[i]-minus[i])/2, lean+held[i]*off, off2+square(off*m.inverse[i])
	}
	rise := max(m.rise.mean[0], 0)
	p.odd, p.even = (up-down)/2-known-2*rise*late, (up+down)/2-g.y[0]-lean-rise*off2
	if p.odd-p.odd != 0 {
		return pair{}
	}
	return p
}

func (s *sums) reset() {
	s.slope.reset()
	s.cubic.reset()
	*s = sums{slope: s.slope, cubic: s.cubic}
}

func (s *sums) state(c *codec.Codec) {
	s.slope.state(c)
	s.cubic.state(c)
	s.rise.state(c)
	s.quartic.state(c)
	s.scatter.state(c)
}
