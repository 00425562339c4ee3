package recursion

import (
	"slices"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/kernel"
)

const (
	// leastSquare starts each sum, so that a coordinate whose observations are
	// all zero has a finite step size. It is too small to show in any units.
	leastSquare = 1e-200
	// safeFactor is a size whose square, or whose ratio to the root of
	// leastSquare, is far from overflow.
	safeFactor = 1e140
)

// adaGrad holds G_i = Σ_s y_{s,i}², for the step sizes γ_t / √G_i.
type adaGrad []float64

func newAdaGrad(dim int) adaGrad { return slices.Repeat(adaGrad{leastSquare}, dim) }

// observe enters an observation of the coordinates on, and sets sizes to γ/√G_i.
func (g adaGrad) observe(sizes []float64, gamma float64, y []float64, on []int) {
	sizes, y = sizes[:len(on)], y[:len(on)]
	for k, i := range on {
		sum := g[i] + float64(y[k]*y[k])
		g[i], sizes[k] = sum, sum
	}
	kernel.OverRoot(sizes, gamma)
}

func (g adaGrad) state(c *codec.Codec) {
	c.Feature("AdaGrad", g != nil, func(c *codec.Codec) {
		c.Finite(g)
		if slices.Min(g) < leastSquare {
			c.Fail("a sum of squares is not positive")
		}
	})
}
