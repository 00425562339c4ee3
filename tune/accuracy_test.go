package tune_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sa/sa"
	"github.com/sa/sa/tune"
)

// live is noisy with randomness of its own. It crashes by chance, and always
// with a large share and few workers.
func live(seed uint64) tune.Func {
	own := rand.New(rand.NewPCG(seed, 2))
	return func(v tune.Values, _ *rand.Rand) (float64, error) {
		if own.Float64() < 0.05 || v["share"] > 0.7 && v["workers"] < 8 {
			return 0, sa.ErrSkip
		}
		return noisy(v, own)
	}
}

// meanExcess returns that of the best setting over some seeds.
func meanExcess(run func(seed uint64) *tune.Result) (mean float64) {
	const seeds = 10
	for seed := range uint64(seeds) {
		mean += excess(run(seed).Best) / seeds
	}
	return mean
}

func TestRunGetsWellWithinTheNoise(t *testing.T) {
	for name, start := range map[string]tune.Values{"no start": nil, "a start that crashes": {"share": 0.9, "workers": 3}} {
		got := meanExcess(func(seed uint64) *tune.Result {
			cfg := config(seed)
			cfg.Start = start
			return must(tune.Run(ctx, live(seed), cfg, tune.Settings{Runs: 300}))
		})
		if got > 0.02 {
			t.Errorf("%s: the mean excess is %.3f, against noise of 0.1", name, got)
		}
	}
}

func TestMaximize(t *testing.T) {
	cfg, f := config(1), live(1)
	cfg.Maximize = true
	r := must(tune.Run(ctx, func(v tune.Values, rng *rand.Rand) (float64, error) {
		cost, err := f(v, rng)
		return 10 - cost, err
	}, cfg, tune.Settings{Runs: 500}))
	if excess(r.Best) > 0.03 || math.Abs(r.Value.Mean-9) > 0.03+4*r.Value.StdErr {
		t.Errorf("the highest value is 9, but\n%v", r)
	}
}

func TestHistoryIsAWarmStart(t *testing.T) {
	after := func(earlier int) float64 {
		return meanExcess(func(seed uint64) *tune.Result {
			cfg, f, rng := config(seed), live(seed), rand.New(rand.NewPCG(seed, 3))
			cfg.Start = tune.Values{"share": 0.6, "rate": 1, "workers": 1}
			for range earlier { // some are out of range
				v := tune.Values{"share": 1.1 * rng.Float64(), "rate": math.Pow(1e-4, rng.Float64()), "workers": float64(1 + rng.IntN(20))}
				cost, err := f(v, nil)
				cfg.History = append(cfg.History, tune.Sample{Values: v, Cost: cost, Skipped: err != nil})
			}
			r := must(tune.Run(ctx, f, cfg, tune.Settings{Runs: 30}))
			if r.Runs != 30 {
				t.Errorf("the history counted as runs:\n%v", r)
			}
			return r
		})
	}
	if warm, cold := after(200), after(0); warm > cold/4 {
		t.Errorf("the mean excess is %.3f with a history, and %.3f without", warm, cold)
	}
}

func TestIdleParametersAreNamedWithoutIntervals(t *testing.T) {
	const seeds = 20
	var found, mistaken int
	for seed := range uint64(seeds) {
		cfg := config(seed)
		cfg.Params = append(cfg.Params, tune.Real("unused", 0, 1))
		for _, name := range must(tune.Run(ctx, live(seed), cfg, tune.Settings{Runs: 400})).Idle {
			if name == "unused" {
				found++
			} else {
				mistaken++
			}
		}
	}
	if found < seeds/2 || mistaken > seeds/10 {
		t.Errorf("in %d tunings the unused parameter was named %d times, and others %d times", seeds, found, mistaken)
	}
}

func TestWhatMattersIsNeverCalledIdleEarly(t *testing.T) {
	for seed := range uint64(10) {
		must(tune.Run(ctx, live(seed), config(seed), tune.Settings{Runs: 100, Progress: func(r *tune.Result) {
			if len(r.Idle) > 0 {
				t.Fatalf("seed %d:\n%v", seed, r)
			}
		}}))
		if r := playAll(config(seed), excess, 100, seed); len(r.Idle) > 0 {
			t.Fatalf("seed %d:\n%v", seed, r)
		}
	}
}
