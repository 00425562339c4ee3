package minimize

import (
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa/internal/linalg"
)

// stretch returns a change of the window's shape, toward equal rise in all directions.
func (a *analysis) stretch() *mat.Dense {
	f, q := a.diagnosis, a.q
	floor := q.se + leastCurvature*f.signal()
	sizes, logs := make([]float64, len(q.values)), make([]float64, len(q.values))
	for i, v := range q.values {
		sizes[i] = math.Abs(v) + floor
		logs[i] = math.Log(sizes[i])
	}
	// The stiff directions set the mean, so that a flat one is widened and does
	// not make them narrow.
	mean := stat.Mean(logs, sizes)
	for i, v := range logs {
		// The rise goes with the square of the width. Going half way averages out noise.
		sizes[i] = clamp(math.Exp((mean-v)/4), 1/fastestGrowth, fastestGrowth)
	}
	return linalg.Sandwich(q.vectors, linalg.Diag(sizes))
}
