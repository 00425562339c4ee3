package tune_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"testing"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/tune"
)

// play gives the side with less loss an edge. A unit of loss is about 250 Elo.
func play(loss func(tune.Values) float64, g tune.Game, rng *rand.Rand) tune.Outcome {
	switch lead := loss(g.B) - loss(g.A) + rng.NormFloat64(); {
	case lead > 0.5:
		return tune.Won
	case lead < -0.5:
		return tune.Lost
	}
	return tune.Drawn
}

func playAll(cfg tune.Config, loss func(tune.Values) float64, games int, seed uint64) *tune.Result {
	return playBy(cfg, games, seed, func(g tune.Game, rng *rand.Rand) tune.Outcome { return play(loss, g, rng) })
}

func playBy(cfg tune.Config, games int, seed uint64, play func(tune.Game, *rand.Rand) tune.Outcome) *tune.Result {
	match, rng := must(tune.NewMatch(cfg)), seeds.Rand(seed)
	for range games {
		g := must(match.Ask())
		must(0, match.Tell(g.ID, play(g, rng)))
	}
	return must(match.Result())
}

// logistic plays games with no draws, in which a lead of 1 in the loss is odds of e to 1.
func logistic(loss func(tune.Values) float64) func(tune.Game, *rand.Rand) tune.Outcome {
	return func(g tune.Game, rng *rand.Rand) tune.Outcome {
		if rng.Float64()*(1+math.Exp(loss(g.A)-loss(g.B))) < 1 {
			return tune.Won
		}
		return tune.Lost
	}
}

func reals(dim int, seed uint64) tune.Config {
	cfg := tune.Config{Src: seeds.Source(seed)}
	for i := range dim {
		cfg.Params = append(cfg.Params, tune.Real(fmt.Sprint("x", i), 0, 1))
	}
	return cfg
}

func square(x float64) float64 { return x * x }

func TestMatchIntervalsCover(t *testing.T) {
	for name, c := range map[string]struct {
		loss  func(x, y float64) float64
		cover float64
	}{
		"skewed": {func(x, y float64) float64 { return 4*x*x + 4*x*x*x + 6*y*y }, 0.95},
		// A known limit. Without the mixed terms, only half of these cover.
		"a narrow valley": {func(x, y float64) float64 { return 20*square(x-y) + 1.5*square(x+y) }, 0.8},
	} {
		const n = 60
		var covered, idle int
		var widths []float64
		for seed := range uint64(n) {
			r := playAll(reals(3, seed), func(v tune.Values) float64 { return c.loss(v["x0"]-0.4, v["x1"]-0.6) }, 2500, seed)
			covered += count(r.Lower["x0"] <= 0.4 && 0.4 <= r.Upper["x0"])
			idle += count(slices.Equal(r.Idle, []string{"x2"}))
			widths = append(widths, r.Upper["x0"]-r.Lower["x0"])
		}
		seeds.AtLeast(t, name+": the interval covers", covered, n, c.cover)
		seeds.AtLeast(t, name+": the idle one is named", idle, n, 0.92)
		seeds.MeanWithin(t, name+": the width", widths, 0, 0.25)
	}
}

func TestMatchIntervalsCoverInGenerousRanges(t *testing.T) {
	games := logistic(func(v tune.Values) float64 { return 0.05 * (square(v["x"]-7) + square(v["y"]-2)) })
	for x, wantIntervals := range map[tune.Param]bool{tune.Real("x", -1000, 1000): true, tune.Log("x", 0.001, 1000): true, tune.Real("x", -1e5, 1e5): false} {
		const n = 30
		var missed, given int
		for seed := range uint64(n) {
			r := playBy(tune.Config{Params: []tune.Param{x, tune.Real("y", 0, 10)}, Src: seeds.Source(seed)}, 5000, seed, games)
			missed += count(r.Lower != nil && !(r.Lower["x"] <= 7 && 7 <= r.Upper["x"]))
			given += count(r.Upper["x"]-r.Lower["x"] < 3 && r.Lower != nil)
		}
		seeds.AtMost(t, fmt.Sprint(x, ": the interval misses"), missed, n, 0.06)
		if wantIntervals {
			seeds.AtLeast(t, fmt.Sprint(x, ": the interval is narrow"), given, n, 0.9)
		}
	}
}

func TestNoiseDoesNotMoveAGoodStart(t *testing.T) {
	const dim, perElo = 48, math.Ln10 / 400
	for _, c := range []struct{ firstWeight, most float64 }{{0, 0.5}, {500, 3}} {
		var lost []float64
		for seed := range uint64(4) {
			cfg, rng, best := tune.Config{Src: seeds.Source(seed)}, seeds.Rand(100+seed), make([]float64, dim)
			names, start := make([]string, dim), tune.Values{}
			for i := range best {
				names[i], best[i] = fmt.Sprint("w", i), 85+30*rng.Float64()
				cfg.Params, start[names[i]] = append(cfg.Params, tune.Int(names[i], 0, 200)), 100
			}
			// One poor value among the good ones must still move.
			elo := func(v tune.Values) float64 {
				sum := c.firstWeight * square((v["w0"]-150)/100)
				for i, name := range names {
					sum += 5 * square((v[name]-best[i])/100)
				}
				return sum
			}
			r := playBy(cfg, 10000, seed, logistic(func(v tune.Values) float64 { return perElo * elo(v) }))
			lost = append(lost, elo(r.Best)-elo(start)+c.firstWeight/4)
		}
		seeds.MeanWithin(t, "the Elo lost", lost, math.Inf(-1), c.most)
	}
}

// Each case needs a rule of its own. Its limit is about twice the mean loss.
func TestMatchOnHardShapes(t *testing.T) {
	for name, c := range map[string]struct {
		params []tune.Param
		start  tune.Values
		loss   func(x, y float64) float64
		limit  float64
	}{
		"a narrow peak needs a narrow window and a burn-in": {limit: 0.001, loss: func(x, y float64) float64 { return 2000*square(x-0.83) + 2*square(y-0.4) }},
		"a faint peak needs a wide one":                     {limit: 0.0025, loss: func(x, y float64) float64 { return 0.5*square(x-0.4) + 0.5*square(y-0.6) }},
		"a valley": {limit: 0.004, start: tune.Values{"x": 0.1, "y": 0.1}, loss: func(x, y float64) float64 {
			return 10*square(x-y) + square(x+y-1.5)
		}},
		"a skewed peak needs the cubic terms": {limit: 0.006, loss: func(x, y float64) float64 {
			return (math.Exp(5*(x-0.5))-1-5*(x-0.5))/8 + square(y-0.5)
		}},
		"a peak near an end needs a centred window": {limit: 0.009, loss: func(x, y float64) float64 {
			return 0.3*(1-math.Exp(-square((x-0.22)/0.15))) + square(y-0.5)
		}},
		"an end must be left again": {limit: 0.002, start: tune.Values{"x": 1, "y": 0}, loss: func(x, y float64) float64 {
			return square(x-0.6) + square(y-0.4)
		}},
		"a good start outweighs faint evidence": {limit: 0.0012, loss: func(x, y float64) float64 { return (square(x-0.5) + square(y-0.5)) / 50 }},
		"the best is in a corner":               {limit: 0.01, start: tune.Values{"x": 1, "y": 0}, loss: func(x, y float64) float64 { return x + 1 - y }},
		"integers, with few values and a kink": {
			params: []tune.Param{tune.Int("x", 0, 9), tune.Int("y", 0, 1)},
			loss:   func(x, y float64) float64 { return max(3*(7-x), (x-7)/5) + y/2 },
			limit:  0.05,
		},
	} {
		var losses []float64
		for seed := range uint64(8) {
			cfg := tune.Config{Params: c.params, Start: c.start, Src: seeds.Source(seed)}
			if c.params == nil {
				cfg.Params = []tune.Param{tune.Real("x", 0, 1), tune.Real("y", 0, 1)}
			}
			loss := func(v tune.Values) float64 { return c.loss(v["x"], v["y"]) }
			losses = append(losses, loss(playAll(cfg, loss, 5000, seed).Best))
		}
		seeds.MeanWithin(t, name, losses, 0, c.limit)
	}
}

func TestMatchWithManyParameters(t *testing.T) {
	loss := func(v tune.Values) (sum float64) {
		for _, x := range v {
			sum += square(x - 0.3)
		}
		return math.Round(sum*1e6) / 1e6 // the same in any order
	}
	var losses []float64
	for seed := range uint64(5) {
		losses = append(losses, loss(playAll(reals(30, seed), loss, 5000, seed).Best))
	}
	seeds.MeanWithin(t, "the loss, from 1.2", losses, 0, 0.12)
}

func TestMatchOfDraws(t *testing.T) {
	cfg := reals(2, 1)
	cfg.Start = tune.Values{"x0": 0.4}
	match, farthest := must(tune.NewMatch(cfg)), 0.0
	if r := must(match.Result()); r.Withheld != sa.TooEarly || r.Lower != nil {
		t.Errorf("before any game:\n%v", r)
	}
	for range 200 {
		g := must(match.Ask())
		farthest = max(farthest, g.A["x0"])
		must(0, match.Tell(g.ID, tune.Drawn))
	}
	if r := must(match.Result()); r.Withheld != sa.Flat || r.Best["x0"] != 0.4 || farthest < 0.75 {
		t.Errorf("after draws as far out as %v:\n%v", farthest, r)
	}
}

func TestMatchResumesWithGamesOut(t *testing.T) {
	drive := func(restart bool) *tune.Result {
		match, rng := must(tune.NewMatch(config(1))), seeds.Rand(1)
		var out []tune.Game
		for i := range 600 {
			if out = append(out, must(match.Ask())); len(out) < 5 {
				continue
			}
			if restart && i%50 == 0 {
				must(match.Result()) // watching changes nothing
				saved := must(match.MarshalBinary())
				match = must(tune.NewMatch(config(2)))
				must(0, match.UnmarshalBinary(saved))
			}
			g := out[i%5]
			if out = slices.Delete(out, i%5, i%5+1); i%30 == 0 {
				must(0, match.Skip(g.ID))
				continue
			}
			wantErr(t, match.Tell(g.ID, 0), sa.ErrInvalid, "Outcome(0) is not")
			must(0, match.Tell(g.ID, play(excess, g, rng)))
			wantErr(t, match.Skip(g.ID), sa.ErrInvalid, "already told")
			wantErr(t, match.Tell(i+1, tune.Won), sa.ErrInvalid, "unknown")
		}
		return must(match.Result())
	}
	if got, want := drive(true), drive(false); !reflect.DeepEqual(got, want) || got.Runs != 596 || got.Skipped != 19 {
		t.Errorf("got\n%v\nwant\n%v", got, want)
	}
}

func TestMatchRefusesOtherCheckpoints(t *testing.T) {
	match := must(tune.NewMatch(config(1)))
	must(match.Ask())
	own := must(match.MarshalBinary())
	for want, data := range map[string][]byte{
		`Real("x0", 0, 1) where`: must(must(tune.NewMatch(reals(3, 1))).MarshalBinary()),
		`method "tune"`:          must(must(tune.NewTuner(config(1))).MarshalBinary()),
		"truncated":              own[:len(own)-9],
	} {
		if wantErr(t, match.UnmarshalBinary(data), sa.ErrCheckpoint, want); !slices.Equal(must(match.MarshalBinary()), own) {
			t.Errorf("%s: the match has changed", want)
		}
	}
}

// The file is never recorded again: later releases must open it.
func TestMatchOpensAnOldCheckpoint(t *testing.T) {
	match := must(tune.NewMatch(config(2)))
	must(0, match.UnmarshalBinary(must(os.ReadFile("testdata/match.sacp"))))
	must(0, match.Tell(150, tune.Drawn))
	if r := must(match.Result()); r.Runs != 200 || r.Skipped != 4 || excess(r.Best) > 0.2 || must(match.Ask()).ID != 200 {
		t.Errorf("it holds\n%v", r)
	}
}

func TestMatchTakesSwitchesStepsAndFixedValues(t *testing.T) {
	const n = 20
	seeds.AtLeast(t, "all are right", seeds.Count(n, func(seed uint64) bool {
		cfg := tune.Config{
			Params: []tune.Param{tune.Int("held", 3, 3), tune.Switch("on"), tune.Int("unused", 0, 1), tune.Int("size", 64, 512).Step(64)},
			Start:  tune.Values{"on": 1},
			Src:    seeds.Source(seed),
		}
		r := playAll(cfg, func(v tune.Values) float64 {
			if v["held"] != 3 || math.Mod(v["size"], 64) != 0 {
				t.Fatalf("a game has %v", v)
			}
			return 0.3*v["on"] + square(v["size"]/192-1)
		}, 2500, seed)
		return r.Best["on"] == 0 && r.Best["size"] == 192 && r.Best["held"] == 3 && slices.Equal(r.Idle, []string{"unused"})
	}), n, 0.95)
}

func TestMatchCallsNothingIdleEarly(t *testing.T) {
	for seed := range uint64(10) {
		if r := playAll(config(seed), excess, 100, seed); len(r.Idle) > 0 {
			t.Fatalf("seed %d:\n%v", seed, r)
		}
	}
}
