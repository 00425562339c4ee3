package minimize

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/linalg"
)

// diagonal is the model for many dimensions, in O(d) time and memory. It is
// SPSA that measures its own gain, width and scales.
//
// A probe moves a random share of the coordinates by their widths. The odd part
// of a pair gives the slope, and the even part the curvature. The widths are
// kept such that the curvature is the same along every coordinate.
type diagonal struct {
	space  *space
	widths []float64
	span   float64 // the window's radius over the widths

	pending              pending
	sums                 sums
	rise, quartic, cubic pool
	gain                 gain
	scales               scales
	restraint            restraint

	held       []float64 // the slope that the feasible set holds back
	from, step []float64 // of the last step that was proposed
	unit       float64   // its length at a gain of 1, in windows
	second     float64   // the second derivative that it assumed

	withheld infer.Reason
	spread   float64 // the standard error of the estimate, over the widths

	z, v []float64 // scratch
}

// The pairs of a group are, in order: one along the last step, the inner ones
// and the outer ones.
const firstOuter = 1 + innerPairs

// sums is what an epoch's pairs add up to.
type sums struct {
	inner, outer contrast // of the odd parts, on the position
	shares       contrast // of the outer even parts, on its squares
	// These add up the even parts and the squared radii, inner and outer.
	even, r2 [2]float64
	groups   float64
	scatter  noise // of the outer even parts within a group
}

func newDiagonal(s *space) *diagonal {
	dim := s.dim()
	vector := func() []float64 { return make([]float64, dim) }
	m := &diagonal{
		space: s, widths: slices.Clone(s.first), span: math.Sqrt(float64(dim) / math.Exp2(sparsity)), pending: pending{dim: dim},
		rise: newPool(1), quartic: newPool(1), cubic: newPool(dim), scales: newScales(dim), restraint: restraint{vector(), vector()},
		held: vector(), from: vector(), step: vector(), withheld: infer.TooEarly, z: vector(), v: vector(),
	}
	m.sums.inner.products, m.sums.outer.products, m.sums.shares.products = vector(), vector(), vector()
	m.resize(firstOfDiagonal, s.start)
	return m
}

func (m *diagonal) shortest() int { return 1 + 2*groupSize }

func (m *diagonal) plan(offsets [][]float64, stream int, centre []float64, rng *rand.Rand) int {
	g := m.pending.start(stream)
	for j, offset := range offsets {
		switch {
		case j == 0 && m.unit > 0:
			g.line = m.alongStep(offset, centre)
		case j == 0:
			g.line = line{}
			fallthrough
		case j < firstOuter:
			m.perturb(offset, innerRadius, rng)
		default:
			m.perturb(offset, 1, rng)
		}
	}
	return len(offsets)
}

// perturb sets offset to a random probe at the given radius.
func (m *diagonal) perturb(offset []float64, radius float64, rng *rand.Rand) {
	clear(offset)
	var moved float64
	for moved == 0 {
		for base := 0; base < len(offset); base += 64 {
			signs, chosen := rng.Uint64(), uint64(math.MaxUint64)>>max(base+64-len(offset), 0)
			for range int(sparsity) {
				chosen &= rng.Uint64()
			}
			for ; chosen != 0; chosen &= chosen - 1 {
				k := bits.TrailingZeros64(chosen)
				offset[base+k] = m.widths[base+k] * float64(1-int(signs>>k&1)*2)
				moved++
			}
		}
	}
	floats.Scale(radius*m.span/math.Sqrt(moved), offset)
}

// alongStep sets offset to a probe along the last step.
func (m *diagonal) alongStep(offset, centre []float64) line {
	var length, longest, taken float64
	for i, s := range m.step {
		z := s / m.widths[i]
		length, longest = length+z*z, max(longest, math.Abs(z))
		taken += z * (centre[i] - m.from[i]) / m.widths[i]
	}
	if length = math.Sqrt(length); !(length > 0) {
		clear(offset)
		return line{}
	}
	floats.ScaleTo(offset, min(m.span/length, farthestMove/longest), m.step)
	return line{m.unit, taken / length / m.span}
}

func (m *diagonal) add(e *auto.Evaluation, x, centre []float64) {
	if g := m.pending.add(e, x); g != nil {
		m.addGroup(g, centre)
	}
}

// addGroup adds a group's pairs to the sums.
func (m *diagonal) addGroup(g *group, centre []float64) {
	s := &m.sums
	base, measured := centre, !math.IsNaN(g.y[0])
	if measured {
		base = g.x[0]
		s.groups++
	}
	var outer tally
	for j := range maxPairs {
		odd, even, r2, ok := m.split(g, j, centre, base)
		switch {
		case !ok:
		case j == 0:
			if measured && g.line.unit > 0 {
				m.gain.add(odd, even, r2, g.line)
			}
		case j < firstOuter:
			if s.inner.add(odd, m.z, r2); measured {
				s.even[0], s.r2[0] = s.even[0]+even, s.r2[0]+r2
			}
		default:
			if s.outer.add(odd, m.z, r2); measured {
				s.even[1], s.r2[1] = s.even[1]+even, s.r2[1]+r2
				m.addShares(even-m.rise.mean[0]*r2, r2, &outer)
			}
		}
	}
	s.scatter = s.scatter.with(outer)
}

// addShares regresses the even part of the pair at m.z on the squares of m.z.
// It is taken against the group's earlier pairs (a Helmert contrast), so that
// the noise of their common centre drops out.
func (m *diagonal) addShares(even, r2 float64, earlier *tally) {
	n, mean := earlier.n, r2/float64(len(m.z))
	weight := math.Sqrt(n / (n + 1))
	var length float64
	for i, z := range m.z {
		if n == 0 {
			m.v[i] = 0
		}
		gap := z*z - mean - m.v[i]
		m.v[i] += gap / (n + 1)
		m.z[i] = weight * gap
		length += square(m.z[i])
	}
	if n > 0 {
		m.sums.shares.add(weight*(even-earlier.mean), m.z, length)
	}
	earlier.add(even)
}

// split sets m.z to half the difference of pair j, in windows, and returns the
// pair's odd and even part and squared radius. The parts are those of a mirrored
// pair about centre: the model makes up for probes that were projected or are
// late, and takes out the slope that it already knows.
func (m *diagonal) split(g *group, j int, centre, base []float64) (odd, even, r2 float64, ok bool) {
	up, down := g.y[1+2*j], g.y[2+2*j]
	if math.IsNaN(up) || math.IsNaN(down) {
		return 0, 0, 0, false
	}
	odd, even = (up-down)/2, (up+down)/2-g.y[0]
	rise, plus, minus := max(m.rise.mean[0], 0), g.x[1+2*j], g.x[2+2*j]
	for i, w := range m.widths {
		inverse := 1 / (w * m.span)
		half, middle := (plus[i]-minus[i])/2, (plus[i]+minus[i])/2
		z, off := half*inverse, (middle-base[i])*inverse
		odd -= m.held[i]*half + 2*rise*z*(middle-centre[i])*inverse
		even -= m.held[i]*(middle-base[i]) + rise*off*off
		m.z[i] = z
		r2 += z * z
	}
	return odd, even, r2, r2 > 0 && odd-odd == 0
}

func (m *diagonal) fit(centre []float64, seen evidence) *fit {
	s, dim := &m.sums, float64(len(centre))
	f := &fit{dim: dim}
	if s.inner.n == 0 || s.scatter.df == 0 || s.r2[0] == 0 {
		f.waiting = true
		return f
	}
	defer s.reset()
	if m.withheld = infer.Flat; s.outer.squares == 0 && s.even[1] == 0 {
		return nil
	}
	residual := math.Sqrt(s.outer.meanSquare())
	pure := seen.noise.sd() / math.Sqrt2
	sd := residual // of half the sum or difference of a pair
	if pure > 0 {
		sd = min(sd, pure)
	}
	m.diagnose(f, sd)
	m.gain.correct(sd, m.second)
	bound := m.propose(f, centre)
	// Odd parts that noise does not explain come from the slope or from a misfit.
	// Either way, a window that is far wider than the way left to go does no good.
	if rest := square(residual) - square(pure)*(1+2/math.Sqrt(seen.noise.df)); rest > 0 && f.rise.value > 0 {
		f.misfit = min(math.Sqrt(rest)/pure, roomySlope*f.rise.value/math.Sqrt(rest*dim))
	}
	f.trusted = f.dip <= clearDip && (m.gain.evidence > faintRise || f.rise.value > f.quartic.se-min(f.quartic.value, 0))
	m.summarize(f, bound)
	if rise := math.Hypot(f.rise.value, f.rise.se); f.rise.z() > clearRise && s.shares.length > 0 {
		m.scales.update(m.widths, floats.ScaleTo(m.v, s.shares.factor()/rise, s.shares.products), s.shares.variance()/square(rise))
	}
	return f
}

// diagnose compares the inner with the outer pairs. sd is the noise of a pair.
func (m *diagonal) diagnose(f *fit, sd float64) {
	const r2 = innerRadius * innerRadius
	s := &m.sums
	scatter := square(s.scatter.sd()) // the noise, and the couplings that the model lacks
	noise := min(sd*sd, scatter)
	inner, outer := s.even[0]/s.r2[0], s.even[1]/s.r2[1]
	ofInner, ofOuter := (noise/r2+(scatter-noise)*r2)/s.r2[0], scatter/s.r2[1]
	ofCentre := 2 * noise / s.groups
	m.rise.add([]float64{outer}, ofOuter+ofCentre)
	m.quartic.add([]float64{(outer - inner) / (1 - r2)}, (ofOuter+ofInner)/square(1-r2)+ofCentre/square(r2))

	floats.ScaleTo(m.v, s.outer.factor()/(1-r2), s.outer.products)
	floats.AddScaled(m.v, -s.inner.factor()/(1-r2), s.inner.products)
	m.cubic.add(m.v, (s.outer.variance()+s.inner.variance())/square(1-r2))

	f.rise, f.quartic, f.cubic = m.rise.measure(), m.quartic.measure(), m.cubic.norm()
	f.flattening = f.quartic.value
	f.quartic.value *= max(1-quarticShrink/square(f.quartic.z()), 0)
	f.cubic.se *= cubicShare
	if -f.quartic.value > math.Abs(f.rise.value) {
		f.dip = -f.quartic.z()
	}
}

// propose sets the target of f to a Newton step on the share of the slope that
// the gain believes. It reports whether a constraint binds.
func (m *diagonal) propose(f *fit, centre []float64) (bound bool) {
	s := &m.sums
	k := m.gain.next(s.inner.length+s.outer.length, f.dim)
	slope := floats.AddTo(m.v, s.inner.products, s.outer.products)
	floats.Scale(k*f.dim/(s.inner.length+s.outer.length), slope)
	size := floats.Norm(slope, 2) / math.Sqrt(k) // of the true slope, if the gain is right
	f.slope = measure{size, size / max(m.gain.evidence, 1)}
	m.second = max(2*math.Hypot(max(f.rise.value, 0), f.rise.se), slopeDamping*size)

	f.target = make([]float64, len(centre))
	free := m.z
	for i, w := range m.widths {
		reach := w * m.span
		move := clamp(slope[i]*reach/m.second, -farthestMove*w, farthestMove*w)
		free[i] = clamp(centre[i]-move-m.held[i]*reach/m.second*reach, -convex.Far, convex.Far)
	}
	if !kernel.Finite(free) {
		copy(free, centre)
	}
	m.project(f.target, free)
	var length float64
	for i, w := range m.widths {
		reach := w * m.span
		m.held[i] = (f.target[i] - free[i]) / reach * m.second / reach
		m.step[i] = f.target[i] - centre[i]
		length += square(m.step[i] / reach)
		bound = bound || f.target[i] != free[i]
	}
	if !kernel.Finite(m.held) {
		clear(m.held)
	}
	copy(m.from, centre)
	m.unit = math.Sqrt(length) / k
	f.length, f.gain = math.Sqrt(length/k), length*m.second/2
	if m.space.set.IsBox() {
		m.restraint.apply(f.target, m.step, m.space.start, m.scales.silent)
	}
	m.space.set.Project(f.target)
	return bound
}

// project sets dst to the feasible point that is nearest to x, in windows.
func (m *diagonal) project(dst, x []float64) {
	set := m.space.set
	copy(dst, x)
	if !set.Project(dst) || set.IsBox() {
		return
	}
	cuts := 0
	at := func(u []float64) []float64 { return linalg.Along(x, 1, floats.MulTo(dst, u, m.widths)) }
	u, _, _ := convex.Shortest(len(x), func(u []float64) *convex.Cut {
		outside := at(u)
		nearest := slices.Clone(outside)
		set.Project(nearest)
		outward := linalg.Sub(outside, nearest)
		if cuts++; cuts > mostCuts || !(floats.Norm(floats.DivTo(dst, outward, m.widths), 2) > feasibility) {
			return nil
		}
		floats.Scale(1/floats.Norm(outward, 2), outward)
		offset := floats.Dot(outward, linalg.Sub(nearest, x))
		floats.Mul(outward, m.widths)
		return &convex.Cut{Normal: outward, Offset: offset}
	})
	if copy(dst, at(u)); !kernel.Finite(dst) {
		copy(dst, x)
	}
	set.Project(dst)
}

// summarize decides whether the method has arrived, and if so how well the
// target is known. The errors are those of a diagonal Hessian, so they are given
// only when the even parts leave no room for much coupling.
func (m *diagonal) summarize(f *fit, bound bool) {
	s, k := &m.sums, m.gain.last
	noise := s.outer.meanSquare()
	coupling := (square(s.scatter.sd()) - noise*(1-2*math.Sqrt(2/s.scatter.df))) * f.dim / 2 / square(f.rise.value)
	settled := f.trusted && f.length < arrived && m.gain.evidence < clearSlope
	if settled {
		f.estimate, f.pooled = f.target, 2*m.gain.pairs/k
	}
	switch {
	case bound:
		m.withheld = infer.Constrained
	case !settled:
		m.withheld = infer.Drifting
	case s.scatter.df < leastDF || !(coupling < weakCoupling) || -f.quartic.value > f.rise.value/4:
		m.withheld = infer.TooEarly
	default:
		bias := math.Hypot(f.cubic.value, f.cubic.se) / math.Sqrt(f.dim)
		m.withheld, m.spread = infer.None, m.span*math.Sqrt(gainVariance*k*s.outer.variance()+bias*bias)/m.second
	}
}

func (m *diagonal) resize(factor float64, centre []float64) {
	var mean float64
	for i, w := range m.widths {
		if next := m.space.limit(i, centre[i], factor*w, 1); next > 0 {
			m.widths[i] = next
		}
		mean += square(m.widths[i]/w) / float64(len(centre))
	}
	m.rise.scale(mean)
	m.cubic.scale(mean * math.Sqrt(mean))
	m.quartic.scale(mean * mean)
	m.second *= mean
	m.unit /= math.Sqrt(mean)
	m.spread /= math.Sqrt(mean)
	if factor != 1 {
		m.sums.reset()
	}
}

func (m *diagonal) reach() []float64 { return m.widths }

func (m *diagonal) errors() infer.Errors {
	if m.withheld != infer.None {
		return infer.Errors{Withheld: m.withheld}
	}
	se := floats.ScaleTo(make([]float64, len(m.widths)), m.spread, m.widths)
	for i := range se {
		if m.scales.silent(i) {
			se[i] = math.Inf(1)
		}
	}
	se = m.space.liftEach(se)
	return infer.Errors{StdErr: se, DF: slices.Repeat([]float64{leastDF}, len(se)), Covariance: func() *mat.SymDense {
		cov := mat.NewSymDense(len(se), nil)
		for i, v := range se {
			cov.SetSym(i, i, v*v)
		}
		return cov
	}}
}

func (m *diagonal) describe(f *auto.Findings) {
	f.Method, f.Widths = "scaled SPSA in a trust region", m.space.liftEach(m.widths)
	if rise := m.rise.measure(); rise.z() > clearRise {
		inverse := make([]float64, len(f.Widths))
		for i, w := range f.Widths {
			inverse[i] = square(w*m.span) / (2 * rise.value)
		}
		f.Gain = mat.NewDiagDense(len(inverse), inverse)
	}
}

func (m *diagonal) state(c *codec.Codec) {
	c.Finite(m.widths, m.held, m.from, m.step)
	c.Floats(m.restraint.parked, m.restraint.walk)
	c.Float(&m.unit, &m.second, &m.spread)
	c.Int((*int)(&m.withheld), int(infer.None), int(infer.Flat))
	m.pending.state(c)
	m.sums.state(c)
	m.rise.state(c)
	m.quartic.state(c)
	m.cubic.state(c)
	m.gain.state(c)
	m.scales.state(c)
}

func (s *sums) reset() {
	s.inner.reset()
	s.outer.reset()
	s.shares.reset()
	*s = sums{inner: s.inner, outer: s.outer, shares: s.shares}
}

func (s *sums) state(c *codec.Codec) {
	s.inner.state(c)
	s.outer.state(c)
	s.shares.state(c)
	c.Floats(s.even[:], s.r2[:])
	c.Float(&s.groups)
	s.scatter.state(c)
}

// restraint keeps a coordinate at its start for as long as it is silent and its
// steps add up to no more than a random walk.
type restraint struct {
	parked []float64 // the sum of the steps that were not taken
	walk   []float64 // the root of the sum of the squares of all steps
}

func (r *restraint) apply(target, step, start []float64, silent func(int) bool) {
	for i, s := range step {
		r.walk[i] = math.Sqrt(square(r.walk[i]) + s*s)
		way := target[i] + r.parked[i] - start[i]
		if silent(i) && math.Abs(way) < clearRise*r.walk[i] {
			target[i], r.parked[i] = start[i], way
		} else {
			r.parked[i] = 0
		}
	}
}
