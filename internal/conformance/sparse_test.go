package conformance

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
)

// someOf returns up to four distinct coordinates, and the observation there of
// x − 1 with noise.
func someOf(p sparseProcess, dim int, rng *rand.Rand) (on []int, y []float64) {
	on = rng.Perm(dim)[:rng.IntN(5)]
	y = make([]float64, len(on))
	Check(p.XAt(y, on))
	for k := range y {
		y[k] += rng.NormFloat64() - 1
	}
	return on, y
}

func spread(dim int, on []int, y []float64) *mat.VecDense {
	v := Fill(dim, 0)
	for k, i := range on {
		v.SetVec(i, y[k])
	}
	return v
}

// watchful is a user's schedule that depends on every element it is shown.
type watchful struct{ seen float64 }

func (watchful) Start(int) (sa.Sequence, error) { return new(watchful), nil }
func (w *watchful) Size() float64               { return 1 / (2 + w.seen) }
func (w *watchful) Advance(y *mat.VecDense)     { w.seen += y.AtVec(1)*y.AtVec(1) + y.Norm(1)/100 }

func TestSparseStepIsTheDenseOneWithZeros(t *testing.T) {
	t.Parallel()
	for _, dim := range []int{5, 70} {
		ramp := floats.Span(make([]float64, dim), 0.5, 2)
		byPosition := sa.TransformFunc(func(y *mat.VecDense) error { y.MulElemVec(y, Vec(ramp...)); return nil })
		for name, cfg := range map[string]sa.Config{
			"plain": {}, "AdaGrad": {AdaGrad: true}, "Gain": {Gain: mat.NewDiagDense(dim, ramp), AdaGrad: true},
			"Calibrated": {Schedule: sa.Calibrated{Base: slow, FirstStep: 0.3}},
			"Sign":       {Transform: sa.Sign{}}, "Huber": {Transform: sa.Huber(0.5)}, "Clip": {Transform: sa.Clip(1)}, "a user's transform": {Transform: byPosition},
			"Box": {Projection: sa.Box{Upper: Vec(ramp...)}}, "Ball": {Projection: sa.Ball{Radius: 1}}, "a user's schedule": {Schedule: watchful{}},
		} {
			t.Run(fmt.Sprint(name, dim), func(t *testing.T) {
				if cfg.Schedule == nil {
					cfg.Schedule = slow
				}
				inner := RM(nil, Fill(dim, 0.1), cfg)
				how, rng := sa.Averaging{Skip: 7, Weight: 0.5}, rand.New(Seed(1))
				sparse, dense := Must(sa.NewPolyakRuppert(inner, how)), Must(sa.NewPolyakRuppert(RM(nil, Fill(dim, 0.1), cfg), how))
				for step := range 1500 {
					on, y := someOf(sparse, dim, rng)
					kept := spread(dim, on, y)
					Check(dense.Update(kept))
					if step%300 == 299 {
						Check(sparse.Update(kept))
					} else {
						Check(sparse.UpdateSparse(on, y))
					}
					if !mat.Equal(spread(dim, on, y), kept) {
						t.Fatal("the caller's observation changed")
					}
					if step%97 == 0 {
						Near(t, sparse.X(), 1e-13, Data(dense.X())...)
						Near(t, sparse.Estimate(), 1e-13, Data(dense.Estimate())...)
						Check(sparse.EstimateAt(y, on))
						for k, i := range on {
							Near(t, Vec(y[k]), 1e-15, sparse.Estimate().AtVec(i))
						}
					}
				}
				if sparse.Steps() != 1500 || sparse.Evaluations() != 1500 {
					t.Errorf("%d steps and %d evaluations", sparse.Steps(), sparse.Evaluations())
				}
			})
		}
	}
}

func TestRepeatedIndexIsSteppedTwice(t *testing.T) {
	p := RM(nil, Vec(0, 0), sa.Config{Schedule: sa.Constant(1), AdaGrad: true})
	Check(p.UpdateSparse([]int{1, 0, 1}, []float64{3, -2, 4}))
	Near(t, p.X(), 1e-15, 1, -1-4.0/5)
}

func TestSparseAverageSeesStepsTakenBehindIt(t *testing.T) {
	inner := RM(nil, Fill(100, 0), sa.Config{Schedule: sa.Constant(1)})
	p := Averaged(inner)
	Check(p.UpdateCoordinate(0, -1))
	Check(inner.UpdateCoordinate(1, -6))
	Check(p.UpdateCoordinate(0, -1))
	Near(t, Vec(Data(p.Estimate())[:2]...), 0, 1.5, 3)
}

func TestFewCoordinatesGetTheirIntervalAsSoonAsDenseSteps(t *testing.T) {
	p, rng := Averaged(RM(nil, Vec(0), sa.Config{Schedule: sa.Constant(1)})), rand.New(Seed(1))
	for range 200 {
		Check(p.UpdateCoordinate(0, p.X().AtVec(0)+rng.NormFloat64()))
	}
	if why := Must(sa.Report(p, sa.Settings{})).Withheld; why == sa.TooEarly {
		t.Error(why)
	}
}

func TestSparseStepsThroughAnyAverage(t *testing.T) {
	build := func() *sa.RobbinsMonro { return RM(nil, Fill(100, 0), sa.Config{Schedule: sa.Constant(1)}) }
	for p, want := range map[*sa.PolyakRuppert]float64{Averaged(build()): 2, Averaged(Averaged(build())): 2, Averaged(struct{ *sa.RobbinsMonro }{build()}): 2} {
		Check(errors.Join(p.UpdateSparse([]int{9}, []float64{-1}), p.UpdateCoordinate(9, -2)))
		got := make([]float64, 2)
		Check(errors.Join(p.XAt(got[:1], []int{9}), p.EstimateAt(got[1:], []int{9})))
		Near(t, Vec(got...), 0, 3, want)
	}
	WantErr(t, Averaged(KW(nil, Vec(0), central, sa.Config{Schedule: slow})).UpdateSparse(nil, nil), sa.ErrInvalid, "no UpdateSparse")
}

func TestAdaGradIgnoresTheUnitsOfY(t *testing.T) {
	for _, unit := range []float64{1e-60, 1, 1e60} {
		p := RM(nil, Fill(3, 0), sa.Config{Schedule: harmonic, AdaGrad: true, Gain: mat.NewDiagDense(3, []float64{1, -2, 1})})
		Check(p.Update(Vec(3*unit, 12*unit, 0)))
		Check(p.Update(Vec(4*unit, -5*unit, 0)))
		Near(t, p.X(), 1e-15, -1-0.5*4/5, 2-2*0.5*5/13, 0)

		// Nor is a long way at a tiny slope taken for a blow-up.
		Near(t, Steps(RM(Line(unit, 1e5, 0), Vec(0), sa.Config{Schedule: sa.Constant(1e5), AdaGrad: true}), 100).X, 1e-6, 1e5)
	}
}

func TestLocalClocksGiveEachCoordinateItsSampleMean(t *testing.T) {
	for _, s := range []sa.Schedule{harmonic, sa.ScheduleFunc(func(t int) float64 { return 1 / float64(t) })} {
		p, rng := RM(nil, Fill(4, 99), sa.Config{Schedule: s, LocalClocks: true}), rand.New(Seed(1))
		sums, visits := make([]float64, 4), make([]float64, 4)
		for range 3000 {
			i, sample := min(int(rng.ExpFloat64()), 3), rng.NormFloat64()
			sums[i], visits[i] = sums[i]+sample, visits[i]+1
			Check(p.UpdateCoordinate(i, p.X().AtVec(i)-sample))
		}
		Near(t, p.X(), 1e-13, floats.DivTo(sums, sums, visits)...)
	}
}

func TestLocalClocksAgreeWhenAllAreObserved(t *testing.T) {
	run := func(local bool) *sa.Result {
		return Steps(Averaged(RM(Line(1, 1, 1), Fill(3, 0), sa.Config{Schedule: slow, LocalClocks: local, Src: Seed(1)})), 2000)
	}
	Same(t, run(true), run(false))
}

func TestKestenWithLocalClocks(t *testing.T) {
	p := RM(nil, Vec(0, 0), sa.Config{Schedule: sa.Kesten{Base: harmonic}, LocalClocks: true})
	for i := range 4 { // only the first coordinate changes sign
		Check(p.Update(Vec(float64(1-i%2*2), 5)))
	}
	Near(t, p.X(), 1e-15, -1.0/6, -20)
	if p.SignChanges() != 3 {
		t.Errorf("%d sign changes, want 3", p.SignChanges())
	}
}

var separateParts = map[string]sa.Config{
	"AdaGrad": {AdaGrad: true}, "LocalClocks": {LocalClocks: true}, "L1": {L1: 0.01}, "L2": {L2: 0.01},
}

func TestSeparatePartsWorkOrAreRefused(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		if k.name == "adam" || k.name == "calibrated" {
			return // the one has AdaGrad already, and the other refuses it
		}
		for name, cfg := range separateParts {
			cfg.Src = Seed(1)
			if k.selfTuning() || k.name == trackerKind.name {
				WantErr(t, Second(k.build(new(rig), Fill(k.dim, 2), cfg)), sa.ErrInvalid, name)
				continue
			}
			res, base := Steps(k.new(new(rig), cfg), 3000), Steps(k.new(new(rig), sa.Config{}), 3000)
			if cfg.AdaGrad { // whose steps shrink by themselves
				cfg.Schedule, cfg.Src = sa.Constant(0.5), Seed(1)
				res = Steps(k.new(new(rig), cfg), 3000)
				cfg.AdaGrad, cfg.Src = false, Seed(1)
				base, _ = sa.Run(ctx, k.new(new(rig), cfg), sa.Settings{MaxSteps: 3000})
			}
			Near(t, res.X, 0.2, 1, 1, 1)
			if inStep := cfg.LocalClocks && k.name != "distributed" && k.name != "kesten"; mat.Equal(res.X, base.X) != inStep {
				t.Errorf("%s: ignored is %t", name, !inStep)
			}
		}
	})
}

func TestSeparatePartsRefuseWhatMixesCoordinates(t *testing.T) {
	build := func(cfg sa.Config) error { return Second(sa.NewRobbinsMonro(nil, Vec(0, 0), cfg)) }
	for _, cfg := range separateParts {
		cfg.Schedule, cfg.Projection = slow, sa.Ball{Radius: 1}
		WantErr(t, build(cfg), sa.ErrInvalid, "Box")
		cfg.Projection, cfg.Gain = nil, mat.NewDense(2, 2, []float64{1, 1, 0, 1})
		WantErr(t, build(cfg), sa.ErrInvalid, "diagonal")
	}
	for _, bad := range []float64{-1, math.NaN(), math.Inf(1)} {
		WantErr(t, build(sa.Config{Schedule: slow, L1: bad}), sa.ErrInvalid, "not negative")
		WantErr(t, build(sa.Config{Schedule: slow, L2: bad}), sa.ErrInvalid, "not negative")
	}
	WantErr(t, build(sa.Config{Schedule: watchful{}, LocalClocks: true}), sa.ErrInvalid, "t alone")
	for why, cfg := range map[string]sa.Config{
		"Target": {Target: Vec(1, 1)}, "Distributed": {Distributed: true}, "Gain": {Gain: mat.NewDense(2, 2, []float64{1, 1, 0, 1})},
	} {
		cfg.Schedule = slow
		WantErr(t, RM(nil, Vec(0, 0), cfg).UpdateSparse([]int{0}, []float64{1}), sa.ErrInvalid, why)
	}
}

func everyPart(dim int) sa.Config {
	return sa.Config{
		Schedule: sa.Kesten{Base: slow}, AdaGrad: true, LocalClocks: true, L1: 0.01, L2: 0.001, Src: Seed(1),
		Gain: mat.NewDiagDense(dim, Data(Fill(dim, 2))), Projection: sa.Box{Upper: Fill(dim, 0.7)},
	}
}

func TestFailedSparseStepChangesNothing(t *testing.T) {
	cfg := everyPart(100)
	cfg.Schedule = sa.ScheduleFunc(func(t int) float64 { return 2.5 - float64(t) })
	p := Averaged(RM(nil, Fill(100, 0), cfg))
	Check(errors.Join(p.UpdateSparse([]int{1, 2}, []float64{1, 1}), p.UpdateCoordinate(2, 1)))
	before := Must(p.MarshalBinary())
	WantErr(t, p.UpdateSparse([]int{1, 100}, []float64{1, 1}), sa.ErrInvalid, "coordinate 100")
	WantErr(t, p.UpdateSparse([]int{1, -1}, []float64{1, 1}), sa.ErrInvalid, "coordinate -1")
	WantErr(t, p.UpdateSparse([]int{1, 7}, []float64{1}), sa.ErrInvalid, "2 indices for 1")
	WantErr(t, p.UpdateSparse([]int{1, 7}, []float64{1, math.NaN()}), sa.ErrNonFinite, "element 7")
	WantErr(t, p.UpdateSparse([]int{1, 7}, []float64{1, 1e200}), sa.ErrDiverged, "rescale")
	WantErr(t, p.UpdateSparse([]int{1, 2}, []float64{1, 1}), sa.ErrInvalid, "t = 3 of coordinate 2")
	WantErr(t, RM(nil, Vec(0), sa.Config{Schedule: sa.Constant(1e9)}).UpdateCoordinate(0, 1e300), sa.ErrDiverged, "overflowed")
	for _, read := range []func([]float64, []int) error{p.XAt, p.EstimateAt} {
		WantErr(t, read(make([]float64, 1), []int{100}), sa.ErrInvalid, "coordinate 100")
		WantErr(t, read(nil, []int{1}), sa.ErrInvalid, "1 indices for 0")
	}
	if !bytes.Equal(before, Must(p.MarshalBinary())) {
		t.Error("the state changed")
	}
}

func TestSparseRunResumesBitForBit(t *testing.T) {
	const dim = 100
	build := func() *sa.PolyakRuppert { return Averaged(RM(nil, Fill(dim, 0), everyPart(dim))) }
	unbroken, resumed, rng := build(), build(), rand.New(Seed(1))
	for step := range 2000 {
		on, y := someOf(unbroken, dim, rng)
		Check(errors.Join(unbroken.UpdateSparse(on, y), resumed.UpdateSparse(on, y)))
		if step%333 == 0 {
			saved := Must(resumed.MarshalBinary())
			resumed = build()
			Check(resumed.UnmarshalBinary(saved))
		}
	}
	if !bytes.Equal(Must(resumed.MarshalBinary()), Must(unbroken.MarshalBinary())) || !mat.Equal(resumed.Estimate(), unbroken.Estimate()) {
		t.Error("the resumed run differs")
	}
	// An earlier checkpoint leaves nothing of the later run behind.
	start := Must(build().MarshalBinary())
	Check(resumed.UnmarshalBinary(start))
	if !bytes.Equal(Must(resumed.MarshalBinary()), start) {
		t.Error("restoring the start does not give the start")
	}
}

func TestCheckpointNamesAMissingPart(t *testing.T) {
	for name, cfg := range separateParts {
		cfg.Schedule = slow
		if cfg.L1+cfg.L2 > 0 {
			name = "penalty"
		}
		with, without := RM(nil, Vec(0), cfg), RM(nil, Vec(0), sa.Config{Schedule: slow})
		WantErr(t, with.UnmarshalBinary(Must(without.MarshalBinary())), sa.ErrCheckpoint, name)
		WantErr(t, without.UnmarshalBinary(Must(with.MarshalBinary())), sa.ErrCheckpoint, name)
	}
}

func TestSparseStepsDoNotAllocate(t *testing.T) {
	for _, cfg := range []sa.Config{everyPart(100), {Schedule: sa.Kesten{Base: slow}, Transform: sa.Clip(1)}} {
		p := Averaged(RM(nil, Fill(100, 0), cfg))
		if n := testing.AllocsPerRun(5, func() {
			for i := range 1000 {
				on, y := []int{i % 100, 3}, []float64{0, 0}
				Check(errors.Join(p.XAt(y, on), p.EstimateAt(y, on), p.UpdateSparse(on, y), p.UpdateCoordinate(5, 1)))
			}
		}); n > 0 {
			t.Errorf("%v allocations in 1000 steps", n)
		}
	}
}

func TestSparseIntervalsCover(t *testing.T) {
	t.Parallel()
	const dim, runs = 80, 10
	var covered, given int
	for s := range uint64(runs) {
		p, rng := Averaged(RM(nil, Fill(dim, 1), sa.Config{Schedule: sa.Power{Gain: 1, Decay: 0.55}, LocalClocks: true})), rand.New(Seed(s))
		x := []float64{0}
		for range 2000 * dim {
			i := rng.IntN(dim)
			Check(errors.Join(p.XAt(x, []int{i}), p.UpdateCoordinate(i, x[0]-1+rng.NormFloat64())))
		}
		if res := Must(sa.Report(p, sa.Settings{})); res.Lower != nil {
			for i := range dim {
				given++
				if res.Lower.AtVec(i) <= 1 && 1 <= res.Upper.AtVec(i) {
					covered++
				}
			}
		}
	}
	seeds.AtLeast(t, "covered", covered, given, 0.95)
	if given < dim*runs/2 {
		t.Errorf("only %d intervals", given)
	}
}

func TestSparseLogisticMatchesAdaGradByHand(t *testing.T) {
	const dim = 2000
	rows := sparseRows(5000, dim, true, rand.New(Seed(1)))
	build := func() *sa.RobbinsMonro {
		return RM(nil, Fill(dim, 0), sa.Config{Schedule: sa.Constant(0.3), AdaGrad: true})
	}
	for _, pair := range [][2]learner{
		{sparseLearner(build()), adaGradByHand(dim, 0.3)},
		{sparseLearner(Must(sa.NewPolyakRuppert(build(), sa.Averaging{Weight: 3}))), averagedByHand(dim, 0.3)},
	} {
		pair[0].fit(rows)
		pair[1].fit(rows)
		Near(t, Vec(pair[0].coefficients()...), 1e-9, pair[1].coefficients()...)
	}
}

func TestTwoProcessesShareACheckpoint(t *testing.T) {
	build := func() (outer, inner *sa.RobbinsMonro) {
		inner = RM(nil, Vec(0), sa.Config{Schedule: slow})
		return RM(nil, Vec(0), sa.Config{Schedule: harmonic, State: []sa.Stateful{inner}}), inner
	}
	outer, inner := build()
	Check(errors.Join(outer.Update(Vec(1)), inner.Update(Vec(10))))
	saved := Must(outer.MarshalBinary())
	outer, inner = build()
	Check(outer.UnmarshalBinary(saved))
	Near(t, Vec(outer.X().AtVec(0), inner.X().AtVec(0)), 1e-15, -1, -3)
}
