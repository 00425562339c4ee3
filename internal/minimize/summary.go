package minimize

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/space"
)

// standing says what is known of a coordinate of the minimum.
type standing int

const (
	resolved   standing = iota // it has an interval
	unresolved                 // no rise is seen along it
	pinned                     // it is clearly held at a bound of a box
	silent                     // neither a rise nor a slope is seen along it, though one would show
)

// summary is what the last surface says of the error of its minimum.
type summary struct {
	withheld  infer.Reason
	df        float64
	standings []standing
	skew      float64 // the largest recent share of the cubic in the rise
	// Each of these times its transpose is the covariance of the minimum, and
	// the inverse Hessian. The second is zero until there is one.
	errorRoot, gainRoot *mat.Dense
}

func newSummary(dim int) summary {
	return summary{withheld: infer.TooEarly, standings: make([]standing, dim), errorRoot: linalg.New(dim), gainRoot: linalg.New(dim)}
}

// summarize decides whether the minimum has an interval. The estimate is the target
// of the step if that is worth taking, and otherwise the centre.
func (m *full) summarize(a *analysis, centre, target []float64) {
	sum := &m.summary
	sum.skew *= skewMemory
	if a.length >= arrived || a.cubic.value+clearRise*a.cubic.se < tolerableCubic*a.rise.value {
		sum.skew = 0
	} else if a.cubic.z() > 1 && a.rise.value > 0 {
		sum.skew = min(max(sum.skew, a.cubic.value/a.rise.value), 2*valleyCubic)
	}
	if a.rise.z() > clearRise {
		sum.gainRoot = linalg.Mul(m.window.Axes, a.q.stiffened(m.axes(a.idle)).inverseRoot(0))
	}
	q := a.q.stiffened(m.axes(m.classify(a, target)))
	free := slices.Contains(sum.standings, resolved)
	bound := a.programme.tight || slices.ContainsFunc(a.solution.active, func(c convex.Cut) bool { return c.Tag != ofSet || !m.space.Set.IsBox() })
	switch {
	case bound || !free && slices.Contains(sum.standings, pinned):
		sum.withheld = infer.Constrained
		return
	case a.surf.df < leastDF:
		sum.withheld = infer.TooEarly
	case !a.steps && !a.convex() || a.length >= arrived:
		sum.withheld = infer.Drifting
	case !free || !(q.values[0] > clearRise*q.se):
		sum.withheld = infer.Flat
	case !a.isQuadratic(sum.skew):
		sum.withheld = infer.TooEarly
	case !a.holds():
		sum.withheld = infer.Drifting
	default:
		estimate := target
		if !a.steps {
			estimate = centre
		}
		if root := m.propagate(a, q, linalg.Sub(target, estimate)); root != nil {
			sum.withheld, sum.df, sum.errorRoot = infer.None, a.surf.df, root
			return
		}
	}
	if a.brackets() {
		// The probes' own distance is the error.
		sum.withheld, sum.df, sum.errorRoot = infer.None, leastDF, mat.DenseCopyOf(m.window.Axes)
	}
}

// brackets reports whether the values are exact, and those of two pairs in every
// direction are higher than the centre's. The minimum is then in the window, whatever its shape.
func (a *analysis) brackets() bool {
	exact := a.seen.noise.sd <= jitterShows*a.signal()
	inside := a.sample.where(func(r *near) bool { return r.radius <= edge })
	if !exact || a.length >= fineStep || float64(len(inside)) < 4*a.dim {
		return false
	}
	lowest := slices.MinFunc(inside, func(p, q near) int { return cmp.Compare(p.y[0], q.y[0]) })
	return lowest.radius < fineStep
}

// isQuadratic reports whether the quadratic term is known to dominate, given the
// recent share of the cubic. At a kink, or in a curved valley whose floor is
// hidden by noise, it never does.
func (f *diagnosis) isQuadratic(skew float64) bool {
	valley := f.dim > 1 && max(skew, f.cubic.value/f.rise.value) > valleyCubic
	return !valley && f.rise.value >= knownShape*(f.quartic.se-min(f.quartic.value, 0)/2)
}

// hiddenBias returns what the terms beyond the cubic may add to the slope. They
// are large beside the cubic if the rise flattens, as it does at a kink.
func (f *diagnosis) hiddenBias() float64 {
	kink := kinkBias * clamp((hiddenFlattening*f.quartic.se-f.quartic.value)/f.rise.value/kinkFlattening, 0, 1)
	return max(plainBias*f.cubic.value, kink*max(f.cubic.value, f.cubic.se))
}

// classify sets the standing of each coordinate, and returns those that are not
// resolved. The errors of the others are those with these held still.
func (m *full) classify(a *analysis, target []float64) (held []int) {
	standings, set := m.summary.standings, m.space.Set
	clear(standings)
	for i := 0; i < m.dim && m.space.Basis == nil; i++ {
		u, distance := m.axis(i)
		odd, even := a.surf.along(u)
		idle := slices.Contains(a.idle, i)
		// An effect as large as the noise, or as the others' rise, would have been seen.
		wouldShow := a.surf.df >= leastDF && distance > m.space.First[i]/2 && significant*math.Hypot(odd.se, even.se) < max(a.surf.sd, a.rise.value)
		switch {
		case set != nil && set.IsBox() && (target[i] == set.Lower[i] && odd.z() > clearRise || target[i] == set.Upper[i] && odd.z() < -clearRise):
			standings[i] = pinned
		case (idle || math.Hypot(odd.z(), even.z()) < significant) && wouldShow:
			standings[i] = silent
		case idle || even.z() < clearRise || even.value < leastCurvature*a.rise.value:
			standings[i] = unresolved
		default:
			continue
		}
		held = append(held, i)
	}
	return held
}

// propagate carries the error of the surface's slope to its minimum, by the delta
// method, and adds the offset of the estimate from that. It returns a root of the
// covariance, or nil.
func (m *full) propagate(a *analysis, q *quadratic, offset []float64) *mat.Dense {
	// A cubic term that does not show may still be as large as could hide.
	surf, ridges, widths := a.surf, a.surf.ridges, m.window.Widths
	ridges[cubic] = min(ridges[cubic], a.dim/hiddenCubic/square(a.cubic.se/surf.sd))
	y, _, scale := surf.standardize(surf.values)
	wary := surf.solve(y, ridges, surf.h, 1)
	if wary.Fit == nil {
		return nil
	}
	// newton takes a slope to a step, over the widths so that units cannot underflow.
	root := (&quadratic{values: q.values, vectors: q.vectors}).inverseRoot(0)
	newton := linalg.Mul(m.window.Axes, root, root.T())
	newton.Apply(func(i, _ int, v float64) float64 { return v / widths[i] }, newton)

	from, to := linear.span(m.dim)
	spread, groups := mat.NewDense(m.dim, len(wary.Coef)+m.dim+2, nil), a.sample.groups()
	for i := range m.dim {
		c, row := make([]float64, len(wary.Coef)), spread.RawRowView(i)
		copy(c[from:to], newton.RawRowView(i))
		floats.ScaleTo(row[:len(c)], surf.sd*designEffect(groups, surf, c[from:to]), wary.Spread(c))
		row[len(c)] = scale*floats.Dot(c, wary.Coef) - floats.Dot(c, surf.Coef) // the target comes from the bolder fit
		row[len(c)+1] = offset[i] / widths[i]
		floats.ScaleTo(row[len(c)+2:], a.hiddenBias()/math.Sqrt(a.dim), c[from:to])
	}
	values, vectors := linalg.Eigen(linalg.Mul(spread, spread.T()))
	if values != nil {
		vectors.Apply(func(i, j int, v float64) float64 { return widths[i] * v * math.Sqrt(max(values[j], 0)) }, vectors)
	}
	return vectors
}

// designEffect returns the factor on the standard error of the slope along c for
// noise that is uneven, or shared within a stream. It is the ratio of the
// cluster-robust (sandwich) error to the usual one. The outliers count here, since
// their mean may have a slope that has not shown yet.
func designEffect(groups []sample, surf *surface, c []float64) float64 {
	var robust, usual, tails, all float64
	size, k := floats.Norm(c, 2), 0
	for _, g := range groups {
		var score float64
		for i := range g {
			r := &g[i]
			along := floats.Dot(c, r.z) / size
			_, tail := r.tailMoments()
			if !r.summary {
				score += surf.roots[k] * along * surf.Residuals[k] / surf.sd
				usual += square(r.used() * along)
			}
			if r.radius <= edge {
				tails += r.weight * square(along/surf.sd) * tail
				all += r.weight * along * along
			}
			k++
		}
		robust += score * score
	}
	return math.Sqrt(max(robust/usual*surf.rows/surf.df, 1+tails/all))
}

func (s *summary) errors(sp *space.Space) infer.Errors {
	if s.withheld != infer.None {
		return infer.Errors{Withheld: s.withheld}
	}
	root := sp.LiftRows(s.errorRoot)
	e := infer.Errors{StdErr: linalg.RowNorms(root), DF: slices.Repeat([]float64{max(s.df, 1)}, len(sp.User.Start))}
	for k, standing := range s.standings {
		if standing != resolved && sp.Basis == nil && !sp.Single() {
			clear(root.RawRowView(sp.Free[k]))
			e.StdErr[sp.Free[k]] = [...]float64{unresolved: math.Inf(1), pinned: 0, silent: math.Inf(1)}[standing]
		}
	}
	e.Covariance = func() *mat.SymDense {
		var cov mat.SymDense
		cov.SymOuterK(1, root)
		for i, se := range e.StdErr {
			cov.SetSym(i, i, se*se)
		}
		return &cov
	}
	return e
}

func (s *summary) state(c *codec.Codec) {
	c.Int((*int)(&s.withheld), int(infer.None), int(infer.Flat))
	c.Float(&s.df, &s.skew)
	for i := range s.standings {
		c.Int((*int)(&s.standings[i]), int(resolved), int(silent))
	}
	c.Floats(linalg.Data(s.errorRoot), linalg.Data(s.gainRoot))
}
