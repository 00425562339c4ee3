package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa/internal/convex"
)

// This file splits the values into a bulk and a tail of outliers. The bulk alone
// gives a far more precise fit, but the goal is the least mean. So the tail joins
// the fit as soon as it is seen to depend on x.

// ring is 0 for the centre and the inner probes, and 1 for the rows beyond.
func (r *near) ring() int {
	if r.radius > outerRadius {
		return 1
	}
	return 0
}

// tailMoments returns the mean and the mean square of what outliers add to the row.
func (r *near) tailMoments() (mean, meanSquare float64) {
	if r.outlier {
		return r.residual, square(r.residual)
	}
	return r.tail, r.tailSquare
}

// markOutliers fits the bulk of the objective, and marks the rows that lie far from
// it, if they would otherwise make up most of the noise. It returns nil if the
// values are all alike.
func (s sample) markOutliers(common bool, pure noise, guess *mat.Dense) *surface {
	y := s.values(unit(0, len(s[0].y)), false)
	fit := func() *surface { return newSurface(newDesign(s, common), y, pure.bulk, guess) }
	s.markGross()
	surf := fit()
	if surf != nil && s.weighByLevel(surf) {
		guess = surf.h
		surf = fit()
	}
	for round := 0; surf != nil && s.remark(surf, pure) && round < outlierRounds; round++ {
		guess = surf.h
		surf = fit()
	}
	if surf == nil { // the outliers, if any, are all that there is
		for i := range s {
			s[i].outlier = false
		}
		return fit()
	}
	return surf
}

// weighByLevel gives less weight to the rows where surf is high, if the residuals
// clearly grow with it. It reports whether they do.
func (s sample) weighByLevel(surf *surface) bool {
	levels := surf.predict(surf.polynomial)
	var x, y []float64
	for i, r := range s {
		if !r.summary && !r.outlier && r.radius <= kernelRadius {
			x, y = append(x, levels[i]), append(y, math.Sqrt(math.Abs(surf.Residuals[i])/surf.roots[i]))
		}
	}
	if surf.df < outlierDF || !(stat.Correlation(x, y, nil)*math.Sqrt(surf.df) > significant) {
		return false
	}
	// Roots tame the largest residuals.
	a, b := stat.LinearRegression(x, y, nil, false)
	usual := stat.Mean(y, nil)
	var total, precision float64
	for i := range s {
		s[i].noise = square(max((a+b*levels[i])/usual, leastNoise))
		total, precision = total+s[i].used(), precision+s[i].used()/square(s[i].noise)
	}
	for i := range s {
		s[i].noise *= math.Sqrt(precision / total)
	}
	return true
}

// markGross marks the values that lie far outside the range of most in the window.
// They could bend a first fit so far that they would not stand out from it.
func (s sample) markGross() {
	var all, probes []float64
	for _, r := range s {
		if r.radius <= edge {
			all = append(all, r.y[0])
		}
		if isProbe(&r) {
			probes = append(probes, r.y[0])
		}
	}
	if len(probes) == 0 {
		return
	}
	slices.Sort(all)
	low, high := all[int(grossBelow*float64(len(all)))], median(probes)
	for i, r := range s {
		s[i].outlier = !r.summary && high > low && math.Abs(r.y[0]-low) > grossRange*(high-low)
	}
}

// remark sets the residuals from surf, and marks the outliers afresh. It reports
// whether that changes enough for another fit.
func (s sample) remark(surf *surface, pure noise) bool {
	for i, y := range surf.predict(surf.polynomial) {
		s[i].residual = s[i].y[0] - y
	}
	for _, g := range surf.groups {
		shared := median(g.each(func(r *near) float64 { return r.residual }))
		for i := range g {
			g[i].residual -= shared
		}
	}
	bulk := max(s.bulkResidual(surf), pure.bulk, resolution*surf.spread)
	if !(bulk > 0) || surf.df < outlierDF {
		return false
	}
	// change is the part of the sum of squares that would come or go.
	var tail, change float64
	far := func(r *near) bool {
		return !r.summary && math.Sqrt(r.weight)*math.Abs(r.residual)/r.noise > outlier*bulk
	}
	for i := range s {
		r := &s[i]
		size := r.weight * square(r.residual/r.noise/bulk)
		if far(r) {
			tail += size
		}
		if far(r) != r.outlier {
			change += size
		}
	}
	if change < heavyTail*surf.df {
		return false
	}
	for i := range s {
		s[i].outlier = far(&s[i])
	}
	return true
}

// bulkResidual returns the size of the residuals in the window, less the outliers.
func (s sample) bulkResidual(surf *surface) float64 {
	var sizes []float64
	for _, r := range s {
		if !r.summary && r.radius <= kernelRadius {
			sizes = append(sizes, math.Abs(r.residual)/r.noise)
		}
	}
	if len(sizes) == 0 {
		return 0
	}
	return bulkOf(sizes) * math.Sqrt((surf.rows+pureDF)/(surf.df+pureDF))
}

func (s sample) each(f func(r *near) float64) []float64 {
	v := make([]float64, len(s))
	for i := range s {
		v[i] = f(&s[i])
	}
	return v
}

// tailSpread returns the root mean square of what outliers add to the inner rows.
func (s sample) tailSpread() float64 {
	var squares, total float64
	for i := range s {
		_, size := s[i].tailMoments()
		if s[i].ring() == 0 {
			squares, total = squares+s[i].weight*size, total+s[i].weight
		}
	}
	return math.Sqrt(squares / max(total, 1))
}

// admit lets the outliers back into the fit. One beyond the window stays out if it
// would outweigh all that are within, since it is then part of a wall.
func (s sample) admit() {
	var within float64
	for i := range s {
		_, size := s[i].tailMoments()
		if s[i].radius <= edge {
			within += s[i].weight * size
		}
	}
	for i, r := range s {
		s[i].outlier = r.outlier && r.weight*square(r.residual) > within
	}
}

// tail says what the outliers in a window are.
type tail int

const (
	scattered tail = iota // noise that does not depend on x, as far as is seen
	varying               // noise that does, and so is part of the objective
	stray                 // none, or none that is seen to be noise
	walled                // a wall or a penalty round the window
)

// judgeTail tests whether the outliers' mean has a slope or a rise. Noise may strike
// anywhere. A wall leaves the middle of the window clear, and takes most of the edge.
func (s sample) judgeTail() tail {
	s = s.where(func(r *near) bool { return r.radius <= edge })
	var inner bool
	means, variances := make([]float64, len(s)), make([]float64, len(s))
	for i := range s {
		means[i], variances[i] = s[i].tailMoments()
		inner = inner || variances[i] > 0 && s[i].ring() == 0
	}
	if floats.Sum(variances) == 0 {
		return stray
	}
	_, slope := s.trend(means, variances, func(r *near) []float64 { return r.z })
	_, rise := s.trend(means, variances, func(r *near) []float64 { return []float64{square(r.radius)} })
	_, fenced := s.fence(func(r *near) float64 { return r.radius })
	switch {
	case rise && fenced, (slope || rise) && !inner:
		return walled
	case slope || rise:
		return varying
	case inner:
		return scattered
	}
	return stray
}

// trend is the score test of a regression on some terms, of numbers whose means
// and variances are given for each row. It returns the direction of their growth.
// One number, however large, is never significant.
func (s sample) trend(means, variances []float64, terms func(r *near) []float64) (direction []float64, clear bool) {
	n := len(terms(&s[0]))
	middle, direction := make([]float64, n), make([]float64, n)
	total := floats.Sum(s.each(func(r *near) float64 { return r.weight }))
	for i := range s {
		floats.AddScaled(middle, s[i].weight/total, terms(&s[i]))
	}
	var variance float64
	offset := make([]float64, n)
	for i := range s {
		floats.SubTo(offset, terms(&s[i]), middle)
		floats.AddScaled(direction, s[i].weight*means[i], offset)
		variance += s[i].weight * variances[i] * floats.Dot(offset, offset) / float64(n)
	}
	size := floats.Norm(direction, 2)
	floats.Scale(1/size, direction)
	return direction, size/math.Sqrt(variance) > math.Sqrt(float64(n))+significant
}

// failed reports whether the row was lost, or is a high outlier.
func (r *near) failed() bool { return r.y == nil || r.outlier && r.residual > 0 }

// failingRegion returns the half of the window that does not fail, or nil unless
// there is a plane beyond which most rows do.
func failingRegion(valued, lost sample) *convex.Cut {
	if len(lost) == 0 && !slices.ContainsFunc(valued, func(r near) bool { return r.failed() }) {
		return nil
	}
	all := slices.Concat(valued, lost).where(func(r *near) bool { return !r.summary })
	fails := make([]float64, len(all))
	for i := range all {
		all[i].weight = 1
		if all[i].failed() {
			fails[i] = 1
		}
	}
	rate := floats.Sum(fails) / float64(len(all))
	normal, clear := all.trend(fails, slices.Repeat([]float64{rate * (1 - rate)}, len(all)), func(r *near) []float64 { return r.z })
	offset, fenced := all.fence(func(r *near) float64 { return floats.Dot(normal, r.z) })
	if !clear || !fenced {
		return nil
	}
	return &convex.Cut{Normal: normal, Offset: offset - failureMargin}
}

// fence returns the position beyond which the rows that failed most outnumber the
// rest, if they do so clearly.
func (s sample) fence(position func(r *near) float64) (at float64, found bool) {
	s = s.where(func(r *near) bool { return !r.summary })
	positions, order := s.each(position), make([]int, len(s))
	floats.Argsort(positions, order)
	lead, best := 0, fenceLead-1
	for k := len(s) - 1; k > 0; k-- {
		lead--
		if s[order[k]].failed() {
			lead += 2
		}
		if lead > best {
			best, at = lead, positions[k-1]
		}
	}
	return at, best >= fenceLead
}
