package tune_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/tune"
)

func TestSamplesSurviveJSONAndACheckpoint(t *testing.T) {
	cfg, file := config(1), sa.Checkpoint{Path: filepath.Join(t.TempDir(), "tuning")}
	cfg.Maximize = true
	cfg.History = []tune.Sample{
		{Values: tune.Values{"share": 1.5, "rate": 0.1, "workers": 2.5}, Cost: 1e9},
		{Values: tune.Values{"share": 0.1, "rate": 0.1, "workers": 2}, Skipped: true},
	}
	r := must(tune.Run(ctx, noisy, cfg, tune.Settings{Runs: 20, Checkpoint: file}))
	want := r.Samples()
	if len(want) != 22 || r.Runs != 20 || !reflect.DeepEqual(want[:2], cfg.History) || want[2].Cost < 1 || r.Best["share"] > 1 {
		t.Fatalf("%v\nhas the runs %v", r, want)
	}
	var decoded []tune.Sample
	must(0, json.Unmarshal(must(json.Marshal(want)), &decoded))
	if saved := must(tune.UnmarshalSamples(must(os.ReadFile(file.Path)))); !reflect.DeepEqual(saved, want) || !reflect.DeepEqual(decoded, want) {
		t.Errorf("the checkpoint has %v\nJSON has %v\nwant %v", saved, decoded, want)
	}
}

func TestHistoryIsAWarmStart(t *testing.T) {
	for _, earlier := range []int{100, 3000} {
		var means []float64
		for seed := range uint64(6) {
			p, rng := problem{tune.Config{Params: unit("a", "b", "c")}, 8, bowl, additive(2)}, seeds.Rand(100+seed)
			for range earlier { // some are out of range
				v := tune.Values{"a": 1.1 * rng.Float64(), "b": rng.Float64(), "c": rng.Float64()}
				p.History = append(p.History, tune.Sample{Values: v, Cost: p.noise(bowl(v), 0, rng)})
			}
			means = append(means, bowl(p.tune(seed).Best))
		}
		seeds.MeanWithin(t, "8 runs, from 109 to 100", means, 100, 101)
	}
}

func TestHistoryOutlivesAWiderRangeAndANewParameter(t *testing.T) {
	var means []float64
	for seed := range uint64(10) {
		before := problem{tune.Config{Params: []tune.Param{tune.Real("a", 0, 0.3), tune.Real("b", 0, 1), tune.Real("c", 0.2, 0.2)}}, 60, bowl, additive(2)}
		first := before.tune(seed)
		history := first.Samples()
		for _, s := range history {
			delete(s.Values, "c")
		}
		after := problem{tune.Config{Params: unit("a", "b", "c"), Start: first.Best, History: history}, 30, bowl, additive(2)}
		means = append(means, bowl(after.tune(100+seed).Best))
	}
	seeds.MeanWithin(t, "30 runs, from 132 to 100", means, 100, 101)
}

func TestHistoryOutlivesANarrowerRangeAndADroppedParameter(t *testing.T) {
	var means []float64
	for seed := range uint64(8) {
		p := problem{tune.Config{Params: []tune.Param{tune.Real("a", -9, 9), tune.Real("b", 0, 1), tune.Real("c", 0, 1)}}, 40, bowl, relative(0.01)}
		p.History, p.Params, p.runs = p.tune(seed).Samples(), append(unit("a", "b"), tune.Real("c", 0.5, 0.5)), 25
		means = append(means, bowl(p.tune(100+seed).Best))
	}
	seeds.MeanWithin(t, "25 runs, from 109 to 101", means, 101, 102)
}
