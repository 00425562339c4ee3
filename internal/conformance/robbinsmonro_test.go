package conformance

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/study/problem"
)

func TestCauchyNoiseNeedsATransform(t *testing.T) {
	const n = 10_000
	cauchy := sa.Independent(func(src rand.Source) float64 { return distuv.StudentsT{Sigma: 1, Nu: 1, Src: src}.Rand() })
	oracle := Must(sa.LinearOracle(mat.NewDiagDense(1, []float64{1}), Vec(2), cauchy))
	for _, phi := range []sa.Transform{nil, sa.Sign{}, sa.Huber(1), sa.Clip(1)} {
		var worst float64
		for s := range uint64(10) {
			res, _ := sa.Run(ctx, Averaged(RM(oracle, Vec(2), sa.Config{Schedule: slow, Transform: phi, Src: Seed(s)})), sa.Settings{MaxSteps: n})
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
	p := RM(nil, Fill(3, 0), sa.Config{Schedule: sa.Constant(1), Distributed: true, Src: Seed(1)})
	for range n {
		Check(p.Update(Fill(3, -1)))
	}
	if mat.Sum(p.X()) != n {
		t.Errorf("%v changes in %d steps", mat.Sum(p.X()), n)
	}
	Near(t, p.X(), 4*math.Sqrt(n*2.0/9), n/3, n/3, n/3)
}

func TestSampling(t *testing.T) {
	const rows, passes = 7, 3000
	for _, sampling := range []sa.Sampling{sa.WithReplacement, sa.Reshuffled} {
		var seen []int
		g := func(y, _ *mat.VecDense, row int) error { seen = append(seen, row); y.Zero(); return nil }
		Steps(Must(sa.NewStochasticGradient(g, Vec(0), sa.Data{Rows: rows, Sampling: sampling}, sa.Config{Schedule: slow, Batch: 3, Src: Seed(1)})), rows*passes/3)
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
		Near(t, Vec(first...), 4*math.Sqrt(passes/rows), problem.Fill(rows, float64(passes)/rows)...)
	}
}

func TestBatchDividesTheVariance(t *testing.T) {
	const n, batch = 4000, 9
	p, y, squares := RM(Line(1, 0, 3), Vec(0), sa.Config{Schedule: slow, Batch: batch, Src: Seed(1)}), new(mat.VecDense), 0.0
	for range n {
		Check(p.Observe(y))
		squares += mat.Dot(y, y) / n
	}
	Near(t, Vec(squares), 4*math.Sqrt(2.0/n), 1)
}

func TestStreams(t *testing.T) {
	const n, level = 100_000, 0.9
	for _, unit := range []float64{1e-9, 1, 1e9} {
		mean, quantile, rng := sa.NewMean(), Must(sa.NewQuantile(level)), rand.New(Seed(1))
		sample := make([]float64, n)
		for i := range sample {
			sample[i] = unit * (100 + rng.ExpFloat64())
			Check(mean.Add(sample[i]))
			Check(quantile.Add(sample[i]))
		}
		WantErr(t, mean.Add(math.Inf(1)), sa.ErrNonFinite, "Inf")
		Near(t, Must(mean.Report(sa.Settings{})).X, 1e-11*unit, floats.Sum(sample)/n)
		res, se := Must(quantile.Report(sa.Settings{})), unit*math.Sqrt(level/(1-level)/n)
		Near(t, res.X, 4*se, unit*(100-math.Log(1-level)))
		if res.Lower == nil || res.X.AtVec(0)-res.Lower.AtVec(0) > 5*se {
			t.Errorf("unit %v: the interval starts at %v (%v)", unit, res.Lower, res.Withheld)
		}
	}
}
