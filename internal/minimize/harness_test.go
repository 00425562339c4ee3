package minimize

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/stream"
)

// function gives NaN for a lost evaluation. shared follows the point's stream.
type function func(x []float64, shared *rand.Rand) float64

const wide = MaxFullDim + 4 // a dimension for the secant model

func from(dim int, at float64, seed uint64) auto.Problem {
	return auto.Problem{Start: fill(dim, at), Seed: seeds.Shifted(seed)}
}

// usually fails unless an event is as frequent as the rate, over so many seeds.
func usually(t *testing.T, what string, runs int, rate float64, event func(seed uint64) bool) {
	t.Helper()
	hits := seeds.Count(runs, event)
	t.Logf("%s: %d of %d", what, hits, runs)
	seeds.AtLeast(t, what, hits, runs, rate)
}

// Usually lets the tests that use package sa share it.
var Usually = usually

// driver stands in for the root package.
type driver struct {
	*Method
	f      function
	next   int
	src    stream.Source
	shared *rand.Rand
}

func drive(p auto.Problem, f function) *driver {
	d := &driver{Method: New(p, 0), f: f}
	d.shared = rand.New(&d.src)
	return d
}

// evaluate names a point and measures it, in e if that is not nil.
func (d *driver) evaluate(e *auto.Evaluation) *auto.Evaluation {
	if e == nil {
		e = &auto.Evaluation{X: make([]float64, len(d.space.User.Start))}
	}
	e.ID, e.Label = d.next, d.Propose(d.next, e.X)
	d.next++
	d.src.Seek(d.space.User.Seed, stream.Evaluation, uint64(e.Stream))
	if e.Y = append(e.Y[:0], d.f(e.X, d.shared)); !(math.Abs(e.Y[0]) < auto.Largest) {
		e.Y = nil
	}
	return e
}

// run makes at least n more evaluations, in whole batches, and returns the estimate.
func (d *driver) run(n int) []float64 {
	var batch []*auto.Evaluation
	for end := d.next + n; d.next < end; {
		size := d.Batch()
		batch = append(batch, make([]*auto.Evaluation, max(size-len(batch), 0))...)
		for k := range size {
			batch[k] = d.evaluate(batch[k])
		}
		for _, e := range batch[:size] {
			d.Observe(e)
		}
	}
	return d.estimate()
}

// runLate keeps so many points out, and observes them in a random order.
func (d *driver) runLate(n, out int) []float64 {
	rng := rand.New(rand.NewPCG(d.space.User.Seed, 3))
	var waiting []*auto.Evaluation
	for range n {
		for len(waiting) < out {
			waiting = append(waiting, d.evaluate(nil))
		}
		k := rng.IntN(out)
		d.Observe(waiting[k])
		waiting = slices.Delete(waiting, k, k+1)
	}
	return d.estimate()
}

func (d *driver) estimate() []float64 {
	x := make([]float64, len(d.space.User.Start))
	d.Estimate(x)
	return x
}

func fill(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

// sumOf returns Σ f(xᵢ).
func sumOf(f func(float64) float64) func([]float64) float64 {
	return func(x []float64) (sum float64) {
		for _, v := range x {
			sum += f(v)
		}
		return sum
	}
}

// noisy adds normal noise that sharing cannot cancel.
func noisy(f func([]float64) float64, sd float64, seed uint64) function {
	own := seeds.Rand(seed)
	return func(x []float64, _ *rand.Rand) float64 { return f(x) + sd*own.NormFloat64() }
}

// These have their minimum, 0, at all ones.
var (
	bowl = sumOf(func(v float64) float64 { return square(v - 1) })
	skew = sumOf(func(v float64) float64 { return math.Exp(v-1) - v })
)

func well(x []float64) float64 { return bowl(x) / (1 + bowl(x)) }

func distance(x []float64, v float64) float64 { return floats.Distance(x, fill(len(x), v), 2) }
