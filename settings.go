package sa

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Settings says when a run stops and what it reports.
type Settings struct {
	// MaxSteps and MaxEvaluations limit the work of one call; 0 means no
	// limit. A step that would exceed MaxEvaluations is not begun. With a
	// Checkpoint, and in Report, they count the whole life of the process.
	MaxSteps, MaxEvaluations int

	// Tolerance stops the run once every interval's half-width is at most
	// this. The intervals are then a little wider than without it, which
	// makes up for stopping at the first narrow one.
	Tolerance float64

	// Level is the probability with which each interval covers its
	// coordinate. 0 means 0.95.
	Level float64

	// RelTolerance is a tolerance as a fraction of each coordinate's
	// magnitude, and Tolerances gives one per coordinate (+Inf for none). A
	// coordinate needs to meet only the largest of its three tolerances.
	RelTolerance float64
	Tolerances   mat.Vector

	// Covariance asks for Result.Covariance, which takes 8d² bytes. It is
	// refused above 32,768 dimensions, or 8,192 on a 32-bit processor.
	Covariance bool

	// Observers are called in order after each step.
	Observers []Observer

	// Checkpoint, if it has a Path, saves the run to a file and resumes it
	// from there.
	Checkpoint Checkpoint

	_ struct{} // literals must name their fields, so that more can be added
}

// maxCovariance is the dimension at which a covariance matrix takes 8.6 GB, or
// 0.5 GB with 32-bit addresses. Running out of memory would lose the whole run.
const maxCovariance = 1 << (11 + bits.UintSize/16)

const defaultLevel = 0.95

// goal is the part of Settings that concerns intervals, checked and filled in.
type goal struct {
	level      float64
	absolute   []float64 // nil without a tolerance
	relative   float64
	covariance bool
}

func newGoal(s Settings, dim int, intervals bool) (goal, error) {
	g := goal{level: s.Level, relative: s.RelTolerance, covariance: s.Covariance}
	switch {
	case !nonNegative(s.Tolerance) || !nonNegative(s.RelTolerance):
		return g, invalid("Settings.Tolerance and RelTolerance must be finite and not negative, not %v and %v", s.Tolerance, s.RelTolerance)
	case !(s.Level >= 0 && s.Level < 1):
		return g, invalid("Settings.Level must be between 0 and 1, not %v", s.Level)
	case s.Covariance && dim > maxCovariance:
		return g, invalid("Settings.Covariance would take %.1f GB in %d dimensions, and the limit is %d; Result.Lower and Upper do not need it", 8e-9*float64(dim)*float64(dim), dim, maxCovariance)
	case !isNil(s.Tolerances):
		var err error
		if g.absolute, err = ownPositive("Settings.Tolerances", s.Tolerances, dim); err != nil {
			return g, err
		}
		for i, v := range g.absolute {
			g.absolute[i] = max(v, s.Tolerance)
		}
	case s.Tolerance > 0 || s.RelTolerance > 0:
		g.absolute = slices.Repeat([]float64{s.Tolerance}, dim)
	}
	if !intervals && (g.absolute != nil || s.Level != 0 || s.Covariance) {
		return g, invalid("a tolerance, Level or Covariance needs an interval, and this process has none; if its solution stands still, wrap it in NewPolyakRuppert")
	}
	if g.level == 0 {
		g.level = defaultLevel
	}
	return g, nil
}

// inSight reports whether every coordinate that has a tolerance has an
// interval, and the tolerance is clearly above zero.
func (g goal) inSight(x, half []float64) bool {
	for i, h := range half {
		if g.absolute[i] == 0 && math.Abs(x[i]) < 3*h || h > g.absolute[i] && math.IsInf(h, 1) {
			return false
		}
	}
	return true
}

// excess returns the largest ratio of a half-width to its tolerance. It is
// +Inf without an interval or a tolerance.
func (g goal) excess(x, half []float64) float64 {
	if half == nil || g.absolute == nil {
		return math.Inf(1)
	}
	var worst float64
	for i, h := range half {
		if h > 0 && !math.IsInf(g.absolute[i], 1) {
			worst = max(worst, h/max(g.absolute[i], g.relative*math.Abs(x[i])))
		}
	}
	return worst
}
