package conformance

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
)

// Every other run loses a tenth of its values.
func TestConverges(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		nearlyAlways(t, "within 0.15", func(s uint64) bool {
			r := new(rig)
			if s%2 == 1 {
				r = crashing(new(int), s)
			}
			return miss(Steps(k.new(r, sa.Config{Src: Seed(s)}), 5000).X, 1) < 0.15
		})
	})
}

func TestRunsRepeatAndContinue(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		want, p := Steps(k.new(new(rig), sa.Config{}), long), k.new(new(rig), sa.Config{})
		for n := 1; p.Steps()+n < long; n += 7 {
			Steps(p, n)
		}
		Same(t, Steps(p, long-p.Steps()), want)
		if other := Steps(k.new(new(rig), sa.Config{Src: Seed(2)}), long); mat.Equal(other.X, want.X) {
			t.Error("another seed gives the same estimate")
		}
	})
}

func TestOneConfigStartsManyRuns(t *testing.T) {
	cfg := sa.Config{Schedule: sa.Kesten{Base: slow}, Projection: sa.Ball{Radius: 9}}
	run := func(root float64) *sa.Result { cfg.Src = Seed(1); return Steps(RM(Line(1, root, 1), Vec(0), cfg), 50) }
	want := run(1)
	run(5)
	Same(t, run(1), want)
}

func TestObserveAndUpdateMatchRun(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		p, y, x := k.new(new(rig), sa.Config{}), new(mat.VecDense), new(mat.VecDense)
		for p.Steps() < long {
			before := p.Steps()
			Check(p.Observe(y))
			WantErr(t, p.Update(Fill(y.Len(), math.NaN())), sa.ErrNonFinite, "step")
			WantErr(t, p.Update(Fill(y.Len()+1, 0)), sa.ErrInvalid, "length")
			Check(p.XTo(x))
			if p.Steps() != before || !mat.Equal(x, p.X()) {
				t.Fatal("the process moved")
			}
			Check(p.Update(y))
		}
		Same(t, Must(sa.Report(p, sa.Settings{})), Steps(k.new(new(rig), sa.Config{}), long))
	})
}

func TestUsersProcess(t *testing.T) {
	build := func() sa.Process { return RM(Line(1, 1, 1), Vec(0), sa.Config{Schedule: slow, Src: Seed(1)}) }
	Same(t, Steps(own{build()}, 500), Steps(build(), 500))
	// The interval may differ, since Run cannot see the step sizes of a user's process.
	Near(t, Steps(Averaged(own{build()}), 500).X, 0, Data(Steps(Averaged(build()), 500).X)...)
}

func TestAskTellMatchesRun(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		p, rng := k.new(new(rig), sa.Config{}), rand.New(Seed(3))
		for p.Steps() < long {
			first, _, queries := Must(p.Ask()), Must(p.Ask()), Must(p.Ask())
			if !mat.Equal(first[0].X, queries[0].X) || first[0].ID != queries[0].ID {
				t.Fatal("asking moved the process")
			}
			for _, i := range rng.Perm(len(queries)) {
				id, value := queries[i].ID, k.answer(queries[i])
				WantErr(t, p.Tell(id, Data(Fill(len(value), math.Inf(1)))...), sa.ErrNonFinite, "Inf")
				WantErr(t, p.Tell(id+1<<20, value...), sa.ErrInvalid, "unknown")
				WantErr(t, p.Tell(id), sa.ErrInvalid, "values")
				Check(p.Tell(id, value...))
				WantErr(t, p.Tell(id, value...), sa.ErrInvalid, "already")
			}
		}
		Same(t, Must(sa.Report(p, sa.Settings{})), Steps(k.new(new(rig), sa.Config{}), p.Steps()))
	})
}

func TestNeverOverspends(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		for _, budget := range []int{1, 2, 7, 100, 333} {
			r := new(rig)
			p := k.new(r, sa.Config{})
			res := Must(sa.Run(ctx, p, sa.Settings{MaxEvaluations: budget}))
			if n := res.Evaluations; n != int(r.calls.Load()) || n > budget || n+p.StepCost() <= budget || res.Status != sa.EvaluationLimit {
				t.Errorf("budget %d: %d calls, %d counted, %v", budget, r.calls.Load(), n, res.Status)
			}
		}
	})
}

func TestFailedEvaluationCanBeRetried(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		want := Steps(k.new(new(rig), sa.Config{}), 300)
		for cause, fail := range map[error]func(*float64) error{
			ErrBoom: func(*float64) error { return ErrBoom }, sa.ErrNonFinite: func(v *float64) error { *v = math.NaN(); return nil },
		} {
			const at = 7
			if cause != ErrBoom && k.selfTuning() { // which takes NaN for a lost evaluation
				continue
			}
			p := k.new(&rig{hook: func(call int64, v *float64) error {
				if call == at {
					return fail(v)
				}
				return nil
			}}, sa.Config{})
			res, err := sa.Run(ctx, p, sa.Settings{MaxSteps: 300})
			WantErr(t, err, cause, "at step")
			if res.Status != sa.Failed || res.Evaluations != at-1 || !mat.Equal(res.X, p.Estimate()) {
				t.Errorf("%v after %d evaluations", res.Status, res.Evaluations)
			}
			Same(t, Steps(p, 300-p.Steps()), want)
		}
	})
}

func TestWatchingChangesNothing(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		plain, watched := new(rig), new(rig)
		var kept []mat.Vector
		var copies [][]float64
		res := Must(sa.Run(ctx, k.new(watched, sa.Config{}), sa.Settings{MaxSteps: long, Observers: []sa.Observer{func(p *sa.Progress) error {
			for _, v := range []mat.Vector{p.X(), p.Estimate(), p.Result().X} {
				kept, copies = append(kept, v), append(copies, Data(v))
			}
			return nil
		}}}))
		Same(t, res, Steps(k.new(plain, sa.Config{}), long))
		if len(kept) != 3*long || plain.calls.Load() != watched.calls.Load() {
			t.Errorf("%d views of %d steps; %d calls, want %d", len(kept)/3, long, watched.calls.Load(), plain.calls.Load())
		}
		for i, v := range kept {
			Near(t, v, 0, copies[i]...)
		}
	})
}

func TestCancel(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		p := k.new(&rig{hook: func(call int64, _ *float64) error {
			if call == 50 {
				cancel()
			}
			return nil
		}}, sa.Config{})
		res, err := sa.Run(ctx, p, sa.Settings{MaxSteps: 300})
		if !errors.Is(err, context.Canceled) || res.Status != sa.Canceled || res.Evaluations != 50 {
			t.Errorf("%v after %d evaluations: %v", res.Status, res.Evaluations, err)
		}
		Same(t, Steps(p, 300-p.Steps()), Steps(k.new(new(rig), sa.Config{}), 300))
	})
}

func TestStepsDoNotAllocate(t *testing.T) {
	oracle, objective := Line(1, 1, 1), Bowl(1, 1)
	noisy := Must(sa.LinearOracle(mat.NewDiagDense(5, Data(Fill(5, 1))), nil, Must(sa.NewGaussian(mat.NewDiagDense(5, Data(Fill(5, 1)))))))
	gradient := func(y, x *mat.VecDense, _ int) error { y.CopyVec(x); return nil }
	gain := mat.NewDense(5, 5, nil)
	gain.Apply(func(i, j int, _ float64) float64 { return 1 / float64(1+i+j) }, gain)
	for name, cfg := range map[string]sa.Config{
		"plain": {}, "calibrated": {Schedule: sa.Calibrated{Base: slow, FirstStep: 0.01}},
		"momentum": {Momentum: 0.9}, "adam": {AdaGrad: true, Momentum: 0.9, Forgetting: 0.999},
		"kesten": {Schedule: sa.Kesten{Base: slow}}, "batch": {Batch: 3}, "workers": {Batch: 3, Workers: 2}, "gain": {Gain: gain}, "clip": {Transform: sa.Clip(1)},
		"box": {Projection: sa.Box{Upper: Fill(5, 0.5)}}, "ball": {Projection: sa.Ball{Radius: 1}}, "own": {Projection: sa.ProjectionFunc(func(*mat.VecDense) error { return nil })},
	} {
		cfg.Src = Seed(1)
		if cfg.Schedule == nil {
			cfg.Schedule = sa.Power{Gain: 0.05, Decay: 0.6}
		}
		for i, p := range []sa.Process{
			RM(oracle, Fill(5, 0), cfg), Averaged(RM(noisy, Fill(5, 0), cfg)), KW(objective, Fill(5, 0), central, cfg), Averaged(KW(objective, Fill(5, 0), spsa, cfg)),
			Must(sa.NewStochasticGradient(gradient, Fill(5, 0), sa.Data{Rows: 9, Sampling: sa.Reshuffled}, cfg)),
		} {
			if n := testing.AllocsPerRun(1, func() { Steps(p, 1000) }); n > 100 {
				t.Errorf("%s, process %d: %v allocations in 1000 steps", name, i, n)
			}
		}
	}
	p, x := Averaged(RM(nil, Fill(5, 0), sa.Config{Schedule: slow})), Fill(5, 0)
	if n := testing.AllocsPerRun(100, func() { Check(errors.Join(p.XTo(x), p.Update(x), p.UpdateCoordinate(1, 2))) }); n > 0 {
		t.Errorf("%v allocations in a step of the caller's loop", n)
	}
}
