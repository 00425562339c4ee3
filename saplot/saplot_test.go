package saplot

import (
	"context"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/recorder"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/seeds"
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
	var p sa.Process = must(sa.NewRobbinsMonro(oracle, problem.Vec(2, 1), sa.Config{Schedule: sa.Constant(0.5), Src: seeds.Source(1)}))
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
		top = max(top, s.estimate[0])
		if s.upper != nil {
			top = max(top, s.upper[0])
		}
	}
	hadInterval := slices.ContainsFunc(noisy.samples, func(s sample) bool { return s.upper != nil })
	if p := must(History(0, noisy)); p.Y.Max != top || !hadInterval {
		t.Errorf("the history reaches %v, and the interval %v", p.Y.Max, top)
	}
}

func TestBadInput(t *testing.T) {
	short, long := record(1, false, 4), record(1, false, 5)
	one, origin := Series{Runs: []*Trace{short}}, problem.Vec(0, 0)
	for i, err := range []error{
		second(Error(origin, Rate{})), second(Error(nil, Rate{}, one)), second(Error(problem.Vec(0), Rate{}, one)), second(Error(origin, Rate{Scale: -1}, one)),
		second(Error(origin, Rate{}, Series{Runs: []*Trace{short, long}})), second(Path(0, 2, nil, one)), second(Path(0, 1, nil, Series{})),
		second(Cost(nil)), second(Cost(nil, one)), second(Cost(nil, Series{})), second(Cost(func(mat.Vector) float64 { return math.NaN() }, one)),
		second(History(0, nil)), second(History(0, new(Trace))), new(Trace).Record(nil),
		short.Record(must(sa.NewRootFinder(nil, origin, sa.Config{}))),
	} {
		if !errors.Is(err, sa.ErrInvalid) {
			t.Errorf("case %d: %v", i, err)
		}
	}
}

// drawn returns the texts of a plot with their places, and the number of filled shapes.
func drawn(p *plot.Plot) (texts map[string]vg.Point, fills int) {
	var c recorder.Canvas
	p.Draw(draw.NewCanvas(&c, 400, 300))
	texts = map[string]vg.Point{}
	for _, a := range c.Actions {
		switch a := a.(type) {
		case *recorder.FillString:
			texts[a.String] = a.Point
		case *recorder.Fill:
			fills++
		}
	}
	return texts, fills - 1 // the background
}

func bowl(x *mat.VecDense, rng *rand.Rand) (float64, error) {
	return mat.Dot(x, x) + rng.NormFloat64(), nil
}

func TestSelfTuningRun(t *testing.T) {
	var trace Trace
	var xs, lows []float64 // of every step, and all are sampled
	res := must(sa.Minimize(context.Background(), bowl, problem.Vec(3, 4), sa.Config{Src: seeds.Source(1)}, sa.Settings{
		MaxEvaluations: 128,
		Observers: []sa.Observer{trace.Observe, func(p *sa.Progress) error {
			xs = append(xs, p.Estimate().AtVec(0))
			if p.Result().Value != nil {
				lows = append(lows, p.Result().Value.Mean-2*p.Result().Value.StdErr)
			}
			return nil
		}},
	}))
	series := Series{Label: "run", Runs: []*Trace{&trace}}
	if p := must(Path(0, 1, nil, series)); p.X.Min != slices.Min(xs) || p.X.Max != slices.Max(xs) {
		t.Errorf("the path spans [%v, %v], and the estimates [%v, %v]", p.X.Min, p.X.Max, slices.Min(xs), slices.Max(xs))
	}
	p := must(Cost(nil, series))
	if p.X.Max != float64(res.Evaluations) || p.Y.Min != slices.Min(lows) {
		t.Errorf("the cost ends at %v and falls to %v, want %v and %v", p.X.Max, p.Y.Min, res.Evaluations, slices.Min(lows))
	}
	if texts, _ := drawn(p); texts["± 2 standard errors"] == (vg.Point{}) {
		t.Errorf("the band has no entry among %v", texts)
	}
}

// Each step takes four evaluations, and halves x.
func TestCostOfATextbookRun(t *testing.T) {
	square := func(x mat.Vector) float64 { return mat.Dot(x, x) }
	for steps, log := range map[int]bool{3: false, 5: true} {
		var trace Trace
		kw := must(sa.NewKieferWolfowitz(func(x *mat.VecDense, _ *rand.Rand) (float64, error) { return square(x), nil },
			problem.Vec(2, 0), sa.Differences{Width: sa.Constant(1)}, sa.Config{Schedule: sa.Constant(0.25)}))
		must(0, trace.Record(kw))
		must(sa.Run(context.Background(), kw, sa.Settings{MaxSteps: steps, Observers: []sa.Observer{trace.Observe}}))
		p := must(Cost(square, Series{Runs: []*Trace{&trace}}))
		got, want := [4]float64{p.X.Min, p.X.Max, p.Y.Min, p.Y.Max}, [4]float64{4, 4 * float64(steps), math.Pow(4, 1-float64(steps)), 1}
		if _, fills := drawn(p); got != want || (p.Y.Scale == plot.LogScale{}) != log || fills != 0 {
			t.Errorf("%d steps: limits %v, want %v; scale %T, %d bands", steps, got, want, p.Y.Scale, fills)
		}
	}
}

func TestBandBreaksWhereThereIsNoInterval(t *testing.T) {
	var trace Trace
	for step, half := range []float64{0, 1, 1, math.Inf(1), 2, 2, 0, 1, 1} {
		s := sample{steps: step, x: []float64{0}, estimate: []float64{0}}
		if half > 0 {
			s.lower, s.upper = []float64{-half}, []float64{half}
		}
		trace.samples = append(trace.samples, s)
	}
	p := must(History(0, &trace))
	if texts, fills := drawn(p); fills != 3+1 || p.Y.Max != 2 || texts["confidence interval"] == (vg.Point{}) {
		t.Errorf("%d shapes up to %v, with %v; want three and one in the legend", fills, p.Y.Max, texts)
	}
	if texts, _ := drawn(must(History(0, record(1, false, 4)))); texts["confidence interval"] != (vg.Point{}) {
		t.Error("an entry for a band that is not there")
	}
}

func TestLegendTouchesNothing(t *testing.T) {
	const first, second = "a label that is rather long", "jpgy"
	runs := []*Trace{record(1, false, 40)}
	p := must(Path(0, 1, nil, Series{Label: first, Runs: runs}, Series{Label: second, Runs: runs}))
	canvas := draw.NewCanvas(new(recorder.Canvas), 400, 300)
	texts, _ := drawn(p)
	if edge := p.DataCanvas(canvas).Max.X; texts[first].X <= edge {
		t.Errorf("the legend begins at %v, and the data end at %v", texts[first].X, edge)
	}
	if gap, height := texts[first].Y-texts[second].Y, p.Legend.TextStyle.FontExtents().Height; gap <= height {
		t.Errorf("lines of height %v are %v apart", height, gap)
	}
	p.Legend.Left = true
	if p.DataCanvas(canvas).Max.X < 380 {
		t.Error("the margin stays after the legend has moved")
	}
}

// The runs are sampled at different counts, as they are with Config.Async.
func TestCostOfSeveralRuns(t *testing.T) {
	var series Series
	for k, counts := range [][]int{{1, 4, 8, 12}, {2, 5, 9}, {3, 6, 10}, {2, 3, 7, 11}, {1, 9}} {
		trace := new(Trace)
		for _, n := range counts {
			trace.samples = append(trace.samples, sample{evaluations: n, cost: &sa.Measurement{Mean: float64(100*k + n)}})
		}
		series.Runs = append(series.Runs, trace)
	}
	points, band, err := series.costs(nil)
	if err != nil || !slices.Equal(points, plotter.XYs{{X: 4, Y: 203}, {X: 8, Y: 206}}) || !slices.Equal(band, []span{{4, 102, 303}, {8, 105, 307}}) {
		t.Errorf("medians %v in %v, error %v", points, band, err)
	}
	if texts, fills := drawn(must(Cost(nil, series, series))); fills != 2+1 || texts["middle half of runs"] == (vg.Point{}) {
		t.Errorf("%d shapes with %v; want two bands and one entry", fills, texts)
	}
}
