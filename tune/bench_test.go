package tune_test

import (
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sa/sa"
	"github.com/sa/sa/tune"
)

func sphere(v tune.Values) (sum float64) {
	for _, x := range v {
		sum += square(x - 0.3)
	}
	return sum
}

func perRun(b *testing.B, runs int) {
	b.ReportMetric(b.Elapsed().Seconds()*1e3/float64(b.N*runs), "ms/run")
}

// A watched tuning also makes a Result after each run.
func BenchmarkRun(b *testing.B) {
	for _, c := range []struct {
		dim, runs int
		watched   bool
	}{{8, 30, false}, {8, 200, false}, {8, 10000, false}, {8, 200, true}, {8, 1000, true}, {40, 200, false}, {400, 200, false}} {
		b.Run(fmt.Sprintf("parameters=%d/runs=%d/watched=%v", c.dim, c.runs, c.watched), func(b *testing.B) {
			rng, how := rand.New(rand.NewPCG(1, 2)), tune.Settings{Runs: c.runs}
			if c.watched {
				how.Progress = func(*tune.Result) {}
			}
			f := func(v tune.Values, _ *rand.Rand) (float64, error) {
				if rng.IntN(20) == 0 {
					return 0, sa.ErrSkip
				}
				return sphere(v) + 0.1*rng.NormFloat64(), nil
			}
			for b.Loop() {
				must(tune.Run(ctx, f, reals(c.dim, 1), how))
			}
			perRun(b, c.runs)
		})
	}
}

// After 100 runs, so many trials are asked for before any is told.
func BenchmarkTrialsOut(b *testing.B) {
	for _, out := range []int{100, 3000} {
		b.Run(fmt.Sprint("out=", out), func(b *testing.B) {
			rng := rand.New(rand.NewPCG(1, 2))
			for b.Loop() {
				tuner := must(tune.NewTuner(reals(8, 1)))
				for _, n := range []int{20, 80, out} {
					trials := make([]tune.Trial, n)
					for i := range trials {
						trials[i] = must(tuner.Ask())
					}
					for _, trial := range trials {
						must(0, tuner.Tell(trial.ID, sphere(trial.Values)+0.1*rng.NormFloat64()))
					}
				}
			}
			perRun(b, 100+out)
		})
	}
}

// A run sleeps for 200 ms on average. One worker would take the sum of the sleeps, or more.
func BenchmarkEightWorkers(b *testing.B) {
	for _, async := range []bool{false, true} {
		b.Run(fmt.Sprint("async=", async), func(b *testing.B) {
			var slept atomic.Int64
			f := func(v tune.Values, rng *rand.Rand) (float64, error) {
				length := time.Duration((100 + 200*rng.Float64()) * float64(time.Millisecond))
				time.Sleep(length)
				slept.Add(int64(length))
				return sphere(v) + 0.1*rng.NormFloat64(), nil
			}
			for b.Loop() {
				must(tune.Run(ctx, f, reals(8, 1), tune.Settings{Runs: 200, Workers: 8, Async: async}))
			}
			b.ReportMetric(float64(slept.Load())/float64(b.Elapsed()), "speed-up")
		})
	}
}

func BenchmarkMatch(b *testing.B) {
	const games = 10000
	for _, dim := range []int{40, 400} {
		b.Run(fmt.Sprint("parameters=", dim), func(b *testing.B) {
			for b.Loop() {
				playBy(reals(dim, 1), games, 1, func(_ tune.Game, rng *rand.Rand) tune.Outcome { return tune.Lost + tune.Outcome(rng.IntN(3)) })
			}
			perRun(b, games)
		})
	}
}
