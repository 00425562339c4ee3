package conformance

import (
	"fmt"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study/problem"
)

// The callbacks here do next to nothing, so the time is the library's own.

func BenchmarkAveragedStep(b *testing.B) {
	for _, dim := range []int{1, 10, 100, 1000, 1e4, 1e5, 1e6} {
		b.Run(fmt.Sprint(dim), func(b *testing.B) {
			oracle := func(y, x *mat.VecDense, _ *rand.Rand) error { y.SetVec(0, x.AtVec(0)-1); return nil }
			p := Averaged(RM(oracle, Fill(dim, 0), sa.Config{Schedule: slow}))
			Steps(p, 1)
			b.ReportAllocs()
			b.ResetTimer()
			Steps(p, b.N)
		})
	}
}

func BenchmarkSPSA(b *testing.B) {
	for _, dim := range []int{10, 1000, 1e6} {
		b.Run(fmt.Sprint(dim), func(b *testing.B) {
			f := func(x *mat.VecDense, _ *rand.Rand) (float64, error) { return x.AtVec(0), nil }
			p := KW(f, Fill(dim, 1), spsa, sa.Config{Schedule: slow})
			b.ReportAllocs()
			b.ResetTimer()
			Steps(p, b.N)
		})
	}
}

func BenchmarkUpdateCoordinate(b *testing.B) {
	for _, dim := range []int{10, 1e6} {
		b.Run(fmt.Sprint(dim), func(b *testing.B) {
			p := RM(nil, Fill(dim, 1), sa.Config{Schedule: slow})
			for b.Loop() {
				Check(p.UpdateCoordinate(3, 1))
			}
		})
	}
}

// BenchmarkFindRoot reports the time of a whole run, less that of its oracle.
func BenchmarkFindRoot(b *testing.B) {
	const n = 1_000_000
	// One word gives all the noise, so that little has to be subtracted.
	p := problem.Root{Oracle: func(y, x *mat.VecDense, rng *rand.Rand) error {
		out, word := y.RawVector().Data, rng.Uint64()
		for i, v := range x.RawVector().Data {
			out[i] = (v-1)*float64(1+word>>(6*i)&3) + float64(word>>(6*i+2)&15) - 7.5
		}
		return nil
	}}
	for _, deaf := range []bool{false, true} {
		b.Run(fmt.Sprint("deaf=", deaf), func(b *testing.B) {
			oracle, y, rng := p.Oracle, Fill(10, 0), rand.New(Seed(1))
			if deaf {
				oracle = p.Deaf(1)
			}
			var own time.Duration
			for b.Loop() {
				began := time.Now()
				res := Must(sa.FindRoot(ctx, oracle, Fill(10, 0), sa.Config{Src: rng}, sa.Settings{MaxEvaluations: n}))
				middle := time.Now()
				for range n {
					Check(oracle(y, res.X, rng))
				}
				own += middle.Sub(began) - time.Since(middle)
			}
			b.ReportMetric(float64(own)/float64(b.N)/n, "own-ns/evaluation")
		})
	}
}

func BenchmarkWorkers(b *testing.B) {
	wait := func() { time.Sleep(2 * time.Millisecond) }
	spin := func(n int) (sum float64) {
		for i := range n {
			sum = math.Sqrt(sum + float64(i))
		}
		return sum
	}
	began := time.Now()
	spin(1e7)
	turns := int(1e7 * float64(100*time.Microsecond) / float64(time.Since(began)))
	for _, c := range []struct {
		name            string
		work            func()
		workers, budget int
	}{{"wait2ms", wait, 8, 1000}, {"cpu100us", func() { spin(turns) }, 2, 8000}} {
		f := func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
			c.work()
			return floats.Norm(x.RawVector().Data, 2) + x.AtVec(0)*rng.NormFloat64() + rng.NormFloat64(), nil
		}
		r := func(y, x *mat.VecDense, rng *rand.Rand) error { c.work(); return Line(1, 1, 1)(y, x, rng) }
		for name, build := range map[string]func(cfg sa.Config) sa.Process{
			"KieferWolfowitz": func(cfg sa.Config) sa.Process { cfg.Schedule = slow; return KW(f, Fill(8, 1), central, cfg) },
			"Batch":           func(cfg sa.Config) sa.Process { cfg.Schedule, cfg.Batch = slow, 16; return RM(r, Fill(8, 1), cfg) },
			"FindRoot":        func(cfg sa.Config) sa.Process { return Must(sa.NewRootFinder(r, Fill(8, 0), cfg)) },
			"Minimize":        func(cfg sa.Config) sa.Process { return Must(sa.NewMinimizer(f, Fill(4, 1), cfg)) },
		} {
			b.Run(c.name+"/"+name, func(b *testing.B) {
				best := [2]time.Duration{math.MaxInt64, math.MaxInt64}
				for b.Loop() {
					for i, workers := range []int{1, c.workers} {
						began := time.Now()
						Must(sa.Run(ctx, build(sa.Config{Workers: workers, Src: Seed(1)}), sa.Settings{MaxEvaluations: c.budget}))
						best[i] = min(best[i], time.Since(began))
					}
				}
				b.ReportMetric(float64(best[0])/float64(best[1]), "speedup")
			})
		}
	}
}

// BenchmarkAsyncAskTell gives the time of an evaluation, which should not grow with
// the queries that are out or never told, nor with a user's projection.
func BenchmarkAsyncAskTell(b *testing.B) {
	box := sa.Box{Lower: Fill(9, -5), Upper: Fill(9, 5)}
	own := sa.ProjectionFunc(func(x *mat.VecDense) error {
		for i, v := range x.RawVector().Data {
			x.SetVec(i, min(max(v, -5), 5))
		}
		return nil
	})
	for _, c := range []struct {
		name      string
		set       sa.Projection
		n, out    int
		neverTold float64
	}{
		{"Box", box, 10_000, 8, 0}, {"own", own, 10_000, 8, 0},
		{"out=5000", nil, 10_000, 5000, 0}, {"out=50000", nil, 100_000, 50_000, 0},
		{"untold=1000", nil, 10_000, 8, 0.1}, {"untold=10000", nil, 100_000, 8, 0.1},
	} {
		for _, k := range []kind{rootKind("root", 9), minimumKind("minimum", 9)} {
			b.Run(k.name+"/"+c.name, func(b *testing.B) {
				for b.Loop() {
					p, rng := k.new(new(rig), sa.Config{Async: true, Projection: c.set}), seeds.Rand(1)
					var out []sa.Query
					for p.Steps() < c.n {
						for len(out) < c.out {
							out = append(out, Must(p.Ask())...)
						}
						i := rng.IntN(len(out))
						if rng.Float64() >= c.neverTold {
							Check(p.Tell(out[i].ID, k.answer(out[i])...))
						}
						out[i], out = out[len(out)-1], out[:len(out)-1]
					}
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*c.n), "ns/evaluation")
			})
		}
	}
}

// BenchmarkAsyncWorkers gives the share of the time that the workers are busy, when
// each call waits for 10 to 30 ms.
func BenchmarkAsyncWorkers(b *testing.B) {
	for _, workers := range []int{8, 32} {
		for _, k := range []kind{rootKind("root", 50), minimumKind("minimum", 15), minimumKind("minimum", 100)} {
			b.Run(fmt.Sprintf("%d/%s%d", workers, k.name, k.dim), func(b *testing.B) {
				var busy atomic.Int64
				r := &rig{hook: func(int64, *float64) error {
					began := time.Now()
					time.Sleep(10*time.Millisecond + rand.N(20*time.Millisecond))
					busy.Add(int64(time.Since(began)))
					return nil
				}}
				for b.Loop() {
					Steps(k.new(r, sa.Config{Async: true, Workers: workers}), 100*workers)
				}
				b.ReportMetric(100*float64(busy.Load())/float64(workers)/float64(b.Elapsed()), "%busy")
			})
		}
	}
}
