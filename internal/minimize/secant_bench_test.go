package minimize

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
)

// BenchmarkSecant reports the time and the heap of the secant model with its memory
// full, over at least one whole sweep. The objective costs next to nothing beside it.
func BenchmarkSecant(b *testing.B) {
	const evaluations = 30_000
	for _, dim := range []int{100, 10_000} {
		b.Run(fmt.Sprint(dim), func(b *testing.B) {
			rng := rand.New(rand.NewPCG(1, 2))
			var heap runtime.MemStats
			for b.Loop() {
				d := drive(auto.Problem{Start: fill(dim, 3)}, func(x []float64, _ *rand.Rand) float64 {
					return floats.Dot(x, x) + rng.NormFloat64()
				})
				m := d.model.(*secant)
				full := randomMetric(dim, secantMemory, rng)
				m.window.axes, m.window.stretches, m.total = full.axes, full.stretches, 10*dim
				d.run(evaluations)
				runtime.ReadMemStats(&heap)
			}
			each := float64(b.Elapsed().Nanoseconds()) / float64(b.N) / evaluations
			b.ReportMetric(each/1000, "µs/evaluation")
			b.ReportMetric(each/float64(dim), "ns/coordinate")
			b.ReportMetric(float64(heap.HeapSys)/1e6, "MB")
		})
	}
}
