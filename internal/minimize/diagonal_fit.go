package minimize

import (
	"math"

	"github.com/sa/sa/internal/codec"
)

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
func resizing(f *fit, seen pooledEvidence) (factor float64, why string) {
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

// pooledEvidence is the loop's evidence in the diagonal model's terms.
type pooledEvidence struct {
	noise           pureError
	share, rounding float64
}

func (m *diagonal) fit(centre []float64, e evidence) verdict {
	seen := pooledEvidence{noise: pureError{square(e.noise.sd) * e.noise.df, e.noise.df}, share: e.share}
	f := m.analyse(centre, seen)
	v := verdict{noisy: f == nil || f.holds() && !f.brisk && f.slope.z() <= clearSlope, blind: f == nil || !f.visible()}
	v.growth, v.why = resizing(f, seen)
	m.last = f
	return v
}

func (m *diagonal) step([]float64) (s step) {
	f := m.last
	if f == nil {
		return s
	}
	s.explained = f.explained
	if f.trusted {
		s.target, s.gain, s.long = f.target, f.gain, f.length >= shortStep
	}
	if f.holds() {
		s.pooled = f.pooled
	}
	return s
}

// tally is the running mean and spread of some values.
type tally struct{ n, mean, squares float64 }

func (t *tally) add(y float64) { t.merge(tally{n: 1, mean: y}) }

func (t *tally) merge(o tally) {
	if o.n == 0 {
		return
	}
	n, gap := t.n+o.n, o.mean-t.mean
	t.squares += o.squares + gap*gap*t.n*o.n/n
	t.mean += gap * o.n / n
	t.n = n
}

// fade keeps a share of the weight of the values so far.
func (t *tally) fade(keep float64) { t.n, t.squares = keep*t.n, keep*t.squares }

func (t *tally) state(c *codec.Codec) { c.Float(&t.n, &t.mean, &t.squares) }

// pureError is the pure error: the spread of values repeated at one point, pooled
// over recent epochs.
type pureError struct{ squares, df float64 }

// with returns the pool with more replicates in it.
func (n pureError) with(t tally) pureError {
	return pureError{n.squares + t.squares, n.df + max(t.n-1, 0)}
}

// sd is 0 until two values have differed.
func (n pureError) sd() float64 {
	if !(n.df > 0) {
		return 0
	}
	return math.Sqrt(n.squares / n.df)
}

func (n *pureError) state(c *codec.Codec) { c.Float(&n.squares, &n.df) }
