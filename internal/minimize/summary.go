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

// summary is what the last surface says of the error of its minimum.
type summary struct {
	withheld infer.Reason
	df       float64
	idle     []bool
	// Each of these times its transpose is the covariance of the minimum, and
	// the inverse Hessian. The second is zero until there is one.
	errorRoot, gainRoot *mat.Dense
}

func newSummary(dim int) summary {
	return summary{withheld: infer.TooEarly, idle: make([]bool, dim), errorRoot: linalg.New(dim), gainRoot: linalg.New(dim)}
}

func (s *summary) withhold(why infer.Reason) { s.withheld = why }

// summarize decides whether the method has arrived, and if so how well the
// target is known.
func (m *full) summarize(f *fit, surf *surface, s sample, q *quadratic, idle []int, bound bool) {
	sum := &m.summary
	stiff := *q.stiffened(&m.window, idle)
	q = &stiff
	if f.rise.z() > clearRise {
		sum.gainRoot = linalg.Mul(m.window.axes, q.inverseRoot(0))
	}
	if f.trusted && f.length < arrived && f.slope.z() < clearSlope {
		f.estimate, f.pooled = f.target, surf.weight
	}
	switch {
	case bound:
		sum.withhold(infer.Constrained)
	case surf.df < leastDF:
		sum.withhold(infer.TooEarly)
	case !f.trusted || f.length >= arrived:
		sum.withhold(infer.Drifting)
	case !(q.values[0] > clearCurvature*q.se+quarticDoubt*max(f.quartic.value, 0)):
		sum.withhold(infer.Flat)
	case max(f.cubic.value, unseenCubic*f.cubic.se) > dominantCubic*f.rise.value, f.rise.value < knownShape*(f.quartic.se-min(f.quartic.value, 0)/2):
		sum.withhold(infer.TooEarly) // the rise may yet turn out to be a kink
	default:
		f.estimate, f.pooled = f.target, surf.weight
		sum.withheld, sum.df = infer.None, surf.df
		clear(sum.idle)
		for _, i := range idle {
			sum.idle[i] = true
		}
		m.propagate(f, surf, s, q)
	}
}

// propagate carries the error of the surface's slope to its minimum.
func (m *full) propagate(f *fit, surf *surface, s sample, q *quadratic) {
	// A cubic term that does not show may still be as large as could hide.
	ratios := surf.ratios
	ratios[cubic] = max(ratios[cubic], hiddenCubic*square(f.cubic.se/surf.sd)/f.dim)
	wary := surf.design.Fit(surf.y, surf.ridge(ratios))
	if wary == nil {
		m.summary.withhold(infer.Flat)
		return
	}
	q.se = 0
	root := q.inverseRoot(0)
	newton := linalg.Mul(m.window.axes, root, root.T())
	from, to := linear.span(m.dim)
	spread := mat.NewDense(m.dim, len(wary.Coef), nil)
	for i := range m.dim {
		a := make([]float64, len(wary.Coef))
		copy(a[from:to], newton.RawRowView(i))
		floats.Scale(1/m.window.reach[i], a)
		floats.ScaleTo(spread.RawRowView(i), surf.sd*designEffect(s, surf, a[from:to]), wary.Spread(a))
	}
	cov := linalg.Mul(spread, spread.T())
	// The terms beyond the cubic bias the slope too. They are taken to fall off
	// from it as the quartic does from the quadratic, so a kink gets a wide interval.
	beyond := clamp(kinkBias*(hiddenFlattening*f.quartic.se-f.quartic.value)/f.rise.value, 0, 2) * math.Hypot(f.cubic.value, hiddenBias*f.cubic.se) / math.Sqrt(f.dim)
	newton.Apply(func(i, _ int, v float64) float64 { return beyond * v / m.window.reach[i] }, newton)
	cov.Add(cov, linalg.Mul(newton, newton.T()))
	values, vectors := linalg.Eigen(cov)
	if values == nil {
		m.summary.withhold(infer.Flat)
		return
	}
	vectors.Apply(func(i, j int, v float64) float64 { return m.window.reach[i] * v * math.Sqrt(max(values[j], 0)) }, vectors)
	m.summary.errorRoot = vectors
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
	for k, idle := range s.idle {
		if idle {
			clear(root.RawRowView(sp.free[k]))
			e.StdErr[sp.free[k]] = math.Inf(1)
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
	c.Float(&s.df)
	for i := range s.idle {
		c.Bool(&s.idle[i])
	}
	c.Floats(linalg.Data(s.errorRoot), linalg.Data(s.gainRoot))
}
