package sa_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study/problem"
)

var harmonic = sa.Power{Gain: 1, Decay: 1}

func TestStepUsesEveryPart(t *testing.T) {
	p := rm(nil, vec(1, 1), sa.Config{
		Schedule: sa.Constant(0.5), Target: vec(1, 2), Transform: sa.Huber(3),
		Gain: mat.NewDense(2, 2, []float64{1, 2, 0, -1}), Projection: sa.Box{Upper: vec(10, 0.25)},
	})
	near(t, p.X(), 0, 1, 0.25)
	// y − b = (9, −1), φ = (3, −1), Aφ = (1, 1).
	check(p.Update(vec(10, 1)))
	near(t, p.X(), 0, 0.5, -0.25)
	// y − b = (0, 2), Aφ = (4, −2), and the box holds the second coordinate.
	check(p.Update(vec(1, 4)))
	near(t, p.X(), 0, -1.5, 0.25)
}

func TestHarmonicStepsGiveTheSampleMean(t *testing.T) {
	p, rng := rm(nil, vec(99), sa.Config{Schedule: harmonic}), rand.New(seed(1))
	var sample []float64
	for range 5000 {
		sample = append(sample, rng.ExpFloat64())
		check(p.Update(vec(p.X().AtVec(0) - sample[len(sample)-1])))
	}
	near(t, p.X(), 1e-13, stat.Mean(sample, nil))
}

func TestTanhPath(t *testing.T) {
	p := rm(problem.Additive(0, func(y, x []float64) { y[0] = math.Tanh(x[0] - 1) }), vec(3), sa.Config{Schedule: harmonic})
	near(t, steps(p, 1).X, 1e-15, 3-math.Tanh(2))
	near(t, steps(p, 9999).X, 1e-3, 1)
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
		seq := must(c.s.Start(1))
		for step := 1.0; step < 5000; step++ {
			if got, want := seq.Size(), c.want(step); !(math.Abs(got/want-1) < 2e-15) {
				t.Fatalf("%T at %v: got %v, want %v", c.s, step, got, want)
			}
			seq.Advance(nil)
		}
	}
}

func TestKestenPath(t *testing.T) {
	p := rm(nil, vec(0), sa.Config{Schedule: sa.Kesten{Base: harmonic}})
	for i, want := range []float64{-1, 0, -1.0 / 2, -1.0 / 6} {
		check(p.Update(vec(float64(1 - i%2*2))))
		near(t, p.X(), 1e-15, want)
	}
	if p.SignChanges() != 3 {
		t.Errorf("%d sign changes, want 3", p.SignChanges())
	}
}

func TestKestenComparesAfterTheTarget(t *testing.T) {
	p := rm(nil, vec(0), sa.Config{Schedule: sa.Kesten{Base: harmonic}, Target: vec(5)})
	for _, y := range []float64{6, 4, 4, 5, 6} {
		check(p.Update(vec(y)))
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
		y := vec(3, -4, 0)
		check(c.phi.Apply(y))
		near(t, y, 1e-15, c.want...)
	}
}

func TestCauchyNoiseNeedsATransform(t *testing.T) {
	const n = 10_000
	cauchy := sa.Independent(func(src rand.Source) float64 { return distuv.StudentsT{Sigma: 1, Nu: 1, Src: src}.Rand() })
	oracle := must(sa.LinearOracle(mat.NewDiagDense(1, []float64{1}), vec(2), cauchy))
	for _, phi := range []sa.Transform{nil, sa.Sign{}, sa.Huber(1), sa.Clip(1)} {
		var worst float64
		for s := range uint64(10) {
			res, _ := sa.Run(ctx, averaged(rm(oracle, vec(2), sa.Config{Schedule: slow, Transform: phi, Src: seed(s)})), sa.Settings{MaxSteps: n})
			worst = max(worst, math.Abs(res.X.AtVec(0)-2))
		}
		// The sign's standard error is π/(2√n), and the others' is similar.
		if converged := worst < 4*math.Pi/2/math.Sqrt(n); converged != (phi != nil) {
			t.Errorf("transform %T: the worst error is %v", phi, worst)
		}
	}
}

func TestDistributedChangesOneCoordinateUniformly(t *testing.T) {
	const n = 30_000
	p := rm(nil, fill(3, 0), sa.Config{Schedule: sa.Constant(1), Distributed: true, Src: seed(1)})
	for range n {
		check(p.Update(fill(3, -1)))
	}
	if mat.Sum(p.X()) != n {
		t.Errorf("%v changes in %d steps", mat.Sum(p.X()), n)
	}
	near(t, p.X(), 4*math.Sqrt(n*2.0/9), n/3, n/3, n/3)
}

func TestUpdateCoordinate(t *testing.T) {
	p := rm(nil, fill(3, 0), sa.Config{
		Schedule: harmonic, Target: vec(0, 1, 0), Gain: mat.NewDiagDense(3, []float64{1, 2, 1}), Projection: sa.Box{Lower: fill(3, -5)},
	})
	avg := averaged(p)
	check(avg.UpdateCoordinate(1, 3))
	check(avg.UpdateCoordinate(2, 100))
	wantErr(t, avg.UpdateCoordinate(3, 1), sa.ErrInvalid, "coordinate 3")
	wantErr(t, avg.UpdateCoordinate(0, math.NaN()), sa.ErrNonFinite, "step 3")
	near(t, p.X(), 0, 0, -4, -5)
	near(t, avg.Estimate(), 0, 0, -4, -2.5)
}

func TestFullBatchIsProjectedGradient(t *testing.T) {
	rows := []float64{1, 2, 6}
	g := func(y, x *mat.VecDense, row int) error { y.SetVec(0, x.AtVec(0)-rows[row]); return nil }
	p := must(sa.NewStochasticGradient(g, vec(0), sa.Data{Rows: 3, Sampling: sa.FullBatch}, sa.Config{Schedule: sa.Constant(0.5), Projection: sa.Box{Upper: vec(2.5)}}))
	for _, want := range []float64{1.5, 2.25, 2.5} {
		near(t, steps(p, 1).X, 1e-15, want)
	}
	if p.Evaluations() != 9 {
		t.Errorf("%d evaluations, want 9", p.Evaluations())
	}
}

func TestSampling(t *testing.T) {
	const rows, passes = 7, 3000
	for _, sampling := range []sa.Sampling{sa.WithReplacement, sa.Reshuffled} {
		var seen []int
		g := func(y, _ *mat.VecDense, row int) error { seen = append(seen, row); y.Zero(); return nil }
		steps(must(sa.NewStochasticGradient(g, vec(0), sa.Data{Rows: rows, Sampling: sampling}, sa.Config{Schedule: slow, Batch: 3, Src: seed(1)})), rows*passes/3)
		first, whole := make([]float64, rows), 0
		for ; len(seen) > 0; seen = seen[rows:] {
			first[seen[0]]++
			distinct := map[int]bool{}
			for _, row := range seen[:rows] {
				distinct[row] = true
			}
			whole += len(distinct) / rows
		}
		if (whole == passes) != (sampling == sa.Reshuffled) {
			t.Errorf("%v: %d of %d passes saw every row", sampling, whole, passes)
		}
		near(t, vec(first...), 4*math.Sqrt(passes/rows), problem.Fill(rows, float64(passes)/rows)...)
	}
}

func TestBatchDividesTheVariance(t *testing.T) {
	const n, batch = 4000, 9
	p, y, squares := rm(line(1, 0, 3), vec(0), sa.Config{Schedule: slow, Batch: batch, Src: seed(1)}), new(mat.VecDense), 0.0
	for range n {
		check(p.Observe(y))
		squares += mat.Dot(y, y) / n
	}
	near(t, vec(squares), 4*math.Sqrt(2.0/n), 1)
}

func TestStreams(t *testing.T) {
	const n, level = 100_000, 0.9
	for _, unit := range []float64{1e-9, 1, 1e9} {
		mean, quantile, rng := sa.NewMean(), must(sa.NewQuantile(level)), rand.New(seed(1))
		sample := make([]float64, n)
		for i := range sample {
			sample[i] = unit * (100 + rng.ExpFloat64())
			check(mean.Add(sample[i]))
			check(quantile.Add(sample[i]))
		}
		wantErr(t, mean.Add(math.Inf(1)), sa.ErrNonFinite, "Inf")
		near(t, must(mean.Report(sa.Settings{})).X, 1e-11*unit, floats.Sum(sample)/n)
		res, se := must(quantile.Report(sa.Settings{})), unit*math.Sqrt(level/(1-level)/n)
		near(t, res.X, 4*se, unit*(100-math.Log(1-level)))
		if res.Lower == nil || res.X.AtVec(0)-res.Lower.AtVec(0) > 5*se {
			t.Errorf("unit %v: the interval starts at %v (%v)", unit, res.Lower, res.Withheld)
		}
	}
}
