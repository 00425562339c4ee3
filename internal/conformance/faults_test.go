package conformance

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study/problem"
)

// The faults that every process must avoid are in conformance_test.go.

// The luckiest of the draws is near −40.
func TestEstimateIsNotTheLuckiestDraw(t *testing.T) {
	t.Parallel()
	square := problem.Noisy("", func(x []float64) float64 { return x[0] * x[0] }, 10, nil, nil)
	nearlyAlways(t, "the value is 0 within its error", func(s uint64) bool {
		res := Must(sa.Minimize(ctx, square.Deaf(seeds.Shifted(s)), Vec(3), sa.Config{Src: Seed(s)}, sa.Settings{MaxEvaluations: 20_000}))
		v := res.Value
		return miss(res.X, 0) < 0.1 && v != nil && math.Abs(v.Mean) < 4*v.StdErr && v.StdErr < 1
	})
}

func TestBlowUpIsAnError(t *testing.T) {
	for _, n := range []int{10, 41, 5000} {
		for _, wrap := range []func(sa.Process) sa.Process{
			func(p sa.Process) sa.Process { return p }, func(p sa.Process) sa.Process { return Averaged(p) }, func(p sa.Process) sa.Process { return own{p} },
		} {
			res, err := sa.Run(ctx, wrap(RM(Line(100, 0, 0), Vec(1), sa.Config{Schedule: sa.Constant(0.1)})), sa.Settings{MaxSteps: n})
			WantErr(t, err, sa.ErrDiverged, "smaller step")
			if x := res.X.AtVec(0); res.Status != sa.Failed || math.IsInf(x, 0) || math.IsNaN(x) {
				t.Errorf("%d steps: %v at %v", n, res.Status, x)
			}
		}
	}
}

func TestLongJourneyIsNoBlowUp(t *testing.T) {
	Near(t, Steps(RM(Line(1, 1e12, 0), Vec(0), sa.Config{Schedule: sa.Constant(0.5)}), 100).X, 1e-3, 1e12)
}

func TestPlateauWidensTheProbes(t *testing.T) {
	t.Parallel()
	f := Exact(problem.Separable(0, func(v float64) float64 { return math.Pow(math.Round(v)-7, 2) }))
	for _, dim := range []int{1, 2, 10} {
		nearlyAlways(t, fmt.Sprint("on the lowest plateau, and not converged, at d = ", dim), func(s uint64) bool {
			res := Must(sa.Minimize(ctx, f, Fill(dim, 0.1), sa.Config{Src: Seed(s)}, sa.Settings{MaxEvaluations: 3000, Tolerance: 0.01}))
			return miss(res.X, 7) <= 0.5 && res.Status != sa.Converged
		})
	}
}

func TestToleranceKeepsTheBudget(t *testing.T) {
	for _, cfg := range []sa.Config{{}, {Schedule: slow}} {
		if res := Must(sa.FindRoot(ctx, Line(1, 0, 1), Vec(1), cfg, sa.Settings{Tolerance: 1e-12, MaxSteps: 10})); res.Steps != 10 || res.Status != sa.StepLimit {
			t.Errorf("%d steps, %v", res.Steps, res.Status)
		}
	}
}

func TestSingularCurvature(t *testing.T) {
	t.Parallel()
	sound := func(res *sa.Result) bool {
		unbounded := res.Lower == nil || math.IsInf(res.Lower.AtVec(1), -1)
		return math.Abs(res.X.AtVec(0)) < 0.05 && math.Abs(res.X.AtVec(1)) < math.Inf(1) && unbounded
	}
	limits := sa.Settings{MaxEvaluations: 5000, Tolerance: 0.1}
	for _, sd := range []float64{0, 0.1} {
		nearlyAlways(t, fmt.Sprint("Minimize, sd ", sd), func(s uint64) bool {
			f := problem.Noisy("", func(x []float64) float64 { return x[0] * x[0] }, sd, nil, nil).Deaf(seeds.Shifted(s))
			return sound(Must(sa.Minimize(ctx, f, Vec(1, 1), sa.Config{Src: Seed(s)}, limits)))
		})
		nearlyAlways(t, fmt.Sprint("FindRoot, sd ", sd), func(s uint64) bool {
			r := problem.Additive(sd, func(y, x []float64) { y[0], y[1] = 2*x[0], 0 })
			return sound(Must(sa.FindRoot(ctx, r, Vec(1, 1), sa.Config{Src: Seed(s)}, limits)))
		})
	}
	WantErr(t, Second(sa.NewRobbinsMonro(nil, Vec(1, 1), sa.Config{Schedule: slow, Gain: mat.NewDiagDense(2, []float64{2, 0})})), sa.ErrInvalid, "singular")
}

func TestFailingPartsChangeNothing(t *testing.T) {
	broken := false
	fail := func(*mat.VecDense) error {
		if broken {
			return ErrBoom
		}
		return nil
	}
	negative := sa.ScheduleFunc(func(int) float64 {
		if broken {
			return -1
		}
		return 0.1
	})
	for text, cfg := range map[string]sa.Config{
		"projection": {Schedule: slow, Projection: sa.ProjectionFunc(fail)}, "transform": {Schedule: slow, Transform: sa.TransformFunc(fail)}, "Schedule": {Schedule: negative},
	} {
		build := func() sa.Process { cfg.Src = Seed(1); return Averaged(RM(Line(1, 0, 1), Vec(1, 2), cfg)) }
		p, kind := build(), ErrBoom
		if text == "Schedule" {
			kind = sa.ErrInvalid
		}
		Steps(p, 6)
		broken = true
		WantErr(t, Second(sa.Run(ctx, p, sa.Settings{MaxSteps: 4})), kind, text)
		broken = false
		Same(t, Steps(p, 4), Steps(build(), 10))
	}
}

func TestOverflowChangesNothing(t *testing.T) {
	p := Averaged(RM(nil, Vec(1, 2), sa.Config{Schedule: sa.Constant(1e300)}))
	WantErr(t, p.Update(Vec(0, 1e300)), sa.ErrDiverged, "step 1")
	Near(t, p.Estimate(), 0, 1, 2)
}

func TestCallbacksMayMisuseTheirVectors(t *testing.T) {
	replace := func(y, x *mat.VecDense, _ *rand.Rand) error { *y = *mat.VecDenseCopyOf(x); return nil }
	Near(t, Steps(RM(replace, Vec(1), sa.Config{Schedule: sa.Constant(0.5)}), 2).X, 0, 0.25)
	resize := func(y, _ *mat.VecDense, _ *rand.Rand) error { y.Reset(); return nil }
	WantErr(t, Second(sa.FindRoot(ctx, resize, Vec(1), sa.Config{}, sa.Settings{MaxSteps: 1})), sa.ErrInvalid, "resized")
	scribble := func(x *mat.VecDense, rng *rand.Rand) (float64, error) { defer x.Zero(); return Bowl(1, 1)(x, rng) }
	cfg := func() sa.Config { return sa.Config{Schedule: slow, Src: Seed(1)} }
	Same(t, Steps(KW(scribble, Vec(3, 3), spsa, cfg()), 9), Steps(KW(Bowl(1, 1), Vec(3, 3), spsa, cfg()), 9))
}

func TestUserVectorsAreCopied(t *testing.T) {
	table := mat.NewDense(2, 3, []float64{5, 1, 4, 5, 2, 9})
	p := RM(nil, table.ColView(0), sa.Config{Schedule: sa.Constant(1), Target: table.ColView(1), Projection: sa.Box{Upper: table.ColView(2)}})
	table.Zero()
	Check(p.Update(table.ColView(0)))
	Near(t, p.X(), 0, 4, 7)
}

func TestAnUpdateLoopIsCountedAndAdvised(t *testing.T) {
	p, x := RM(nil, Vec(1), sa.Config{Schedule: sa.Constant(1)}), new(mat.VecDense)
	var err error
	for err == nil {
		x.ScaleVec(100, p.X())
		err = p.Update(x)
	}
	if !strings.Contains(err.Error(), "smaller step size") || p.Evaluations() != p.Steps() {
		t.Errorf("%d evaluations in %d steps: %v", p.Evaluations(), p.Steps(), err)
	}
}

// The schedule warms up from 0, and follows a cosine back down to 0.
func TestAStepOfZeroMovesNothing(t *testing.T) {
	const last = 201
	hump := sa.ScheduleFunc(func(t int) float64 { return (1 - math.Cos(2*math.Pi*float64(t-1)/(last-1))) / 4 })
	for name, cfg := range map[string]sa.Config{
		"plain": {}, "AdaGrad": {AdaGrad: true}, "LocalClocks": {LocalClocks: true}, "penalty": {L1: 0.1, L2: 0.1}, "Distributed": {Distributed: true},
	} {
		cfg.Schedule, cfg.Src = hump, Seed(1)
		for _, inner := range []full{RM(Line(1, 1, 1), Vec(2, 0), cfg), KW(Bowl(1, 1), Vec(2, 0), central, cfg)} {
			p := Averaged(inner)
			Near(t, Steps(p, 1).X, 0, 2, 0)
			Steps(p, last-2)
			before := p.X()
			if res := Steps(p, 1); res.Steps != last || !mat.Equal(p.X(), before) || before.AtVec(0) == 2 {
				t.Errorf("%s: step %d went from %v to %v", name, res.Steps, Data(before), Data(p.X()))
			}
			Check(p.UnmarshalBinary(Must(p.MarshalBinary())))
		}
	}
	WantErr(t, Second(sa.NewKieferWolfowitz(nil, Vec(0), sa.Differences{Width: hump}, sa.Config{Schedule: slow})), sa.ErrInvalid, "Width starts at 0")
}
