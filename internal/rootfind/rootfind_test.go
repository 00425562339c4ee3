package rootfind

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/kernel"
)

// bench drives a solver on the equations f(x, i) + sd·Z, with Z from the stream.
type bench struct {
	auto.Method
	dim, id int
	sd      float64
	f       func(x []float64, i int) float64
	batches []int
}

func newBench(p auto.Problem, sd float64, f func(x []float64, i int) float64) *bench {
	return &bench{Method: New(p), dim: len(p.Start), sd: sd, f: f}
}

func from(dim int, start float64, seed uint64) auto.Problem {
	return auto.Problem{Start: slices.Repeat([]float64{start}, dim), Seed: seed}
}

func unit(x []float64, i int) float64 { return x[i] - 1 }

func (b *bench) propose() *auto.Evaluation {
	e := &auto.Evaluation{ID: b.id, X: make([]float64, b.dim), Y: make([]float64, b.dim)}
	e.Label = b.Propose(b.id, e.X)
	b.id++
	rng := rand.New(rand.NewPCG(uint64(e.Stream)*0x9e3779b97f4a7c15, b.Method.(*Solver).seed))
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
	for _, dim := range []int{1, 3, 20, 100} {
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
	const runs, n, out = 10, 4000, 64
	var sum float64
	for seed := range uint64(runs) {
		b, rng := newBench(from(4, 0, seed), 1, unit), seeded(seed)
		var pending []*auto.Evaluation
		for b.id < n+out {
			if pending = append(pending, b.propose()); len(pending) > out {
				k := rng.IntN(out)
				b.Observe(pending[k])
				pending = slices.Delete(pending, k, k+1)
			}
		}
		if pooled := b.Findings().Pooled; pooled < 0.65*n {
			t.Errorf("seed %d: the average has %.0f of %d values", seed, pooled, n)
		}
		sum += square(miss(b.run(0))) * n / runs
	}
	near(t, "the error ratio", sum, 1, 1)
}

func TestSharedRandomNumbersSpareProbes(t *testing.T) {
	b := newBench(from(10, 0, 1), 1, func(x []float64, i int) float64 { return unit(x, (i+1)%10) })
	b.run(10_000)
	if f := b.Findings(); !f.Common || f.Pooled < 8500 {
		t.Errorf("Common is %t, and %.0f of 10,000 values are averaged", f.Common, f.Pooled)
	}
}

func TestDistantStarts(t *testing.T) {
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
	} {
		var lost int
		for seed := range uint64(10) {
			x := newBench(from(c.dim, c.start, seed), 0.01, func(x []float64, i int) float64 { return c.f(x[i] - 1) }).run(3000)
			if !(miss(x) < 5*0.01/math.Sqrt(3000)) {
				lost++
			}
		}
		if lost > 1 {
			t.Errorf("%s: %d of 10 runs are more than five standard errors away", name, lost)
		}
	}
}

// The diagonal model cannot solve these equations, and must not make things worse.
func TestTheIncumbentIsKept(t *testing.T) {
	const dim = maxDense + 6
	for seed := range uint64(3) {
		x := newBench(from(dim, 0, seed), 0.1, func(x []float64, i int) float64 { return math.Tanh(unit(x, (i+1)%dim)) }).run(5000)
		near(t, "the error", miss(x), 0, 1.2)
	}
}

func TestExactEquationsGetABoundInManyDimensions(t *testing.T) {
	const dim = maxDense + 6
	b := newBench(from(dim, 0, 1), 0, func(x []float64, i int) float64 { return unit(x, i) + 0.3*unit(x, (i+1)%dim) })
	x, e := b.run(10_000), b.Errors()
	if e.Bias == nil || floats.Max(e.StdErr) > 0 || floats.Max(e.Bias) > 1e-8 || miss(x) > floats.Max(e.Bias) {
		t.Errorf("the error is %.2g, and its description %+v", miss(x), e)
	}
}

func TestDamagedStateIsRefusedOrHarmless(t *testing.T) {
	rng, bad := seeded(1), []float64{math.NaN(), math.Inf(1), -1, 0, 1e300, -1e300, 5e-324, 1e-320, 1e15}
	for _, dim := range []int{1, 3, maxDense + 1} {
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

func TestALongStepThatWorsensTwiceIsTakenBack(t *testing.T) {
	s, feed := settledAt()
	before, total := s.previous.x[0], s.tape.total
	s.x[0], s.stride = before+4, 1
	feed(1e6)
	near(t, "the iterate after one bad batch", s.x[0], before+4, 0)
	feed(1e6)
	near(t, "the iterate after two", s.x[0], before+4*backtrack, 1e-12)
	near(t, "the length of the tape", s.tape.total, total, 0)
}

func TestOvershootsDampTheSteps(t *testing.T) {
	s, feed := settledAt()
	for _, y := range []float64{5, -5, 5, -5} {
		s.stride = 0
		feed(y)
	}
	near(t, "the damping", s.damping, 0.125, 0.05)
}

func TestARunThatStraysReturnsToTheIncumbent(t *testing.T) {
	b := newBench(from(1, 0, 1), 1, unit)
	b.run(300)
	s, closest := b.Method.(*Solver), math.Inf(1)
	s.x[0], s.stride = 1000, 0
	b.f = func(x []float64, _ int) float64 {
		closest = min(closest, math.Abs(x[0]-1))
		return min(x[0]-1, 20)
	}
	s.plan()
	b.run(b.id + 60)
	near(t, "the nearest point to the root", closest, 0, 1)
}

// lostRuns counts the seeds whose error is more than five standard errors.
func lostRuns(seeds uint64, run func(seed uint64) (standardErrors float64)) (lost int) {
	for seed := range seeds {
		if !(run(seed) < 5) {
			lost++
		}
	}
	return lost
}

// Until each equation has met an event, the values are exact and lead to the wrong root.
func TestTheWindowOutlastsAQuietBeginning(t *testing.T) {
	const dim, n, rate = 4, 10_000, 0.01
	if lost := lostRuns(20, func(seed uint64) float64 {
		rng := seeded(seed)
		return miss(newBench(from(dim, 0, seed), 0, func(x []float64, i int) float64 {
			if rng.Float64() < rate {
				return unit(x, i) + 1 - rate
			}
			return unit(x, i) - rate
		}).run(n)) / math.Sqrt(rate/n)
	}); lost > 0 {
		t.Errorf("%d of 20 runs are lost", lost)
	}
}

// A window far wider than the slope sees only a step, of the same size at any width.
func TestASaturatedWindowNarrows(t *testing.T) {
	const n, sd, steep = 1000, 0.06, 3000
	if lost := lostRuns(40, func(seed uint64) float64 {
		b := newBench(from(1, 1+1.0/steep, seed), sd, func(x []float64, i int) float64 { return math.Tanh(steep * unit(x, i)) })
		return miss(b.run(n)) * steep / sd * math.Sqrt(n)
	}); lost > 2 {
		t.Errorf("%d of 40 runs are lost", lost)
	}
}

func TestAClimbRefutesTheSignAndTheWindow(t *testing.T) {
	for _, c := range []struct{ y, sign, width float64 }{{-20, 0, 4}, {20, 1, 8}} { // a climb, and an overshoot
		s, _ := settledAt()
		width := s.best.widths[0]
		s.model.scale(8*width/s.model.widths()[0], s.x)
		s.x[0] += 10 * width
		s.round.set(s.x, []float64{c.y}, 10)
		s.restart()
		near(t, "the sign", s.model.sign(), c.sign, 0)
		near(t, "the width", s.model.widths()[0]/width, c.width, 1e-9)
	}
}

// The residual falls by half on the way to infinity, and there is no root.
func TestAModestGainDoesNotReplaceTheStart(t *testing.T) {
	x := newBench(from(2, 1, 1), 0.01, func(x []float64, i int) float64 { return 1 + 1/(1+math.Exp(-x[i])) }).run(2000)
	near(t, "the distance from the start", miss(x), 0, 0)
}

func TestOnlyAClearSlopeShowsSaturation(t *testing.T) {
	factor := func(blur, bow float64) float64 {
		s, _ := settledAt()
		m := s.model.(*dense)
		m.blurs[0], m.shapes[0].bow = blur, trend{100 * bow, 100}
		before := m.widths()[0]
		m.resize(s.x, []float64{0}, 1e-3, &s.noise)
		return m.widths()[0] / before
	}
	near(t, "the change of width with a clear slope", factor(0.1, -0.5), retreatShrink, 1e-9)
	near(t, "and with a vague one", factor(0.5, -0.5), factor(0.5, 0), 0)
}

// The other equations' sign would drive the last coordinate onto its plateau.
func TestOneEquationMayHaveTheOtherSign(t *testing.T) {
	const dim, n, sd = 4, 1000, 0.3
	if lost := lostRuns(100, func(seed uint64) float64 {
		b := newBench(from(dim, 0, seed), 0, nil)
		rng := seeded(seed)
		b.f = func(x []float64, i int) float64 {
			return math.Copysign(1, float64(dim-2-i))*math.Tanh(unit(x, i)) + sd*rng.NormFloat64()
		}
		return miss(b.run(n)) / sd * math.Sqrt(n)
	}); lost > 10 {
		t.Errorf("%d of 100 runs are lost", lost)
	}
}

// The state moves a twentieth of the way to x at each call.
func TestBlocksOutlastASlowState(t *testing.T) {
	const dim, n = 2, 10_000
	if lost := lostRuns(20, func(seed uint64) float64 {
		state, rng := make([]float64, dim), seeded(seed)
		return miss(newBench(from(dim, -1, seed), 0, func(x []float64, i int) float64 {
			state[i] += (x[i] - state[i]) / 20
			return unit(state, i) + rng.NormFloat64()
		}).run(n)) * math.Sqrt(n)
	}); lost > 4 {
		t.Errorf("%d of 20 runs are lost", lost)
	}
}
