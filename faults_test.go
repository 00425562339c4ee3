package sa_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study/problem"
)

// The faults that every process must avoid are in conformance_test.go.

func TestEstimateIsNotTheLuckiestDraw(t *testing.T) {
	const n = 20_000
	res := must(sa.Minimize(ctx, problem.Noisy("", func(x []float64) float64 { return x[0] * x[0] }, 10, nil, nil).Deaf(1), vec(3), sa.Config{Src: seed(1)}, sa.Settings{MaxEvaluations: n}))
	near(t, res.X, 0.1, 0)
	if v := res.Value; math.Abs(v.Mean) > 4*v.StdErr || v.StdErr > 1 {
		t.Errorf("the value is %v, want 0; the luckiest draw is near −40", *v)
	}
}

func TestBlowUpIsAnError(t *testing.T) {
	for _, n := range []int{10, 41, 5000} {
		for _, wrap := range []func(sa.Process) sa.Process{
			func(p sa.Process) sa.Process { return p }, func(p sa.Process) sa.Process { return averaged(p) }, func(p sa.Process) sa.Process { return own{p} },
		} {
			res, err := sa.Run(ctx, wrap(rm(line(100, 0, 0), vec(1), sa.Config{Schedule: sa.Constant(0.1)})), sa.Settings{MaxSteps: n})
			wantErr(t, err, sa.ErrDiverged, "smaller step")
			if x := res.X.AtVec(0); res.Status != sa.Failed || math.IsInf(x, 0) || math.IsNaN(x) {
				t.Errorf("%d steps: %v at %v", n, res.Status, x)
			}
		}
	}
}

func TestLongJourneyIsNoBlowUp(t *testing.T) {
	near(t, steps(rm(line(1, 1e12, 0), vec(0), sa.Config{Schedule: sa.Constant(0.5)}), 100).X, 1e-3, 1e12)
}

func TestBoundsAreNotLopsided(t *testing.T) {
	box := sa.Box{Lower: vec(0), Upper: vec(1)}
	for _, scheme := range schemes {
		f := inside(t, box, exact(func(x []float64) float64 { return 3 * x[0] }))
		near(t, meanSlope(kw(f, vec(0), sa.Differences{Width: sa.Constant(0.2), Scheme: scheme}, sa.Config{Schedule: slow, Projection: box}), 1), 1e-14, 3)
	}
}

func TestPlateauWidensTheProbes(t *testing.T) {
	f := exact(problem.Separable(0, func(v float64) float64 { return math.Pow(math.Round(v)-7, 2) }))
	for _, dim := range []int{1, 2, 10} {
		res := must(sa.Minimize(ctx, f, fill(dim, 0.1), sa.Config{Src: seed(1)}, sa.Settings{MaxEvaluations: 10_000, Tolerance: 0.01}))
		near(t, res.X, 0.5, problem.Fill(dim, 7)...)
		if res.Status == sa.Converged {
			t.Errorf("d = %d: converged on a plateau", dim)
		}
	}
}

func TestToleranceKeepsTheBudget(t *testing.T) {
	for _, cfg := range []sa.Config{{}, {Schedule: slow}} {
		if res := must(sa.FindRoot(ctx, line(1, 0, 1), vec(1), cfg, sa.Settings{Tolerance: 1e-12, MaxSteps: 10})); res.Steps != 10 || res.Status != sa.StepLimit {
			t.Errorf("%d steps, %v", res.Steps, res.Status)
		}
	}
}

func TestSingularCurvature(t *testing.T) {
	for _, sd := range []float64{0, 0.1} {
		s := sa.Settings{MaxEvaluations: 20_000, Tolerance: 0.1}
		low := must(sa.Minimize(ctx, problem.Noisy("", func(x []float64) float64 { return x[0] * x[0] }, sd, nil, nil).Deaf(1), vec(1, 1), sa.Config{Src: seed(1)}, s))
		root := must(sa.FindRoot(ctx, problem.Additive(sd, func(y, x []float64) { y[0], y[1] = 2*x[0], 0 }), vec(1, 1), sa.Config{Src: seed(1)}, s))
		for _, res := range []*sa.Result{low, root} {
			if !(math.Abs(res.X.AtVec(0)) < 0.05) || !(math.Abs(res.X.AtVec(1)) < math.Inf(1)) || res.Lower != nil && !math.IsInf(res.Lower.AtVec(1), -1) {
				t.Errorf("sd %v, %s: %v, %v", sd, res.Tuning.Method, data(res.X), res.Status)
			}
		}
	}
	wantErr(t, second(sa.NewRobbinsMonro(nil, vec(1, 1), sa.Config{Schedule: slow, Gain: mat.NewDiagDense(2, []float64{2, 0})})), sa.ErrInvalid, "singular")
}

func TestFailingPartsChangeNothing(t *testing.T) {
	broken := false
	fail := func(*mat.VecDense) error {
		if broken {
			return errBoom
		}
		return nil
	}
	zero := sa.ScheduleFunc(func(int) float64 {
		if broken {
			return 0
		}
		return 0.1
	})
	for text, cfg := range map[string]sa.Config{
		"projection": {Schedule: slow, Projection: sa.ProjectionFunc(fail)}, "transform": {Schedule: slow, Transform: sa.TransformFunc(fail)}, "Schedule": {Schedule: zero},
	} {
		build := func() sa.Process { cfg.Src = seed(1); return averaged(rm(line(1, 0, 1), vec(1, 2), cfg)) }
		p, kind := build(), errBoom
		if text == "Schedule" {
			kind = sa.ErrInvalid
		}
		steps(p, 6)
		broken = true
		wantErr(t, second(sa.Run(ctx, p, sa.Settings{MaxSteps: 4})), kind, text)
		broken = false
		same(t, steps(p, 4), steps(build(), 10))
	}
}

func TestOverflowChangesNothing(t *testing.T) {
	p := averaged(rm(nil, vec(1, 2), sa.Config{Schedule: sa.Constant(1e300)}))
	wantErr(t, p.Update(vec(0, 1e300)), sa.ErrDiverged, "step 1")
	near(t, p.Estimate(), 0, 1, 2)
}

func TestCallbacksMayMisuseTheirVectors(t *testing.T) {
	replace := func(y, x *mat.VecDense, _ *rand.Rand) error { *y = *mat.VecDenseCopyOf(x); return nil }
	near(t, steps(rm(replace, vec(1), sa.Config{Schedule: sa.Constant(0.5)}), 2).X, 0, 0.25)
	resize := func(y, _ *mat.VecDense, _ *rand.Rand) error { y.Reset(); return nil }
	wantErr(t, second(sa.FindRoot(ctx, resize, vec(1), sa.Config{}, sa.Settings{MaxSteps: 1})), sa.ErrInvalid, "resized")
	scribble := func(x *mat.VecDense, rng *rand.Rand) (float64, error) { defer x.Zero(); return bowl(1, 1)(x, rng) }
	cfg := func() sa.Config { return sa.Config{Schedule: slow, Src: seed(1)} }
	same(t, steps(kw(scribble, vec(3, 3), spsa, cfg()), 9), steps(kw(bowl(1, 1), vec(3, 3), spsa, cfg()), 9))
}

func TestUserVectorsAreCopied(t *testing.T) {
	table := mat.NewDense(2, 3, []float64{5, 1, 4, 5, 2, 9})
	p := rm(nil, table.ColView(0), sa.Config{Schedule: sa.Constant(1), Target: table.ColView(1), Projection: sa.Box{Upper: table.ColView(2)}})
	table.Zero()
	check(p.Update(table.ColView(0)))
	near(t, p.X(), 0, 4, 7)
}

func TestAnUpdateLoopIsCountedAndAdvised(t *testing.T) {
	p, x := rm(nil, vec(1), sa.Config{Schedule: sa.Constant(1)}), new(mat.VecDense)
	var err error
	for err == nil {
		x.ScaleVec(100, p.X())
		err = p.Update(x)
	}
	if !strings.Contains(err.Error(), "smaller step size") || p.Evaluations() != p.Steps() {
		t.Errorf("%d evaluations in %d steps: %v", p.Evaluations(), p.Steps(), err)
	}
}
