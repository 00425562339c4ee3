package saplot

import (
	"context"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study/problem"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func second[T any](_ T, err error) error { return err }

// record traces R(x) = x from (2, 1), over one call of Run for each length.
func record(sd float64, averaged bool, lengths ...int) *Trace {
	oracle := problem.Additive(sd, func(y, x []float64) { copy(y, x) })
	var p sa.Process = must(sa.NewRobbinsMonro(oracle, problem.Vec(2, 1), sa.Config{Schedule: sa.Constant(0.5), Src: rand.NewPCG(1, 2)}))
	if averaged {
		p = must(sa.NewPolyakRuppert(p, sa.Averaging{}))
	}
	t := new(Trace)
	must(0, t.Record(p))
	for _, n := range lengths {
		must(sa.Run(context.Background(), p, sa.Settings{MaxSteps: n, Observers: []sa.Observer{t.Observe}}))
	}
	return t
}

func TestTraceStaysSmall(t *testing.T) {
	pieces := make([]int, 5000)
	for i := range pieces {
		pieces[i] = 201
	}
	for _, trace := range []*Trace{record(1, false, 1_005_000), record(1, false, pieces...)} {
		if n := trace.Len(); n < 900 || n > 129+13*64+1 || trace.samples[0].steps != 0 || trace.last().steps != 1_005_000 {
			t.Errorf("%d samples, the last at step %d", n, trace.last().steps)
		}
	}
}

func TestPlotsShowTheRun(t *testing.T) {
	halving := Series{Label: "halving", Runs: []*Trace{record(0, false, 4), record(0, false, 4)}}
	for name, c := range map[string]struct {
		p    *plot.Plot
		want [4]float64
	}{
		"error":   {must(Error(problem.Vec(0, 0), Rate{Scale: 8, Decay: 1}, halving)), [4]float64{1, 4, 5.0 / 256 / 2, 8 * 2}},
		"path":    {must(Path(1, 0, mat.NewDense(2, 2, []float64{2, 1, 0, 0}), halving)), [4]float64{0, 1, 0, 2}},
		"history": {must(History(0, record(0, true, 2))), [4]float64{0, 2, 0.75, 2}},
	} {
		for i, got := range []float64{c.p.X.Min, c.p.X.Max, c.p.Y.Min, c.p.Y.Max} {
			if math.Abs(got-c.want[i]) > 1e-12 {
				t.Errorf("%s: limit %d is %v, want %v", name, i, got, c.want[i])
			}
		}
		must(must(c.p.WriterTo(200, 200, "png")).WriteTo(io.Discard))
	}
	noisy := record(10, true, 5000)
	top := math.Inf(-1)
	for _, s := range noisy.samples {
		if top = max(top, s.estimate[0]); s.upper != nil {
			top = max(top, s.upper[0])
		}
	}
	if p := must(History(0, noisy)); p.Y.Max != top || noisy.last().upper == nil {
		t.Errorf("the history reaches %v, and the interval %v", p.Y.Max, top)
	}
}

func TestBadInput(t *testing.T) {
	short, long := record(1, false, 4), record(1, false, 5)
	one, origin := Series{Runs: []*Trace{short}}, problem.Vec(0, 0)
	for i, err := range []error{
		second(Error(origin, Rate{})), second(Error(nil, Rate{}, one)), second(Error(problem.Vec(0), Rate{}, one)), second(Error(origin, Rate{Scale: -1}, one)),
		second(Error(origin, Rate{}, Series{Runs: []*Trace{short, long}})), second(Path(0, 2, nil, one)), second(Path(0, 1, nil, Series{})),
		second(History(0, nil)), second(History(0, new(Trace))), new(Trace).Record(nil),
		short.Record(must(sa.NewRootFinder(nil, origin, sa.Config{}))),
	} {
		if !errors.Is(err, sa.ErrInvalid) {
			t.Errorf("case %d: %v", i, err)
		}
	}
}
