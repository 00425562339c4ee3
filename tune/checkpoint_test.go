package tune_test

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/sa/sa"
	"github.com/sa/sa/tune"
)

// The files in testdata are never recorded again: later releases must open them.
func fixture(name string) []byte { return must(os.ReadFile(filepath.Join("testdata", name+".sacp"))) }

func TestRunOpensACheckpointOfMinimize(t *testing.T) {
	file := sa.Checkpoint{Path: filepath.Join(t.TempDir(), "tuning")}
	must(0, os.WriteFile(file.Path, fixture("minimize-run"), 0o600))
	for range 2 { // the second time, the file is in today's form
		r := must(tune.Run(ctx, noisy, config(2), tune.Settings{Runs: 603, Checkpoint: file}))
		got := []float64{r.Best["share"], r.Lower["share"], r.Upper["share"], r.Best["workers"], r.Value.Mean, r.Value.StdErr}
		want := []float64{0.29718, 0.27511, 0.31925, 14, 1.00110, 0.02557}
		if r.Runs != 603 || r.Skipped != 20 || !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-5 }) {
			t.Errorf("it holds\n%v", r)
		}
	}
	for _, runs := range []int{604, 615, 700} {
		r := must(tune.Run(ctx, noisy, config(2), tune.Settings{Runs: runs, Checkpoint: file}))
		if r.Runs != runs || len(r.Samples()) != runs-603 || excess(r.Best) > 0.01 || r.Upper["share"]-r.Lower["share"] > 0.06 {
			t.Errorf("it goes on to\n%v", r)
		}
	}
	_, err := tune.UnmarshalSamples(fixture("minimize-run"))
	wantErr(t, err, sa.ErrCheckpoint, "keeps no list of runs")
}

func TestTunerOpensACheckpointOfMinimize(t *testing.T) {
	cfg := config(2)
	wantErr(t, must(tune.NewTuner(cfg)).UnmarshalBinary(fixture("minimize-tuner")), sa.ErrCheckpoint, "Maximize")
	cfg.Maximize = true
	tuner := must(tune.NewTuner(cfg))
	must(0, tuner.UnmarshalBinary(fixture("minimize-tuner")))
	if r := must(tuner.Result()); r.Runs != 40 || r.Skipped != 1 || math.Abs(r.Best["share"]-0.28475) > 1e-5 || math.Abs(r.Value.Mean-8.931) > 1e-3 {
		t.Errorf("it holds\n%v", r)
	}
	must(0, tuner.Tell(20, 8.2))
	must(0, tuner.Skip(43))
	wantErr(t, tuner.Tell(21, 8), sa.ErrInvalid, "already told")
	r := must(tuner.Result())
	if told := r.Samples()[0]; r.Runs != 42 || told.Cost != 8.2 || math.Abs(told.Values["rate"]-0.040182) > 1e-6 || must(tuner.Ask()).ID != 44 {
		t.Errorf("with %v it goes on to\n%v", told, r)
	}
}

func TestTunerRefusesOtherCheckpoints(t *testing.T) {
	tuner, maximizing := must(tune.NewTuner(config(1))), config(1)
	must(tuner.Ask())
	own := must(tuner.MarshalBinary())
	maximizing.Maximize = true
	for want, data := range map[string][]byte{
		`Real("x0", 0, 1) where`: must(must(tune.NewTuner(reals(3, 1))).MarshalBinary()),
		`method "Match"`:         fixture("match"),
		`Maximize "true"`:        must(must(tune.NewTuner(maximizing)).MarshalBinary()),
		"truncated":              own[:len(own)-9],
	} {
		if wantErr(t, tuner.UnmarshalBinary(data), sa.ErrCheckpoint, want); !slices.Equal(must(tuner.MarshalBinary()), own) {
			t.Errorf("%s: the tuner has changed", want)
		}
	}
}

func TestANewLimitHoldsAfterACheckpoint(t *testing.T) {
	cfg, file := config(1), sa.Checkpoint{Path: filepath.Join(t.TempDir(), "tuning")}
	must(tune.Run(ctx, noisy, cfg, tune.Settings{Runs: 2, Checkpoint: file}))
	cfg.Allowed = func(v tune.Values) bool { return v["workers"] < 5 }
	r := must(tune.Run(ctx, noisy, cfg, tune.Settings{Runs: 30, Checkpoint: file}))
	for _, s := range append(r.Samples()[2:], tune.Sample{Values: r.Best}) {
		if !cfg.Allowed(s.Values) {
			t.Errorf("%v was run or returned", s.Values)
		}
	}
}

// These hold a history of one run, a choice, a step, and the trials 20 and runs+1 still out.
func TestTunerOpensItsCheckpoints(t *testing.T) {
	for name, runs := range map[string]int{"search": 40, "refiner": 400} {
		cfg := config(2)
		cfg.Params = append(cfg.Params, tune.Choice("codec", "lz4", "zstd", "none"), tune.Int("block", 64, 256).Step(64))
		tuner := must(tune.NewTuner(cfg))
		must(0, tuner.UnmarshalBinary(fixture(name)))
		must(0, tuner.Skip(20))
		must(0, tuner.Skip(runs+1))
		r, samples := must(tuner.Result()), must(tune.UnmarshalSamples(fixture(name)))
		if len(samples) != runs+1 || samples[0].Cost != 2.5 || samples[1].Values["share"] != 0.9 || !reflect.DeepEqual(samples, r.Samples()[:runs+1]) {
			t.Errorf("%s has the runs %v", name, samples)
		}
		// The start costs 1.87 more than the optimum, and its option 0.3 more again.
		gain := 1.87 + 0.3 - excess(r.Best)
		if r.Runs != runs+2 || excess(r.Best) > 4/float64(runs) || r.Best["codec"] != 1 || math.Abs(r.Improvement.Mean-gain) > 3*r.Improvement.StdErr || must(tuner.Ask()).ID != runs+2 {
			t.Errorf("%s holds\n%v", name, r)
		}
	}
}
