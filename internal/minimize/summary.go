package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/linalg"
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

// summarize decides whether the method has arrived, and if so how well the
// target is known. bound says that a constraint other than a box binds there.
func (m *full) summarize(f *fit, surf *surface, s sample, q *quadratic, centre []float64, idle []int, bound bool) {
	sum := &m.summary
	if sum.skew *= skewMemory; f.length >= arrived || f.cubic.value+clearRise*f.cubic.se < tolerableCubic*f.rise.value {
		sum.skew = 0
	} else if f.cubic.z() > 1 && f.rise.value > 0 {
		sum.skew = min(max(sum.skew, f.cubic.value/f.rise.value), 2*valleyCubic)
	}
	if f.rise.z() > clearRise {
		sum.gainRoot = linalg.Mul(m.window.axes, q.stiffened(&m.window, idle).inverseRoot(0))
	}
	if f.trusted && f.length < arrived && f.slope.z() < clearSlope {
		f.estimate, f.pooled = f.target, surf.weight
	}
	q = q.stiffened(&m.window, m.classify(f, surf, idle))
	switch free := slices.Contains(sum.standings, resolved); {
	case bound || !free && slices.Contains(sum.standings, pinned):
		sum.withheld = infer.Constrained
	case surf.df < leastDF:
		sum.withheld = infer.TooEarly
	case !(f.trusted || f.convex() && f.dip <= clearDip) || f.length >= arrived:
		sum.withheld = infer.Drifting
	case !free || !(q.values[0] > clearRise*q.se):
		sum.withheld = infer.Flat
	case !f.quadratic(sum.skew):
		sum.withheld = infer.TooEarly
	default:
		if f.estimate, f.pooled = f.target, surf.weight; !f.trusted {
			f.estimate = centre
		}
		sum.withheld, sum.df = infer.None, surf.df
		if sum.errorRoot = m.propagate(f, surf, s, q); sum.errorRoot == nil {
			sum.withheld, sum.errorRoot = infer.Flat, linalg.New(m.dim)
		}
	}
}

// classify sets the standing of each coordinate, and returns those that are not
// resolved. The errors of the others are those with these held still.
func (m *full) classify(f *fit, surf *surface, idle []int) (held []int) {
	standings, set := m.summary.standings, m.space.set
	clear(standings)
	for i := 0; i < m.dim && m.space.basis == nil; i++ {
		u, _ := m.window.along(i)
		odd, even := surf.along(u)
		switch {
		case set != nil && set.IsBox() && (f.target[i] == set.Lower[i] && odd.z() > clearRise || f.target[i] == set.Upper[i] && odd.z() < -clearRise):
			standings[i] = pinned
		case (slices.Contains(idle, i) || math.Hypot(odd.z(), even.z()) < significant) && m.wouldShow(i, f, surf):
			standings[i] = silent
		case slices.Contains(idle, i) || even.z() < clearRise || even.value < leastCurvature*f.rise.value:
			standings[i] = unresolved
		default:
			continue
		}
		held = append(held, i)
	}
	return held
}

// wouldShow reports whether an effect of coordinate i as large as the noise, or
// as the others' rise, would have been seen, in a window that is still wide along it.
func (m *full) wouldShow(i int, f *fit, surf *surface) bool {
	u, distance := m.window.along(i)
	odd, even := surf.along(u)
	return surf.df >= leastDF && distance > m.space.first[i]/2 && significant*math.Hypot(odd.se, even.se) < max(surf.sd, f.rise.value)
}

// propagate carries the error of the surface's slope to its minimum, by the
// delta method. It returns a root of the covariance, or nil.
func (m *full) propagate(f *fit, surf *surface, s sample, q *quadratic) *mat.Dense {
	// A cubic term that does not show may still be as large as could hide.
	ratios := surf.ratios
	ratios[cubic] = max(ratios[cubic], hiddenCubic*square(f.cubic.se/surf.sd)/f.dim)
	wary := surf.design.Fit(surf.y, surf.ridge(ratios))
	if wary == nil {
		return nil
	}
	// newton takes a slope to a step, over the reach so that units cannot underflow.
	root := (&quadratic{values: q.values, vectors: q.vectors}).inverseRoot(0)
	newton := linalg.Mul(m.window.axes, root, root.T())
	newton.Apply(func(i, _ int, v float64) float64 { return v / m.window.reach[i] }, newton)

	from, to := linear.span(m.dim)
	spread := mat.NewDense(m.dim, len(wary.Coef)+m.dim+2, nil)
	for i := range m.dim {
		a, row := make([]float64, len(wary.Coef)), spread.RawRowView(i)
		copy(a[from:to], newton.RawRowView(i))
		floats.ScaleTo(row[:len(a)], surf.sd*designEffect(s, surf, a[from:to]), wary.Spread(a))
		row[len(a)] = floats.Dot(a, linalg.Sub(wary.Coef, surf.Coef)) // the target comes from the bolder fit
		row[len(a)+1] = (f.target[i] - f.estimate[i]) / m.window.reach[i]
		floats.ScaleTo(row[len(a)+2:], f.hiddenBias()/math.Sqrt(f.dim), a[from:to])
	}
	values, vectors := linalg.Eigen(linalg.Mul(spread, spread.T()))
	if values != nil {
		vectors.Apply(func(i, j int, v float64) float64 { return m.window.reach[i] * v * math.Sqrt(max(values[j], 0)) }, vectors)
	}
	return vectors
}

// designEffect returns the factor on the standard error of the slope along a
// for noise that is uneven, or shared within a stream. It is the ratio of the
// cluster-robust (sandwich) error to the usual one.
func designEffect(s sample, surf *surface, a []float64) float64 {
	var robust, usual, rows float64
	rest := surf.Residuals
	size := floats.Norm(a, 2)
	for _, g := range s.groups() {
		var score float64
		for i, r := range g {
			along := floats.Dot(a, r.z) / size
			score += math.Sqrt(r.weight) * along * rest[i] / surf.sd
			usual += r.weight * along * along * r.weight / r.count
			rows += r.weight / r.count
		}
		robust += score * score
		rest = rest[len(g):]
	}
	return max(math.Sqrt(robust/usual*rows/surf.df), 1)
}

func (s *summary) errors(sp *space) infer.Errors {
	if s.withheld != infer.None {
		return infer.Errors{Withheld: s.withheld}
	}
	root := sp.liftRows(s.errorRoot)
	e := infer.Errors{StdErr: linalg.RowNorms(root), DF: slices.Repeat([]float64{max(s.df, 1)}, len(sp.user.Start))}
	for k, standing := range s.standings {
		if standing != resolved && sp.basis == nil && !sp.single() {
			clear(root.RawRowView(sp.free[k]))
			e.StdErr[sp.free[k]] = [...]float64{unresolved: math.Inf(1), pinned: 0, silent: math.Inf(1)}[standing]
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
