package minimize

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
)

// surface is a response surface: the regression of one output on the terms.
//
// Each order has a prior variance that is chosen by the evidence (empirical Bayes).
// So the curvature falls back on the shape of the window while data are few, and the
// slope's bias is removed only as far as it shows.
type surface struct {
	polynomial
	*design
	values []float64
	ridges [orders]float64
	sd     float64 // of a residual of unit weight
	df     float64 // that the residuals have left
	spread float64 // of the values
}

// newSurface regresses values on the design. pure is their noise, or 0. guess may be
// like the traceless part, or nil. It returns nil if the values are all alike.
func newSurface(d *design, values []float64, pure float64, guess *mat.Dense) *surface {
	y, _, spread := d.standardize(values)
	if !(spread > 0) {
		return nil
	}
	f := &surface{design: d, values: values, spread: spread}
	// From here on, variances are relative to the spread's.
	pure = min(square(pure/spread), 1)
	variance, priors := max(pure, firstResidual), firstPriors
	if pure > 0 && d.rows > float64((d.dim+3)*(d.dim+2)) { // the priors are not needed to begin with
		variance = max(pure, leastResidual)
	}
	var shares [orders]float64
	for range evidenceRounds {
		for o, p := range priors {
			f.ridges[o] = variance/p + leastResidual*d.weight
		}
		f.polynomial = d.solve(y, f.ridges, guess, gradientWork/d.dim)
		guess = f.h
		if f.Fit == nil {
			return nil
		}
		was, had := variance, shares
		var used float64
		priors, shares, used = f.evidence(variance)
		f.df = d.rows * max(1-used/(d.weight-float64(len(d.groups))), 0)
		variance = max((floats.Dot(f.Residuals, f.Residuals)+pureDF*pure)/(f.df+pureDF), leastResidual)
		if was < 2*variance && floats.EqualApprox(shares[:], had[:], sharesAgree) {
			break
		}
	}
	f.polynomial, f.sd = d.restore(f.polynomial, values, spread), spread*math.Sqrt(variance)
	return f
}

// evidence returns the prior variances that the fit suggests, by MacKay's update.
// It also returns the share of each order that the data decide, and the degrees of
// freedom that those add up to.
func (f *surface) evidence(variance float64) (priors, shares [orders]float64, used float64) {
	unseen := variance / f.weight
	for o := range orders {
		coef, determined := linalg.Data(f.h), 0.0
		if o == traceless {
			determined, _ = f.tracelessFit(f.ridges[o])
		} else {
			coef = f.of(o)
			for from, to := o.span(f.dim); from < to; from++ {
				determined += f.Determined(from)
			}
		}
		priors[o] = floats.Dot(coef, coef)/max(determined, math.Sqrt(resolution)) + leastPrior*unseen
		shares[o] = determined / float64(len(coef))
		used += determined
	}
	priors[constant] = firstPriors[constant]
	// Where there is a rise there is a slope, unless the centre happens to be the minimum.
	priors[linear] = max(priors[linear], square(f.Coef[radial]+f.Coef[quartic])/float64(f.dim))
	return priors, shares, used
}

// of returns the coefficients of an order.
func (f *surface) of(o order) []float64 {
	from, to := o.span(f.dim)
	return f.Coef[from:to]
}

// slope returns the size of the linear term.
func (f *surface) slope() measure {
	var variance float64
	for from, to := linear.span(f.dim); from < to; from++ {
		variance += f.Variance(from)
	}
	return measure{floats.Norm(f.of(linear), 2), f.sd * math.Sqrt(variance)}
}

// combine returns the combination a of the coefficients.
func (f *surface) combine(a []float64) measure {
	return measure{floats.Dot(a, f.Coef), f.sd * f.StdErr(a)}
}

// rise returns the mean change from the centre to the edge.
func (f *surface) rise() measure {
	a := make([]float64, len(f.Coef))
	a[radial], a[quartic] = 1, 1
	return f.combine(a)
}

// atCentre returns the value there.
func (f *surface) atCentre() measure {
	m := f.combine(unit(int(constant), len(f.Coef)))
	return measure{f.level + m.value, m.se}
}

// along returns the odd and the even part of the change from the centre to z.
func (f *surface) along(z []float64) (odd, even measure) {
	a, b := terms(z), make([]float64, len(f.Coef))
	b[radial], b[quartic] = a[radial], a[quartic]
	a[constant], a[radial], a[quartic] = 0, 0, 0
	_, variance := f.tracelessFit(f.ridges[traceless])
	even = f.combine(b)
	even = measure{even.value + floats.Dot(z, linalg.Apply(f.h, z)), math.Hypot(even.se, f.sd*b[radial]*math.Sqrt(variance))}
	return f.combine(a), even
}

// change returns that from the centre to z.
func (f *surface) change(z []float64) measure {
	odd, even := f.along(z)
	return measure{odd.value + even.value, math.Hypot(odd.se, even.se)}
}

// curvature returns the matrix of the quadratic form, and the standard error of
// its eigenvalues. Its trace is the larger of those at the centre and the edge.
func (f *surface) curvature() (h *mat.Dense, se float64) {
	h, rise := mat.DenseCopyOf(f.h), f.rise()
	shiftDiagonal(h, max(rise.value, f.Coef[radial]))
	_, variance := f.tracelessFit(f.ridges[traceless])
	return h, math.Hypot(f.sd*math.Sqrt(variance*float64(f.dim-1)/2), rise.se)
}
