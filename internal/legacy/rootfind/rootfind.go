// Package rootfind solves R(x) = 0 from noisy observations without tuning.
//
// Distances are measured in noise units: a change of x counts by how many
// standard deviations of one observation it moves R. That makes every rule
// here independent of the units of x and y.
package rootfind

import (
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/legacy/auto"
)

// MaxDense is the largest dimension at which full matrices are used.
const MaxDense = 64

// New returns the method for the feasible start x0, which it copies.
func New(x0 []float64, set *convex.Set, seed uint64) auto.Method {
	dense := len(x0) <= MaxDense && set.Roomy(x0)
	return newBlocks(x0, seed, func(x []float64, seed uint64) auto.Method {
		if dense {
			return &relay{dense: newNewton(x, set, seed)}
		}
		return newDiagonal(x, set, seed)
	})
}
