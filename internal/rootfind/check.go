package rootfind

import (
	"math"

	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/moments"
)

// check tests the gain of one coordinate on probes that it has not yet learned
// from. An interval assumes that Newton's step from a point near the estimate leads
// back to it. That fails on one side of a root at infinity, and close to a root
// whose slope vanishes.
type check struct{ below, above, inner ratio }

// ratio is the regression, through the origin, of Newton's steps on the offsets
// that they should undo. It is 1 if the gain is right.
type ratio struct {
	moments.Scalar
	count   float64
	doubted bool
}

// add takes a step and an offset, both in widths, that rest on n values.
func (r *ratio) add(step, offset, n float64) {
	if value := clamp(step, maxCheckStep) / offset; finite(value * value) {
		r.Merge(moments.Scalar{N: n * offset * offset, Mean: value})
		r.count++
	}
}

// stdErr returns that of the ratio, from the scatter about it and about another
// that has the same noise.
func (r *ratio) stdErr(other ratio) float64 {
	df := max(r.count-1, 0) + max(other.count-1, 0)
	if df == 0 {
		return math.Inf(1)
	}
	return math.Sqrt((r.Squares+other.Squares)/df/r.N) * (1 + 1/df)
}

// judge begins to doubt a ratio that is small, and so many standard errors below 1.
// The doubt lasts until the ratio is two of them above floor, or above where it
// began, since a run with a tolerance would otherwise stop in the first gap in the evidence.
func (r *ratio) judge(se, evidence, floor float64) {
	switch {
	case r.Mean-floor > 2*se || 1-r.Mean < (evidence-2)*se:
		r.doubted = false
	case r.Mean < minRatio && 1-r.Mean > evidence*se:
		r.doubted = true
	}
}

// judge allows for the luck of the worst of dim coordinates. A side need only show
// that the residual changes sign, so it is doubted sooner and cleared more easily.
func (c *check) judge(dim int, shared bool) {
	evidence := 1 + math.Sqrt(2*math.Log(float64(dim)))
	twice := 1.0
	if shared && dim > 1 { // a side then has the same noise twice
		twice = math.Sqrt2
	}
	c.below.judge(twice*c.below.stdErr(c.above), evidence, 0)
	c.above.judge(twice*c.above.stdErr(c.below), evidence, 0)
	c.inner.judge(c.inner.stdErr(ratio{}), evidence+1, minRatio/2)
}

func (c *check) all() [3]*ratio { return [3]*ratio{&c.below, &c.above, &c.inner} }

func (c check) doubted() bool { return c.below.doubted || c.above.doubted || c.inner.doubted }

// straddled reports whether the residual clearly changes sign at the estimate.
func (c check) straddled() bool {
	return c.below.Mean > 2*c.below.stdErr(c.above) && c.above.Mean > 2*c.above.stdErr(c.below)
}

// passed reports whether both sides have been probed, and nothing is in doubt.
func (c check) passed() bool { return c.below.count >= 1 && c.above.count >= 1 && !c.doubted() }

// checkGain adds the batch's probes to the checks of the coordinates that have a
// clear slope. Far from the root, the sides keep only the latest.
func (s *Solver) checkGain(pairs []pair) {
	widths, errors, near := s.model.widths(), s.model.coordinateErrors(), s.nearRoot()
	for i := range s.checks {
		c := &s.checks[i]
		if !near {
			c.below, c.above, c.inner.doubted = ratio{}, ratio{}, false
		}
		for _, r := range c.all() {
			r.Fade(memory)
			r.count *= memory
		}
	}
	add := func(offsets, y []float64, n float64, inner bool) {
		for i, step := range s.model.solve(y) {
			r := &s.checks[i].above
			if inner {
				r = &s.checks[i].inner
			} else if offsets[i] < 0 {
				r = &s.checks[i].below
			}
			if n > 0 && finite(errors[i]) {
				r.add(step/widths[i], offsets[i]/widths[i], n)
			}
		}
	}
	for _, side := range s.batch.sides {
		add(linalg.Sub(side.x, s.estimate), side.Mean, side.N, false)
	}
	if s.probeRadius() < 1 {
		for _, p := range pairs {
			add(p.span, p.odd, p.n, true)
		}
	}
	for i := range s.checks {
		s.checks[i].judge(s.dim, s.replay.pure())
	}
}
