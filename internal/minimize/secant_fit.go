package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/linalg"
)

func (m *secant) fit(_ []float64, seen evidence) (v verdict) {
	if m.sweep.frame == line {
		m.fitLine(seen.noise.sd)
		v.growth, v.why = 1, "a line does not test the window"
	} else {
		v.growth, v.why = m.fitSweep(m.read(seen.noise), seen)
	}
	v.blind, v.swing = !m.measured() || m.noisy && !m.rise.clear(), m.swing()
	return v
}

// fitSweep updates the slope and the shape of the window, and returns the factor on its size.
func (m *secant) fitSweep(r reading, seen evidence) (factor float64, why string) {
	s, n := &m.sweep, float64(len(r.surprises))
	switch {
	case r.rise.N < 2:
		return 1, "too few values are in"
	case r.rise.Mean == 0 && floats.Norm(r.surprises, 2) == 0:
		return fastestGrowth, "the values are all alike"
	}
	df, variance := max(seen.noise.df, 1), square(seen.noise.sd/s.radius)/r.laps // of a value, as it enters a slot
	// Values that have not varied yet are no proof that there is no noise.
	if variance == 0 {
		variance = r.cubic.Mean / ofCubic
	}
	cubic := r.cubic.Mean - ofCubic*variance
	if s.frame == dense {
		// Each surprise mixes all the coordinates, so one that stands out is an outlier.
		whole := variance
		if seen.noise.hasOutliers() {
			variance = square(2*seen.noise.bulk) / r.laps
		}
		winsorize(r.surprises, math.Sqrt(variance/2))
		m.fitTerms(r, variance, whole, df)
		cubic = m.cubic.mean - m.cubic.se()
	}
	// Once the slope is down to the noise, a surprise of the size of the cubic is its bias.
	share := cubicShare
	if m.noisy {
		share = settledCubicShare
	}
	m.fitScenario(seen)
	ofPairs := variance / 2
	if m.scenario/r.laps > ofPairs {
		ofPairs, df = m.scenario/r.laps, m.dim()
	}
	noise, ratio := ofPairs+share*max(cubic, 0), m.ratio
	m.noise, m.ratio, m.fitted = noise*r.laps*square(s.radius), 1, true
	surprise, unexplained := m.fitSlope(r, noise, df)
	next := m.newton()
	free := floats.Norm(next, 2) * m.curvature() // the slope that the set does not hold back

	step, follows := m.window.position(slices.Clone(m.moved)), m.whole && n > wholeShare*m.dim()
	m.reversed = follows && floats.Dot(step, next) < -reversal*floats.Norm(step, 2)*floats.Norm(next, 2)
	clear(m.moved)
	m.whole = n > wholeShare*m.dim()
	if s.frame == axial {
		m.survey(r, math.Sqrt(variance)/s.radius)
		return 1, "a survey does not test the window"
	}
	if length := floats.Norm(step, 2); follows && length > 0 && unexplained > 0 {
		// A surprise that is large for its step may come from the terms that the model
		// lacks, so it is cut down, and the more so the nearer it is to the noise.
		most := curvatureDoubt / 2 * max(ratio, 1) * length / math.Sqrt(math.Sqrt(1-unexplained))
		weight := min(unexplained/m.curvature(), most/floats.Norm(surprise, 2))
		m.window.secant(step, linalg.Along(floats.ScaleTo(m.scratch, ratio, step), weight, surprise))
	}
	return m.resizing(free/math.Sqrt(n), math.Sqrt(variance), seen)
}

// fitScenario takes the variance between the laps of a sweep, if it had several. Unless
// streams are known to matter, it must be twice what independent values would give.
func (m *secant) fitScenario(seen evidence) {
	pure, df := m.sweep.pureError()
	if m.sweep.frame != dense || df < wholeShare*m.dim() {
		return
	}
	m.repeatAt = repeatSpacing * m.total
	if m.scenario > 0 || seen.common || pure > square(seen.noise.sd) {
		m.scenario = pure
	}
}

// fitTerms pools the rise, the flattening and the cubic of a dense sweep. variance
// is that of a value once outliers are clipped, and whole that of any value.
func (m *secant) fitTerms(r reading, variance, whole, df float64) {
	// The rise has the noise of the probes and of the centres, and that of a sample of the directions.
	n, scatter := r.rise.N, r.rise.Squares/(r.rise.N-1)
	m.rise.add(r.rise.Mean, variance*(0.5/n+1/math.Ceil(n/maxPairs))+scatter*(1/n-1/m.dim())+square(resolution*r.rise.Mean))
	m.coupling = scatter * square(m.dim()/m.rise.mean) / 2
	m.flattening.add(r.flattening.Mean, varianceOfMean(r.flattening, ofFlattening*variance, ofFlattening*whole))
	// The noise that is taken off the cubic is itself an estimate.
	ofSquares := varianceOfMean(r.cubic, 2*square(ofCubic*variance), 2*square(ofCubic*whole))
	m.cubic.add(r.cubic.Mean-ofCubic*variance, ofSquares*(1+r.cubic.N/df))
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
	m.ratio = clamp(shrinkRatio(measure{rise / mean, se / mean}), 1/square(mostLengthening), m.dim())
}

// survey rescales each coordinate toward the mean rise. sd is the noise of a value,
// as it enters the rise of a slot.
func (m *secant) survey(r reading, sd float64) {
	s := &m.sweep
	// Probes this long may meet walls, and then rise more than the dense ones allow.
	// That is no reason to widen the other coordinates, or to narrow these by much.
	level := min(math.Hypot(max(r.rise.Mean, 0), sd*math.Sqrt(maxPairs/m.dim())), m.curvature()/2)
	if !(0 < level && level < math.Inf(1)) { // there is no rise to share out
		m.surveyed, m.surveyAt = false, surveySpacing*m.total
		return
	}
	most := max(m.dim()*level/max(r.rise.Mean, level), 1/innerSquared)
	se := sd * math.Sqrt(1.5) / level // a half from the probes, and one from the centre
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
		room := 1.0
		if widest > m.widths[i] {
			room = widest / m.widths[i]
		}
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
	inside, blind := slope*math.Sqrt(m.dim()) < 2*rise, min(math.Pow(1+seen.share, blindPower), math.Sqrt(fastestGrowth))
	switch {
	case inside && rise > ampleRise*seen.noise.sd && factor > 1:
		return 1, "the signal dwarfs the noise"
	case m.noisy && m.scenario > 0 && square(rise) > m.scenario:
		// A scenario's slope is as wrong in a wide window as in a narrow one, which has less bias.
		return min(factor, math.Sqrt(innerRadius)), "the noise grows with the window"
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
