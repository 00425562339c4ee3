package rootfind

import (
	"encoding/binary"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/seeds"
)

// bench drives a solver on the equations f(x, i) + sd·Z, with Z from the stream.
type bench struct {
	auto.Method
	dim, id int
	seed    uint64
	sd      float64
	f       func(x []float64, i int) float64
	batches []int
}

func newBench(p auto.Problem, sd float64, f func(x []float64, i int) float64) *bench {
	return &bench{Method: New(p), dim: len(p.Start), seed: p.Seed, sd: sd, f: f}
}

func from(dim int, start float64, seed uint64) auto.Problem {
	return auto.Problem{Start: slices.Repeat([]float64{start}, dim), Seed: seeds.Shifted(seed)}
}

func unit(x []float64, i int) float64 { return x[i] - 1 }

func (b *bench) propose() *auto.Evaluation {
	e := &auto.Evaluation{ID: b.id, X: make([]float64, b.dim), Y: make([]float64, b.dim)}
	e.Label = b.Propose(b.id, e.X)
	b.id++
	rng := rand.New(rand.NewPCG(uint64(e.Stream)*0x9e3779b97f4a7c15, b.seed))
	for i := range e.Y {
		e.Y[i] = b.f(e.X, i) + b.sd*rng.NormFloat64()
	}
	if !(floats.Norm(e.Y, 1) < auto.Largest) {
		e.Y = nil
	}
	return e
}

// run goes on until n points have been named, and returns the estimate.
func (b *bench) run(n int) []float64 {
	for b.id < n {
		out := make([]*auto.Evaluation, b.Batch())
		for k := range out {
			out[k] = b.propose()
		}
		for _, e := range out {
			b.Observe(e)
		}
		b.batches = append(b.batches, len(out))
	}
	x := make([]float64, b.dim)
	b.Estimate(x)
	return x
}

// miss returns the root mean square of x − 1.
func miss(x []float64) float64 {
	return floats.Distance(x, slices.Repeat([]float64{1}, len(x)), 2) / math.Sqrt(float64(len(x)))
}

func TestBatchesStartSmallAndKeepWorkersBusy(t *testing.T) {
	for _, dim := range []int{1, 3, 20, maxDense + 1} {
		b := newBench(from(dim, 0, 1), 1, unit)
		b.run(20_000)
		var turns int
		for _, size := range b.batches {
			turns += (size + workers - 1) / workers
		}
		if busy := float64(b.id) / float64(turns*workers); busy < 0.75 || b.batches[0] > firstBatch {
			t.Errorf("d = %d: the workers are %.2f busy, and the first batch has %d points", dim, busy, b.batches[0])
		}
	}
}

func TestLateValuesAreNotWasted(t *testing.T) {
	const n, out = 4000, 64
	var ratios, pooled []float64
	for seed := range uint64(20) {
		b, rng := newBench(from(4, 0, seed), 1, unit), seeds.Rand(seed)
		var pending []*auto.Evaluation
		for b.id < n+out {
			pending = append(pending, b.propose())
			if len(pending) > out {
				k := rng.IntN(out)
				b.Observe(pending[k])
				pending = slices.Delete(pending, k, k+1)
			}
		}
		ratios, pooled = append(ratios, square(miss(b.run(0)))*n), append(pooled, b.Findings().Pooled/n)
	}
	seeds.MeanWithin(t, "the error ratio", ratios, 0, 1.5)
	seeds.MeanWithin(t, "the share of values that are averaged", pooled, 0.7, 1)
}

func TestSharedRandomNumbersSpareProbes(t *testing.T) {
	const runs = 10
	spared := seeds.Count(runs, func(seed uint64) bool {
		b := newBench(from(10, 0, seed), 1, func(x []float64, i int) float64 { return unit(x, (i+1)%10) })
		b.run(10_000)
		f := b.Findings()
		return f.Common && f.Pooled > 7500
	})
	seeds.AtLeast(t, "three quarters of the values are averaged", spared, runs, 0.85)
}

// reaches checks the rate of runs that end within five standard errors.
func reaches(t *testing.T, name string, runs int, rate float64, run func(seed uint64) (standardErrors float64)) {
	t.Helper()
	seeds.AtLeast(t, name+": the root is reached", seeds.Count(runs, func(seed uint64) bool { return run(seed) < 5 }), runs, rate)
}

func TestDistantStarts(t *testing.T) {
	const n, sd = 3000, 0.01
	for name, c := range map[string]struct {
		dim   int
		start float64
		f     func(u float64) float64
	}{
		"a plateau":      {2, 100, math.Tanh},
		"below a wall":   {2, -40, math.Expm1},
		"high up a wall": {2, 40, math.Expm1},
		"a fading tail":  {1, 5, func(u float64) float64 { return u / (1 + u*u) }},
		"a billion away": {3, 1e9, func(u float64) float64 { return -u }},
		"a tiny start":   {5, 1e-9, math.Tanh},
	} {
		reaches(t, name, 20, 0.95, func(seed uint64) float64 {
			return miss(newBench(from(c.dim, c.start, seed), sd, func(x []float64, i int) float64 { return c.f(x[i] - 1) }).run(n)) / sd * math.Sqrt(n)
		})
	}
}

// The diagonal model cannot solve these equations, and must not make things worse.
func TestTheIncumbentIsKept(t *testing.T) {
	const dim, runs = maxDense + 6, 5
	kept := seeds.Count(runs, func(seed uint64) bool {
		return miss(newBench(from(dim, 0, seed), 0.1, func(x []float64, i int) float64 { return math.Tanh(unit(x, (i+1)%dim)) }).run(3000)) < 1.2
	})
	seeds.AtLeast(t, "the answer is about as good as the start", kept, runs, 0.95)
}

func TestExactEquationsGetABoundInManyDimensions(t *testing.T) {
	const dim = maxDense + 6
	b := newBench(from(dim, 0, 1), 0, func(x []float64, i int) float64 { return unit(x, i) + 0.3*unit(x, (i+1)%dim) })
	x, e := b.run(10_000), b.Errors()
	if e.Bias == nil || floats.Max(e.StdErr) > 0 || floats.Max(e.Bias) > 1e-8 || miss(x) > floats.Max(e.Bias) {
		t.Errorf("the error is %.2g; withheld: %v", miss(x), e.Withheld)
	}
}

// The runs go through every change of course.
func TestStateHoldsEverything(t *testing.T) {
	fixed := from(3, 0, 1)
	fixed.Set = convex.Box([]float64{-9, 0, -9}, []float64{9, 0, 9})
	for name, c := range map[string]struct {
		p auto.Problem
		f func(x []float64, i int) float64
		n int
	}{
		"scouts":             {from(1, 5, 1), func(x []float64, i int) float64 { return unit(x, i) / (1 + square(unit(x, i))) }, 600},
		"signs that fail":    {from(2, 0, 1), func(x []float64, i int) float64 { return math.Tanh(unit(x, 1-i)) }, 600},
		"lost values":        {from(4, 500, 1), func(x []float64, i int) float64 { return math.Log(x[i]) }, 1000},
		"a fixed coordinate": {fixed, unit, 600},
		"a promotion":        {from(maxQuickDense+1, 0, 1), unit, 2000},
	} {
		whole, hopping := newBench(c.p, 0.1, c.f), newBench(c.p, 0.1, c.f)
		for hopping.id < c.n {
			hopping.run(hopping.id + 1)
			saved, err := codec.Marshal(hopping.State)
			hopping.Method = New(c.p)
			if err := errors.Join(err, codec.Load(saved, hopping.State)); err != nil {
				t.Fatalf("%s: %v", name, err)
			}
		}
		if got, want := hopping.run(0), whole.run(c.n); !slices.Equal(got, want) || !slices.Equal(hopping.Errors().StdErr, whole.Errors().StdErr) {
			t.Errorf("%s: got %v, want %v", name, brief(got), brief(want))
		}
	}
}

func TestDamagedStateIsRefusedOrHarmless(t *testing.T) {
	rng, bad := seeds.Rand(1), []float64{math.NaN(), math.Inf(1), -1, 0, 1e300, -1e300, 5e-324, 1e-320, 1e15}
	for _, dim := range []int{1, 3, maxQuickDense + 1} {
		p := from(dim, 0, 1)
		p.Set = convex.Box(slices.Repeat([]float64{-9}, dim), slices.Repeat([]float64{9}, dim))
		good := newBench(p, 1, unit)
		for range 3000 / (dim + 5) {
			good.run(good.id%400 + 1)
			good.Observe(good.propose())
			saved, _ := codec.Marshal(good.State)
			at := 16 + 8*rng.IntN((len(saved)-20)/8)
			binary.LittleEndian.PutUint64(saved[at:], math.Float64bits(bad[rng.IntN(len(bad))]))
			b := newBench(p, 1, func(x []float64, i int) float64 {
				if !(math.Abs(x[i]) <= 9) {
					t.Fatalf("d = %d, byte %d: the point %v", dim, at, x)
				}
				return unit(x, i)
			})
			if codec.Load(codec.Seal(saved[:len(saved)-4]), b.State) != nil {
				continue
			}
			b.id = good.id
			b.Errors()
			if x := b.run(b.id + 100); !kernel.Finite(x) || p.Set.Project(x) {
				t.Fatalf("d = %d, byte %d: the estimate is not feasible", dim, at)
			}
			b.Errors()
			b.Findings()
		}
	}
}

// settledAt returns a solver that has solved x − 1 = 0, and a function that
// gives its next whole batch one value.
func settledAt() (s *Solver, feed func(y float64)) {
	b := newBench(from(1, 0, 1), 1, unit)
	b.run(300)
	s = b.Method.(*Solver)
	return s, func(y float64) {
		b.f, s.due = func([]float64, int) float64 { return y }, maxRound
		s.plan()
		b.run(b.id + 1)
	}
}

func TestALongStepThatWorsensIsTakenBack(t *testing.T) {
	s, feed := settledAt()
	before, total := s.last.from.x[0], s.tape.total
	s.x[0], s.last.length = before+4, 1
	feed(1e6)
	near(t, "the iterate", s.x[0], before+4*backtrackShare, 1e-12)
	near(t, "the length of the tape", s.tape.total, total, 0)
	near(t, "the trust radius", s.last.radius, 0.5, 0)
}

func TestAnOutageIsWaitedOutAtTheLastGoodPoint(t *testing.T) {
	s, feed := settledAt()
	before := s.last.from.x[0]
	for range 10 {
		feed(math.NaN())
	}
	near(t, "the iterate", s.x[0], before, 0)
	near(t, "the trust radius", s.last.radius, 0.5, 0.25)
}

// Until each equation has met an event, the values are exact and lead to the wrong root.
func TestTheWindowOutlastsAQuietBeginning(t *testing.T) {
	const dim, n, rate = 4, 10_000, 0.01
	reaches(t, "rare events", 20, 0.95, func(seed uint64) float64 {
		rng := seeds.Rand(seed)
		return miss(newBench(from(dim, 0, seed), 0, func(x []float64, i int) float64 {
			return unit(x, i) + math.Floor(rng.Float64()+rate) - rate
		}).run(n)) / math.Sqrt(rate/n)
	})
}

// A window far wider than the slope sees only a step, of the same size at any width.
func TestASaturatedWindowNarrows(t *testing.T) {
	const n, sd, steep = 1000, 0.06, 3000
	reaches(t, "a steep slope", 40, 0.95, func(seed uint64) float64 {
		b := newBench(from(1, 1+1.0/steep, seed), sd, func(x []float64, i int) float64 { return math.Tanh(steep * unit(x, i)) })
		return miss(b.run(n)) * steep / sd * math.Sqrt(n)
	})
}

// The other equations' sign would drive the last coordinate onto its plateau.
func TestOneEquationMayHaveTheOtherSign(t *testing.T) {
	const dim, n, sd = 4, 1000, 0.3
	reaches(t, "mixed signs", 100, 0.9, func(seed uint64) float64 {
		rng := seeds.Rand(seed)
		return miss(newBench(from(dim, 0, seed), 0, func(x []float64, i int) float64 {
			return math.Copysign(1, float64(dim-2-i))*math.Tanh(unit(x, i)) + sd*rng.NormFloat64()
		}).run(n)) / sd * math.Sqrt(n)
	})
}

// Each equation rises in its own coordinate, and yet the only root is a saddle.
func TestAnUnstableRootIsFoundIfThereIsNoOther(t *testing.T) {
	const n, sd = 2000, 0.1
	for _, sign := range []int{0, 1} {
		reaches(t, "a saddle", 20, 0.95, func(seed uint64) float64 {
			p := from(2, 0, seed)
			p.Sign = sign
			return miss(newBench(p, sd, func(x []float64, i int) float64 { return unit(x, i) + 2*unit(x, 1-i) }).run(n)) / sd * math.Sqrt(n)
		})
	}
}

// The state moves a twentieth of the way to x at each call.
func TestBlocksOutlastASlowState(t *testing.T) {
	const dim, n = 2, 10_000
	reaches(t, "a slow state", 20, 0.85, func(seed uint64) float64 {
		state, rng := make([]float64, dim), seeds.Rand(seed)
		return miss(newBench(from(dim, -1, seed), 0, func(x []float64, i int) float64 {
			state[i] += (x[i] - state[i]) / 20
			return unit(state, i) + rng.NormFloat64()
		}).run(n)) * math.Sqrt(n)
	})
}
