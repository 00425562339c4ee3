package regress

import "github.com/sa/sa/internal/linalg"

// Refit returns the fit of other observations y with the priors of f, which must
// come from the same design. It costs far less than a first fit.
func (d *Design) Refit(f *Fit, y []float64) *Fit {
	again := *f
	again.Coef = linalg.Apply(f.root, f.Spread(linalg.Apply(d.x, y)))
	again.Residuals = linalg.Sub(y, linalg.Apply(d.x.T(), again.Coef))
	return &again
}
