package minimize

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/kernel"
)

// frame is a choice of orthonormal directions in the window.
type frame int

const (
	dense frame = iota // rows of a Hartley matrix with random signs, which move every coordinate as SPSA does
	axial              // the columns of the metric, which show the units of the coordinates
	line               // the direction of the step
)

// sweep is an epoch of the secant model: mirrored pairs along the directions of a frame.
type sweep struct {
	frame  frame
	radius float64   // of the pairs, in windows
	vector []float64 // the signs of a dense frame, or the direction of a line
	// slots has one slot for each direction, and some inner ones. The second of each
	// run of maxPairs is inner: it repeats the first at half the radius.
	slots  []slot
	groups []group // that are out, by stream

	laps, wanted int // the pairs that one slot needs, and that all do
	filed, spent int // the needed pairs that have a value, and all pairs that are in
	seen, next   int // the evaluations that are in, and the next slot to plan
}

// slot sums the odd and the even parts of its pairs, scaled to a radius of 1, and
// counts them. The odd parts are less what the model predicts.
type slot struct{ odd, oddSquares, odds, even, evens float64 }

// group is a centre and the pairs that share its stream.
type group struct {
	stream int
	told   bool    // the centre is in
	centre float64 // NaN if it was lost
	pairs  []pair
}

// pair starts from minus its prediction, and adds its values as they arrive.
type pair struct {
	slot, told    int
	odd, even, r2 float64 // r2 is the mean squared radius of its probes
}

// lap returns the number of slots in a dense or axial frame.
func (s *sweep) lap() int { return len(s.vector) + (len(s.vector)+maxPairs-2)/(maxPairs-1) }

// begin starts a sweep of so many pairs, or of whole laps if that is more than one.
func (s *sweep) begin(f frame, pairs int, radius float64) {
	n := 1
	if f != line {
		n = s.lap()
	}
	laps := max(pairs/n, 1)
	*s = sweep{frame: f, radius: radius, vector: s.vector, slots: make([]slot, n), laps: laps, wanted: min(pairs, laps*n)}
}

func isInner(slot int) bool { return slot%maxPairs == 1 }

// locate returns the direction of slot k, and the radius of its pairs.
func (s *sweep) locate(k int) (direction int, radius float64) {
	direction = k/maxPairs*(maxPairs-1) + max(k%maxPairs-1, 0)
	if isInner(k) {
		return direction, innerRadius * s.radius
	}
	return direction, s.radius
}

// pureError returns the variance of a pair's odd part between laps, which have
// different streams, and its degrees of freedom. The median bounds it, so that an
// outlier does not pass for the noise of every pair.
func (s *sweep) pureError() (variance, df float64) {
	var squares float64
	var each []float64
	for k, t := range s.slots {
		if t.odds > 1 && !isInner(k) {
			own := max(t.oddSquares-t.odd*t.odd/t.odds, 0)
			squares, df, each = squares+own, df+t.odds-1, append(each, own/(t.odds-1))
		}
	}
	if df == 0 {
		return 0, 0
	}
	return min(squares/df, 2*median(each)/square(medianOfNormal)), df
}

// evaluations returns how many the sweep takes if none is lost.
func (s *sweep) evaluations() int {
	return 2*s.wanted + s.laps*((s.wanted/s.laps+maxPairs-1)/maxPairs)
}

// missing returns how many more evaluations the sweep needs. A lost pair is tried
// again, until the sweep has cost twice what it should.
func (m *secant) missing() int {
	s := &m.sweep
	switch {
	case s.filed >= s.wanted || s.spent >= 2*(s.wanted+1):
		return 0
	case s.seen < s.evaluations():
		return s.evaluations() - s.seen
	}
	return 2 * (s.wanted - s.filed)
}

func (m *secant) shortest() int { return m.sweep.evaluations() }

// direction returns direction j of the frame, in the scratch space.
func (m *secant) direction(j int) []float64 {
	z := m.scratch
	switch m.sweep.frame {
	case line:
		copy(z, m.sweep.vector)
	case axial:
		clear(z)
		z[j] = 1
	default:
		k := 0 // is i·j modulo the dimension
		for i, sign := range m.sweep.vector {
			z[i], k = sign*m.hartley[k], k+j
			if k >= len(z) {
				k -= len(z)
			}
		}
	}
	return z
}

// plan goes round the slots, and passes over those that have their pairs.
func (m *secant) plan(offsets [][]float64, stream int, centre []float64, rng *rand.Rand) int {
	s, g := &m.sweep, group{stream: stream}
	if s.frame == dense && s.spent+len(s.groups) == 0 {
		for i := range s.vector {
			s.vector[i] = float64(2*rng.IntN(2) - 1)
		}
	}
	for passed := 0; len(g.pairs) == 0 || len(g.pairs) < maxPairs && s.next > 0; passed++ {
		if s.slots[s.next].odds < float64(s.laps) || passed >= len(s.slots) {
			g.pairs = append(g.pairs, m.planPair(offsets[len(g.pairs)], centre))
		}
		s.next = (s.next + 1) % len(s.slots)
	}
	s.groups = append(s.groups, g)
	return len(g.pairs)
}

// planPair sets the offset of the next slot. Where the loop will move a probe, the
// model's prediction makes up the difference, so that the frame stays orthogonal.
func (m *secant) planPair(offset, centre []float64) pair {
	j, radius := m.sweep.locate(m.sweep.next)
	m.window.offset(floats.ScaleTo(offset, radius, m.direction(j)))
	if !kernel.Finite(offset) {
		clear(offset)
	}
	p := pair{slot: m.sweep.next, odd: -floats.Dot(m.gradient, offset), r2: radius * radius}
	for side := -1.0; side <= 1 && m.space.Set != nil; side += 2 {
		x := floats.AddScaledTo(m.scratch, centre, side, offset)
		planned := slices.Clone(x)
		keepOffBounds(x, centre, m.space.Set)
		m.space.Set.Project(x)
		if slices.Equal(x, planned) {
			continue
		}
		floats.Sub(x, centre)
		linear := floats.Dot(m.gradient, x) - side*floats.Dot(m.gradient, offset)
		extra := square(floats.Norm(m.window.position(x), 2)) - radius*radius
		p.odd -= side * (linear + max(m.rise.mean, 0)*extra) / 2
		p.even -= linear / 2
		p.r2 += extra / 2
	}
	return p
}

// add drops values of earlier sweeps, whose centre or frame was another.
func (m *secant) add(e *auto.Evaluation, _, _ []float64) {
	m.total++
	s, k, y := &m.sweep, e.Role-probe, math.NaN()
	at, found := slices.BinarySearchFunc(s.groups, e.Stream, func(g group, stream int) int { return cmp.Compare(g.stream, stream) })
	if !found || e.Role < groupCentre || k >= 2*len(s.groups[at].pairs) {
		return
	}
	if e.Y != nil {
		y = e.Y[0]
	}
	s.seen++
	g := &s.groups[at]
	if e.Role == groupCentre {
		g.centre, g.told = y, true
	} else {
		p := &g.pairs[k/2]
		p.odd, p.even, p.told = p.odd+float64(1-k%2*2)*y/2, p.even+y/2, p.told+1
	}
	done := g.told
	for i := range g.pairs {
		if g.told && g.pairs[i].told == 2 {
			s.file(&g.pairs[i], g.centre)
		}
		done = done && g.pairs[i].told > 2
	}
	if done {
		s.groups = slices.Delete(s.groups, at, at+1)
	}
}

// file adds a pair whose values are in to its slot. It does so only once.
func (s *sweep) file(p *pair, centre float64) {
	p.told++
	s.spent++
	_, radius := s.locate(p.slot)
	to, odd, even := &s.slots[p.slot], p.odd/radius, (p.even-centre)/p.r2
	hasEven := math.Abs(even) < auto.Largest
	if !(math.Abs(odd) < auto.Largest) || s.frame == line && !hasEven {
		return
	}
	if to.odds < float64(s.laps) {
		s.filed++
	}
	to.odd, to.oddSquares, to.odds = to.odd+odd, to.oddSquares+odd*odd, to.odds+1
	if hasEven {
		to.even, to.evens = to.even+even, to.evens+1
	}
}

func (s *sweep) state(c *codec.Codec) {
	groups := len(s.groups)
	c.Int((*int)(&s.frame), int(dense), int(line))
	c.Len(&groups, 4)
	if c.Reading() {
		s.begin(s.frame, 1, 1)
		s.groups = make([]group, groups)
	}
	c.Int(&s.next, 0, len(s.slots)-1)
	c.Int(&s.laps, 1, math.MaxInt32)
	c.Int(&s.wanted, 1, math.MaxInt32)
	c.Count(&s.filed, &s.spent, &s.seen)
	c.Float(&s.radius)
	c.Finite(s.vector)
	for k := range s.slots {
		t := &s.slots[k]
		c.Float(&t.odd, &t.oddSquares, &t.odds, &t.even, &t.evens)
	}
	for k := range s.groups {
		g, pairs := &s.groups[k], len(s.groups[k].pairs)
		c.Int(&pairs, 0, maxPairs)
		c.Count(&g.stream)
		c.Bool(&g.told)
		c.Float(&g.centre)
		if c.Reading() {
			g.pairs = make([]pair, pairs)
		}
		for i := range g.pairs {
			p := &g.pairs[i]
			c.Int(&p.slot, 0, len(s.slots)-1)
			c.Count(&p.told)
			c.Float(&p.odd, &p.even, &p.r2)
		}
	}
}
