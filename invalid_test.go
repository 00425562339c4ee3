package sa_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

func TestBadInputNamesItsCause(t *testing.T) {
	nan, x := math.NaN(), vec(1, 2)
	config := func(cfg sa.Config) error {
		if cfg.Schedule == nil {
			cfg.Schedule = slow
		}
		return second(sa.NewRobbinsMonro(nil, x, cfg))
	}
	start := func(x0 mat.Vector) error { return second(sa.NewMinimizer(nil, x0, sa.Config{})) }
	probes := func(d sa.Differences, set sa.Projection) error {
		return second(sa.NewKieferWolfowitz(nil, x, d, sa.Config{Schedule: slow, Projection: set}))
	}
	settings := func(s sa.Settings) error { return second(sa.FindRoot(ctx, line(1, 0, 1), x, sa.Config{}, s)) }
	plain := rm(nil, x, sa.Config{Schedule: slow})
	for _, c := range []struct {
		text string
		err  error
	}{
		{"start is empty", start(nil)},
		{"start is empty", start(new(mat.VecDense))},
		{"start is empty", start((*mat.VecDense)(nil))},
		{"element 1 is NaN", start(vec(0, nan))},
		{"Schedule is missing", second(sa.NewRobbinsMonro(nil, x, sa.Config{}))},
		{"Constant", config(sa.Config{Schedule: sa.Constant(0)})},
		{"Power.Gain", config(sa.Config{Schedule: sa.Power{Gain: nan}})},
		{"Power.Decay", config(sa.Config{Schedule: sa.Power{Gain: 1, Decay: -1}})},
		{"Sigma.Beta", config(sa.Config{Schedule: sa.Sigma{Alpha: 1, Beta: -1}})},
		{"Kesten.Base", config(sa.Config{Schedule: sa.Kesten{}})},
		{"starts at -1", config(sa.Config{Schedule: sa.ScheduleFunc(func(int) float64 { return -1 })})},
		{"Target has length 1, want 2", config(sa.Config{Target: vec(1)})},
		{"Gain is 1×1", config(sa.Config{Gain: mat.NewDense(1, 1, []float64{1})})},
		{"singular", config(sa.Config{Gain: mat.NewDense(2, 2, []float64{1, 2, 2, 4})})},
		{"crossed", config(sa.Config{Projection: sa.Box{Lower: vec(0, 1), Upper: vec(1, 0)}})},
		{"crossed", config(sa.Config{Projection: sa.Box{Lower: vec(0, nan)}})},
		{"Box.Upper has length", config(sa.Config{Projection: sa.Box{Upper: vec(1)}})},
		{"Radius", config(sa.Config{Projection: sa.Ball{}})},
		{"Normal is zero", config(sa.Config{Projection: sa.HalfSpace{Normal: vec(0, 0)}})},
		{"nil *sa.Box", config(sa.Config{Projection: (*sa.Box)(nil)})},
		{"Huber", config(sa.Config{Transform: sa.Huber(-1)})},
		{"Batch", config(sa.Config{Batch: -1})},
		{"Workers", config(sa.Config{Workers: -1})},
		{"needs Config.Batch", config(sa.Config{Workers: 2})},
		{"State[0]", config(sa.Config{State: []sa.Stateful{nil}})},
		{"Width is missing", probes(sa.Differences{}, nil)},
		{"Scale", probes(sa.Differences{Width: slow, Scale: vec(1, 0)}, nil)},
		{"Scheme(9)", probes(sa.Differences{Width: slow, Scheme: 9}, nil)},
		{"no room", probes(central, sa.Box{Lower: vec(0, 1), Upper: vec(1, 1)})},
		{"no room", probes(central, sa.ProjectionFunc(sa.Simplex{}.Project))},
		{"cannot move", second(sa.Run(ctx, kw(bowl(0, 0), vec(1e30), central, sa.Config{Schedule: slow}), sa.Settings{MaxSteps: 1}))},
		{"never stop", settings(sa.Settings{})},
		{"negative", settings(sa.Settings{MaxSteps: -1})},
		{"Tolerance", settings(sa.Settings{Tolerance: nan})},
		{"Tolerances", settings(sa.Settings{Tolerances: vec(1, 0)})},
		{"Level", settings(sa.Settings{MaxSteps: 1, Level: 95})},
		{"Observers[0]", settings(sa.Settings{Observers: []sa.Observer{nil}})},
		{"needs a Path", settings(sa.Settings{MaxSteps: 1, Checkpoint: sa.Checkpoint{Every: 1}})},
		{"no function", second(sa.Run(ctx, plain, sa.Settings{MaxSteps: 1}))},
		{"process is nil", second(sa.Run(ctx, nil, sa.Settings{MaxSteps: 1}))},
		{"constructor", second(sa.Run(ctx, new(sa.RobbinsMonro), sa.Settings{MaxSteps: 1}))},
		{"Skip", second(sa.NewPolyakRuppert(plain, sa.Averaging{Skip: -1}))},
		{"Weight", second(sa.NewPolyakRuppert(plain, sa.Averaging{Weight: nan}))},
		{"averages by itself", second(sa.NewPolyakRuppert(must(sa.NewRootFinder(nil, x, sa.Config{})), sa.Averaging{}))},
		{"Rows", second(sa.NewStochasticGradient(nil, x, sa.Data{}, sa.Config{Schedule: slow}))},
		{"semidefinite", second(sa.NewGaussian(mat.NewSymDense(2, []float64{1, 2, 2, 1})))},
		{"rho", second(sa.NewAutocorrelated(sa.Normal(1), 1, 1))},
		{"dimension 3", second(sa.LinearOracle(mat.NewDense(2, 2, nil), nil, must(sa.NewAutocorrelated(sa.Normal(1), 0, 3))))},
		{"level", second(sa.NewQuantile(1))},
		{"no sample", second(sa.NewMean().Report(sa.Settings{}))},
	} {
		wantErr(t, c.err, sa.ErrInvalid, c.text)
	}
}
