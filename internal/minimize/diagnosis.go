package minimize

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// diagnosis is what a surface says of its window. Its terms are changes of the
// function between the centre and the edge.
type diagnosis struct {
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
	// length is that of the step to the model's minimum, in windows.
	length float64
}

func diagnose(f *surface, s sample) *diagnosis {
	dim, unseen := float64(f.dim), f.sd/math.Sqrt(f.weight)
	d := &diagnosis{dim: dim, slope: f.slope(), rise: f.rise(), length: 1}
	// The posterior's errors are small wherever the prior is, so these are the
	// ones that the design gives.
	d.cubic = measure{floats.Norm(f.of(cubic), 2), cubicNoise * dim * unseen}
	d.quartic = measure{f.Coef[quartic], quarticNoise * unseen}
	d.flattening = f.Coef[quartic] / max(f.Determined(int(quartic)), leastResidual)
	d.dip = dipOf(f, s, d.rise.value)
	return d
}

// dipOf returns by how many standard errors the innermost values lie below the
// surface, if they do so by a fair share of its rise.
func dipOf(f *surface, s sample, rise float64) (z float64) {
	inner := make([]int, 0, len(s))
	for i, r := range s {
		if r.radius < innerRadius*edge {
			inner = append(inner, i)
		}
	}
	slices.SortFunc(inner, func(i, j int) int { return cmp.Compare(s[i].radius, s[j].radius) })
	var sum, weight float64
	for n, i := range inner {
		sum -= f.roots[i] * f.Residuals[i]
		weight += s[i].used()
		if n > 0 && sum/weight > deepDip*math.Abs(rise) {
			z = max(z, sum/math.Sqrt(weight)/f.sd)
		}
	}
	return z
}

// sloped reports whether the slope is significant. Its length over its error is near 1
// by chance, and the nearer the more dimensions there are.
func (f *diagnosis) sloped() bool { return f.slope.z() > 1+(significant-1)/math.Sqrt(f.dim) }

// visible reports whether the function is seen to change within the window.
func (f *diagnosis) visible() bool { return f.sloped() || f.rise.z() > clearRise }

// signal is the typical change along a probe.
func (f *diagnosis) signal() float64 { return math.Hypot(f.slope.value/math.Sqrt(f.dim), f.rise.value) }

// convex reports whether the rise is known to be that of a bowl, and not of a
// plateau about a dip that is narrower than the window.
func (f *diagnosis) convex() bool { return f.rise.value+min(f.flattening, 0) > bowlShape*f.quartic.se }

// worthAStep reports whether the slope is significant, or the function is seen to be
// a bowl.
func (f *diagnosis) worthAStep() bool {
	bowl := f.rise.z() > faintRise && f.convex()
	return f.dip <= clearRise && (f.sloped() || bowl)
}

// holds reports whether the model describes its window well enough to be relied on.
func (f *diagnosis) holds() bool {
	rest := *f
	if f.cubic.value < tolerableCubic*f.rise.value { // it narrows the window, but the fit allows for it
		rest.cubic.value = 0
	}
	strain, _ := rest.strain()
	return strain < strainLimit && f.dip <= clearRise
}

// growth returns the factor on the size of the window, and the reason for it. The
// window should be as wide as the model holds, since the noise of the step falls
// with the width. ample says that a constraint's slope dwarfs its noise.
func (f *diagnosis) growth(share, pure, rounding float64, ample bool) (factor float64, why string) {
	strain, why := f.strain()
	// The leading error of a quadratic model grows with the cube of the width.
	factor = clamp(1/math.Cbrt(strain), fastestShrink, fastestGrowth)
	limit := func(most float64, because string) {
		if factor > most {
			factor, why = most, because
		}
	}
	switch {
	case f.dip > clearRise:
		limit(innerRadius, "the window is wider than the dip")
	case f.length < fineStep && pure > 0 && f.rise.value > excessiveRise*max(pure, rounding):
		limit(innerRadius, "the fit cannot resolve the noise")
	case f.length < shortStep && ample:
		limit(1, "a constraint's slope dwarfs its noise")
	case !f.visible() || f.length < shortStep:
		limit(math.Pow(slowGrowth, min(share/epochShare, 1)), "no minimum is seen beyond the window")
	}
	return factor, why
}

// strain returns the largest ratio of a departure from the quadratic model to
// what can be tolerated, and names that departure. A departure is tolerated if
// noise could hide it, or if it is small beside the model's own terms.
func (f *diagnosis) strain() (worst float64, what string) {
	what = "the model holds"
	for _, d := range [...]struct {
		ratio float64
		what  string
	}{
		{f.cubic.value / max(significant*f.cubic.se, tolerableMisfit*f.slope.value), "a cubic term biases the slope"},
		{f.misfit, "the misfit exceeds the noise"},
		{square(max(-f.quartic.value, 0) / max(f.quartic.se, tolerableFlattening*f.signal())), "the rise flattens"},
		{f.quartic.value / max(clearRise*f.quartic.se, f.slope.value), "the rise steepens"},
	} {
		if d.ratio > worst {
			worst, what = d.ratio, d.what
		}
	}
	return worst, what
}

// misfitOf returns the misfit of a model whose residuals have the given size, where
// the noise has the size sd. An excess that is less than hidden does no harm.
func (f *diagnosis) misfitOf(residual, sd, hidden float64) float64 {
	if sd == 0 { // values that have not varied yet are no proof that there is no noise
		return 0
	}
	misfit := math.Sqrt(max(square(residual)-square(sd), 0))
	useful := math.Hypot(f.slope.value/math.Sqrt(f.dim), f.rise.value*min(1, f.length/fineStep))
	return misfit / max(sd, hidden, resolution*f.rise.value, tolerableMisfit*useful)
}
