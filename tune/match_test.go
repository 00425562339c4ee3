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
	match, rng := must(tune.NewMatch(cfg)), rand.New(rand.NewPCG(seed, 2))
	for range games {
		g := must(match.Ask())
		must(0, match.Tell(g.ID, play(loss, g, rng)))
	}
	return must(match.Result())
}

func reals(dim int, seed uint64) tune.Config {
	cfg := tune.Config{Src: rand.NewPCG(seed, 1)}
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
		const seeds = 60
		var covered, idle, width float64
		for seed := range uint64(seeds) {
			r := playAll(reals(3, seed), func(v tune.Values) float64 { return c.loss(v["x0"]-0.4, v["x1"]-0.6) }, 2000, seed)
			for name, best := range map[string]float64{"x0": 0.4, "x1": 0.6} {
				if r.Lower[name] <= best && best <= r.Upper[name] {
					covered += 0.5 / seeds
				}
				width += (r.Upper[name] - r.Lower[name]) * 0.5 / seeds
			}
			if slices.Equal(r.Idle, []string{"x2"}) {
				idle += 1.0 / seeds
			}
		}
		if se := math.Sqrt(0.95 * 0.05 / seeds); covered < c.cover-2*se || idle < 0.95-2*se || width > 0.25 {
			t.Errorf("%s: intervals of width %.3f cover in %.2f of the runs, and the idle one is named in %.2f", name, width, covered, idle)
		}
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
		const seeds = 8
		var mean float64
		for seed := range uint64(seeds) {
			cfg := tune.Config{Params: c.params, Start: c.start, Src: rand.NewPCG(seed, 1)}
			if c.params == nil {
				cfg.Params = []tune.Param{tune.Real("x", 0, 1), tune.Real("y", 0, 1)}
			}
			loss := func(v tune.Values) float64 { return c.loss(v["x"], v["y"]) }
			mean += loss(playAll(cfg, loss, 5000, seed).Best) / seeds
		}
		if mean > c.limit {
			t.Errorf("%s: the mean loss is %.2g, want at most %v", name, mean, c.limit)
		}
	}
}

func TestMatchWithManyParameters(t *testing.T) {
	loss := func(v tune.Values) (sum float64) {
		for _, x := range v {
			sum += square(x - 0.3)
		}
		return math.Round(sum*1e6) / 1e6 // the same in any order
	}
	if got := loss(playAll(reals(30, 1), loss, 5000, 1).Best); got > 0.12 {
		t.Errorf("the loss fell from 1.2 only to %.2f", got)
	}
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
		match, rng := must(tune.NewMatch(config(1))), rand.New(rand.NewPCG(1, 2))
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

func TestMatchSeesThatASwitchMatters(t *testing.T) {
	cfg := tune.Config{Params: []tune.Param{tune.Int("on", 0, 1), tune.Int("unused", 0, 1)}, Src: rand.NewPCG(1, 1)}
	r := playAll(cfg, func(v tune.Values) float64 { return 0.3 * v["on"] }, 2000, 1)
	if r.Best["on"] != 0 || !slices.Equal(r.Idle, []string{"unused"}) {
		t.Errorf("it is best off, but\n%v", r)
	}
}
