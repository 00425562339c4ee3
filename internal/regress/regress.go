// Package regress solves Bayesian linear regressions with independent normal
// priors, and measures what is needed to choose those priors by the evidence
// (empirical Bayes).
package regress

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/linalg"
)

// conditioning is the share of each diagonal element that is added to it, so
// that the normal equations can be factorized whatever the design.
const conditioning = 1e-13

// Design holds the regressors, and the normal equations that they give.
type Design struct {
	x    *mat.Dense
	gram blas64.Symmetric
}

// NewDesign keeps x, which has a row for each regressor and a column for each
// observation. A weighted observation is one scaled by the root of its weight.
func NewDesign(x *mat.Dense) *Design {
	p, _ := x.Dims()
	d := &Design{x, newGram(p)}
	addGram(d.gram, x)
	return d
}

func newGram(p int) blas64.Symmetric {
	return blas64.Symmetric{N: p, Stride: p, Uplo: blas.Upper, Data: make([]float64, p*p)}
}

// addGram adds x·xᵀ, several times as fast as gonum's Syrk.
func addGram(gram blas64.Symmetric, x *mat.Dense) {
	for i := range gram.N {
		for j := i; j < gram.N; j++ {
			gram.Data[i*gram.N+j] += floats.Dot(x.RawRowView(i), x.RawRowView(j))
		}
	}
}

// Fit is the posterior of a regression's coefficients.
type Fit struct {
	// Coef is the mean.
	Coef []float64
	// Residuals holds the observations less their fitted values.
	Residuals []float64

	ridge []float64
	root  *mat.Dense // upper triangular; root·rootᵀ is the covariance for unit noise
}

// Fit regresses y on the design. Coefficient k has the prior mean 0, and a prior
// variance of the noise's over ridge[k]. It returns nil if y is not finite.
func (d *Design) Fit(y, ridge []float64) *Fit {
	f := factorize(d.gram, ridge)
	if f == nil {
		return nil
	}
	f.Coef = linalg.Apply(f.root, linalg.Apply(f.root.T(), linalg.Apply(d.x, y)))
	f.Residuals = linalg.Sub(y, linalg.Apply(d.x.T(), f.Coef))
	if s := floats.Sum(f.Residuals); math.IsNaN(s) || math.IsInf(s, 0) {
		return nil
	}
	return f
}

// factorize returns a Fit that lacks only what depends on the observations, or nil.
func factorize(gram blas64.Symmetric, ridge []float64) *Fit {
	p := gram.N
	gram.Data = slices.Clone(gram.Data)
	for k, r := range ridge {
		gram.Data[k*p+k] += r + conditioning*gram.Data[k*p+k]
	}
	u, ok := lapack64.Potrf(gram)
	if !ok {
		return nil
	}
	return &Fit{ridge: slices.Clone(ridge), root: invertUpper(u.Data, p)}
}

// invertUpper inverts an upper triangular matrix in place, by back substitution
// on whole rows. That is several times as fast as gonum's Trtri.
func invertUpper(u []float64, p int) *mat.Dense {
	was := make([]float64, p)
	for i := p - 1; i >= 0; i-- {
		row := u[i*p:][:p]
		copy(was, row)
		clear(row)
		row[i] = 1 / was[i]
		for k := i + 1; k < p; k++ {
			kernel.Step(row[k:], row[k:], u[k*p+k:], was[k]/was[i])
		}
	}
	return mat.NewDense(p, p, u)
}

// Variance returns that of coefficient k, for noise of unit variance.
func (f *Fit) Variance(k int) float64 {
	row := f.root.RawRowView(k)[k:]
	return floats.Dot(row, row)
}

// Determined returns the share of coefficient k that the data decide, rather
// than the prior. The shares add up to the degrees of freedom that the fit uses.
func (f *Fit) Determined(k int) float64 { return max(1-f.ridge[k]*f.Variance(k), 0) }

// Spread returns a vector for the combination a·Coef. The dot product of two
// such vectors is the covariance of their combinations, for unit noise.
func (f *Fit) Spread(a []float64) []float64 { return linalg.Apply(f.root.T(), a) }

// StdErr returns the standard deviation of a·Coef, for unit noise.
func (f *Fit) StdErr(a []float64) float64 { return floats.Norm(f.Spread(a), 2) }
