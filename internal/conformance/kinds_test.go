package conformance

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
)

const testdata = "../../testdata"

var (
	ctx      = context.Background()
	slow     = sa.Power{Gain: 0.3, Decay: 0.6}
	harmonic = sa.Power{Gain: 1, Decay: 1}
	central  = sa.Differences{Width: sa.Power{Gain: 0.5, Decay: 0.2}}
	spsa     = sa.Differences{Width: central.Width, Scheme: sa.SPSA}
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

var rigLine, rigBowl = Line(1, 1, 0.3), Bowl(1, 0.1)

func (r *rig) after(value *float64) error {
	if n := r.calls.Add(1); r.hook != nil {
		return r.hook(n, value)
	}
	return nil
}

func (r *rig) oracle(y, x *mat.VecDense, rng *rand.Rand) error {
	return errors.Join(rigLine(y, x, rng), r.after(&y.RawVector().Data[0]))
}

func (r *rig) objective(x *mat.VecDense, rng *rand.Rand) (float64, error) {
	// The noise depends on x, so that common random numbers do not cancel it.
	v := Must(rigBowl(x, rand.New(rand.NewPCG(rng.Uint64(), uint64(int64(1e6*mat.Sum(x)))))))
	err := r.after(&v)
	return v, err
}

func (r *rig) gradient(y, x *mat.VecDense, row int) error {
	y.AddVec(x, Fill(x.Len(), -float64(row)/5))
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
		cfg.Src = Seed(1)
	}
	return Must(k.build(r, Fill(k.dim, 2), cfg))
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
	textbookKind("adam", nil, &sa.Averaging{}, func(cfg *sa.Config) {
		cfg.AdaGrad, cfg.Momentum, cfg.Forgetting = true, cmp.Or(cfg.Momentum, 0.9), cmp.Or(cfg.Forgetting, 0.999)
	}),
	textbookKind("central", &central, nil, nil),
	textbookKind("forward", &sa.Differences{Width: sa.Power{Gain: 0.2, Decay: 0.1}, Scheme: sa.Forward, Common: true}, &sa.Averaging{}, nil),
	textbookKind("calibrated", &spsa, nil, func(cfg *sa.Config) {
		if !cfg.AdaGrad && !cfg.LocalClocks {
			cfg.Schedule = sa.Calibrated{Base: cfg.Schedule, FirstStep: 0.4}
		}
	}),
	textbookKind("spsa", &spsa, &sa.Averaging{}, nil),
}

var trackerKind = kind{"tracker", 3, func(r *rig, x0 mat.Vector, cfg sa.Config) (full, error) { return sa.NewTracker(r.oracle, x0, cfg) }}

var kinds = append(slices.Clip(textbookKinds), trackerKind,
	rootKind("root1", 1), rootKind("root3", 3), rootKind("root12", 12), rootKind("root70", 70),
	minimumKind("minimum1", 1), minimumKind("minimum3", 3), minimumKind("minimum9", 9), minimumKind("minimum25", 25))

func kindNamed(name string) kind {
	return kinds[slices.IndexFunc(kinds, func(k kind) bool { return k.name == name })]
}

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

// answer returns what the kind's own function gives for a query.
func (k kind) answer(q sa.Query) []float64 {
	r, y := new(rig), mat.NewVecDense(k.dim, nil)
	switch {
	case k.name == "gradient":
		Check(r.gradient(y, q.X, q.Row))
	case slices.Contains([]string{"central", "forward", "calibrated", "spsa"}, k.name), strings.HasPrefix(k.name, "minimum"):
		return []float64{Must(r.objective(q.X, q.Rand))}
	default:
		Check(r.oracle(y, q.X, q.Rand))
	}
	return Data(y)
}

// miss returns the largest distance of a coordinate of x from v.
func miss(x mat.Vector, v float64) float64 {
	return floats.Distance(Data(x), Data(Fill(x.Len(), v)), math.Inf(1))
}

// arrived checks that one run of a kind has come at least half way from its
// start in every coordinate, as any seed must. TestConverges tests accuracy.
func arrived(t *testing.T, x mat.Vector) {
	t.Helper()
	Near(t, x, 0.5, Data(Fill(x.Len(), 1))...)
}

// nearlyAlways checks that the event happens for at least 95% of seeds. Twelve
// runs fail it if half or more of them go wrong.
func nearlyAlways(t *testing.T, what string, event func(seed uint64) bool) {
	t.Helper()
	const runs = 12
	seeds.AtLeast(t, what, seeds.Count(runs, event), runs, 0.95)
}

// share is seeds.AtLeast for hits that are given as a share of the runs.
func share(t *testing.T, what string, got float64, runs int, rate float64) {
	t.Helper()
	seeds.AtLeast(t, what, int(math.Round(got*float64(runs))), runs, rate)
}
