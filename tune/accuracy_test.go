package tune_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/tune"
)

// problem is a cost with noise of its own, so that runs share no random numbers.
type problem struct {
	tune.Config
	runs int
	// mean is that of a run, or +Inf where it crashes.
	mean func(v tune.Values) float64
	// noise turns the mean into the cost of the run with the given number.
	noise func(mean float64, run int, rng *rand.Rand) float64
}

func additive(sd float64) func(float64, int, *rand.Rand) float64 {
	return func(mean float64, _ int, rng *rand.Rand) float64 { return mean + sd*rng.NormFloat64() }
}

func relative(sd float64) func(float64, int, *rand.Rand) float64 {
	return func(mean float64, _ int, rng *rand.Rand) float64 {
		return mean * math.Exp(sd*rng.NormFloat64()-sd*sd/2)
	}
}

func (p problem) tune(seed uint64) *tune.Result {
	rng, run := seeds.Rand(seed), 0
	p.Src = seeds.Source(seed)
	return must(tune.Run(ctx, func(v tune.Values, _ *rand.Rand) (float64, error) {
		run++
		return p.noise(p.mean(v), run, rng), nil
	}, p.Config, tune.Settings{Runs: p.runs}))
}

// means returns the true mean at the best setting, on n seeds.
func (p problem) means(n int) (means []float64) {
	for seed := range uint64(n) {
		means = append(means, p.mean(p.tune(seed).Best))
	}
	return means
}

func unit(names ...string) (params []tune.Param) {
	for _, name := range names {
		params = append(params, tune.Real(name, 0, 1))
	}
	return params
}

// bowl has its least mean, 100, at (0.7, 0.3, 0.6).
func bowl(v tune.Values) float64 {
	return 100 * (1 + square(v["a"]-0.7) + square(v["b"]-0.3) + square(v["c"]-0.6))
}

// neighbour doubles one run in ten, and keeps the mean.
func neighbour(mean float64, _ int, rng *rand.Rand) float64 {
	if mean *= (1 + 0.02*rng.NormFloat64()) / 1.1; rng.IntN(10) == 0 {
		return 2 * mean
	}
	return mean
}

// drifting slows the machine by 20% over the runs, and keeps the mean.
func drifting(runs int) func(float64, int, *rand.Rand) float64 {
	return func(mean float64, run int, rng *rand.Rand) float64 {
		return mean * (0.9 + 0.2*float64(run)/float64(runs)) * (1 + 0.02*rng.NormFloat64())
	}
}

// memory is least, at 7.085, on the edge of the settings that crash.
func memory(v tune.Values) float64 {
	if v["batch"]*v["workers"] > 320 {
		return math.Inf(1)
	}
	return 100/v["batch"] + 40/v["workers"]
}

func TestMeanAtTheBest(t *testing.T) {
	abc, poor := unit("a", "b", "c"), tune.Values{"a": 0.4, "b": 0.5, "c": 0.4}
	for name, c := range map[string]struct {
		problem
		seeds int
		most  float64
	}{
		"loud noise, from 76 to 40": {problem{
			tune.Config{Params: unit("a", "b", "c", "d"), Start: tune.Values{"a": 0.6, "b": 0.3}}, 60,
			func(v tune.Values) float64 { return 40 + 60*square(v["a"]) + 30*square(1-v["b"]) }, relative(0.3),
		}, 20, 42},
		"a noisy neighbour":     {problem{tune.Config{Params: abc, Start: poor}, 100, bowl, neighbour}, 10, 100.5},
		"a machine that drifts": {problem{tune.Config{Params: abc, Start: poor}, 60, bowl, drifting(60)}, 15, 100.6},
		"the best is beside crashes, at 7.085": {problem{
			tune.Config{Params: []tune.Param{tune.Int("batch", 1, 64), tune.Int("workers", 1, 16)}}, 50, memory, additive(0.1),
		}, 20, 7.2},
		"a start deep among crashes": {problem{tune.Config{Params: abc, Start: tune.Values{"a": 0, "b": 1}}, 60, func(v tune.Values) float64 {
			if v["a"]-v["b"] < 0.2 {
				return math.NaN()
			}
			return bowl(v)
		}, additive(2)}, 15, 101.5},
		"twenty parameters, from 1.8 to 1": {problem{reals(20, 0), 100, func(v tune.Values) float64 {
			sum := 1.0
			for i := range 20 {
				sum += square(v[fmt.Sprint("x", i)] - 0.3 - 0.4*float64(i%2))
			}
			return sum
		}, additive(0.02)}, 4, 1.04},
		"a long tuning is precise": {problem{config(0), 1000, func(v tune.Values) float64 { return 1 + excess(v) }, additive(0.1)}, 4, 1.001},
	} {
		seeds.MeanWithin(t, name, c.means(c.seeds), 0, c.most)
	}
}

func TestARunOverACliffIsNeverTheAnswer(t *testing.T) {
	p := problem{tune.Config{Params: unit("a", "b", "c")}, 40, func(v tune.Values) float64 {
		if v["a"]+v["c"] > 1.3 { // where the least cost lies
			return 1e8
		}
		return bowl(v)
	}, additive(2)}
	if means := p.means(30); slices.Max(means) == 1e8 {
		t.Errorf("the answers cost %.4g", means)
	}
}

func TestSwitchesAndChoices(t *testing.T) {
	p := problem{tune.Config{
		Params: []tune.Param{tune.Int("p", 0, 1), tune.Switch("q"), tune.Switch("r"), tune.Choice("codec", "a", "b", "c", "d", "e"), tune.Real("x", 0, 1), tune.Int("held", 1, 1)},
		Start:  tune.Values{"p": 0, "q": 1, "r": 0},
	}, 60, func(v tune.Values) float64 {
		return 100*v["held"] - 8*v["p"] + 8*v["q"] - 8*v["r"] + []float64{10, 40, 30, 0, 50}[int(v["codec"])] + 50*square(v["x"]-0.7)
	}, additive(2)}
	const n = 20
	seeds.AtLeast(t, "all four right", seeds.Count(n, func(seed uint64) bool {
		v := p.tune(seed).Best
		return v["p"] == 1 && v["q"] == 0 && v["r"] == 1 && v["codec"] == 3 && v["held"] == 1
	}), n, 0.98)
}

// Beyond the rows that a model holds, the runs of a setting are averaged and not dropped.
func TestALongTuningOfOneChoiceGainsPrecision(t *testing.T) {
	p := problem{tune.Config{Params: []tune.Param{tune.Choice("a", "x", "y")}}, 2500, func(v tune.Values) float64 { return 10 - 0.3*v["a"] }, additive(1)}
	const n = 4
	seeds.AtLeast(t, "a smaller error than the 0.065 of 300 runs", seeds.Count(n, func(seed uint64) bool {
		r := p.tune(seed)
		return r.Best["a"] == 1 && r.Value.StdErr < 0.052 && math.Abs(r.Value.Mean-9.7) < 4*r.Value.StdErr
	}), n, 0.91)
}

func repeats(r *tune.Result) int {
	settings := map[string]bool{}
	for _, s := range r.Samples() {
		settings[fmt.Sprint(s.Values)] = true
	}
	return r.Runs - len(settings)
}

func TestAnExactCostIsNotRepeated(t *testing.T) {
	p := problem{tune.Config{Params: []tune.Param{tune.Int("a", 1, 4), tune.Int("b", 2, 8), tune.Int("on", 0, 1), tune.Int("d", 1, 10)}}, 100, func(v tune.Values) float64 {
		return square(math.Log(v["a"]/2)) + square(math.Log(v["b"]/3)) + 0.3*(1-v["on"]) + square(math.Log(v["d"]/2))
	}, additive(0)}
	gain := p.mean(tune.Values{"a": 3, "b": 5, "on": 1, "d": 6})
	// Only the start is repeated: at trials 5, 20, 45 and 80, and three times more by 300.
	for seed, c := range []struct{ runs, repeats int }{{100, 4}, {100, 4}, {100, 4}, {100, 4}, {300, 7}} {
		p.runs = c.runs
		r := p.tune(uint64(seed))
		if repeats(r) > c.repeats || *r.Value != (sa.Measurement{}) || *r.Improvement != (sa.Measurement{Mean: gain}) {
			t.Errorf("%d repeats gave\n%v", repeats(r), r)
		}
	}
	p.Params, p.mean = p.Params[:2], func(v tune.Values) float64 { return 10*v["a"] + v["b"] }
	if r := p.tune(1); r.Runs-repeats(r) != 28 || repeats(r) > 3 || r.Value.Mean != 12 {
		t.Errorf("of 28 settings, %d repeats gave\n%v", repeats(r), r)
	}
}

func TestAnExactSmoothCostIsRefined(t *testing.T) {
	r := problem{tune.Config{Params: unit("a", "b", "c")}, 400, bowl, additive(0)}.tune(1)
	if bowl(r.Best) > 100+1e-6 || repeats(r) > 8 {
		t.Errorf("%d repeats gave %v with\n%v", repeats(r), bowl(r.Best), r)
	}
}

func TestCountsThatTieAreNotTakenForExact(t *testing.T) {
	p := problem{tune.Config{Params: []tune.Param{tune.Choice("a", "x", "y", "z")}}, 100,
		func(v tune.Values) float64 { return []float64{0.9, 0.8, 0.3}[int(v["a"])] },
		func(mean float64, _ int, rng *rand.Rand) float64 { return math.Floor(mean + rng.Float64()) }}
	const n = 15
	seeds.AtLeast(t, "the best option", seeds.Count(n, func(seed uint64) bool {
		r := p.tune(seed)
		return r.Runs == 100 && r.Best["a"] == 2
	}), n, 0.95)
}

func TestNoRunBreaksALimit(t *testing.T) {
	allowed := func(v tune.Values) bool { return v["a"]+v["b"]+v["c"]+v["d"]+v["e"] <= 1 && v["a"] <= v["b"] }
	// The least mean is 100·(1 + 0.02 + 0.02 + 0.09 + 0.09), at (0.4, 0.4, 0.2, 0, 0).
	p := problem{tune.Config{Params: unit("a", "b", "c", "d", "e"), Allowed: allowed}, 80, func(v tune.Values) float64 {
		if !allowed(v) {
			t.Errorf("%v was run or returned", v)
		}
		return 100 * (1 + square(v["a"]-0.7) + square(v["b"]-0.5) + square(v["c"]-0.4))
	}, additive(1)}
	seeds.MeanWithin(t, "80 runs, from about 160 to 114", p.means(8), 114, 114.6)
	p.runs = 400 // the refiner must keep to the limits too
	p.means(1)
	// Parameters trade against each other along a limit, which one at a time cannot show.
	p.runs = 50
	if r := p.tune(1); r.Withheld != sa.Constrained || slices.Max(r.Effects[2].Values) > 0.6 {
		t.Errorf("with the effects %v\n%v", r.Effects, r)
	}
}

func TestImprovementCovers(t *testing.T) {
	abc, poor := unit("a", "b", "c"), tune.Values{"a": 0.2, "b": 0.6, "c": 0.3}
	good := tune.Values{"a": 0.65, "b": 0.3, "c": 0.6}
	for name, c := range map[string]struct {
		problem
		clear float64 // the least share of tunings that call the gain clear
	}{
		"a poor start":      {problem{tune.Config{Params: abc, Start: poor}, 30, bowl, relative(0.05)}, 0.95},
		"a good start":      {problem{tune.Config{Params: abc, Start: good}, 30, bowl, relative(0.1)}, 0},
		"nothing matters":   {problem{tune.Config{Params: abc}, 30, func(tune.Values) float64 { return 100 }, additive(10)}, 0},
		"drift":             {problem{tune.Config{Params: abc, Start: poor}, 30, bowl, drifting(30)}, 0.95},
		"drift, good start": {problem{tune.Config{Params: abc, Start: good}, 30, bowl, drifting(30)}, 0},
		"outliers":          {problem{tune.Config{Params: abc, Start: poor}, 40, bowl, neighbour}, 0.8},
		"Maximize":          {problem{tune.Config{Params: abc, Start: poor, Maximize: true}, 30, func(v tune.Values) float64 { return 1e4 / bowl(v) }, relative(0.05)}, 0.95},
	} {
		const n = 80
		var covered, clear, valued int
		for seed := range uint64(n) {
			r := c.tune(seed)
			start := r.Samples()[0].Values
			gain := c.mean(start) - c.mean(r.Best)
			if c.Maximize {
				gain = -gain
			}
			if isStart := maps.Equal(start, r.Best); isStart != (*r.Improvement == sa.Measurement{}) {
				t.Fatalf("%s: from %v\n%v", name, start, r)
			}
			covered += count(math.Abs(r.Improvement.Mean-gain) <= 1.96*r.Improvement.StdErr)
			clear += count(r.Improvement.Mean > 2*r.Improvement.StdErr)
			valued += count(math.Abs(r.Value.Mean-c.mean(r.Best)) <= 1.96*r.Value.StdErr)
		}
		seeds.AtLeast(t, name+": the improvement covers", covered, n, 0.92)
		seeds.AtLeast(t, name+": the value covers", valued, n, 0.82)
		if c.clear > 0 {
			seeds.AtLeast(t, name+": the gain is clear", clear, n, c.clear)
		}
	}
}

func TestAStartThatAloneWorksIsTheAnswer(t *testing.T) {
	r := problem{tune.Config{Params: unit("a")}, 30, func(v tune.Values) float64 {
		if v["a"] != 0.5 {
			return math.NaN()
		}
		return 10
	}, additive(1)}.tune(1)
	if !strings.HasSuffix(r.String(), "this is your start") || r.Best["a"] != 0.5 {
		t.Errorf("got\n%v", r)
	}
}

func count(event bool) int {
	if event {
		return 1
	}
	return 0
}

func TestEffectsAndIntervalsCover(t *testing.T) {
	const n = 30
	for _, sign := range []float64{1, -1} {
		p := problem{tune.Config{Params: unit("a", "b", "c"), Maximize: sign < 0}, 50, func(v tune.Values) float64 { return sign * bowl(v) }, additive(2)}
		var inBand, clear, inInterval int
		var widths []float64
		for seed := range uint64(n) {
			r := p.tune(seed)
			e, other := r.Effects[0], maps.Clone(r.Best)
			k := int(seed) % len(e.Values)
			other["a"] = e.Values[k]
			change := p.mean(other) - p.mean(r.Best)
			inBand += count(e.Lower[k] <= change && change <= e.Upper[k])
			clear += count(min(sign*e.Lower[1], sign*e.Upper[1]) > 0)
			inInterval += count(r.Lower["a"] <= 0.7 && 0.7 <= r.Upper["a"])
			widths = append(widths, r.Upper["a"]-r.Lower["a"])
			if best := slices.Index(e.Values, r.Best["a"]); e.Name != "a" || best < 0 || e.Upper[best] != 0 || !slices.IsSorted(e.Values) {
				t.Fatalf("the effect is %+v", e)
			}
		}
		seeds.AtLeast(t, "the band covers", inBand, n, 0.9)
		seeds.AtLeast(t, "a far value is clearly worse", clear, n, 0.95)
		seeds.AtLeast(t, "the interval covers", inInterval, n, 0.95)
		seeds.MeanWithin(t, "its width", widths, 0, 0.3)
	}
}

func TestIdleParameters(t *testing.T) {
	p := problem{config(0), 0, func(v tune.Values) float64 { return 1 + excess(v) }, additive(0.1)}
	p.Params = append(p.Params, tune.Real("unused", 0, 1))
	for _, c := range []struct {
		runs, n int
		found   float64
	}{{40, 30, 0}, {120, 12, 0.7}} {
		var found, mistaken int
		for seed := range uint64(c.n) {
			p.runs = c.runs
			idle := p.tune(seed).Idle
			found += count(slices.Contains(idle, "unused"))
			mistaken += count(slices.ContainsFunc(idle, func(name string) bool { return name != "unused" }))
		}
		seeds.AtMost(t, "one that matters is called idle", mistaken, c.n, 0.02)
		if c.found > 0 {
			seeds.AtLeast(t, "the unused one is named", found, c.n, c.found)
		}
	}
}

func TestNothingIsCalledIdleEarly(t *testing.T) {
	p := problem{tune.Config{Params: unit("a", "b", "c", "unused")}, 35, bowl, additive(1)}
	for seed := range uint64(8) {
		if r := p.tune(seed); r.Idle != nil {
			t.Errorf("got\n%v", r)
		}
	}
}

func TestUnitsMakeNoDifference(t *testing.T) {
	for _, unit := range []float64{0x1p-600, 0x1p600} {
		p := problem{config(0), 30, func(v tune.Values) float64 { return 1 + excess(v) }, relative(0.1)}
		want := p.tune(1)
		p.mean = func(v tune.Values) float64 { return unit * (1 + excess(v)) }
		if got := p.tune(1); !maps.Equal(got.Best, want.Best) || got.Improvement.StdErr != unit*want.Improvement.StdErr {
			t.Errorf("in units of %v\n%v\nand of 1\n%v", unit, got, want)
		}
		p.runs = 420
		if got := p.tune(1); excess(got.Best) > 0.1 {
			t.Errorf("in units of %v\n%v", unit, got)
		}
	}
}

func TestALongSimulationSharesItsRandomNumbers(t *testing.T) {
	r := must(tune.Run(ctx, func(v tune.Values, rng *rand.Rand) (float64, error) { return bowl(v) + 10*rng.NormFloat64(), nil },
		tune.Config{Params: unit("a", "b", "c"), Src: seeds.Source(1)}, tune.Settings{Runs: 600}))
	if bowl(r.Best) > 100.001 {
		t.Errorf("the noise is not cancelled:\n%v", r)
	}
}
