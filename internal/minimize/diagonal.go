package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/space"
)

// diagonal is the model for many dimensions, in O(d) time and memory. It is
// SPSA that measures its own gain, width and scales.
//
// A probe moves a random share of the coordinates by their widths. The odd part
// of a pair gives the slope, and the even part the curvature. The widths are
// kept such that the curvature is the same along every coordinate.
type diagonal struct {
	space   *space.Space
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
	from, move []float64 // of the last step that was proposed
	unit       float64   // its length at a gain of 1, in windows
	second     float64   // the second derivative that it assumed

	noise    float64 // the standard deviation of an odd part
	coupling float64 // the variance that couplings add to an even part
	withheld infer.Reason
	spread   float64 // the standard error of the estimate, over the widths

	last *fit      // from fit to step
	z, v []float64 // scratch
}

func newDiagonal(s *space.Space) *diagonal {
	dim := s.Dim()
	vector := func() []float64 { return make([]float64, dim) }
	m := &diagonal{
		space: s, widths: slices.Clone(s.First), span: math.Sqrt(float64(dim) * movedShare), pending: pending{dim: dim},
		rise: newPool(1), misfit: newPool(1), quartic: newPool(1), cubic: newPool(dim), scales: newScales(dim),
		held: vector(), from: vector(), move: vector(), withheld: infer.TooEarly, z: vector(), v: vector(),
	}
	m.sums.slope.products, m.sums.cubic.products, m.inverse = vector(), vector(), vector()
	m.resize(1, s.Start)
	return m
}

func (m *diagonal) analyse(centre []float64, seen pooledEvidence) *fit {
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
	m.diagnose(f, seen.noise, seen.share)
	// The noise at the probes may be more than at the centre.
	m.gain.correct(math.Sqrt(s.slope.meanSquare()), m.second)
	bound := m.propose(f, centre)
	f.trusted = f.dip <= clearDip && (m.gain.evidence > trustEvidence || f.rise.z() > faintRise && f.surelyBowl())
	f.brisk = m.gain.evidence > faintRise && s.slope.meanSquare() > square(clearRise*m.noise)
	f.explained = f.slope.value + floats.Norm(floats.DivTo(m.v, m.held, m.inverse), 2)
	m.summarize(f, bound)
	m.scales.apply(m.widths)
	return f
}

// diagnose compares the inner with the outer pairs.
func (m *diagonal) diagnose(f *fit, pure pureError, share float64) {
	const (
		r2 = innerRadius * innerRadius
		// The variances of a group's quartic and of a pair's cubic, over that of
		// an odd part. The centre's is twice that.
		ofQuartic = (1+1/r2/r2)/innerPairs/(1-r2)/(1-r2) + 2/r2/r2
		ofCubic   = (1 + 1/r2) / (1 - r2) / (1 - r2)
	)
	s := &m.sums
	rate := min(share/poolSpan, riseWeight)
	odd, cubic := math.Sqrt(s.slope.meanSquare()), math.Sqrt(s.cubic.meanSquare())
	if m.noise = pure.sd() / math.Sqrt2; m.noise == 0 { // no proof that there is none
		m.noise = cubic / math.Sqrt(ofCubic)
	}
	noise, scatter := square(m.noise), square(s.scatter.sd())
	m.coupling = max(scatter-noise, 0)
	m.rise.add([]float64{s.rise.mean}, scatter/(s.scatter.df+s.rise.n)+2*noise/s.rise.n, riseWeight)
	m.quartic.add([]float64{s.quartic.mean}, ofQuartic*noise/s.quartic.n, rate)
	m.cubic.add(floats.ScaleTo(m.v, s.cubic.factor(), s.cubic.products), s.cubic.variance(), rate*poolSpan/cubicSpan)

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
	m.misfit.add([]float64{cubic*cubic - expected}, 2*square(max(expected, m.misfit.mean[0]))/s.cubic.n, max(rate, misfitWeight))
	excess := m.misfit.mean[0] - 2*expected*math.Sqrt(2*max(rate, misfitWeight)/s.cubic.n+2/max(pure.df, 1))
	f.misfit = math.Sqrt(max(excess, 0)) / max(misfitNoise*m.noise, misfitSlope*odd)
}

// summarize decides whether the method has arrived, and if so how well the
// target is known. The errors are those of a diagonal Hessian, so they are given
// only when the even parts leave no room for much coupling, and the survey has
// found every coordinate's curvature.
func (m *diagonal) summarize(f *fit, bound bool) {
	s, k := &m.sums, m.gain.last
	// This counts the noise as coupling, since the even parts' share of it is unknown.
	coupling := square(s.scatter.sd()/f.rise.value) * f.dim / 2
	settled := f.trusted && f.length < arrived
	if settled {
		f.estimate, f.pooled = f.target, 2*m.gain.pairs/k
	}
	switch {
	case bound:
		m.withheld = infer.Constrained
	case !settled:
		m.withheld = infer.Drifting
	case s.scatter.df < couplingDF || !(coupling < weakCoupling) || !m.scales.known() || -f.quartic.value > kinkFlattening*f.rise.value:
		m.withheld = infer.TooEarly
	default:
		bias := diagonalBias * m.cubic.length(1) / math.Sqrt(f.dim)
		m.withheld, m.spread = infer.None, m.span*math.Sqrt(gainVariance*k*s.slope.variance()+bias*bias)/m.second
	}
}

func (m *diagonal) resize(factor float64, centre []float64) {
	var mean float64
	for i, w := range m.widths {
		if next := limit(m.space, i, centre[i], factor*w, 1); next > 0 {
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
	return independent(m.space.LiftEach(se))
}

func (m *diagonal) describe(f *auto.Findings) {
	f.Method, f.Widths = "scaled SPSA in a trust region", m.space.LiftEach(m.widths)
	if rise := m.rise.measure(); rise.z() > clearRise {
		inverse := make([]float64, len(f.Widths))
		for i, w := range f.Widths {
			inverse[i] = square(w*m.span) / (2 * rise.value)
		}
		f.Gain = mat.NewDiagDense(len(inverse), inverse)
	}
}

func (m *diagonal) state(c *codec.Codec) {
	c.Finite(m.widths, m.inverse, m.held, m.from, m.move)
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
