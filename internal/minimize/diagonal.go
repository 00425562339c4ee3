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
	space   *space
	widths  []float64
	inverse []float64 // of the radius along each coordinate
	span    float64   // the window's radius over the widths

	pending              pending
	sums                 sums
	rise, quartic, cubic pool
	misfit               pool // the mean square of the odd parts' cubic, less the noise's
	gain                 gain
	scales               scales

	held       []float64 // the slope that the feasible set holds back
	from, step []float64 // of the last step that was proposed
	unit       float64   // its length at a gain of 1, in windows
	second     float64   // the second derivative that it assumed

	noise, coupling float64 // the standard deviation of an odd part, and the variance that couplings add to an even one
	withheld        infer.Reason
	spread          float64 // the standard error of the estimate, over the widths

	z, v []float64 // scratch
}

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
	scatter       noise // of the outer even parts within a group
}

func newDiagonal(s *space) *diagonal {
	dim := s.dim()
	vector := func() []float64 { return make([]float64, dim) }
	m := &diagonal{
		space: s, widths: slices.Clone(s.first), span: math.Sqrt(float64(dim) / math.Exp2(sparsity)), pending: pending{dim: dim},
		rise: newPool(1), misfit: newPool(1), quartic: newPool(1), cubic: newPool(dim), scales: newScales(dim),
		held: vector(), from: vector(), step: vector(), withheld: infer.TooEarly, z: vector(), v: vector(),
	}
	m.sums.slope.products, m.sums.cubic.products, m.inverse = vector(), vector(), vector()
	m.resize(firstOfDiagonal, s.start)
	return m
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
	floats.Scale(m.span/math.Sqrt(moved), offset)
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
	for i := 0; i < n && m.space.set != nil; i++ {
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

func (m *diagonal) fit(centre []float64, seen evidence) *fit {
	s := &m.sums
	f := &fit{dim: float64(len(centre))}
	if s.rise.n == 0 || s.scatter.df == 0 {
		f.waiting = true
		return f
	}
	defer s.reset()
	if m.withheld = infer.Flat; s.slope.squares == 0 && s.rise.mean == 0 {
		return nil
	}
	m.diagnose(f, seen.noise, min(seen.share/poolSpan, poolRate))
	m.gain.correct(m.noise, m.second)
	bound := m.propose(f, centre)
	f.trusted = f.dip <= clearDip && (m.gain.evidence > trustEvidence || f.rise.z() > clearRise && f.convex())
	f.explained = f.slope.value + floats.Norm(floats.DivTo(m.v, m.held, m.inverse), 2)
	m.summarize(f, bound)
	m.scales.apply(m.widths)
	return f
}

// diagnose compares the inner with the outer pairs.
func (m *diagonal) diagnose(f *fit, pure noise, rate float64) {
	const (
		r2 = innerRadius * innerRadius
		// The variances of a group's quartic and of a pair's cubic, over that of
		// an odd part. The centre's is twice that.
		ofQuartic = (1+1/r2/r2)/innerPairs/(1-r2)/(1-r2) + 2/r2/r2
		ofCubic   = (1 + 1/r2) / (1 - r2) / (1 - r2)
	)
	s := &m.sums
	odd, cubic := math.Sqrt(s.slope.meanSquare()), math.Sqrt(s.cubic.meanSquare())
	if m.noise = pure.sd() / math.Sqrt2; m.noise == 0 { // no proof that there is none
		m.noise = cubic / math.Sqrt(ofCubic)
	}
	noise, scatter := square(m.noise), square(s.scatter.sd())
	m.coupling = max(scatter-noise, 0)
	m.rise.add([]float64{s.rise.mean}, scatter/(s.scatter.df+s.rise.n)+2*noise/s.rise.n, poolRate)
	m.quartic.add([]float64{s.quartic.mean}, ofQuartic*noise/s.quartic.n, rate)
	m.cubic.add(floats.ScaleTo(m.v, s.cubic.factor(), s.cubic.products), s.cubic.variance(), rate*cubicRate)

	f.rise, f.quartic = m.rise.measure(), m.quartic.measure()
	// The slope is not cleared of the cubic, so that must stay below its error.
	f.cubic = measure{m.cubic.length(-cubicMargin), cubicShare * math.Sqrt(f.dim*max(m.gain.last, rate*poolSpan)*s.slope.variance())}
	f.flattening = f.quartic.value
	if -f.quartic.value > math.Abs(f.rise.value) {
		f.dip = -f.quartic.z()
	}
	// Unlike the full model's, this quartic has not been shrunk by a prior.
	f.quartic.value *= max(1-quarticShrink/square(f.quartic.z()), 0)
	expected := ofCubic * noise
	m.misfit.add([]float64{cubic*cubic - expected}, 2*square(max(expected, m.misfit.mean[0]))/s.cubic.n, max(rate, misfitPool))
	excess := m.misfit.mean[0] - 2*expected*math.Sqrt(2*max(rate, misfitPool)/s.cubic.n+2/max(pure.df, 1))
	f.misfit = math.Sqrt(max(excess, 0)) / max(bendNoise*m.noise, tolerableBend*odd)
}

// propose sets the target of f to a Newton step on the share of the slope that
// the gain believes. It reports whether a constraint binds.
func (m *diagonal) propose(f *fit, centre []float64) (bound bool) {
	s := &m.sums
	k := m.gain.next(s.slope.length, f.dim)
	slope := floats.ScaleTo(m.v, k*s.slope.factor(), s.slope.products)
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
	for i, silent := range m.scales.silent { // the survey has shown the start to be as good
		if start := m.space.start[i]; silent && m.space.set.IsBox() && math.Abs(centre[i]-start) < surveyWidth*m.widths[i] {
			f.target[i] = start
		}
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
	noise := s.slope.meanSquare()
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
		bias := m.cubic.length(1) / math.Sqrt(f.dim)
		m.withheld, m.spread = infer.None, m.span*math.Sqrt(gainVariance*k*s.slope.variance()+bias*bias)/m.second
	}
}

func (m *diagonal) resize(factor float64, centre []float64) {
	var mean float64
	for i, w := range m.widths {
		if next := m.space.limit(i, centre[i], factor*w, 1); next > 0 {
			m.widths[i] = next
		}
		m.inverse[i] = 1 / (m.widths[i] * m.span)
		mean += square(m.widths[i]/w) / float64(len(centre))
	}
	m.rise.scale(mean)
	m.cubic.scale(mean * math.Sqrt(mean))
	m.quartic.scale(mean * mean)
	m.misfit.scale(mean * mean * mean)
	m.second *= mean
	m.coupling *= mean * mean
	m.unit /= math.Sqrt(mean)
	m.spread /= math.Sqrt(mean)
	if factor != 1 {
		m.sums.reset()
	}
}

// warm does nothing, since only mirrored pairs tell this model anything.
func (m *diagonal) warm([]float64, evidence) bool { return false }

func (m *diagonal) reach() []float64 { return m.widths }

func (m *diagonal) errors() infer.Errors {
	if m.withheld != infer.None {
		return infer.Errors{Withheld: m.withheld}
	}
	se := floats.ScaleTo(make([]float64, len(m.widths)), m.spread, m.widths)
	for i := range se {
		if m.scales.silent[i] {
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
	c.Finite(m.widths, m.inverse, m.held, m.from, m.step)
	c.Float(&m.unit, &m.second, &m.spread, &m.noise, &m.coupling)
	c.Int((*int)(&m.withheld), int(infer.None), int(infer.Flat))
	m.pending.state(c)
	m.sums.state(c)
	m.rise.state(c)
	m.quartic.state(c)
	m.cubic.state(c)
	m.misfit.state(c)
	m.gain.state(c)
	m.scales.state(c)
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
