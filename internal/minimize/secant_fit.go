package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/moments"
)

// The variances of a sweep's cubic and flattening, over that of one value. The
// second includes the noise of the centre.
const (
	innerSquared = innerRadius * innerRadius
	ofCubic      = (1 + 1/innerSquared) / 2 / (1 - innerSquared) / (1 - innerSquared)
	ofFlattening = (1+1/innerSquared/innerSquared)/2 + (1/innerSquared-1)*(1/innerSquared-1)
)

// reading is what the slots of a sweep show.
type reading struct {
	directions []int
	surprises  []float64 // the slope along each, less the prediction
	// cubic holds squares. It and flattening compare the inner slots with the outer.
	rise, flattening, cubic moments.Scalar
	laps                    float64 // the mean number of pairs in a slot
}

// read sums up the slots. One whose rise stands far out has met a wall or an
// outlier, and gives no slope.
func (m *secant) read(n noise) (r reading) {
	s := &m.sweep
	var rises []float64
	for k, t := range s.slots {
		if !isInner(k) && t.evens > 0 {
			rises = append(rises, t.even/t.evens)
		}
	}
	typical, wild := 0.0, 2*m.dim()*m.curvature() // four times the rise of all the coordinates
	if s.frame == dense && len(rises) > 0 {
		typical = median(rises)
		floats.AddConst(-typical, rises)
		wild = winsorize(rises, n.bulk)
		if n.sd < 2*n.bulk { // without outliers, only a wall is wild
			wild = wallFactor * (wild + math.Abs(typical))
		}
	}
	for _, v := range rises {
		r.rise.Add(typical + v)
	}
	for k, outer := range s.slots {
		if isInner(k) || outer.odds == 0 {
			continue
		}
		j, _ := s.locate(k)
		surprise := outer.odd / outer.odds
		if isInner(k+1) && s.slots[k+1].evens > 0 && outer.evens > 0 {
			inner := s.slots[k+1]
			r.cubic.Add(square((surprise - inner.odd/inner.odds) / (1 - innerSquared)))
			r.flattening.Add(inner.even/inner.evens - outer.even/outer.evens)
		}
		if wild > 0 && math.Abs(outer.even-typical*outer.evens) > wild*outer.evens {
			surprise = 0
		}
		r.directions, r.surprises, r.laps = append(r.directions, j), append(r.surprises, surprise), r.laps+outer.odds
	}
	r.laps /= float64(len(r.directions))
	return r
}

func (m *secant) fit(_ []float64, seen evidence) verdict {
	v := verdict{growth: 1, why: "only a dense sweep tests the window"}
	if m.sweep.frame == line {
		m.fitLine(seen.noise.sd)
	} else {
		v = m.fitSweep(m.read(seen.noise), seen, v)
	}
	v.blind, v.swing = !m.measured() || m.noisy && !m.rise.clear(), m.swing()
	return v
}

func (m *secant) fitSweep(r reading, seen evidence, v verdict) verdict {
	s, n := &m.sweep, float64(len(r.surprises))
	switch {
	case r.rise.N < 2:
		return verdict{growth: 1, why: "too few values are in"}
	case r.rise.Mean == 0 && floats.Norm(r.surprises, 2) == 0:
		return verdict{growth: fastestGrowth, why: "the values are all alike"}
	}
	// These are the variance of a value as it enters a slot, and the same once
	// outliers are left out, which only a dense sweep can do.
	df, variance := max(seen.noise.df, 1), square(seen.noise.sd/s.radius)/r.laps
	clipped := variance
	if s.frame == dense {
		clipped = min(variance, square(2*seen.noise.bulk)/r.laps)
	}
	if variance == 0 { // values that have not varied yet are no proof that there is no noise
		variance, clipped = r.cubic.Mean/ofCubic, r.cubic.Mean/ofCubic
	}
	cubic := r.cubic.Mean - ofCubic*clipped
	if s.frame == dense {
		scatter := r.rise.Squares / (r.rise.N - 1)
		m.rise.add(r.rise.Mean, clipped*(0.5/n+1/math.Ceil(n/maxPairs))+scatter*(1/n-1/m.dim())+square(resolution*r.rise.Mean))
		m.flattening.add(r.flattening.Mean, varianceOfMean(r.flattening, ofFlattening*clipped, ofFlattening*variance))
		m.cubic.add(cubic, varianceOfMean(r.cubic, 2*square(ofCubic*clipped), 2*square(ofCubic*variance))*(1+r.cubic.N/df))
		m.coupling, cubic = scatter*square(m.dim()/m.rise.mean)/2, m.cubic.mean-m.cubic.se()
		// Each of these mixes all the coordinates, so one that stands out is an outlier.
		winsorize(r.surprises, math.Sqrt(clipped/2))
	}
	noise := clipped/2 + cubicShare*max(cubic, 0)
	m.noise, m.fitted = noise*r.laps*square(s.radius), true
	surprise, unexplained := m.fitSlope(r, noise, df)
	// The set holds back some of the slope.
	ratio := m.ratio
	m.ratio = 1
	slope := floats.Norm(m.newton(), 2) * m.curvature() / math.Sqrt(n)

	step, whole := m.window.position(m.moved), n > wholeShare*m.dim()
	if s.frame == axial {
		m.survey(r, math.Sqrt(clipped)/s.radius)
	} else if length := floats.Norm(step, 2); whole && m.whole && length > 0 && unexplained > 0 {
		// A surprise that is large for its step may come from the terms that the model
		// lacks, so it is cut down, and the more so the nearer it is to the noise.
		most := secantDoubt * max(ratio, 1) * length / math.Sqrt(math.Sqrt(1-unexplained))
		weight := min(unexplained/m.curvature(), most/floats.Norm(surprise, 2))
		m.window.secant(step, linalg.Along(floats.ScaleTo(m.scratch, min(ratio, m.dim()), step), weight, surprise))
	}
	clear(m.moved)
	m.whole = whole
	if s.frame == dense {
		v.growth, v.why = m.resizing(slope, math.Sqrt(clipped), seen)
	}
	return v
}

// varianceOfMean returns that of values whose noise has a variance from least, if
// none is an outlier, to most. Their own spread decides.
func varianceOfMean(t moments.Scalar, least, most float64) float64 {
	if t.N < 2 {
		return most / t.N
	}
	return clamp(t.Squares/(t.N-1), least, most) / t.N
}

// fitSlope is a Kalman filter, in which each surprise has the variance noise. It
// returns the surprise as a vector, and the share of its square that neither the
// noise nor the old doubt explains.
func (m *secant) fitSlope(r reading, noise, df float64) (surprise []float64, unexplained float64) {
	n := float64(len(r.surprises))
	if m.doubt == 0 { // the minimum is taken to be about one window away
		m.doubt = square(m.curvature()) / m.dim()
	}
	// The variance of the surprises is the expected one, unless chance cannot explain theirs.
	chance, observed := 1+faintErrors*math.Sqrt(2/n+2/df), floats.Dot(r.surprises, r.surprises)/n
	m.doubt = min(m.doubt, observed*chance)
	total := max(observed/chance, m.doubt+noise, math.SmallestNonzeroFloat64)
	unexplained = 1 - (m.doubt+noise)/total
	gain := 1 - noise/total
	learned := gain * n / m.dim()
	m.doubt, m.noisy = (total-noise)*(1-learned)*(1+forgetting*learned), gain < noisyGain

	surprise = make([]float64, len(m.centre))
	for k, j := range r.directions {
		floats.AddScaled(surprise, r.surprises[k], m.direction(j))
	}
	for i, v := range surprise {
		m.idle[i] = m.idle[i] && square(v/(clearRise+1)) < noise
		if m.idle[i] { // which keeps it out of the axes of the window
			surprise[i] = 0
		}
	}
	floats.AddScaled(m.gradient, gain, m.window.gradient(slices.Clone(surprise)))
	return surprise, unexplained
}

// fitLine measures the slope and the curvature along the step. These values did not
// choose the direction, so they take back a step that was only noise.
func (m *secant) fitLine(sd float64) {
	s, along := &m.sweep, m.sweep.slots[0]
	if along.evens == 0 {
		return
	}
	noise, doubt := m.noise/along.odds/square(s.radius), min(m.doubt, m.noise)
	surprise, most := along.odd/along.odds, significant*math.Sqrt(noise+doubt)
	plausible := clamp(surprise, -most, most)
	if doubt > 0 {
		floats.AddScaled(m.gradient, plausible*doubt/(doubt+noise), m.window.gradient(slices.Clone(s.vector)))
	}
	// The rest of the surprise means that the line is no parabola. The model then
	// takes the one that goes through the forward probe.
	rise, mean := along.even/along.evens+(surprise-plausible)/s.radius, m.curvature()/2
	se := math.Sqrt(noise+square(sd/s.radius)/along.evens) / s.radius
	m.ratio = max(shrinkRatio(measure{rise / mean, se / mean}), 1/square(mostLengthening))
}

// survey rescales each coordinate toward the mean rise. sd is the noise of a value,
// as it enters the rise of a slot.
func (m *secant) survey(r reading, sd float64) {
	s := &m.sweep
	// Probes this long may meet walls, and then rise more than the dense ones allow.
	// That is no reason to widen the other coordinates, or to narrow these by much.
	level := min(math.Hypot(max(r.rise.Mean, 0), sd*math.Sqrt(maxPairs/m.dim())), m.curvature()/2)
	se, most := sd*math.Sqrt(1.5)/level, max(m.dim()*level/max(r.rise.Mean, level), 1/innerSquared)
	factors, slope := slices.Repeat([]float64{1}, len(m.centre)), m.slope()
	var change, before, after float64
	for k, t := range s.slots {
		if isInner(k) || t.evens == 0 {
			continue
		}
		i, _ := s.locate(k)
		share := t.even / t.evens / level
		ratio := min(shrinkRatio(measure{share, se}), most)
		// It is widened no farther than it can still go downhill.
		widest := limit(m.space, i, m.centre[i], math.Inf(1), 1)
		if m.space.Set.IsBox() && !m.idle[i] {
			widest = math.Abs(m.space.Set.Clamp(i, m.centre[i]-math.Copysign(widest, m.gradient[i])) - m.centre[i])
		}
		room := max(widest/m.widths[i], 1)
		factors[i] = min(1/math.Sqrt(ratio), mostWidening, room)
		effect := math.Hypot(share, slope[i]/s.radius/level)
		m.idle[i] = effect < (clearRise+1)*se && (m.idle[i] || effect+clearRise*se < 1)
		change += square(math.Log(factors[i])) / m.dim()
		before, after = before+ratio, after+ratio*square(factors[i])
	}
	m.rise.scale(after / before)
	m.window.rescale(factors)
	m.surveyed, m.surveyAt = change < settledUnits && se < curvatureDoubt, 0
	if change < settledUnits {
		m.surveyAt = surveySpacing * m.total
	}
}

// resizing returns the factor on a window that should be as wide as the model holds.
// slope is the size of an element of the slope, and sd the noise of a slot's values.
func (m *secant) resizing(slope, sd float64, seen evidence) (factor float64, why string) {
	rise := m.curvature() / 2
	cubic := math.Sqrt(max(m.cubic.mean-m.cubic.se(), 0)) / max(cubicTolerance*slope, clamp(cubicTolerance*rise, cubicFloor*sd, sd))
	flattening := math.Abs(m.flattening.mean) * max(1-square(2*m.flattening.se()/m.flattening.mean), 0) / (flatteningShare * max(rise, slope))
	strain, why := 0.0, "the model holds"
	if cubic > strain {
		strain, why = cubic, "a cubic term biases the slope"
	}
	if flattening > strain {
		strain, why = flattening, "the rise is not that of a bowl"
	}
	// A wall gives no warning, so growth slows down each time that it has to be undone.
	factor = clamp(1/math.Cbrt(strain), innerRadius, math.Pow(fastestGrowth, m.pace))
	if m.grew && factor < math.Sqrt(innerRadius) {
		m.pace /= 2
	}
	m.pace, m.grew = min(paceRecovery*m.pace, 1), factor > 1
	inside, blind := slope*math.Sqrt(m.dim()) < 2*rise, math.Pow(blindGrowth, min(seen.share/blindShare, 1))
	switch {
	case inside && rise > ampleRise*seen.noise.sd && factor > 1:
		return 1, "the signal dwarfs the noise"
	case (inside || m.noisy) && !m.rise.clear() && factor > blind:
		return blind, "nothing is seen"
	}
	return factor, why
}

// shrinkRatio returns the best guess of a ratio of curvatures that is expected to
// be 1. It is not below its own error, since to underrate a curvature is the worse mistake.
func shrinkRatio(ratio measure) float64 {
	prior := square(curvatureDoubt) + max(square(ratio.value-1)-square(clearRise*ratio.se), 0)
	gain := prior / (prior + square(ratio.se))
	se := ratio.se * math.Sqrt(gain)
	guess := math.Hypot(max(1+gain*(ratio.value-1), 0), se) / math.Hypot(1, se)
	if math.IsNaN(guess) {
		return 1
	}
	return guess
}

// winsorize clips x at a few times its robust size, or at as many times least. It
// returns that bound.
func winsorize(x []float64, least float64) (most float64) {
	sizes := make([]float64, len(x))
	for i, v := range x {
		sizes[i] = math.Abs(v)
	}
	most = outlier * max(median(sizes)/medianOfNormal, least)
	for i := 0; i < len(x) && most > 0; i++ {
		x[i] = clamp(x[i], -most, most)
	}
	return most
}

// pool is a running mean of a term that each dense sweep measures afresh.
type pool struct{ mean, variance float64 }

func newPool() pool { return pool{0, math.Inf(1)} }

// add weighs v by its precision, against a term that may have changed since.
func (p *pool) add(v, variance float64) {
	gain := 1 / (1 + variance/(p.variance/poolMemory+square(poolDrift*p.mean)))
	switch {
	case !(variance < math.Inf(1)):
	case gain < 1:
		*p = pool{p.mean + gain*(v-p.mean), gain * variance}
	default:
		*p = pool{v, variance}
	}
}

// scale converts the term for another size of window. What a wide window showed
// is then known well in a narrow one, where noise would hide it.
func (p *pool) scale(factor float64) { p.mean, p.variance = factor*p.mean, factor*factor*p.variance }

func (p *pool) se() float64 { return math.Sqrt(p.variance) }

func (p *pool) clear() bool { return p.mean > clearRise*p.se() }
