package tune_test

import (
	"context"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/tune"
)

var ctx = context.Background()

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func config(seed uint64) tune.Config {
	return tune.Config{
		Params: []tune.Param{tune.Real("share", 0, 1), tune.Log("rate", 1e-4, 1), tune.Int("workers", 1, 20)},
		Src:    seeds.Source(seed),
	}
}

// excess is 0 at the best setting of config, and about 0.6 at its start.
func excess(v tune.Values) float64 {
	share, rate, workers := v["share"]-0.3, math.Log10(v["rate"])+3, v["workers"]-14
	return 4*share*share + rate*rate/4 + workers*workers/50
}

func noisy(v tune.Values, rng *rand.Rand) (float64, error) {
	return 1 + excess(v) + 0.1*rng.NormFloat64(), nil
}

func wantErr(t *testing.T, err, kind error, text string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want %q with %q", err, kind, text)
	}
}

func TestBadConfig(t *testing.T) {
	x := []tune.Param{tune.LogInt("x", 1, 9)}
	for want, cfg := range map[string]tune.Config{
		"Params is empty":            {},
		"has no name":                {Params: make([]tune.Param, 1)},
		`are named "x"`:              {Params: append(x[:1:1], tune.Real("x", 0, 1))},
		"needs a positive range":     {Params: []tune.Param{tune.Log("x", 0, 1)}},
		`Int("x", 3, 2) needs`:       {Params: []tune.Param{tune.Int("x", 3, 2)}},
		"at least one option":        {Params: []tune.Param{tune.Choice("x")}},
		"takes no Step":              {Params: []tune.Param{tune.Switch("x").Step(1)}},
		"an option twice":            {Params: []tune.Param{tune.Choice("x", "a", "b", "a")}},
		"needs a positive step":      {Params: []tune.Param{tune.Real("x", 0, 1).Step(0)}},
		"for an integer a whole one": {Params: []tune.Param{tune.Int("x", 0, 1).Step(0.5)}},
		"whole number of steps":      {Params: []tune.Param{tune.Int("x", 1, 1024).Step(64)}},
		"too large to count in":      {Params: []tune.Param{tune.Real("x", 0, 1).Step(1e-20)}},
		"Start has 65":               {Params: []tune.Param{tune.Int("x", 0, 128).Step(64)}, Start: tune.Values{"x": 65}},
		`Real("x", 0, +Inf) needs`:   {Params: []tune.Param{tune.Real("x", 0, math.Inf(1))}},
		`Real("x", NaN, 1) needs`:    {Params: []tune.Param{tune.Real("x", math.NaN(), 1)}},
		"Start has 10, which is not": {Params: x, Start: tune.Values{"x": 10}},
		"Start has 2.5":              {Params: x, Start: tune.Values{"x": 2.5}},
		"Start has NaN":              {Params: x, Start: tune.Values{"x": math.NaN()}},
		`Start names "y"`:            {Params: x, Start: tune.Values{"y": 1}},
		"Src holds a nil":            {Params: x, Src: (*rand.PCG)(nil)},
	} {
		_, err := tune.Run(ctx, noisy, cfg, tune.Settings{Runs: 1})
		wantErr(t, err, sa.ErrInvalid, want)
		_, err = tune.NewTuner(cfg)
		wantErr(t, err, sa.ErrInvalid, want)
		_, err = tune.NewMatch(cfg)
		wantErr(t, err, sa.ErrInvalid, want)
	}
	for want, run := range map[string]tune.Sample{
		`History[0] has no value for "x"`: {},
		`History[0] names "y"`:            {Values: tune.Values{"x": 1, "y": 1}},
		"not on the scale":                {Values: tune.Values{"x": -1}},
		"set Skipped":                     {Values: tune.Values{"x": 1}, Cost: math.NaN()},
	} {
		_, err := tune.NewTuner(tune.Config{Params: x, History: []tune.Sample{run}})
		wantErr(t, err, sa.ErrInvalid, want)
	}
	for want, opt := range map[string]tune.Settings{"Settings.Runs": {}, "Settings.Workers": {Runs: 1, Workers: -1}, "needs a Path": {Runs: 1, Checkpoint: sa.Checkpoint{Every: 1}}} {
		_, err := tune.Run(ctx, noisy, config(1), opt)
		wantErr(t, err, sa.ErrInvalid, want)
	}
	_, err := tune.NewTuner(tune.Config{Params: []tune.Param{tune.Switch("x")}, History: []tune.Sample{{Values: tune.Values{"x": 2}}}})
	wantErr(t, err, sa.ErrInvalid, "not the index of an option")
	for _, start := range []tune.Values{nil, {"x": 3}} {
		_, err = tune.NewTuner(tune.Config{Params: x, Start: start, Allowed: func(tune.Values) bool { return false }})
		wantErr(t, err, sa.ErrInvalid, "Allowed refuses the start")
	}
	_, err = tune.Run(ctx, nil, config(1), tune.Settings{Runs: 1})
	wantErr(t, err, sa.ErrInvalid, "function is nil")
	_, err = tune.NewMatch(tune.Config{Params: x, Maximize: true})
	wantErr(t, err, sa.ErrInvalid, "Maximize")
	for want, cfg := range map[string]tune.Config{
		"options have no order":  {Params: []tune.Param{tune.Choice("x", "a", "b", "c")}},
		"keep to Config.Allowed": {Params: x, Allowed: func(tune.Values) bool { return true }},
		"nothing to compare":     {Params: []tune.Param{tune.Int("x", 1, 1)}},
	} {
		_, err = tune.NewMatch(cfg)
		wantErr(t, err, sa.ErrInvalid, want)
	}
	_, err = new(tune.Tuner).Ask()
	wantErr(t, err, sa.ErrInvalid, "constructor")
	wantErr(t, new(tune.Match).UnmarshalBinary(nil), sa.ErrInvalid, "constructor")
}

func TestRunStartsAtTheStartAndKeepsInRange(t *testing.T) {
	cfg, calls, reports := config(1), 0, 0
	cfg.Start = tune.Values{"rate": 1, "workers": 3}
	res := must(tune.Run(ctx, func(v tune.Values, rng *rand.Rand) (float64, error) {
		if calls++; calls == 1 && !reflect.DeepEqual(v, tune.Values{"share": 0.5, "rate": 1, "workers": 3}) {
			t.Errorf("the first run has %v", v)
		}
		if w := v["workers"]; v["share"] < 0 || v["share"] > 1 || v["rate"] < 1e-4 || v["rate"] > 1 || w < 1 || w > 20 || w != math.Floor(w) {
			t.Errorf("a run has %v", v)
		}
		if calls%20 == 0 {
			return 0, sa.ErrSkip
		}
		return noisy(v, rng)
	}, cfg, tune.Settings{Runs: 60, Progress: func(r *tune.Result) {
		if reports++; r.Runs != calls {
			t.Errorf("progress shows %d runs of %d", r.Runs, calls)
		}
	}}))
	if res.Runs != 60 || calls != 60 || reports != 60 || res.Skipped != 3 {
		t.Errorf("%d calls and %d reports gave\n%v", calls, reports, res)
	}
}

func TestAnErrorComesWithTheResult(t *testing.T) {
	broken, calls := errors.New("no disk"), 0
	res, err := tune.Run(ctx, func(v tune.Values, rng *rand.Rand) (float64, error) {
		if calls++; calls > 30 {
			return 0, broken
		}
		return noisy(v, rng)
	}, config(1), tune.Settings{Runs: 100})
	if wantErr(t, err, broken, "no disk"); res.Runs != 30 {
		t.Errorf("the result is\n%v", res)
	}
	_, err = tune.Run(ctx, func(tune.Values, *rand.Rand) (float64, error) { return 0, sa.ErrSkip }, config(1), tune.Settings{Runs: 1e6})
	wantErr(t, err, sa.ErrSkip, "keeps failing")
	_, err = tune.Run(ctx, func(tune.Values, *rand.Rand) (float64, error) { return math.Inf(1), nil }, config(1), tune.Settings{Runs: 1})
	wantErr(t, err, sa.ErrSkip, "share:0.5 workers:11] is +Inf")
}

func TestADeadlineCanBeTheOnlyLimit(t *testing.T) {
	limited, cancel := context.WithTimeout(ctx, time.Hour)
	defer cancel()
	res, err := tune.Run(limited, noisy, config(1), tune.Settings{Progress: func(r *tune.Result) {
		if r.Runs == 50 {
			cancel()
		}
	}})
	if wantErr(t, err, context.Canceled, ""); res.Runs != 50 {
		t.Errorf("the result is\n%v", res)
	}
	for runs, want := range map[int]error{0: nil, 1000: context.DeadlineExceeded} {
		limited, cancel := context.WithTimeout(ctx, 300*time.Millisecond)
		_, err := tune.Run(limited, noisy, config(1), tune.Settings{Runs: runs, Progress: func(*tune.Result) { <-limited.Done() }})
		if cancel(); !errors.Is(err, want) {
			t.Errorf("with Runs %d the deadline gives %v, want %v", runs, err, want)
		}
	}
}

func TestWorkersWatchingAndCheckpointsChangeNothing(t *testing.T) {
	want := must(tune.Run(ctx, noisy, config(1), tune.Settings{Runs: 300}))
	file := sa.Checkpoint{Path: filepath.Join(t.TempDir(), "tuning")}
	must(tune.Run(ctx, noisy, config(1), tune.Settings{Runs: 3, Checkpoint: file}))
	must(tune.Run(ctx, noisy, config(2), tune.Settings{Runs: 101, Workers: 3, Checkpoint: file, Progress: func(*tune.Result) {}}))
	must(tune.Run(ctx, noisy, config(2), tune.Settings{Runs: 251, Checkpoint: file}))
	if got := must(tune.Run(ctx, noisy, config(2), tune.Settings{Runs: 300, Workers: 4, Checkpoint: file})); !reflect.DeepEqual(got, want) {
		t.Errorf("got\n%v\nwant\n%v", got, want)
	}
	tuner := must(tune.NewTuner(config(3)))
	must(0, tuner.UnmarshalBinary(must(os.ReadFile(file.Path))))
	must(0, tuner.Skip(must(tuner.Ask()).ID))
	if r := must(tuner.Result()); r.Runs != 301 || len(r.Samples()) != 301 {
		t.Errorf("a Tuner goes on from the file with\n%v", r)
	}
	other := config(1)
	other.Params[1] = tune.Log("rate", 1e-5, 1)
	_, err := tune.Run(ctx, noisy, other, tune.Settings{Runs: 400, Checkpoint: file})
	wantErr(t, err, sa.ErrCheckpoint, `Log("rate", 0.0001, 1) where there is now Log("rate", 1e-05, 1)`)
}

func TestAFailureOrAPanicLosesNoRun(t *testing.T) {
	want := must(tune.Run(ctx, noisy, config(1), tune.Settings{Runs: 70}))
	for _, workers := range []int{1, 4} {
		var calls atomic.Int32
		f := func(v tune.Values, rng *rand.Rand) (float64, error) {
			switch calls.Add(1) {
			case 3:
				return 0, io.EOF
			case 50:
				panic("the user's")
			}
			return noisy(v, rng)
		}
		how := tune.Settings{Runs: 70, Workers: workers, Checkpoint: sa.Checkpoint{Path: filepath.Join(t.TempDir(), "tuning")}}
		res, err := tune.Run(ctx, f, config(1), how)
		if wantErr(t, err, io.EOF, "function failed"); len(res.Samples()) != int(calls.Load())-1 {
			t.Errorf("%d calls left %d runs", calls.Load(), len(res.Samples()))
		}
		func() {
			defer func() {
				if r := recover(); r != "the user's" {
					t.Errorf("the panic is %v", r)
				}
			}()
			must(tune.Run(ctx, f, config(1), how))
		}()
		if got := must(tune.Run(ctx, f, config(1), how)); !reflect.DeepEqual(got, want) || calls.Load() != 72 {
			t.Errorf("%d workers made %d calls, and got\n%v\nwant\n%v", workers, calls.Load(), got, want)
		}
	}
}

func TestAsyncWorkersWaitNeitherForASlowRunNorForASave(t *testing.T) {
	var calls atomic.Int32
	overtaken := make(chan struct{})
	file := sa.Checkpoint{Path: filepath.Join(t.TempDir(), "tuning"), Every: time.Nanosecond}
	must(tune.Run(ctx, func(v tune.Values, rng *rand.Rand) (float64, error) {
		switch calls.Add(1) {
		case 1:
			select {
			case <-overtaken:
			case <-time.After(time.Minute):
				return 0, errors.New("the others waited")
			}
		case 20:
			close(overtaken)
		}
		return noisy(v, rng)
	}, config(1), tune.Settings{Runs: 20, Workers: 2, Async: true, Checkpoint: file}))
}

func TestTunerResumesWithTrialsOut(t *testing.T) {
	drive := func(restart bool) *tune.Result {
		tuner := must(tune.NewTuner(config(1)))
		var out []tune.Trial
		for i := range 250 {
			if out = append(out, must(tuner.Ask())); len(out) < 5 {
				continue
			}
			if restart && i%35 == 0 {
				saved := must(tuner.MarshalBinary())
				tuner = must(tune.NewTuner(config(2)))
				must(0, tuner.UnmarshalBinary(saved))
			}
			trial := out[i%5]
			if out = append(out[:i%5], out[i%5+1:]...); i%30 == 0 {
				must(0, tuner.Skip(trial.ID))
				continue
			}
			wantErr(t, tuner.Tell(trial.ID, math.NaN()), sa.ErrNonFinite, "Skip")
			must(0, tuner.Tell(trial.ID, must(noisy(trial.Values, trial.Rand))))
			wantErr(t, tuner.Tell(trial.ID, 1), sa.ErrInvalid, "already told")
		}
		return must(tuner.Result())
	}
	if got, want := drive(true), drive(false); !reflect.DeepEqual(got, want) || got.Runs != 246 || got.Skipped != 8 {
		t.Errorf("got\n%v\nwant\n%v", got, want)
	}
}

func TestConcurrentWorkersShareATunerAndAMatch(t *testing.T) {
	tuner, match := must(tune.NewTuner(config(1))), must(tune.NewMatch(config(1)))
	var wg sync.WaitGroup
	for range 8 {
		wg.Add(1)
		go func() {
			defer wg.Done()
			for range 20 {
				trial, game := must(tuner.Ask()), must(match.Ask())
				must(0, tuner.Tell(trial.ID, must(noisy(trial.Values, trial.Rand))))
				must(0, match.Tell(game.ID, play(excess, game, trial.Rand)))
			}
		}()
	}
	if wg.Wait(); must(tuner.Result()).Runs != 160 || must(match.Result()).Runs != 160 {
		t.Error("runs were lost")
	}
}
