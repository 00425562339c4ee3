package tune

import (
	"math"
	"slices"
	"testing"

	"github.com/sa/sa/internal/seeds"
)

func TestBatchesKeepEightWorkersBusy(t *testing.T) {
	const runs, workers = 200, 8
	var speedups []float64
	for seed := range uint64(20) {
		rng := seeds.Rand(seed)
		var work, wall float64
		for planned := 0; planned < runs; planned += batchSize(planned) {
			ends := make([]float64, workers)
			for range min(batchSize(planned), runs-planned) {
				length := math.Exp(0.5 * rng.NormFloat64())
				ends[slices.Index(ends, slices.Min(ends))] += length
				work += length
			}
			wall += slices.Max(ends)
		}
		speedups = append(speedups, work/wall)
	}
	seeds.MeanWithin(t, "the speed-up with runs of uneven length", speedups, 3.5, workers)
}
