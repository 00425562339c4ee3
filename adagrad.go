package sa

import (
	"math"
	"slices"

	"github.com/sa/sa/internal/codec"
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

// add enters an observation of coordinate i, and returns √G_i.
func (g adaGrad) add(i int, y float64) float64 {
	sum := g[i] + float64(y*y)
	g[i] = sum
	return math.Sqrt(sum)
}

func (g adaGrad) state(c *codec.Codec) {
	partState(c, "AdaGrad", g != nil, func(c *codec.Codec) {
		if c.Finite(g); slices.Min(g) < leastSquare {
			c.Fail("a sum of squares is not positive")
		}
	})
}
