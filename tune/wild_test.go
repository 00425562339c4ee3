package tune_test

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/tune"
)

func TestAnyCostsGiveAFiniteResult(t *testing.T) {
	params := []tune.Param{tune.Real("a", -1e300, 1e300), tune.Log("b", 1e-9, 1), tune.Switch("c"), tune.Int("d", 5, 5), tune.Choice("e", "only"), tune.Real("f", 0, 1).Step(0.25)}
	costs := []float64{0, 1, 1 + 1e-15, 2, -1, 5e-324, 1e-300, 1e30, math.MaxFloat64, -math.MaxFloat64, math.NaN()}
	for seed := range uint64(80) {
		rng := seeds.Rand(seed)
		from := rng.IntN(len(params))
		tuner := must(tune.NewTuner(tune.Config{Params: params[from:], Maximize: seed%2 == 0, Src: seeds.Source(seed)}))
		some, runs := rng.Perm(len(costs))[:1+rng.IntN(4)], 25
		if seed < 4 {
			runs = 240
		}
		for run := range runs {
			trial := must(tuner.Ask())
			if cost := costs[some[rng.IntN(len(some))]]; math.IsNaN(cost) {
				must(0, tuner.Skip(trial.ID))
			} else {
				must(0, tuner.Tell(trial.ID, cost))
			}
			if run >= 12 && run < runs-1 {
				continue
			}
			r := must(tuner.Result())
			if _, err := json.Marshal(r); err != nil || r.String() == "" { // JSON refuses what is not finite
				t.Fatalf("seed %d: the costs %v give %v in\n%v", seed, some, err, r)
			}
		}
	}
}

// A checkpoint whose checksum is right may still hold anything.
func TestAnAlteredCheckpointIsRefusedOrWorks(t *testing.T) {
	tuner, rng := must(tune.NewTuner(config(1))), seeds.Rand(1)
	for i := range 12 {
		if trial := must(tuner.Ask()); i < 10 {
			must(0, tuner.Tell(trial.ID, must(noisy(trial.Values, trial.Rand))))
		}
	}
	saved, refused := must(tuner.MarshalBinary()), 0
	words := []uint64{0, 1, 2, 1 << 40, math.MaxUint64, math.Float64bits(-1), math.Float64bits(1e308)}
	for at := 16; at < len(saved)-12; at++ {
		data := slices.Clone(saved[:len(saved)-4])
		binary.LittleEndian.PutUint64(data[at:], words[rng.IntN(len(words))])
		data = codec.Seal(data)
		_, unread := tune.UnmarshalSamples(data)
		err := tuner.UnmarshalBinary(data)
		if err != nil && !errors.Is(err, sa.ErrCheckpoint) || err == nil && unread != nil {
			t.Fatalf("at byte %d: %v, and %v for the samples", at, err, unread)
		}
		if refused += count(err != nil); err != nil {
			continue
		}
		if v := must(tuner.Ask()).Values; !(v["share"] >= 0 && v["share"] <= 1 && v["rate"] >= 1e-4) || must(tuner.Result()).Best["workers"] > 20 {
			t.Fatalf("at byte %d: a trial has %v", at, v)
		}
	}
	if refused == 0 {
		t.Error("none was refused")
	}
}
