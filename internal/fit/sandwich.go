package fit

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
)

// sandwich describes the sampling error of a fit.
type sandwich struct {
	covariance *mat.SymDense // H⁻¹·S·H⁻¹/n
	// spread holds the standard errors, enlarged for what the fit has taken from
	// the residuals. df holds their degrees of freedom.
	spread, df []float64
}

// newSandwich returns the errors of a fit in which so many rows were present.
// Rows holds their effective number for each coordinate.
func (f *Fitter) newSandwich(second *mat.Dense, rows []float64, present int, jumps bool) *sandwich {
	s := &sandwich{covariance: linalg.Sym(linalg.Sandwich(f.inverse, second))}
	s.covariance.ScaleSym(1/float64(f.Rows), s.covariance)
	n, free := float64(present), float64(present-len(rows))
	for j, m := range rows {
		variance := max(s.covariance.At(j, j), 0)
		s.covariance.SetSym(j, j, variance)
		// A row pulls the fit toward itself by its leverage. That is dim/n on
		// average, and about 1/m more in the rows that decide this coordinate.
		s.spread = append(s.spread, math.Sqrt(variance*n/free*(1+1/m)))
		// This is Satterthwaite's rule, for a sum of squares whose kurtosis is n/m.
		df := min(2*m/max(1-m/n, 0), free)
		if jumps {
			// H then rests on the rows that the probes made jump, some m^(2/3) of them.
			df = min(df, math.Cbrt(m*m))
		}
		s.df = append(s.df, df)
	}
	return s
}

// effectiveRows returns, for each coordinate, the number of rows of equal
// influence that would tell its variance as well as these do.
func (f *Fitter) effectiveRows(s sample) ([]float64, error) {
	// Each influence is scaled to about 1, so that its fourth power is in range.
	scaled := linalg.Mul(linalg.Diag(f.units), f.inverse)
	sums := make([]moments, len(f.x))
	err := f.sweep(s, func(b block) {
		influence := linalg.Mul(b.at[0], scaled.T())
		for i, w := range b.weights {
			for j, v := range influence.RawRowView(i) {
				sums[j].add(w, v)
			}
		}
	}, f.x)
	rows := make([]float64, len(sums))
	for j, m := range sums {
		rows[j] = m.effectiveRows(f.Rows)
	}
	return rows, err
}
