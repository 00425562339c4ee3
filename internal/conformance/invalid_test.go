package conformance

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
)

func TestBadInputNamesItsCause(t *testing.T) {
	nan, x := math.NaN(), Vec(1, 2)
	config := func(cfg sa.Config) error {
		if cfg.Schedule == nil {
			cfg.Schedule = slow
		}
		return Second(sa.NewRobbinsMonro(nil, x, cfg))
	}
	start := func(x0 mat.Vector) error { return Second(sa.NewMinimizer(nil, x0, sa.Config{})) }
	probes := func(d sa.Differences, set sa.Projection) error {
		return Second(sa.NewKieferWolfowitz(nil, x, d, sa.Config{Schedule: slow, Projection: set}))
	}
	settings := func(s sa.Settings) error { return Second(sa.FindRoot(ctx, Line(1, 0, 1), x, sa.Config{}, s)) }
	plain := RM(nil, x, sa.Config{Schedule: slow})
	for _, c := range []struct {
		text string
		err  error
	}{
		{"start is empty", start(nil)},
		{"start is empty", start(new(mat.VecDense))},
		{"start is empty", start((*mat.VecDense)(nil))},
		{"element 1 is NaN", start(Vec(0, nan))},
		{"Schedule is missing", Second(sa.NewRobbinsMonro(nil, x, sa.Config{}))},
		{"Constant", config(sa.Config{Schedule: sa.Constant(0)})},
		{"Power.Gain", config(sa.Config{Schedule: sa.Power{Gain: nan}})},
		{"Power.Decay", config(sa.Config{Schedule: sa.Power{Gain: 1, Decay: -1}})},
		{"Sigma.Beta", config(sa.Config{Schedule: sa.Sigma{Alpha: 1, Beta: -1}})},
		{"Kesten.Base", config(sa.Config{Schedule: sa.Kesten{}})},
		{"starts at -1", config(sa.Config{Schedule: sa.ScheduleFunc(func(int) float64 { return -1 })})},
		{"Target has length 1, want 2", config(sa.Config{Target: Vec(1)})},
		{"Gain is 1×1", config(sa.Config{Gain: mat.NewDense(1, 1, []float64{1})})},
		{"singular", config(sa.Config{Gain: mat.NewDense(2, 2, []float64{1, 2, 2, 4})})},
		{"crossed", config(sa.Config{Projection: sa.Box{Lower: Vec(0, 1), Upper: Vec(1, 0)}})},
		{"crossed", config(sa.Config{Projection: sa.Box{Lower: Vec(0, nan)}})},
		{"Box.Upper has length", config(sa.Config{Projection: sa.Box{Upper: Vec(1)}})},
		{"Radius", config(sa.Config{Projection: sa.Ball{}})},
		{"Normal is zero", config(sa.Config{Projection: sa.HalfSpace{Normal: Vec(0, 0)}})},
		{"nil *sa.Box", config(sa.Config{Projection: (*sa.Box)(nil)})},
		{"Huber", config(sa.Config{Transform: sa.Huber(-1)})},
		{"Batch", config(sa.Config{Batch: -1})},
		{"Workers", config(sa.Config{Workers: -1})},
		{"needs Config.Batch", config(sa.Config{Workers: 2})},
		{"State[0]", config(sa.Config{State: []sa.Stateful{nil}})},
		{"Width is missing", probes(sa.Differences{}, nil)},
		{"Scale", probes(sa.Differences{Width: slow, Scale: Vec(1, 0)}, nil)},
		{"Scheme(9)", probes(sa.Differences{Width: slow, Scheme: 9}, nil)},
		{"no room", probes(central, sa.Box{Lower: Vec(0, 1), Upper: Vec(1, 1)})},
		{"no room", probes(central, sa.ProjectionFunc(sa.Simplex{}.Project))},
		{"cannot move", Second(sa.Run(ctx, KW(Bowl(0, 0), Vec(1e30), central, sa.Config{Schedule: slow}), sa.Settings{MaxSteps: 1}))},
		{"never stop", settings(sa.Settings{})},
		{"negative", settings(sa.Settings{MaxSteps: -1})},
		{"Tolerance", settings(sa.Settings{Tolerance: nan})},
		{"Tolerances", settings(sa.Settings{Tolerances: Vec(1, 0)})},
		{"Level", settings(sa.Settings{MaxSteps: 1, Level: 95})},
		{"Observers[0]", settings(sa.Settings{Observers: []sa.Observer{nil}})},
		{"needs a Path", settings(sa.Settings{MaxSteps: 1, Checkpoint: sa.Checkpoint{Every: 1}})},
		{"no function", Second(sa.Run(ctx, plain, sa.Settings{MaxSteps: 1}))},
		{"process is nil", Second(sa.Run(ctx, nil, sa.Settings{MaxSteps: 1}))},
		{"constructor", Second(sa.Run(ctx, new(sa.RobbinsMonro), sa.Settings{MaxSteps: 1}))},
		{"Skip", Second(sa.NewPolyakRuppert(plain, sa.Averaging{Skip: -1}))},
		{"Weight", Second(sa.NewPolyakRuppert(plain, sa.Averaging{Weight: nan}))},
		{"averages by itself", Second(sa.NewPolyakRuppert(Must(sa.NewRootFinder(nil, x, sa.Config{})), sa.Averaging{}))},
		{"Rows", Second(sa.NewStochasticGradient(nil, x, sa.Data{}, sa.Config{Schedule: slow}))},
		{"semidefinite", Second(sa.NewGaussian(mat.NewSymDense(2, []float64{1, 2, 2, 1})))},
		{"rho", Second(sa.NewAutocorrelated(sa.Normal(1), 1, 1))},
		{"dimension 3", Second(sa.LinearOracle(mat.NewDense(2, 2, nil), nil, Must(sa.NewAutocorrelated(sa.Normal(1), 0, 3))))},
		{"level", Second(sa.NewQuantile(1))},
		{"no sample", Second(sa.NewMean().Report(sa.Settings{}))},
	} {
		WantErr(t, c.err, sa.ErrInvalid, c.text)
	}
}

func TestCalibratedRefuses(t *testing.T) {
	good := sa.Calibrated{Base: slow, FirstStep: 1}
	for text, cfg := range map[string]sa.Config{
		"FirstStep":       {Schedule: sa.Calibrated{Base: slow}},
		"Observations":    {Schedule: sa.Calibrated{Base: slow, FirstStep: 1, Observations: -1}},
		"Base is missing": {Schedule: sa.Calibrated{FirstStep: 1}},
		"outermost":       {Schedule: sa.Kesten{Base: good}},
		"AdaGrad":         {Schedule: good, AdaGrad: true},
		"LocalClocks":     {Schedule: good, LocalClocks: true},
	} {
		WantErr(t, Second(sa.NewRobbinsMonro(nil, Vec(0), cfg)), sa.ErrInvalid, text)
	}
	WantErr(t, Second(sa.NewKieferWolfowitz(nil, Vec(0), sa.Differences{Width: good}, sa.Config{Schedule: slow})), sa.ErrInvalid, "Width cannot be Calibrated")
}
