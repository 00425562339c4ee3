package minimize

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/linalg"
)

// analysis is one epoch's fit of the full model.
type analysis struct {
	*diagnosis
	seen    evidence
	sample  sample
	surf    *surface    // of the merit
	q       *quadratic  // and its quadratic part
	failing *convex.Cut // holds the part of the window that does not fail, or is nil

	tail           tail
	bulk, outliers float64 // the sizes of the residuals of the bulk, and of what the tail adds

	programme *programme
	idle      []int // the coordinates that go back to their start
	solution  solution
	steps     bool // the solution is worth moving to
}

// analyse fits the bulk of the values, and the tail too if it belongs to the
// objective. It returns nil if they are all alike.
func analyse(all sample, seen evidence, guess *mat.Dense) *analysis {
	s := all.where(isValued)
	if len(s) == 0 {
		return nil
	}
	a := &analysis{seen: seen, sample: s, surf: s.markOutliers(seen.common, seen.noise, guess)}
	a.failing, a.tail = failingRegion(s, all.where(isLost)), s.judgeTail()
	if a.failing != nil {
		a.tail = stray // the cut deals with them
	}
	if a.surf != nil && (a.tail == scattered || a.tail == varying) {
		a.bulk, a.outliers = s.bulkResidual(a.surf), s.tailSpread()
	}
	// A constraint is often the chance of a rare event, so its outliers always count.
	constrained := len(seen.weights) > 1
	joins := a.tail == varying || constrained && a.tail != walled && a.failing == nil
	if joins {
		s.admit()
	}
	if joins || constrained {
		a.surf = newSurface(newDesign(s, seen.common), s.values(seen.weights, joins), seen.noise.sd, guess)
	}
	if a.surf == nil {
		return nil
	}
	if joins {
		a.surf.sd = max(a.surf.sd, a.outliers)
	}
	a.diagnosis, a.q = diagnose(a.surf, s), newQuadratic(a.surf)
	if a.q == nil {
		return nil
	}
	a.steps = a.worthAStep()
	return a
}

// judge sets the misfit, and says what the window and the epochs should do.
func (a *analysis) judge() verdict {
	// Residuals are compared with noise of their own kind, with or without outliers.
	n := a.seen.noise
	pure := n.sd
	a.misfit = a.misfitOf(a.surf.sd, n.sd, 0)
	switch alone := len(a.seen.weights) == 1; {
	case a.tail == walled:
		a.misfit = max(a.misfit, strainLimit)
	case a.tail == scattered && alone:
		a.misfit, pure = a.misfitOf(a.bulk, n.bulk, 0), n.bulk
	case a.tail == varying && alone: // the repeats may have met no outlier yet
		a.misfit = min(a.misfit, a.misfitOf(a.bulk, n.bulk, a.surf.sd))
	}
	a.misfit = max(a.misfit, a.programme.strain)

	v := verdict{noisy: a.holds() && a.slope.z() < clearSlope, blind: !a.visible(), outliers: a.outliers, swing: a.slope.value + math.Sqrt(jitter)*math.Abs(a.rise.value)}
	v.growth, v.why = a.growth(a.seen.share, pure, rounding*math.Abs(a.surf.level), a.programme.ample)
	if n.sd == 0 && a.isOnAStair() {
		v.growth, v.why = fastestGrowth, "many probes have the centre's value"
	}
	return v
}

// isOnAStair reports whether many probes have the very value of the innermost row:
// as many as the inner ones on one side.
func (a *analysis) isOnAStair() bool {
	centre := slices.MinFunc(a.sample, func(p, q near) int { return cmp.Compare(p.radius, q.radius) })
	probes := a.sample.where(isProbe)
	ties := probes.where(func(r *near) bool { return r.y[0] == centre.y[0] })
	return len(ties)*2*innerEvery > len(probes)
}

// hasArrived reports whether the minimum is well inside the window, and noise hides
// the way to it.
func (a *analysis) hasArrived() bool {
	return a.steps && a.length < arrived && a.slope.z() < clearSlope
}

// stretch returns a change of the window's shape, toward equal rise in all directions.
// room gives the most that it may stretch along a unit vector.
func (a *analysis) stretch(room func(u []float64) float64) *mat.Dense {
	f, q := a.diagnosis, a.q
	floor := q.se + leastCurvature*f.signal()
	sizes, logs := make([]float64, len(q.values)), make([]float64, len(q.values))
	for i, v := range q.values {
		sizes[i] = math.Abs(v) + floor
		logs[i] = math.Log(sizes[i])
	}
	// The stiff directions set the mean, so that a flat one is widened and does
	// not make them narrow.
	mean := stat.Mean(logs, sizes)
	for i, v := range logs {
		// The rise goes with the square of the width. Going half way averages out noise.
		sizes[i] = clamp(math.Exp((mean-v)/4), 1/fastestGrowth, fastestGrowth)
		sizes[i] = min(sizes[i], max(room(mat.Col(nil, i, q.vectors)), 1/fastestGrowth))
	}
	return linalg.Sandwich(q.vectors, linalg.Diag(sizes))
}
