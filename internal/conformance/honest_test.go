package conformance

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study/problem"
)

// These runs all look settled somewhere that is not the solution.

var eager = sa.Settings{Tolerance: 0.05, MaxEvaluations: 20_000}

func TestAPoleIsNoRoot(t *testing.T) {
	t.Parallel()
	for _, sd := range []float64{0, 0.01, 1} {
		scalar := func(f func(float64) float64, from float64, s uint64) *sa.Result {
			r := problem.Additive(sd, func(y, x []float64) { y[0] = f(x[0]) })
			return Must(sa.FindRoot(ctx, r, Vec(from), sa.Config{Src: Seed(s)}, eager))
		}
		nearlyAlways(t, fmt.Sprint("no interval at a pole of tan, sd ", sd), func(s uint64) bool {
			res := scalar(math.Tan, 2, s)
			return res.Lower == nil || math.Abs(math.Sin(res.X.AtVec(0))) <= 2*eager.Tolerance
		})
		nearlyAlways(t, fmt.Sprint("no interval without a root, sd ", sd), func(s uint64) bool {
			return scalar(func(x float64) float64 { return 1/(x-0.3) + math.Copysign(5, x-0.3) }, 1, s).Lower == nil
		})
		// From afar, this root looks like a pole.
		nearlyAlways(t, fmt.Sprint("a sharp root, sd ", sd), func(s uint64) bool {
			res := scalar(func(x float64) float64 { return (x - 0.3) / (1e-4 + (x-0.3)*(x-0.3)) }, 1, s)
			if res.Status != sa.Converged {
				return sd == 1
			}
			return miss(res.X, 0.3) < eager.Tolerance
		})
	}
}

func TestFrozenStepsAreNoArrival(t *testing.T) {
	geometric := sa.ScheduleFunc(func(t int) float64 { return 0.1 * math.Pow(0.9, float64(t)) })
	for _, s := range []sa.Schedule{geometric, sa.Power{Gain: 0.1, Decay: 2}, sa.Power{Gain: 0.1, Decay: 3}, sa.Power{Gain: 0.1, Decay: 5}} {
		nearlyAlways(t, fmt.Sprint("drifting under ", s), func(n uint64) bool {
			res := Must(sa.FindRoot(ctx, Line(1, 3, 1), Vec(0), sa.Config{Schedule: s, Src: Seed(n)}, sa.Settings{Tolerance: 0.05, MaxSteps: 5000}))
			return res.Withheld == sa.Drifting
		})
	}
}

func TestAnUnsetElementGetsNoInterval(t *testing.T) {
	forgetful := func(y, x *mat.VecDense, rng *rand.Rand) error {
		for i := 1; i < x.Len(); i++ {
			y.SetVec(i, x.AtVec(i)-3+rng.NormFloat64())
		}
		return nil
	}
	for _, dim := range []int{2, 12, 70} {
		for _, s := range []sa.Schedule{nil, sa.Power{Gain: 1, Decay: 0.55}} {
			nearlyAlways(t, fmt.Sprintf("no bounds at d = %d, schedule %v", dim, s), func(n uint64) bool {
				res := Must(sa.FindRoot(ctx, forgetful, Fill(dim, 3), sa.Config{Schedule: s, Src: Seed(n)}, sa.Settings{Tolerance: 0.1, MaxEvaluations: 5000}))
				return res.Lower == nil || math.IsInf(res.Lower.AtVec(0), -1)
			})
		}
	}
}

func TestUnderflowIsNotCertainty(t *testing.T) {
	const k = 1e-200
	faint := func(x *mat.VecDense, rng *rand.Rand) (float64, error) { return k * Must(Bowl(3, 1)(x, rng)), nil }
	for _, cfg := range []sa.Config{{Src: Seed(1)}, {Src: Seed(1), Async: true}, {Src: Seed(1), Async: true, Workers: 8}} {
		WantErr(t, Second(sa.FindRoot(ctx, Line(k, 3, k), Vec(0), cfg, eager)), sa.ErrInvalid, "too small")
		WantErr(t, Second(sa.Minimize(ctx, faint, Fill(8, 0), cfg, eager)), sa.ErrInvalid, "too small")
	}
	nearlyAlways(t, "no false interval for a tiny x", func(s uint64) bool {
		res := Must(sa.FindRoot(ctx, Line(1/k, 3*k, 1), Fill(2, k), sa.Config{Src: Seed(s)}, sa.Settings{RelTolerance: 0.02, MaxEvaluations: 20_000}))
		return res.Lower == nil || res.Lower.AtVec(0) <= 3*k && 3*k <= res.Upper.AtVec(0)
	})
}

func TestAWiderBoxIsNotResumed(t *testing.T) {
	finder := func(set sa.Projection) *sa.RootFinder {
		return Must(sa.NewRootFinder(Line(1, 3, 1), Vec(0), sa.Config{Projection: set, Src: Seed(1)}))
	}
	p := finder(sa.Box{Upper: Vec(1)})
	Steps(p, 2000)
	for _, set := range []sa.Projection{nil, sa.Box{Upper: Vec(10)}, sa.Ball{Radius: 10}} {
		WantErr(t, finder(set).UnmarshalBinary(Must(p.MarshalBinary())), sa.ErrCheckpoint, "Projection")
	}
}

func TestQuantileIntervalsCover(t *testing.T) {
	const runs = 100
	var given, covered int
	for n := range uint64(runs) {
		s, rng := Must(sa.NewQuantile(0.5)), rand.New(Seed(n))
		for range 20_000 {
			Check(s.Add(3 + rng.NormFloat64()))
		}
		res := Must(s.Report(sa.Settings{MaxEvaluations: 100}))
		if res.Status != sa.EvaluationLimit {
			t.Fatal(res)
		}
		if res.Lower != nil {
			given++
			if res.Lower.AtVec(0) < 3 && res.Upper.AtVec(0) > 3 {
				covered++
			}
		}
	}
	seeds.AtLeast(t, "an interval", given, runs, 0.95)
	seeds.AtLeast(t, "covered", covered, given, 0.95)
}
