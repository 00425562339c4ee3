package sa_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/study/problem"
)

var harmonic = sa.Power{Gain: 1, Decay: 1}

func TestStepUsesEveryPart(t *testing.T) {
	p := RM(nil, Vec(1, 1), sa.Config{
		Schedule: sa.Constant(0.5), Target: Vec(1, 2), Transform: sa.Huber(3),
		Gain: mat.NewDense(2, 2, []float64{1, 2, 0, -1}), Projection: sa.Box{Upper: Vec(10, 0.25)},
	})
	Near(t, p.X(), 0, 1, 0.25)
	// y − b = (9, −1), φ = (3, −1), Aφ = (1, 1).
	Check(p.Update(Vec(10, 1)))
	Near(t, p.X(), 0, 0.5, -0.25)
	// y − b = (0, 2), Aφ = (4, −2), and the box holds the second coordinate.
	Check(p.Update(Vec(1, 4)))
	Near(t, p.X(), 0, -1.5, 0.25)
}

func TestHarmonicStepsGiveTheSampleMean(t *testing.T) {
	p, rng := RM(nil, Vec(99), sa.Config{Schedule: harmonic}), rand.New(Seed(1))
	var sample []float64
	for range 5000 {
		sample = append(sample, rng.ExpFloat64())
		Check(p.Update(Vec(p.X().AtVec(0) - sample[len(sample)-1])))
	}
	Near(t, p.X(), 1e-13, stat.Mean(sample, nil))
}

func TestTanhPath(t *testing.T) {
	p := RM(problem.Additive(0, func(y, x []float64) { y[0] = math.Tanh(x[0] - 1) }), Vec(3), sa.Config{Schedule: harmonic})
	Near(t, Steps(p, 1).X, 1e-15, 3-math.Tanh(2))
	Near(t, Steps(p, 9999).X, 1e-3, 1)
}

func TestSchedules(t *testing.T) {
	for _, c := range []struct {
		s    sa.Schedule
		want func(t float64) float64
	}{
		{sa.Constant(0.3), func(float64) float64 { return 0.3 }},
		{sa.Power{Gain: 2, Decay: 0.602}, func(t float64) float64 { return 2 * math.Pow(t, -0.602) }},
		{sa.Sigma{Alpha: 3, Beta: 5, Gamma: 2.0 / 3}, func(t float64) float64 { return 3 / (math.Pow(t, 2.0/3) + 5) }},
		{sa.ScheduleFunc(func(t int) float64 { return float64(t) }), func(t float64) float64 { return t }},
	} {
		seq := Must(c.s.Start(1))
		for step := 1.0; step < 5000; step++ {
			if got, want := seq.Size(), c.want(step); !(math.Abs(got/want-1) < 2e-15) {
				t.Fatalf("%T at %v: got %v, want %v", c.s, step, got, want)
			}
			seq.Advance(nil)
		}
	}
}

func TestKestenPath(t *testing.T) {
	p := RM(nil, Vec(0), sa.Config{Schedule: sa.Kesten{Base: harmonic}})
	for i, want := range []float64{-1, 0, -1.0 / 2, -1.0 / 6} {
		Check(p.Update(Vec(float64(1 - i%2*2))))
		Near(t, p.X(), 1e-15, want)
	}
	if p.SignChanges() != 3 {
		t.Errorf("%d sign changes, want 3", p.SignChanges())
	}
}

func TestKestenComparesAfterTheTarget(t *testing.T) {
	p := RM(nil, Vec(0), sa.Config{Schedule: sa.Kesten{Base: harmonic}, Target: Vec(5)})
	for _, y := range []float64{6, 4, 4, 5, 6} {
		Check(p.Update(Vec(y)))
	}
	if p.SignChanges() != 1 {
		t.Errorf("%d sign changes, want 1", p.SignChanges())
	}
}

func TestTransforms(t *testing.T) {
	for _, c := range []struct {
		phi  sa.Transform
		want []float64
	}{{sa.Sign{}, []float64{1, -1, 0}}, {sa.Huber(3.5), []float64{3, -3.5, 0}}, {sa.Clip(2.5), []float64{1.5, -2, 0}}, {sa.Clip(6), []float64{3, -4, 0}}} {
		y := Vec(3, -4, 0)
		Check(c.phi.Apply(y))
		Near(t, y, 1e-15, c.want...)
	}
}

func TestUpdateCoordinate(t *testing.T) {
	p := RM(nil, Fill(3, 0), sa.Config{
		Schedule: harmonic, Target: Vec(0, 1, 0), Gain: mat.NewDiagDense(3, []float64{1, 2, 1}), Projection: sa.Box{Lower: Fill(3, -5)},
	})
	avg := Averaged(p)
	Check(avg.UpdateCoordinate(1, 3))
	Check(avg.UpdateCoordinate(2, 100))
	WantErr(t, avg.UpdateCoordinate(3, 1), sa.ErrInvalid, "coordinate 3")
	WantErr(t, avg.UpdateCoordinate(0, math.NaN()), sa.ErrNonFinite, "step 3")
	Near(t, p.X(), 0, 0, -4, -5)
	Near(t, avg.Estimate(), 0, 0, -4, -2.5)
}

func TestFullBatchIsProjectedGradient(t *testing.T) {
	rows := []float64{1, 2, 6}
	g := func(y, x *mat.VecDense, row int) error { y.SetVec(0, x.AtVec(0)-rows[row]); return nil }
	p := Must(sa.NewStochasticGradient(g, Vec(0), sa.Data{Rows: 3, Sampling: sa.FullBatch}, sa.Config{Schedule: sa.Constant(0.5), Projection: sa.Box{Upper: Vec(2.5)}}))
	for _, want := range []float64{1.5, 2.25, 2.5} {
		Near(t, Steps(p, 1).X, 1e-15, want)
	}
	if p.Evaluations() != 9 {
		t.Errorf("%d evaluations, want 9", p.Evaluations())
	}
}

func TestProximalStepByHand(t *testing.T) {
	p := RM(nil, Vec(3, -3, 0.5, 3, 3), sa.Config{
		Schedule: sa.Constant(0.5), L1: 1, L2: 2,
		Gain: mat.NewDiagDense(5, []float64{1, 1, 1, -2, 1}), Projection: sa.Box{Lower: Vec(-9, -9, -9, -9, 2)},
	})
	Check(p.Update(Vec(1, 1, 0.5, 1, 1)))
	Near(t, p.X(), 0, (2.5-0.5)/2, (-3.5+0.5)/2, 0, (4-1)/3.0, 2)
}

func TestProjectionsByHand(t *testing.T) {
	for _, c := range []struct {
		set  sa.Projection
		want []float64
	}{
		{sa.Box{Lower: Vec(math.Inf(-1), 5), Upper: Vec(1, math.Inf(1))}, []float64{1, 5}},
		{sa.Ball{Radius: 1}, []float64{0.6, 0.8}},
		{sa.Ball{Center: Vec(3, 0), Radius: 1}, []float64{3, 1}},
		{sa.Simplex{}, []float64{0, 1}},
		{sa.Simplex{Sum: 3}, []float64{1, 2}},
		{sa.HalfSpace{Normal: Vec(2, 2), Offset: 2}, []float64{0, 1}},
	} {
		x := Vec(3, 4)
		Check(c.set.Project(x))
		Near(t, x, 1e-15, c.want...)
	}
}

func TestCalibratedByHand(t *testing.T) {
	for _, unit := range []float64{1e-100, 1, 1e100} {
		schedule := sa.Calibrated{Base: sa.Kesten{Base: sa.Power{Gain: 7, Decay: 1}}, FirstStep: 0.5, Observations: 2}
		p := RM(nil, Vec(0, 0), sa.Config{Schedule: schedule, Gain: mat.NewDiagDense(2, []float64{1, 10})})
		update := func(y0, y1 float64) { Check(p.Update(Vec(unit*y0, unit*y1))) }
		// After the gain, the largest elements are 2 and 6. The zero does not count.
		update(2, 0.1)
		update(0, 0)
		update(1, -0.6)
		Near(t, p.X(), 0, 0, 0)
		update(4, 0.2)
		Near(t, p.X(), 1e-15, -0.5, -0.25)
		update(-4, 0) // a change of sign, which halves the step after it
		update(-4, 0)
		Near(t, p.X(), 1e-15, 0.25, -0.25)
		if p.SignChanges() != 1 {
			t.Errorf("%d sign changes, want 1", p.SignChanges())
		}
	}

	// On its own, the sequence measures what Advance is given.
	seq := Must(sa.Calibrated{Base: harmonic, FirstStep: 6, Observations: 1}.Start(2))
	for _, want := range []float64{0, 2, 1} {
		Near(t, Vec(seq.Size()), 1e-15, want)
		seq.Advance(Vec(1, -3))
	}
}
