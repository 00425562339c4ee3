package sa_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

// full is what every built-in process can do.
type full interface {
	sa.Process
	sa.Stateful
	Ask() ([]sa.Query, error)
	Tell(id int, value ...float64) error
	Skip(id int) error
	XTo(dst *mat.VecDense) error
	Evaluations() int
	StepCost() int
}

// own hides a process behind a user's type.
type own struct{ sa.Process }

// rig holds the functions that a kind of process is built on. All have the
// solution 1.
type rig struct {
	calls atomic.Int64
	// hook may change the value of a call, which is counted from 1.
	hook func(call int64, value *float64) error
}

func (r *rig) after(value *float64) error {
	if n := r.calls.Add(1); r.hook != nil {
		return r.hook(n, value)
	}
	return nil
}

func (r *rig) oracle(y, x *mat.VecDense, rng *rand.Rand) error {
	return errors.Join(line(1, 1, 0.3)(y, x, rng), r.after(&y.RawVector().Data[0]))
}

func (r *rig) objective(x *mat.VecDense, rng *rand.Rand) (float64, error) {
	// The noise depends on x, so that common random numbers do not cancel it.
	v := must(bowl(1, 0.1)(x, rand.New(rand.NewPCG(rng.Uint64(), uint64(int64(1e6*mat.Sum(x)))))))
	err := r.after(&v)
	return v, err
}

func (r *rig) gradient(y, x *mat.VecDense, row int) error {
	y.AddVec(x, fill(x.Len(), -float64(row)/5))
	return r.after(&y.RawVector().Data[0])
}

type kind struct {
	name string
	dim  int
	// build takes the parts of cfg that suit every kind.
	build func(r *rig, x0 mat.Vector, cfg sa.Config) (full, error)
}

func (k kind) new(r *rig, cfg sa.Config) full {
	if cfg.Src == nil {
		cfg.Src = seed(1)
	}
	return must(k.build(r, fill(k.dim, 2), cfg))
}

func (k kind) selfTuning() bool {
	return strings.HasPrefix(k.name, "root") || strings.HasPrefix(k.name, "minimum")
}

func textbookKind(name string, d *sa.Differences, a *sa.Averaging, edit func(*sa.Config)) kind {
	return kind{name, 3, func(r *rig, x0 mat.Vector, cfg sa.Config) (p full, err error) {
		if cfg.Schedule == nil {
			cfg.Schedule = slow
		}
		if edit != nil {
			edit(&cfg)
		}
		switch {
		case name == "gradient":
			p, err = sa.NewStochasticGradient(r.gradient, x0, sa.Data{Rows: 11, Sampling: sa.Reshuffled}, cfg)
		case d == nil:
			p, err = sa.NewRobbinsMonro(r.oracle, x0, cfg)
		default:
			p, err = sa.NewKieferWolfowitz(r.objective, x0, *d, cfg)
		}
		if a == nil || err != nil {
			return p, err
		}
		return sa.NewPolyakRuppert(p, *a)
	}}
}

func rootKind(name string, dim int) kind {
	return kind{name, dim, func(r *rig, x0 mat.Vector, cfg sa.Config) (full, error) { return sa.NewRootFinder(r.oracle, x0, cfg) }}
}

func minimumKind(name string, dim int) kind {
	return kind{name, dim, func(r *rig, x0 mat.Vector, cfg sa.Config) (full, error) {
		return sa.NewMinimizer(r.objective, x0, cfg)
	}}
}

func batched(cfg *sa.Config) { cfg.Batch = 4 }

var textbookKinds = []kind{
	textbookKind("plain", nil, nil, nil),
	textbookKind("averaged", nil, &sa.Averaging{}, nil),
	textbookKind("kesten", nil, &sa.Averaging{Skip: 9, Weight: 1}, func(cfg *sa.Config) { cfg.Schedule = sa.Kesten{Base: cfg.Schedule} }),
	textbookKind("distributed", nil, nil, func(cfg *sa.Config) { cfg.Distributed = true }),
	textbookKind("batch", nil, &sa.Averaging{}, batched),
	textbookKind("gradient", nil, nil, batched),
	textbookKind("central", &central, nil, nil),
	textbookKind("forward", &sa.Differences{Width: sa.Power{Gain: 0.2, Decay: 0.1}, Scheme: sa.Forward, Common: true}, &sa.Averaging{}, nil),
	textbookKind("spsa", &spsa, &sa.Averaging{}, nil),
}

var trackerKind = kind{"tracker", 3, func(r *rig, x0 mat.Vector, cfg sa.Config) (full, error) { return sa.NewTracker(r.oracle, x0, cfg) }}

var kinds = append(slices.Clip(textbookKinds), trackerKind,
	rootKind("root1", 1), rootKind("root3", 3), rootKind("root70", 70), minimumKind("minimum1", 1), minimumKind("minimum3", 3), minimumKind("minimum9", 9))

func eachKind(t *testing.T, test func(t *testing.T, k kind)) {
	t.Parallel()
	for _, k := range kinds {
		t.Run(k.name, func(t *testing.T) { test(t, k) })
	}
}

func eachSelfTuning(t *testing.T, test func(t *testing.T, k kind)) {
	t.Parallel()
	for _, k := range kinds {
		if k.selfTuning() {
			t.Run(k.name, func(t *testing.T) { test(t, k) })
		}
	}
}

const long = 1500 // steps that take an automatic process through all its phases

func TestConverges(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		near(t, steps(k.new(new(rig), sa.Config{}), 5000).X, 0.15, data(fill(k.dim, 1))...)
	})
}

func TestRunsRepeatAndContinue(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		want, p := steps(k.new(new(rig), sa.Config{}), long), k.new(new(rig), sa.Config{})
		for n := 1; p.Steps()+n < long; n += 7 {
			steps(p, n)
		}
		same(t, steps(p, long-p.Steps()), want)
		if other := steps(k.new(new(rig), sa.Config{Src: seed(2)}), long); mat.Equal(other.X, want.X) {
			t.Error("another seed gives the same estimate")
		}
	})
}

func TestOneConfigStartsManyRuns(t *testing.T) {
	cfg := sa.Config{Schedule: sa.Kesten{Base: slow}, Projection: sa.Ball{Radius: 9}}
	run := func(root float64) *sa.Result { cfg.Src = seed(1); return steps(rm(line(1, root, 1), vec(0), cfg), 50) }
	want := run(1)
	run(5)
	same(t, run(1), want)
}

func TestObserveAndUpdateMatchRun(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		p, y, x := k.new(new(rig), sa.Config{}), new(mat.VecDense), new(mat.VecDense)
		for p.Steps() < long {
			before := p.Steps()
			check(p.Observe(y))
			wantErr(t, p.Update(fill(y.Len(), math.NaN())), sa.ErrNonFinite, "step")
			wantErr(t, p.Update(fill(y.Len()+1, 0)), sa.ErrInvalid, "length")
			if check(p.XTo(x)); p.Steps() != before || !mat.Equal(x, p.X()) {
				t.Fatal("the process moved")
			}
			check(p.Update(y))
		}
		same(t, must(sa.Report(p, sa.Settings{})), steps(k.new(new(rig), sa.Config{}), long))
	})
}

func TestUsersProcess(t *testing.T) {
	build := func() sa.Process { return rm(line(1, 1, 1), vec(0), sa.Config{Schedule: slow, Src: seed(1)}) }
	same(t, steps(own{build()}, 500), steps(build(), 500))
	same(t, steps(averaged(own{build()}), 500), steps(averaged(build()), 500))
}

// answer returns what the kind's own function gives for a query.
func (k kind) answer(q sa.Query) []float64 {
	r, y := new(rig), mat.NewVecDense(k.dim, nil)
	switch {
	case k.name == "gradient":
		check(r.gradient(y, q.X, q.Row))
	case slices.Contains([]string{"central", "forward", "spsa"}, k.name), strings.HasPrefix(k.name, "minimum"):
		return []float64{must(r.objective(q.X, q.Rand))}
	default:
		check(r.oracle(y, q.X, q.Rand))
	}
	return data(y)
}

func TestAskTellMatchesRun(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		p, rng := k.new(new(rig), sa.Config{}), rand.New(seed(3))
		for p.Steps() < long {
			first, _, queries := must(p.Ask()), must(p.Ask()), must(p.Ask())
			if !mat.Equal(first[0].X, queries[0].X) || first[0].ID != queries[0].ID {
				t.Fatal("asking moved the process")
			}
			for _, i := range rng.Perm(len(queries)) {
				id, value := queries[i].ID, k.answer(queries[i])
				wantErr(t, p.Tell(id, data(fill(len(value), math.Inf(1)))...), sa.ErrNonFinite, "Inf")
				wantErr(t, p.Tell(id+1<<20, value...), sa.ErrInvalid, "unknown")
				wantErr(t, p.Tell(id), sa.ErrInvalid, "values")
				check(p.Tell(id, value...))
				wantErr(t, p.Tell(id, value...), sa.ErrInvalid, "already")
			}
		}
		same(t, must(sa.Report(p, sa.Settings{})), steps(k.new(new(rig), sa.Config{}), p.Steps()))
	})
}

func TestNeverOverspends(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		for _, budget := range []int{1, 2, 7, 100, 333} {
			r := new(rig)
			p := k.new(r, sa.Config{})
			res := must(sa.Run(ctx, p, sa.Settings{MaxEvaluations: budget}))
			if n := res.Evaluations; n != int(r.calls.Load()) || n > budget || n+p.StepCost() <= budget || res.Status != sa.EvaluationLimit {
				t.Errorf("budget %d: %d calls, %d counted, %v", budget, r.calls.Load(), n, res.Status)
			}
		}
	})
}

func TestFailedEvaluationCanBeRetried(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		want := steps(k.new(new(rig), sa.Config{}), 300)
		for cause, fail := range map[error]func(*float64) error{
			errBoom: func(*float64) error { return errBoom }, sa.ErrNonFinite: func(v *float64) error { *v = math.NaN(); return nil },
		} {
			const at = 7
			if cause != errBoom && k.selfTuning() { // which takes NaN for a lost evaluation
				continue
			}
			p := k.new(&rig{hook: func(call int64, v *float64) error {
				if call == at {
					return fail(v)
				}
				return nil
			}}, sa.Config{})
			res, err := sa.Run(ctx, p, sa.Settings{MaxSteps: 300})
			wantErr(t, err, cause, "at step")
			if res.Status != sa.Failed || res.Evaluations != at-1 || !mat.Equal(res.X, p.Estimate()) {
				t.Errorf("%v after %d evaluations", res.Status, res.Evaluations)
			}
			same(t, steps(p, 300-p.Steps()), want)
		}
	})
}

func TestWatchingChangesNothing(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		plain, watched := new(rig), new(rig)
		var kept []mat.Vector
		var copies [][]float64
		res := must(sa.Run(ctx, k.new(watched, sa.Config{}), sa.Settings{MaxSteps: long, Observers: []sa.Observer{func(p *sa.Progress) error {
			for _, v := range []mat.Vector{p.X(), p.Estimate(), p.Result().X} {
				kept, copies = append(kept, v), append(copies, data(v))
			}
			return nil
		}}}))
		same(t, res, steps(k.new(plain, sa.Config{}), long))
		if len(kept) != 3*long || plain.calls.Load() != watched.calls.Load() {
			t.Errorf("%d views of %d steps; %d calls, want %d", len(kept)/3, long, watched.calls.Load(), plain.calls.Load())
		}
		for i, v := range kept {
			near(t, v, 0, copies[i]...)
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
		same(t, steps(p, 300-p.Steps()), steps(k.new(new(rig), sa.Config{}), 300))
	})
}

// Each option with each kind of process either changes the run, which then still
// finds the solution, or is refused.
func TestEveryOptionWorksOrIsRefused(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		gain := mat.DenseCopyOf(mat.NewDiagDense(k.dim, data(fill(k.dim, 1.5))))
		gain.Set(0, k.dim-1, 0.5)
		base := steps(k.new(new(rig), sa.Config{}), 4000)
		for name, cfg := range map[string]sa.Config{
			"Schedule": {Schedule: sa.Sigma{Alpha: 2, Beta: 9, Gamma: 0.7}}, "Target": {Target: fill(k.dim, 0.01)}, "Gain": {Gain: gain},
			"Transform": {Transform: sa.Huber(0.3)}, "Batch": {Batch: 4}, "Distributed": {Distributed: true}, "Maximize": {Maximize: true},
			"Box": {Projection: sa.Box{Lower: fill(k.dim, 0), Upper: fill(k.dim, 1.6)}}, "Simplex": {Projection: sa.Simplex{Sum: float64(k.dim)}},
			"Ball":      {Projection: sa.Ball{Center: fill(k.dim, 1.05), Radius: 0.9}},
			"HalfSpace": {Projection: sa.HalfSpace{Normal: fill(k.dim, 1), Offset: 1.7 * float64(k.dim)}},
		} {
			t.Run(name, func(t *testing.T) {
				r := new(rig)
				if cfg.Src = seed(1); cfg.Maximize {
					r.hook = func(_ int64, v *float64) error { *v = -*v; return nil }
				}
				p, err := k.build(r, fill(k.dim, 2), cfg)
				if err != nil {
					wantErr(t, err, sa.ErrInvalid, map[bool]string{false: name, true: "interior"}[name == "Simplex"])
					return
				}
				res := steps(p, 4000)
				near(t, res.X, 0.2, data(fill(k.dim, 1))...)
				already := cfg.Maximize || cfg.Distributed && k.name == "distributed" || cfg.Batch > 0 && (k.name == "batch" || k.name == "gradient")
				if mat.Equal(res.X, base.X) != already {
					t.Errorf("ignored is %t, want %t", !already, already)
				}
			})
		}
		for _, s := range []sa.Settings{{Tolerance: 0.2}, {RelTolerance: 0.2}, {Tolerances: fill(k.dim, 0.2)}} {
			s.MaxEvaluations, s.Covariance, s.Level = 1e6, true, 0.9
			if res, err := sa.Run(ctx, k.new(new(rig), sa.Config{}), s); base.Withheld == sa.NotAveraged {
				wantErr(t, err, sa.ErrInvalid, "NewPolyakRuppert")
			} else if err != nil || res.Status != sa.Converged || res.Covariance.SymmetricDim() != k.dim || res.Upper.AtVec(0)-res.X.AtVec(0) > 0.3 {
				t.Errorf("%v, %v, %v", res.Status, res.Withheld, err)
			}
		}
	})
}

func TestStepsDoNotAllocate(t *testing.T) {
	oracle, objective := line(1, 1, 1), bowl(1, 1)
	noisy := must(sa.LinearOracle(mat.NewDiagDense(5, data(fill(5, 1))), nil, must(sa.NewGaussian(mat.NewDiagDense(5, data(fill(5, 1)))))))
	gradient := func(y, x *mat.VecDense, _ int) error { y.CopyVec(x); return nil }
	gain := mat.NewDense(5, 5, nil)
	gain.Apply(func(i, j int, _ float64) float64 { return 1 / float64(1+i+j) }, gain)
	for name, cfg := range map[string]sa.Config{
		"plain": {}, "kesten": {Schedule: sa.Kesten{Base: slow}}, "batch": {Batch: 3}, "workers": {Batch: 3, Workers: 2}, "gain": {Gain: gain}, "clip": {Transform: sa.Clip(1)},
		"box": {Projection: sa.Box{Upper: fill(5, 0.5)}}, "ball": {Projection: sa.Ball{Radius: 1}}, "own": {Projection: sa.ProjectionFunc(func(*mat.VecDense) error { return nil })},
	} {
		if cfg.Src = seed(1); cfg.Schedule == nil {
			cfg.Schedule = sa.Power{Gain: 0.05, Decay: 0.6}
		}
		for i, p := range []sa.Process{
			rm(oracle, fill(5, 0), cfg), averaged(rm(noisy, fill(5, 0), cfg)), kw(objective, fill(5, 0), central, cfg), averaged(kw(objective, fill(5, 0), spsa, cfg)),
			must(sa.NewStochasticGradient(gradient, fill(5, 0), sa.Data{Rows: 9, Sampling: sa.Reshuffled}, cfg)),
		} {
			if n := testing.AllocsPerRun(1, func() { steps(p, 1000) }); n > 100 {
				t.Errorf("%s, process %d: %v allocations in 1000 steps", name, i, n)
			}
		}
	}
	p, x := averaged(rm(nil, fill(5, 0), sa.Config{Schedule: slow})), fill(5, 0)
	if n := testing.AllocsPerRun(100, func() { check(errors.Join(p.XTo(x), p.Update(x), p.UpdateCoordinate(1, 2))) }); n > 0 {
		t.Errorf("%v allocations in a step of the caller's loop", n)
	}
}
