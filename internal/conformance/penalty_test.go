package conformance

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study/problem"
)

func TestZeroHoldsWhileTheMeanObservationIsWithinL1(t *testing.T) {
	p := RM(nil, Vec(0), sa.Config{Schedule: sa.Constant(0.5), L1: 1})
	for _, c := range []struct{ y, want float64 }{{0.5, 0}, {-0.5, 0}, {3, 0}, {3, -1}} {
		Check(p.Update(Vec(c.y)))
		Near(t, p.X(), 0, c.want)
	}
}

func TestPenaltyOfStepsThatPassACoordinateBy(t *testing.T) {
	sparse, single := RM(nil, Vec(9, 9), sa.Config{Schedule: sa.Constant(1), L1: 1}), RM(nil, Vec(9, 9), sa.Config{Schedule: sa.Constant(1), L1: 1})
	for _, i := range []int{0, 0, 0, 1} {
		Check(sparse.UpdateSparse([]int{i}, []float64{0}))
		Check(single.UpdateCoordinate(i, 0))
	}
	Near(t, sparse.X(), 0, 6, 5) // each of the rows had a zero for it
	Near(t, single.X(), 0, 6, 8) // the others said nothing of it
}

// regression is a least-squares problem whose true coefficients are mostly zero.
type regression struct {
	a *mat.Dense
	b []float64
}

// newRegression has neighbouring columns correlated, and the given share of elements set.
func newRegression(rows, dim int, density float64, rng *rand.Rand) regression {
	r := regression{mat.NewDense(rows, dim, nil), make([]float64, rows)}
	for i := range rows {
		var v float64
		for j := range dim {
			v = 0.6*v + 0.8*rng.NormFloat64()
			if rng.Float64() < density {
				r.a.Set(i, j, v)
			}
		}
		r.b[i] = 2*r.a.At(i, 0) - 1.5*r.a.At(i, 3) + r.a.At(i, 7) + 0.5*rng.NormFloat64()
	}
	return r
}

func (r regression) gradient(y, x *mat.VecDense, row int) error {
	a := r.a.RawRowView(row)
	floats.ScaleTo(y.RawVector().Data, floats.Dot(a, x.RawVector().Data)-r.b[row], a)
	return nil
}

// solve finds the elastic net's solution by coordinate descent.
func (r regression) solve(l1, l2 float64) []float64 {
	n, dim := r.a.Dims()
	x, residual := make([]float64, dim), mat.VecDenseCopyOf(Vec(r.b...))
	for range 300 {
		for j := range x {
			column := r.a.ColView(j)
			residual.AddScaledVec(residual, x[j], column)
			pull := mat.Dot(column, residual) / float64(n)
			x[j] = math.Copysign(max(math.Abs(pull)-l1, 0), pull) / (mat.Dot(column, column)/float64(n) + l2)
			residual.AddScaledVec(residual, -x[j], column)
		}
	}
	return x
}

func sameZeros(t *testing.T, got mat.Vector, want []float64) {
	t.Helper()
	for i, v := range want {
		if (got.AtVec(i) == 0) != (v == 0) {
			t.Errorf("coordinate %d is %v, want %v", i, got.AtVec(i), v)
		}
	}
}

func TestLassoExactly(t *testing.T) {
	t.Parallel()
	const rows, dim = 60, 12
	for name, cfg := range map[string]sa.Config{
		"lasso": {L1: 0.1}, "elastic net": {L1: 0.1, L2: 0.3}, "ridge": {L2: 0.3}, "Momentum": {L1: 0.1, L2: 0.3, Momentum: 0.5},
		"Adam":    {L1: 0.1, AdaGrad: true, Momentum: 0.5, Forgetting: 0.999, LocalClocks: true, Gain: mat.NewDiagDense(dim, problem.Fill(dim, 0.1))},
		"AdaGrad": {L1: 0.1, L2: 0.3, AdaGrad: true},
		"Gain":    {L1: 0.1, Gain: mat.NewDiagDense(dim, floats.Span(make([]float64, dim), 0.5, 1.5))}, "Distributed": {L1: 0.1, L2: 0.3, Distributed: true},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRegression(rows, dim, 1, rand.New(Seed(1)))
			cfg.Schedule, cfg.Src = sa.Constant(0.3), Seed(1)
			res := Steps(Must(sa.NewStochasticGradient(r.gradient, Fill(dim, 0), sa.Data{Rows: rows, Sampling: sa.FullBatch}, cfg)), 5000)
			want := r.solve(cfg.L1, cfg.L2)
			Near(t, res.X, 1e-10, want...)
			sameZeros(t, res.X, want)
		})
	}
}

func TestLassoFromSingleRowsHasExactZeros(t *testing.T) {
	t.Parallel()
	const rows, dim, n, l1 = 400, 12, 200_000, 0.1
	r := newRegression(rows, dim, 1, rand.New(Seed(1)))
	p := Must(sa.NewStochasticGradient(r.gradient, Fill(dim, 0), sa.Data{Rows: rows}, sa.Config{Schedule: sa.Power{Gain: 0.1, Decay: 0.55}, L1: l1, Src: Seed(1)}))
	res, want := Steps(Must(sa.NewPolyakRuppert(p, sa.Averaging{Weight: 1})), n), r.solve(l1, 0)
	Near(t, res.X, 4/math.Sqrt(n), want...) // a row's noise and the curvature are about 1 at most
	sameZeros(t, res.X, want)
	sameZeros(t, p.X(), want)
	if res.Withheld != sa.Constrained {
		t.Errorf("the interval is %v", res.Withheld)
	}
}

func TestElasticNetFromSparseRows(t *testing.T) {
	t.Parallel()
	const rows, dim, density, n, l1, l2 = 2000, 70, 0.1, 400_000, 0.02, 0.02
	rng := rand.New(Seed(1))
	r, set := newRegression(rows, dim, density, rng), make([]sparseRow, rows)
	for i := range set {
		for j, v := range r.a.RawRowView(i) {
			if v != 0 {
				set[i].index, set[i].value = append(set[i].index, j), append(set[i].value, v)
			}
		}
	}
	p := Must(sa.NewPolyakRuppert(RM(nil, Fill(dim, 0), sa.Config{Schedule: sa.Constant(0.2), AdaGrad: true, L1: l1, L2: l2}), sa.Averaging{Weight: 1}))
	scratch := make([]float64, dim)
	for range n {
		i := rng.IntN(rows)
		row, w := set[i], scratch[:len(set[i].index)]
		Check(p.XAt(w, row.index))
		Check(p.UpdateSparse(row.index, floats.ScaleTo(w, floats.Dot(w, row.value)-r.b[i], row.value)))
	}
	want := r.solve(l1, l2)
	Near(t, p.Estimate(), 4*1.5/math.Sqrt(n*density), want...) // a visit's noise is about 1.5 at most
	sameZeros(t, p.Estimate(), want)
	all := rng.Perm(dim)
	slices.Sort(all)
	Check(p.EstimateAt(scratch, all))
	Near(t, p.Estimate(), 0, scratch...)
}

func TestResumingUnderAnotherL1(t *testing.T) {
	build := func(l1 float64) *sa.RobbinsMonro {
		return RM(Line(1, 1, 0), Vec(0), sa.Config{Schedule: sa.Constant(0.5), L1: l1})
	}
	strong, weak := build(100), build(0.25)
	Near(t, Steps(strong, 1000).X, 0, 0)
	Check(weak.UnmarshalBinary(Must(strong.MarshalBinary())))
	res := Steps(weak, 60)
	Near(t, res.X, 1e-12, 0.75)
	if !strings.Contains(res.Changed, "L1 changed from 100 to 0.25") {
		t.Errorf("Changed is %q", res.Changed)
	}
}

// Without noise there is nothing to keep a reserve for.
func TestExactGradientsTakeNoLongerThanThePlainProximalMethod(t *testing.T) {
	const dim, l1, h, accuracy = 20, 0.03, 0.15, 1e-7
	for s := range uint64(12) {
		r := newRegression(60, dim, 1, rand.New(Seed(s)))
		var y, residual mat.VecDense
		gradient := func(x mat.Vector) *mat.VecDense {
			residual.MulVec(r.a, x)
			residual.SubVec(&residual, Vec(r.b...))
			y.MulVec(r.a.T(), &residual)
			y.ScaleVec(1.0/60, &y)
			return &y
		}
		p, plain, want := RM(nil, Fill(dim, 0), sa.Config{Schedule: sa.Constant(h), L1: l1}), make([]float64, dim), r.solve(l1, 0)
		for floats.Distance(plain, want, math.Inf(1)) > accuracy {
			Check(p.Update(gradient(p.X())))
			floats.AddScaled(plain, -h, Data(gradient(Vec(plain...))))
			for i, v := range plain {
				plain[i] = math.Copysign(max(math.Abs(v)-h*l1, 0), v)
			}
		}
		Near(t, p.X(), 2*accuracy, want...)
	}
}

// The only noise here is in when a rare feature turns up.
func TestRareFeatureStaysAtZero(t *testing.T) {
	const n, chance, runs = 50_000, 0.01, 20
	stayed := seeds.Count(runs, func(s uint64) bool {
		cfg, rng := sa.Config{Schedule: slow, L1: 2 * chance}, seeds.Rand(s)
		sparse, dense := RM(nil, Vec(0), cfg), RM(nil, Vec(0), cfg)
		zero := Vec(0)
		for step := range n {
			if rng.Float64() >= chance {
				Check(errors.Join(sparse.UpdateSparse(nil, nil), dense.Update(zero)))
				continue
			}
			Check(errors.Join(sparse.UpdateSparse([]int{0}, []float64{1}), dense.Update(Vec(1))))
			if step > n/5 && (sparse.X().AtVec(0) != 0 || dense.X().AtVec(0) != 0) {
				return false
			}
		}
		return true
	})
	seeds.AtLeast(t, "at zero after the first fifth", stayed, runs, 0.9)
}

// The gaps between a rare feature's rows are long and random, and so is its penalty.
func TestRidgeOnARareFeatureIsUnbiased(t *testing.T) {
	const n, chance, l2 = 400_000, 0.02, 0.06
	p, rng, x := Averaged(RM(nil, Vec(0.25), sa.Config{Schedule: sa.Constant(0.05), L2: l2})), rand.New(Seed(1)), []float64{0}
	for range n {
		if rng.Float64() < chance {
			Check(p.XAt(x, []int{0}))
			Check(p.UpdateSparse([]int{0}, []float64{x[0] - 1}))
		} else {
			Check(p.UpdateSparse(nil, nil))
		}
	}
	// The standard error is that of the solution for the feature's frequency in the sample.
	se := l2 / (chance + l2) / (chance + l2) * math.Sqrt(chance/n)
	Near(t, p.Estimate(), 4*se, chance/(chance+l2))
}
