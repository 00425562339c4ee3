package minimize

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/sa/sa/internal/auto"
)

// BenchmarkRun reports the method's time and memory over a long run, with an
// objective that costs next to nothing beside it.
func BenchmarkRun(b *testing.B) {
	const evaluations = 100_000
	for _, dim := range []int{2, 10, 20, 1000, 10_000} {
		b.Run(fmt.Sprint(dim), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				drive(auto.Problem{Start: fill(dim, 3)}, func(x []float64, rng *rand.Rand) (y float64) {
					for _, v := range x {
						y += v * v
					}
					return y + rng.NormFloat64()*x[0] + rand.NormFloat64()
				}).run(evaluations)
			}
			each := float64(b.Elapsed().Nanoseconds()) / float64(b.N) / evaluations
			b.ReportMetric(each, "ns/evaluation")
			b.ReportMetric(each/float64(dim), "ns/coordinate")
		})
	}
}

// BenchmarkOpening reports the method's time over the first evaluations of a noisy,
// coupled bowl. The full model fits most often then.
func BenchmarkOpening(b *testing.B) {
	const evaluations = 2000
	for _, dim := range []int{2, 10, 20} {
		b.Run(fmt.Sprint(dim), func(b *testing.B) {
			var seed uint64
			for b.Loop() {
				seed++
				drive(from(dim, 3, seed), noisy(func(x []float64) (y float64) {
					for i, v := range x {
						y += float64(1+i) * square(v-x[(i+1)%dim]/2)
					}
					return y
				}, 1, seed)).run(evaluations)
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N)/evaluations, "µs/evaluation")
		})
	}
}
