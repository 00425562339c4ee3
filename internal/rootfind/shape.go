package rootfind

import "math"

// shape is what the probes along an axis have shown of a response that is not
// linear, over more rounds than a misfit's test has. Both parts are relative to
// the forecast.
type shape struct {
	// bow is the forecast's error, negated for inner probes. It is 0 if the
	// response is in proportion to the width.
	bow trend
	// curve is the even part.
	curve trend
	// barred counts down the reviews for which the axis gives no interval. A run
	// with a tolerance would otherwise stop in the first gap in the evidence.
	barred int
}

// overstated reports whether the probes are likely to overstate the slope at the
// root: the response grows faster than the width, or lies mostly on one side.
func (s shape) overstated(axes int) bool {
	limit := maxCurve
	if s.barred > 0 {
		limit = liftingCurve
	}
	curve := trend{math.Abs(s.curve.sum), s.curve.weight}
	return s.bow.exceeds(maxBow, 2*evidenceAmong(axes)) || curve.exceeds(limit, evidenceAmong(axes))
}

// saturated reports whether inner probes get about as much response as outer ones.
func (s shape) saturated(axes int) bool {
	return trend{-s.bow.sum, s.bow.weight}.exceeds(maxBow, 2*evidenceAmong(axes))
}

// evidenceAmong returns the squared standard errors that convict one of several axes.
func evidenceAmong(axes int) float64 { return trendEvidence + 2*math.Log(float64(axes)) }

// fade keeps a share of the evidence, since the shape elsewhere says little.
func (s *shape) fade(keep float64) {
	s.bow, s.curve = trend{keep * s.bow.sum, keep * s.bow.weight}, trend{keep * s.curve.sum, keep * s.curve.weight}
}

// trend is a weighted mean that forgets.
type trend struct{ sum, weight float64 }

// add bounds a value and its precision, or one from the way here would never be forgotten.
func (t *trend) add(value, precision float64) {
	if weight := min(precision, trendPrecision); finite(weight) {
		t.sum, t.weight = memory*t.sum+weight*clamp(value, 1+clearly/math.Sqrt(weight)), memory*t.weight+weight
	}
}

// exceeds reports whether the mean is above limit, and so many squared standard errors above 0.
func (t trend) exceeds(limit, evidence float64) bool {
	return t.sum > limit*t.weight && square(t.sum) > evidence*t.weight
}
