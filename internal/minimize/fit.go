package minimize

import "math"

// measure is a number with its standard error. For a vector, both are norms.
type measure struct{ value, se float64 }

func (m measure) z() float64 {
	if m.value == 0 {
		return 0
	}
	return m.value / m.se
}

// fit is what a model finds at the end of an epoch. Its terms are changes of
// the function between the centre of the window and the edge.
type fit struct {
	dim float64
	// slope is the linear term, less what a constraint holds back.
	slope measure
	// rise is the mean change, and quartic the part of it that grows with the
	// fourth power of the radius.
	rise, quartic measure
	// flattening is the quartic before any shrinking toward 0.
	flattening float64
	// cubic is the term that biases the slope.
	cubic measure
	// misfit is what the model leaves unexplained, over what can be tolerated.
	misfit float64
	// dip is how far the innermost values lie below the model, in standard errors.
	dip float64

	// target is the model's minimum in the window. It is length windows from the
	// centre, and is expected to be lower by gain.
	target       []float64
	length, gain float64

	// explained is how far below the centre a probe may lie without belying the model.
	explained float64

	// With constraints, the step comes with their multipliers, and is expected to
	// make these changes to the outputs.
	multipliers []float64
	changes     []measure

	// estimate, unless nil, pools enough evaluations to be reported unchecked.
	estimate []float64
	pooled   float64

	trusted bool // the step is worth taking
	brisk   bool // it is the few directions, not the noise, that limit the step
	ample   bool // a limit is measured so well that a wider window would add nothing
	waiting bool // too few values are in to say anything
}

// visible reports whether the function is seen to change within the window.
func (f *fit) visible() bool { return f.slope.z() > significant || f.rise.z() > clearRise }

// convex reports whether the rise is known to be that of a bowl, and not of a
// plateau about a dip that is narrower than the window.
func (f *fit) convex() bool {
	return f.rise.value+min(f.flattening, 0) > bowlShape*f.quartic.se
}

// trifle bounds the variance that the jitter gives the values at the centre.
func (f *fit) trifle() float64 {
	return f.dim * square(2*jitter*(f.slope.value+math.Abs(f.rise.value)))
}

// holds reports whether the model describes its window well enough to be relied on.
func (f *fit) holds() bool {
	rest := *f
	if f.cubic.value < tolerableCubic*f.rise.value { // it narrows the window, but the fit allows for it
		rest.cubic.value = 0
	}
	strain, _ := rest.strain()
	return strain < strainLimit && f.dip <= clearDip
}

// resizing returns the factor on the size of the window, and the reason for it.
// The window should be as wide as the model holds, since the noise of the step
// falls with the width.
func resizing(f *fit, seen evidence) (factor float64, why string) {
	if f == nil {
		return fastestGrowth, "the values are all alike"
	}
	if f.waiting {
		return 1, "too few values are in"
	}
	strain, why := f.strain()
	// The leading error of a quadratic model grows with the cube of the width.
	factor = clamp(1/math.Cbrt(strain), fastestShrink, fastestGrowth)
	limit := func(most float64, because string) {
		if factor > most {
			factor, why = most, because
		}
	}
	switch {
	case f.dip > clearDip:
		limit(dipShrink, "the window is wider than the dip")
	case f.length < fineStep && seen.noise.sd() > 0 && f.rise.value > excessiveRise*max(seen.noise.sd(), seen.rounding):
		limit(dipShrink, "the fit cannot resolve the noise")
	case f.length < shortStep && (f.ample || f.rise.value > ampleRise*seen.noise.sd()):
		limit(1, "the signal dwarfs the noise")
	case f.rise.z() > faintRise && f.slope.z() < significant && !f.convex():
		limit(holdGrowth, "the shape of the rise is not known yet")
	case !f.visible():
		limit(math.Pow(blindGrowth, min(seen.share/blindShare, 1)), "nothing is seen")
	case f.length >= shortStep:
	default:
		limit(math.Pow(settledGrowth, min(seen.share/settledShare, 1)), "the minimum is inside the window")
	}
	return factor, why
}

// strain returns the largest ratio of a departure from the quadratic model to
// what can be tolerated, and names that departure. A departure is tolerated if
// noise could hide it, or if it is small beside the model's own terms.
func (f *fit) strain() (worst float64, what string) {
	signal := math.Hypot(f.slope.value/math.Sqrt(f.dim), f.rise.value)
	what = "the model holds"
	for _, d := range [...]struct {
		ratio float64
		what  string
	}{
		{f.skew(), "a cubic term biases the slope"},
		{f.misfit, "the misfit exceeds the noise"},
		{square(max(-f.quartic.value, 0) / max(f.quartic.se, tolerableFlattening*signal)), "the rise flattens"},
		{f.quartic.value / max(clearRise*f.quartic.se, math.Hypot(f.slope.value, f.rise.value-f.quartic.value)), "the rise steepens"},
	} {
		if d.ratio > worst {
			worst, what = d.ratio, d.what
		}
	}
	return worst, what
}

// skew returns the strain of the cubic term. Whatever precision the rise has to
// spare is spent on a narrower window with less bias.
func (f *fit) skew() float64 {
	least := max(f.cubic.se, tolerableMisfit*f.slope.value)
	loose := f.cubic.value / max(least, significant*f.cubic.se)
	// The rise goes with the square of the width, and a strain with the cube.
	if spare := math.Pow(f.rise.value/(sureShape*f.quartic.se), 1.5); spare > loose {
		return max(loose, min(spare, f.cubic.value/max(least, tolerableCubic*f.rise.value)))
	}
	return loose
}

// surelyBowl reports whether a step is worth taking on a slope that is not
// significant. The rise must not be that of a plateau, where the window may be
// far wider than the dip, and the fainter the slope the surer that must be.
func (f *fit) surelyBowl() bool {
	return f.convex() && (f.slope.z() > faintSlope || f.rise.value > sureShape*f.quartic.se)
}

// misfitOf returns the misfit of a model whose residuals have the given size.
func (f *fit) misfitOf(residual float64, pure noise) float64 {
	sd := pure.sd()
	if sd == 0 { // values that have not varied yet are no proof that there is no noise
		return 0
	}
	misfit := math.Sqrt(max(square(residual)-square(sd)*(1+2/math.Sqrt(pure.df)), 0))
	if !f.visible() { // then it is more likely to be noise that is uneven or heavy-tailed
		sd *= blindMisfit
	}
	return misfit / max(sd, resolution*f.rise.value, tolerableMisfit*math.Hypot(f.slope.value/math.Sqrt(f.dim), f.rise.value*min(1, f.length/fineStep)))
}

// quadratic reports whether the quadratic term is known to dominate, given the
// recent share of the cubic. At a kink, or in a curved valley whose floor is
// hidden by noise, it never does.
func (f *fit) quadratic(skew float64) bool {
	valley := f.dim > 1 && max(skew, max(f.cubic.value, unseenCubic*f.cubic.se)/f.rise.value) > valleyCubic
	return !valley && f.rise.value >= knownShape*(f.quartic.se-min(f.quartic.value, 0)/2)
}

// hiddenBias returns what the terms beyond the cubic may add to the slope. They
// are large beside the cubic if the rise flattens, as it does at a kink.
func (f *fit) hiddenBias() float64 {
	kink := kinkBias * clamp((hiddenFlattening*f.quartic.se-f.quartic.value)/f.rise.value/kinkFlattening, 0, 1)
	return max(plainBias*f.cubic.value, kink*max(f.cubic.value, f.cubic.se))
}
