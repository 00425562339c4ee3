package minimize

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/regress"
)

// order is a group of terms that share a prior variance. With r = ‖z‖:
type order int

const (
	constant  order = iota // 1
	radial                 // r²
	quartic                // r⁴
	linear                 // z
	cubic                  // z·r², the only cubic that biases the slope
	traceless              // z·zᵀ less its trace
	orders
)

func termCount(dim int) int { return 3 + 2*dim + dim*(dim+1)/2 }

// span returns the range of the terms of order o.
func (o order) span(dim int) (from, to int) {
	starts := [...]int{0, 1, 2, 3, 3 + dim, 3 + 2*dim, termCount(dim)}
	return starts[o], starts[o+1]
}

// fillTerms completes x, which has a row for each term and a column for each
// point, from its linear terms.
func fillTerms(x *mat.Dense, dim int) {
	row := func(o order, i int) []float64 {
		from, _ := o.span(dim)
		return x.RawRowView(from + i)
	}
	r2, k := row(radial, 0), 0
	for i := range dim {
		for j := range i {
			floats.Scale(math.Sqrt2, floats.MulTo(row(traceless, k+j), row(linear, i), row(linear, j)))
		}
		floats.Add(r2, floats.MulTo(row(traceless, k+i), row(linear, i), row(linear, i)))
		k += i + 1
	}
	for i := range dim {
		floats.AddScaled(row(traceless, i*(i+3)/2), -1/float64(dim), r2)
		floats.MulTo(row(cubic, i), row(linear, i), r2)
	}
	floats.MulTo(row(quartic, 0), r2, r2)
	floats.AddConst(1, row(constant, 0))
}

// terms returns the regressors at z.
func terms(z []float64) []float64 { return linalg.Data(sample{{z: z}}.terms()) }

// surface is a response surface: the regression of one output on the terms.
//
// Each order has a prior variance that is chosen by the evidence. So the
// curvature falls back on the shape of the window while data are few, and the
// slope's bias is removed only as far as it shows.
type surface struct {
	*regress.Fit
	dim    int
	sd     float64 // of a residual of unit weight
	weight float64 // of the rows
	df     float64 // that the residuals have left

	design *regress.Design
	y      []float64
	ratios [orders]float64 // of each prior variance to the noise's
}

// newSurface regresses y on the design, which has taken out the means of so
// many streams. pure is the noise, or 0. It returns nil if y is constant.
func newSurface(s sample, design *regress.Design, y []float64, means int, pure float64) *surface {
	f := &surface{dim: len(s[0].z), weight: s.weight(), design: design, y: y}
	var rows float64 // a row that stands for many still has one residual
	for _, r := range s {
		rows += r.weight / r.count
	}
	rows = max(rows-float64(means), 0)
	spread := floats.Norm(y, 2) / math.Sqrt(f.weight)
	if !(spread > 0) {
		return nil
	}
	// From here on, variances are relative to the spread's.
	pure = min(square(pure/spread), f.weight/max(rows, 1))
	variance, priors := max(pure, firstResidual), firstPriors
	if pure > 0 && rows > 2*float64(termCount(f.dim)) { // the priors are not needed to begin with
		variance = max(pure, leastResidual)
	}
	for range evidenceRounds {
		for o, p := range priors {
			f.ratios[o] = p / variance
		}
		if f.Fit = design.Fit(y, f.ridge(f.ratios)); f.Fit == nil {
			return nil
		}
		used, was := 0.0, variance
		priors, used = f.evidence(spread, variance)
		f.df = max(rows-used, 0)
		variance = (square(floats.Norm(f.Residuals, 2)/spread) + pureDF*pure) / (f.df + pureDF)
		if variance = max(variance, leastResidual); was < priorsAgree*variance && f.agrees(priors, variance) {
			break
		}
	}
	f.sd = spread * math.Sqrt(variance)
	return f
}

// agrees reports whether new variances would hardly change the fit.
func (f *surface) agrees(priors [orders]float64, variance float64) bool {
	for o := radial; o < orders; o++ {
		// A prior far wider than what the data leave is as good as none.
		loose := float64(f.dim*f.dim) * loosePrior / f.weight
		if change := min(priors[o]/variance, loose) / min(f.ratios[o], loose); max(change, 1/change) > priorsAgree {
			return false
		}
	}
	return true
}

func (f *surface) ridge(ratios [orders]float64) []float64 {
	ridge := make([]float64, 0, termCount(f.dim))
	for o := range orders {
		for from, to := o.span(f.dim); from < to; from++ {
			ridge = append(ridge, 1/ratios[o]+leastRidge*f.weight)
		}
	}
	return ridge
}

// evidence returns the prior variances that the fit suggests, by MacKay's
// update, and the degrees of freedom that it uses.
func (f *surface) evidence(spread, variance float64) (priors [orders]float64, used float64) {
	unseen := variance / f.weight
	for o := range orders {
		var determined float64
		for from, to := o.span(f.dim); from < to; from++ {
			determined += f.Determined(from)
		}
		used += determined
		priors[o] = square(floats.Norm(f.of(o), 2)/spread)/max(determined, leastShare) + leastPrior*unseen
	}
	priors[cubic] = max(priors[cubic]/cubicPenalty, leastPrior*unseen)
	priors[constant] = firstPriors[constant]
	priors[radial] = max(priors[radial], radialPrior*unseen)
	// Where there is a rise there is a slope, unless the centre happens to be the minimum.
	priors[linear] = max(priors[linear], square(f.rise().value/spread)/float64(f.dim))
	return priors, used
}

// of returns the coefficients of an order.
func (f *surface) of(o order) []float64 {
	from, to := o.span(f.dim)
	return f.Coef[from:to]
}

// norm returns the size of the coefficients of an order.
func (f *surface) norm(o order) measure {
	var variance float64
	for from, to := o.span(f.dim); from < to; from++ {
		variance += f.Variance(from)
	}
	return measure{floats.Norm(f.of(o), 2), f.sd * math.Sqrt(variance)}
}

// combine returns the combination a of the coefficients.
func (f *surface) combine(a []float64) measure {
	return measure{floats.Dot(a, f.Coef), f.sd * f.StdErr(a)}
}

func (f *surface) rise() measure {
	a := make([]float64, len(f.Coef))
	a[radial], a[quartic] = 1, 1
	return f.combine(a)
}

// change returns that from the centre to z.
func (f *surface) change(z []float64) measure {
	a := terms(z)
	a[constant] = 0
	return f.combine(a)
}

// along returns the odd and the even part of the change from the centre to the
// unit vector u.
func (f *surface) along(u []float64) (odd, even measure) {
	a := terms(u)
	b := make([]float64, len(a))
	from, _ := linear.span(f.dim)
	_, to := cubic.span(f.dim)
	copy(b[from:to], a[from:to])
	floats.Sub(a, b)
	a[constant] = 0
	return f.combine(b), f.combine(a)
}

// curvature returns the matrix of the quadratic form, and the standard error of
// its eigenvalues. Its trace is the larger of those at the centre and the edge.
func (f *surface) curvature() (h *mat.Dense, se float64) {
	h = linalg.New(f.dim)
	k, _ := traceless.span(f.dim)
	var variance float64
	for i := range f.dim {
		for j := range i {
			h.Set(i, j, f.Coef[k]/math.Sqrt2)
			h.Set(j, i, f.Coef[k]/math.Sqrt2)
			variance += f.Variance(k) / float64(f.dim)
			k++
		}
		h.Set(i, i, f.Coef[k])
		k++
	}
	rise := f.rise()
	shift := max(rise.value, f.Coef[radial]) - h.Trace()/float64(f.dim)
	for i := range f.dim {
		h.Set(i, i, h.At(i, i)+shift)
	}
	return h, math.Hypot(f.sd*math.Sqrt(variance), rise.se)
}

// diagnose fills in what the surface says of its window.
func (f *surface) diagnose(s sample) *fit {
	dim, unseen := float64(f.dim), f.sd/math.Sqrt(f.weight)
	d := &fit{dim: dim, slope: f.norm(linear), rise: f.rise()}
	// The posterior's errors are small wherever the prior is, so these are the
	// ones that the design gives.
	d.cubic = measure{floats.Norm(f.of(cubic), 2), cubicNoise * dim * unseen}
	d.quartic = measure{f.Coef[quartic], quarticNoise * unseen}
	d.flattening = f.Coef[quartic] / max(f.Determined(int(quartic)), leastResidual)
	d.dip = f.dip(s, d.rise.value)
	return d
}

// dip returns by how many standard errors the innermost values lie below the
// surface, if they do so by a fair share of its rise.
func (f *surface) dip(s sample, rise float64) (z float64) {
	inner := make([]int, len(s))
	for i := range inner {
		inner[i] = i
	}
	slices.SortFunc(inner, func(i, j int) int { return cmp.Compare(s[i].radius, s[j].radius) })
	var sum, weight float64
	for n, i := range inner[:len(s)/3] {
		sum -= math.Sqrt(s[i].weight) * f.Residuals[i]
		weight += s[i].weight
		if n > 0 && sum/weight > deepDip*math.Abs(rise) {
			z = max(z, sum/math.Sqrt(weight)/f.sd)
		}
	}
	return z
}
