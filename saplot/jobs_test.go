package saplot

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/recorder"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/tune"
)

const oddName = "a\tb\n\x1b[31m <&> $x^2$"

func wantTexts(t *testing.T, name string, p *plot.Plot, want map[string]bool) {
	t.Helper()
	texts, _ := drawn(p)
	for text, shown := range want {
		if (texts[text] != vg.Point{}) != shown {
			t.Errorf("%s: want %q shown: %t, among %v", name, text, shown, texts)
		}
	}
}

func service(v tune.Values, rng *rand.Rand) (float64, error) {
	if v["threads"] > 24 {
		return 0, sa.ErrSkip
	}
	return 100/v["threads"] + v["threads"] + math.Pow(math.Log(v["cache, µs"]/30), 2) + 3*v["codec"] + 4*v["on"] + rng.NormFloat64(), nil
}

func TestPicturesOfATuning(t *testing.T) {
	cfg := tune.Config{
		Params: []tune.Param{
			tune.Int("threads", 1, 32), tune.Log("cache, µs", 0.1, 1e4), tune.Int("on", 0, 1), tune.Real(oddName, -1, 1),
			tune.Choice("codec", "none", "zstd with a long dictionary", "lz\t4"), tune.Int("pinned", 3, 3),
		},
		Start: tune.Values{"threads": 30}, Src: seeds.Source(1),
	}
	run := func(runs int) *tune.Result {
		res, err := tune.Run(t.Context(), service, cfg, tune.Settings{Runs: runs})
		if res == nil {
			t.Fatal(err)
		}
		return res
	}
	crash := must(Tuning(run(1)))
	wantTexts(t, "one crash", crash, map[string]bool{"crashed": true, "mean at Best": false, "earlier run": false})
	render(t, "tuning one crash", crash)

	res := run(60)
	p := must(Tuning(res))
	worked := slices.DeleteFunc(res.Samples(), func(s tune.Sample) bool { return s.Skipped })
	worst := slices.MaxFunc(worked, func(a, b tune.Sample) int { return cmp.Compare(a.Cost, b.Cost) })
	if p.X.Min != 0.5 || p.X.Max != 60.5 || p.Y.Max != worst.Cost {
		t.Errorf("runs from %v to %v, and costs up to %v, want %v", p.X.Min, p.X.Max, p.Y.Max, worst.Cost)
	}
	wantTexts(t, "runs", p, map[string]bool{"crashed": true, "mean at Best": true})
	render(t, "tuning", p)
	effects := must(Effects(res.Effects...))
	wantTexts(t, "effects", effects, map[string]bool{"cache, µs": true, fmt.Sprintf("%q", oddName): true, "none": true, `"lz\t4"`: true, "pinned": true})
	render(t, "effects", effects)

	cfg.History, cfg.Start = res.Samples()[:20], nil
	p = must(Tuning(run(10)))
	if p.X.Min != -19.5 || p.X.Max != 10.5 {
		t.Errorf("with a history, runs from %v to %v", p.X.Min, p.X.Max)
	}
	wantTexts(t, "history", p, map[string]bool{"earlier run": true})
	render(t, "tuning with history", p)
	cfg.History = nil
	render(t, "tuning one run", must(Tuning(run(1))))
}

func TestEffectByHand(t *testing.T) {
	e := tune.Effect{Name: "cache", Log: true, Values: []float64{1, 10, 1000}, Change: []float64{2, 0, 5}, Lower: []float64{-1, 0, 3}, Upper: []float64{5, 0, 7}}
	p := must(Effects(e))
	if got := [4]float64{p.X.Min, p.X.Max, p.Y.Min, p.Y.Max}; got != [4]float64{1, 1000, -1, 7} || p.X.Scale != (plot.LogScale{}) {
		t.Errorf("limits %v on a %T", got, p.X.Scale)
	}
	render(t, "one effect", p)
	// The small effect's panel has the large one's scale, with no label of 0.01.
	small := tune.Effect{Name: "small", Options: []string{"a", "b"}, Values: []float64{0, 1}, Change: []float64{0, 0.01}, Lower: []float64{0, 0}, Upper: []float64{0, 0.02}}
	wantTexts(t, "two effects", must(Effects(e, small)), map[string]bool{"small": true, "6": true, "0.01": false})
}

func TestManyEffectsShrinkToFit(t *testing.T) {
	e := tune.Effect{Name: "缓存", Values: []float64{1, 2, 3}, Change: []float64{2, 0, 5}, Lower: []float64{-1, 0, 3}, Upper: []float64{5, 0, 7}}
	p := must(Effects(slices.Repeat([]tune.Effect{e}, 14)...))
	var c recorder.Canvas
	p.Draw(draw.NewCanvas(&c, 400, 300))
	shrunk := slices.ContainsFunc(c.Actions, func(a recorder.Action) bool {
		scale, ok := a.(*recorder.Scale)
		return ok && scale.X < 0.6
	})
	if !shrunk {
		t.Error("the panels are drawn at full size")
	}
	wantTexts(t, "a name that the font lacks", p, map[string]bool{`"\u7f13\u5b58"`: true})
	render(t, "many effects", p)
}

func TestPicturesOfAThreshold(t *testing.T) {
	for name, c := range map[string]struct {
		sa.Response
		trials       int
		root, width  float64 // of the logistic curve, in the logarithm if Log
		step         float64 // to which levels are rounded, if not 0
		hasThreshold bool
	}{
		"plain":        {sa.Response{Low: 0, High: 100}, 40, 62, 6, 0, true},
		"log":          {sa.Response{Low: 0.01, High: 1000, Log: true, Rate: 0.9}, 40, 1, 0.5, 0, true},
		"doses":        {sa.Response{Low: 10, High: 80, Rate: 0.3}, 60, 50, 10, 10, true},
		"falling":      {sa.Response{Low: -1, High: 1, Falling: true, Guess: 0.5}, 100, 0.2, -0.1, 0, true},
		"one trial":    {sa.Response{Low: 1, High: 5, Log: true}, 1, 1, 0.1, 0, true},
		"out of range": {sa.Response{Low: 0, High: 1}, 200, 9, 0.1, 0, false},
	} {
		threshold, rng := must(sa.NewThreshold(c.Response)), seeds.Rand(1)
		for range c.trials {
			level := threshold.Next()
			if c.step > 0 {
				level = c.step * math.Round(level/c.step)
			}
			x := level
			if c.Log {
				x = math.Log(level)
			}
			must(0, threshold.Tell(level, rng.Float64() < c.Guess+(1-c.Guess)/(1+math.Exp((c.root-x)/c.width))))
		}
		p := must(Threshold(threshold))
		if math.Abs(p.X.Min-c.Low)+math.Abs(p.X.Max-c.High) > 1e-9 || (p.X.Scale == plot.LogScale{}) != c.Log {
			t.Errorf("%s: levels from %v to %v on a %T", name, p.X.Min, p.X.Max, p.X.Scale)
		}
		wantTexts(t, name, p, map[string]bool{"trials": true, "fitted chance": true, "its 95% interval": c.hasThreshold})
		render(t, "threshold "+name, p)
	}
}

func TestJobsWithNothingToDraw(t *testing.T) {
	for i, err := range []error{
		second(Tuning(nil)), second(Tuning(new(tune.Result))), second(Effects()), second(Effects(tune.Effect{Values: []float64{1}})),
		second(Effects(tune.Effect{Values: []float64{1}, Change: []float64{math.NaN()}, Lower: []float64{0}, Upper: []float64{0}})),
		second(Threshold(nil)), second(Threshold(new(sa.Threshold))), second(Threshold(must(sa.NewThreshold(sa.Response{High: 1})))),
	} {
		if !errors.Is(err, sa.ErrInvalid) {
			t.Errorf("case %d: %v", i, err)
		}
	}
}
