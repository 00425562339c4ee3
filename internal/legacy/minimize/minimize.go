// Package minimize finds a local minimum from noisy values without tuning.
package minimize

import (
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/legacy/auto"
	"github.com/sa/sa/internal/stream"
)

const (
	alwaysDense = 6
	// MaxDense is the largest dimension at which full matrices are used.
	MaxDense = 64
)

// New returns the method for the feasible start x0, which it copies.
func New(x0 []float64, set *convex.Set, seed uint64) auto.Method {
	widths := make([]float64, len(x0))
	for i, v := range x0 {
		widths[i] = auto.FirstWidth(v)
	}
	if len(x0) <= alwaysDense {
		return newDense(x0, widths, set, seed)
	}
	return &relay{light: newLight(x0, widths, set, seed), due: 2 * len(x0)}
}

const wobbleSize = 1e-9

// wobble returns a minute offset for evaluation n, in widths. No point then
// comes twice, so noise that is a fixed function of x shows as noise.
func wobble(n int) float64 {
	if n == 0 {
		return 0
	}
	var src stream.Source
	src.Seek(0, stream.Direction, uint64(n))
	return wobbleSize * float64(int64(src.Uint64())) * 0x1p-63
}
