package minimize

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa/internal/linalg"
)

// stretch returns a change of the window's shape: toward equal rise and equal
// misfit in all directions, and out of a region that fails.
func (a *analysis) stretch() *mat.Dense {
	logs := equalRise(a.diagnosis, a.q)
	logs.Add(logs, equalMisfit(a.sample, a.surf))
	if a.failing != nil && a.failing.Offset < innerRadius {
		linalg.AddOuter(logs, math.Log(lossShrink), a.failing.Normal)
	}
	values, vectors := linalg.Eigen(logs)
	if values == nil { // which Reshape then mends
		return logs
	}
	for i, v := range values {
		values[i] = math.Exp(v)
	}
	return linalg.Sandwich(vectors, linalg.Diag(values))
}

func equalRise(f *diagnosis, q *quadratic) *mat.Dense {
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
		// The rise goes with the square of the width.
		logs[i] = clamp(riseRate*(mean-v)/2, -fastestStretch, fastestStretch)
	}
	return linalg.Sandwich(q.vectors, linalg.Diag(logs))
}

// equalMisfit regresses the squared residuals of the outer rows on their
// directions, and shrinks the result by the share that chance accounts for.
func equalMisfit(s sample, surf *surface) *mat.Dense {
	dim := float64(surf.dim)
	pattern := linalg.New(surf.dim)
	squares := make([]float64, len(s))
	outer := func(r near) bool { return r.ring() == 1 && !r.summary }
	var rows float64
	for i, r := range s {
		if outer(r) {
			squares[i] = min(square(surf.Residuals[i]/surf.sd), square(clearRise))
			if r.outlier {
				squares[i] = r.weight * square(clearRise)
			}
			rows += r.weight
		}
	}
	total := floats.Sum(squares)
	var chance float64
	for i, r := range s {
		if outer(r) && total > 0 {
			excess := squares[i]/total - r.weight/rows
			linalg.AddOuter(pattern, excess*dim/square(r.radius), r.z)
			chance += square(excess) * dim * (dim - 1)
		}
	}
	size := mat.Norm(pattern, 2)
	if surf.dim == 1 || !(size > 0) {
		return linalg.New(surf.dim)
	}
	shown := max(1-misfitChance*chance/square(size), 0)
	pattern.Scale(-misfitRate/2*shown/max(1, size/2), pattern)
	return pattern
}
