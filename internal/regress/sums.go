package regress

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
)

// Sums holds the normal equations of more observations than are worth keeping.
type Sums struct {
	gram     blas64.Symmetric
	products []float64 // of each regressor with the observations
}

// NewSums returns those of no observations, for p regressors.
func NewSums(p int) *Sums { return &Sums{newGram(p), make([]float64, p)} }

// Add takes finite observations y. Their regressors x are laid out as for NewDesign.
func (s *Sums) Add(x *mat.Dense, y []float64) {
	addGram(s.gram, x)
	for k := range s.products {
		s.products[k] += floats.Dot(x.RawRowView(k), y)
	}
}

// Fit is Design.Fit without the residuals.
func (s *Sums) Fit(ridge []float64) *Fit {
	f := factorize(s.gram, ridge)
	if f != nil {
		f.Coef = linalg.Apply(f.root, f.Spread(s.products))
	}
	return f
}
