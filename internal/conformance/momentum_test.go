package conformance

import (
	"bytes"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/study"
)

// lopsided is x − 1 with noise of variance 1, whose skewness is 2 if it is skewed.
func lopsided(skewed bool) sa.Oracle {
	return func(y, x *mat.VecDense, rng *rand.Rand) error {
		noise := rng.NormFloat64()
		if skewed {
			noise = rng.ExpFloat64() - 1
		}
		y.SetVec(0, x.AtVec(0)-1+noise)
		return nil
	}
}

// Without the allowance for bias, the last two cases cover in a quarter of the runs or fewer.
func TestIntervalsCoverUnderMomentumAndForgetting(t *testing.T) {
	t.Parallel()
	const runs, n = 150, 10_000
	for name, c := range map[string]struct {
		cfg    sa.Config
		skewed bool
		widest float64 // over the best possible
	}{
		"heavy ball":      {sa.Config{Momentum: 0.9}, true, 1.4},
		"Adam":            {sa.Config{AdaGrad: true, Momentum: 0.9, Forgetting: 0.999}, true, 1.5},
		"RMSProp":         {sa.Config{AdaGrad: true, Forgetting: 0.99}, false, 1.4},
		"RMSProp, skewed": {sa.Config{AdaGrad: true, Forgetting: 0.9}, true, 10},
		"Adam, skewed":    {sa.Config{AdaGrad: true, Momentum: 0.5, Forgetting: 0.95}, true, 7},
	} {
		results := Must(study.Seeds(runs, func(s uint64) (*sa.Result, error) {
			cfg := c.cfg
			cfg.Schedule, cfg.Src = sa.Power{Gain: 1, Decay: 0.55}, Seed(s)
			return sa.FindRoot(ctx, lopsided(c.skewed), Vec(0), cfg, sa.Settings{MaxSteps: n})
		}))
		s := study.Grade(results, []float64{1}, []float64{1})
		share(t, name+": an interval", s.Given, runs, 0.95)
		share(t, name+": covered", s.Cover.Value, int(s.Given*runs), 0.95)
		if s.Width.Value > c.widest {
			t.Errorf("%s: %.2f times the best width", name, s.Width.Value)
		}
	}
}

func TestAToleranceBelowTheBiasGivesUp(t *testing.T) {
	t.Parallel()
	res, err := sa.FindRoot(ctx, lopsided(true), Vec(0), sa.Config{Schedule: sa.Constant(0.1), AdaGrad: true, Forgetting: 0.9, Src: Seed(1)}, sa.Settings{Tolerance: 0.001})
	WantErr(t, err, sa.ErrStalled, map[bool]string{true: "Forgetting", false: "no interval"}[res.Lower != nil])
}

func TestMomentumAndForgettingRefuse(t *testing.T) {
	build := func(cfg sa.Config) (*sa.RobbinsMonro, error) {
		cfg.Schedule = slow
		return sa.NewRobbinsMonro(nil, Vec(0), cfg)
	}
	for _, bad := range []float64{-0.1, 1, math.NaN()} {
		WantErr(t, Second(build(sa.Config{Momentum: bad})), sa.ErrInvalid, "Momentum must be in [0, 1)")
		WantErr(t, Second(build(sa.Config{AdaGrad: true, Forgetting: bad})), sa.ErrInvalid, "Forgetting must be in [0, 1)")
	}
	WantErr(t, Second(build(sa.Config{Forgetting: 0.9})), sa.ErrInvalid, "needs Config.AdaGrad")
	for name, cfg := range map[string]sa.Config{"Momentum": {AdaGrad: true, Momentum: 0.9}, "Forgetting": {AdaGrad: true, Forgetting: 0.9}} {
		with, without := Must(build(cfg)), Must(build(sa.Config{AdaGrad: true}))
		WantErr(t, with.UpdateSparse([]int{0}, []float64{1}), sa.ErrInvalid, name)
		WantErr(t, with.UnmarshalBinary(Must(without.MarshalBinary())), sa.ErrCheckpoint, name)
		WantErr(t, without.UnmarshalBinary(Must(with.MarshalBinary())), sa.ErrCheckpoint, name)

		cfg.Momentum, cfg.Forgetting = cfg.Momentum/2, cfg.Forgetting/2
		other := Must(build(cfg))
		Check(other.UnmarshalBinary(Must(with.MarshalBinary())))
		if changed := Must(sa.Report(other, sa.Settings{})).Changed; !strings.Contains(changed, name+" changed from 0.9 to 0.45") {
			t.Errorf("Changed is %q", changed)
		}
	}
}

func TestAFailedStepLeavesTheMovingAveragesAlone(t *testing.T) {
	broken := false
	failing := sa.ProjectionFunc(func(*mat.VecDense) error { return map[bool]error{true: ErrBoom}[broken] })
	for name, cfg := range map[string]sa.Config{
		"heavy ball": {Momentum: 0.9, Projection: failing}, "Adam": {AdaGrad: true, Momentum: 0.9, Forgetting: 0.9},
	} {
		cfg.Schedule, broken = slow, false
		p := RM(nil, Vec(0, 0), cfg)
		Check(p.Update(Vec(1, 2)))
		before := Must(p.MarshalBinary())
		WantErr(t, p.Update(Vec(1, math.NaN())), sa.ErrNonFinite, "element 1")
		broken = true
		if p.Update(Vec(1, 1e200)) == nil || !bytes.Equal(Must(p.MarshalBinary()), before) {
			t.Errorf("%s: the step did not fail, or changed the state", name)
		}
	}

	// The squares fade far faster than the momentum, so the steps grow until they overflow.
	p := RM(nil, Vec(0), sa.Config{Schedule: sa.Constant(1e100), AdaGrad: true, Momentum: 0.99, Forgetting: 0.01})
	err := p.Update(Vec(1e130))
	for i := 0; i < 1000 && err == nil; i++ {
		err = p.Update(Vec(0))
	}
	WantErr(t, err, sa.ErrDiverged, "overflowed")
	if miss(p.X(), 0) == math.Inf(1) {
		t.Error("the iterate is infinite")
	}
}

func TestATinyFirstObservationIsNoBias(t *testing.T) {
	nearlyAlways(t, "narrow", func(s uint64) bool {
		p := Averaged(RM(lopsided(false), Vec(1), sa.Config{Schedule: slow, AdaGrad: true, Forgetting: 0.99, Src: Seed(s)}))
		Check(p.Update(Vec(1e-9)))
		res := Steps(p, 10_000)
		return res.Upper != nil && res.Upper.AtVec(0)-res.X.AtVec(0) < 0.1
	})
}
