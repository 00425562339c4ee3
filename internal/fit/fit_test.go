package fit_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study/dataset"
	"github.com/sa/sa/internal/study/regression"
)

func stdErr(res *sa.Result, j int) float64 { return math.Sqrt(res.Covariance.At(j, j)) }

func fitted(d *regression.Data) (*sa.Result, error) {
	return d.Fit(sa.Config{Src: Seed(1)}, sa.Settings{})
}

// matches checks the coefficients to 0.2 standard errors, and those to 5%.
func matches(t *testing.T, res *sa.Result, x, se []float64) {
	t.Helper()
	for j, want := range se {
		if !(math.Abs(res.X.AtVec(j)-x[j]) <= 0.2*want && math.Abs(stdErr(res, j)/want-1) <= 0.05) {
			t.Errorf("x[%d] is %.6g with a standard error of %.3g, want %.6g and %.3g", j, res.X.AtVec(j), stdErr(res, j), x[j], want)
		}
	}
}

func TestRealDataInAnyOrder(t *testing.T) {
	for _, name := range []string{
		"randhie_least_squares", "randhie_poisson", "anes96_logistic", "engel_least_squares", "nile_mean",
		"engel_quantile_regression_0.5", "engel_quantile_regression_0.9", "nile_quantile_0.5", "nile_quantile_0.9",
	} {
		t.Run(name, func(t *testing.T) {
			p := Must(dataset.Load(name))
			rows, dim := p.A.Dims()
			shuffled := seeds.Rand(1).Perm(rows)
			sorted := slices.SortedFunc(slices.Values(shuffled), func(a, b int) int { return cmp.Compare(p.Y[a], p.Y[b]) })
			for _, order := range [][]int{shuffled, sorted} {
				g := func(y, x *mat.VecDense, row int) error { return p.Gradient(y, x, order[row]) }
				res := Must(sa.Fit(t.Context(), g, Fill(dim, 0), sa.Data{Rows: rows}, sa.Config{Src: Seed(1)}, sa.Settings{}))
				x, se := slices.Clone(p.X), floats.ScaleTo(make([]float64, len(p.SD)), 1/math.Sqrt(float64(rows)), p.SD)
				if p.Model == "quantile" { // any point between two values is exact
					x = []float64{min(max(res.X.AtVec(0), p.X[0]), p.X[1])}
				}
				for j := len(se); j < dim; j++ { // a quantile has no exact standard error
					se = append(se, stdErr(res, j))
				}
				matches(t, res, x, se)
			}
		})
	}
}

func TestIntervalsCover(t *testing.T) {
	for _, m := range regression.Models {
		for _, size := range []struct{ rows, dim, runs int }{{30, 2, 150}, {300, 5, 25}} {
			var covers []float64
			for seed := range uint64(size.runs) {
				d := regression.Generate(m, size.rows, size.dim, seeds.Rand(seed))
				if res, err := fitted(d); err == nil {
					covers = append(covers, d.Cover(res))
				}
			}
			what := fmt.Sprint(m.Name, size)
			seeds.AtLeast(t, what+" is answered", len(covers), size.runs, 0.99)
			seeds.MeanWithin(t, what+" covers", covers, 0.93, 1)
		}
	}
}

// The variance of a median of n standard normals is π/2n. The kernel is wide, and
// adds a few percent.
func TestTheStandardErrorOfAQuantile(t *testing.T) {
	const rows = 2000
	var ratios []float64
	for seed := range uint64(20) {
		d := design(regression.Median, rows, 3, seed, func(_ int, a []float64, rng *rand.Rand) float64 { return a[1] + rng.NormFloat64() })
		ratios = append(ratios, stdErr(Must(fitted(d)), 1)/math.Sqrt(math.Pi/2/rows))
	}
	seeds.MeanWithin(t, "the standard error over the true one", ratios, 1, 1.05)
}

// design returns normal columns after the intercept. Row may change them, and
// returns the response.
func design(m regression.Model, rows, dim int, seed uint64, row func(i int, a []float64, rng *rand.Rand) float64) *regression.Data {
	d, rng := &regression.Data{Model: m, A: mat.NewDense(rows, dim, nil)}, seeds.Rand(seed)
	for i := range rows {
		a := d.A.RawRowView(i)
		for j := range a {
			a[j] = rng.NormFloat64()
		}
		a[0] = 1
		d.Y = append(d.Y, row(i, a, rng))
	}
	return d
}

func indicator(event bool) float64 {
	if event {
		return 1
	}
	return 0
}

func flip(logit float64, rng *rand.Rand) float64 {
	return indicator(rng.Float64() < 1/(1+math.Exp(-logit)))
}

// exact polishes x by Newton's method on a smooth model, and returns it with HC0.
func exact(d *regression.Data, from mat.Vector) (x, se []float64) {
	const h = 1e-5
	x = Data(from)
	var covariance mat.Dense
	for range 4 {
		hessian, second, gradient := mat.NewSymDense(len(x), nil), mat.NewSymDense(len(x), nil), Fill(len(x), 0)
		for i, y := range d.Y {
			a, fit := d.A.RowView(i), floats.Dot(d.A.RawRowView(i), x)
			r := d.Model.Residual(fit, y)
			gradient.AddScaledVec(gradient, r, a)
			second.SymRankOne(second, r*r, a)
			hessian.SymRankOne(hessian, (d.Model.Residual(fit+h, y)-d.Model.Residual(fit-h, y))/(2*h), a)
		}
		var inverse mat.Dense
		_ = inverse.Inverse(hessian) // raw columns are ill-conditioned, which gonum reports
		gradient.MulVec(&inverse, Vec(Data(gradient)...))
		floats.Sub(x, Data(gradient))
		covariance.Product(&inverse, second, &inverse)
	}
	for j := range x {
		se = append(se, math.Sqrt(covariance.At(j, j)))
	}
	return x, se
}

type rowFunc = func(i int, a []float64, rng *rand.Rand) float64

func TestAwkwardDataMatchAFullSolve(t *testing.T) {
	for name, c := range map[string]struct {
		model regression.Model
		rows  int
		row   rowFunc
	}{
		"a category that samples miss": {regression.Logistic, 60_000, func(i int, a []float64, rng *rand.Rand) float64 {
			a[2] = indicator(i%2000 == 7)
			return flip(a[1]+0.5*a[2], rng)
		}},
		"events that samples miss": {regression.Logistic, 30_000, func(_ int, a []float64, rng *rand.Rand) float64 { return flip(a[1]-7.5, rng) }},
		"a column with a heavy tail": {regression.LeastSquares, 210_000, func(_ int, a []float64, rng *rand.Rand) float64 {
			a[1] = math.Exp(2 * a[1])
			return a[1] + rng.NormFloat64()
		}},
		"a category of one row": {regression.Poisson, 100, func(i int, a []float64, rng *rand.Rand) float64 {
			a[2] = indicator(i == 7)
			return float64(1 + rng.IntN(5))
		}},
		"years and their squares": {regression.LeastSquares, 300, func(i int, a []float64, rng *rand.Rand) float64 {
			a[1] = float64(1990 + i%30)
			a[2] = a[1] * a[1]
			return a[1] + rng.NormFloat64()
		}},
		"counts in the millions": {regression.Poisson, 300, func(_ int, a []float64, rng *rand.Rand) float64 {
			return math.Exp(14+a[1]) + 1e3*rng.NormFloat64()
		}},
		"a bounded score from far away": {regression.Huber, 500, func(_ int, a []float64, rng *rand.Rand) float64 {
			return 1e4 + 500*a[1] + rng.NormFloat64()
		}},
		"tiny responses": {regression.LeastSquares, 20, func(_ int, a []float64, rng *rand.Rand) float64 { return 1e-15 * (a[1] + rng.NormFloat64()) }},
		"a start that is the answer": {regression.LeastSquares, 40, func(i int, a []float64, _ *rand.Rand) float64 {
			a[1], a[2] = float64(i/2), float64(i/2%3)
			return float64(2*(i%2) - 1)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			d := design(c.model, c.rows, 3, 1, c.row)
			res := Must(fitted(d))
			x, se := exact(d, res.X)
			matches(t, res, x, se)
		})
	}
}

func TestDataThatTheModelMatchesExactly(t *testing.T) {
	for _, m := range []regression.Model{regression.LeastSquares, regression.Median} {
		res := Must(fitted(design(m, 100, 3, 1, func(_ int, a []float64, _ *rand.Rand) float64 { return 2 + 3*a[1] })))
		Near(t, res.Lower, 1e-5, 2, 3, 0)
		Near(t, res.Upper, 1e-5, 2, 3, 0)
	}
}

// A first step of the wrong size would end on the plateau where the decay is infinite.
func TestANonlinearModel(t *testing.T) {
	const rows = 50
	for _, unit := range []float64{1e-2, 1, 1e4} {
		rng, observed := seeds.Rand(1), make([]float64, rows)
		for i := range observed {
			observed[i] = unit * (5*math.Exp(-0.1*float64(i)) + 0.1*rng.NormFloat64())
		}
		g := func(y, x *mat.VecDense, row int) error {
			decay := math.Exp(-x.AtVec(1) * float64(row))
			miss := x.AtVec(0)*decay - observed[row]
			y.SetVec(0, miss*decay)
			y.SetVec(1, -miss*x.AtVec(0)*float64(row)*decay)
			return nil
		}
		res := Must(sa.Fit(t.Context(), g, Vec(0, 0), sa.Data{Rows: rows}, sa.Config{Src: Seed(1)}, sa.Settings{}))
		Near(t, Vec(res.X.AtVec(0)/unit/100, res.X.AtVec(1)), 0.012, 0.05, 0.1) // six standard errors
	}
}

// The rate has the least effect at these starts, and S would send it far away.
func TestANonlinearModelFromAGuess(t *testing.T) {
	const rows, runs = 60, 20
	found := seeds.Count(runs, func(seed uint64) bool {
		noise, start := seeds.Rand(seed), []mat.Vector{Vec(1, 1, 1), Vec(1, 0.1, 0)}[seed%2]
		observed := make([]float64, rows)
		for i := range observed {
			observed[i] = 100*math.Exp(-0.1*float64(i+1)) + 10 + 2*noise.NormFloat64()
		}
		res, err := sa.Fit(t.Context(), func(y, x *mat.VecDense, row int) error {
			time := float64(row+1) / 3
			decay := math.Exp(-x.AtVec(1) * time)
			y.ScaleVec(x.AtVec(0)*decay+x.AtVec(2)-observed[row], Vec(decay, -x.AtVec(0)*time*decay, 1))
			return nil
		}, start, sa.Data{Rows: rows}, sa.Config{Src: Seed(seed)}, sa.Settings{})
		return err == nil && math.Abs(res.X.AtVec(1)-0.3) < 0.05
	})
	seeds.AtLeast(t, "the rate is found", found, runs, 0.98)
}

// Far down an exponential one row dwarfs the rest, and the standard errors are so
// large that any move looks small.
func TestADistantPointIsNotTakenForTheMinimum(t *testing.T) {
	const runs = 100
	gamma := regression.Model{Residual: func(fit, y float64) float64 { return 1 - y*math.Exp(-fit) }}
	found := seeds.Count(runs, func(seed uint64) bool {
		res, err := fitted(design(gamma, 200, 3, seed, func(i int, a []float64, rng *rand.Rand) float64 {
			a[2] = float64(i % 2)
			return math.Exp(18+0.5*a[1]+0.3*a[2]) * rng.ExpFloat64()
		}))
		if err == nil && math.Abs(res.X.AtVec(0)-18) > 1 {
			t.Errorf("the intercept is 18, but the result is %v", res)
		}
		return err == nil
	})
	seeds.AtLeast(t, "the minimum is found", found, runs, 0.95)
}

func TestDataWithNoAnswerAreNamed(t *testing.T) {
	for name, c := range map[string]struct {
		model regression.Model
		kind  error
		text  string
		row   rowFunc
	}{
		"complete separation": {regression.Logistic, sa.ErrDiverged, "separation", func(_ int, a []float64, _ *rand.Rand) float64 { return indicator(a[1]+a[2] > 0.3) }},
		"one outcome":         {regression.Logistic, sa.ErrDiverged, "separation", func(int, []float64, *rand.Rand) float64 { return 0 }},
		"a category of all yes": {regression.Logistic, sa.ErrDiverged, "[2], as under separation", func(i int, a []float64, rng *rand.Rand) float64 {
			a[2] = indicator(i%20 == 0)
			return max(a[2], flip(a[1], rng))
		}},
		"a reference category of all no": {regression.Logistic, sa.ErrDiverged, "[0 2], as under separation", func(i int, a []float64, rng *rand.Rand) float64 {
			a[2] = indicator(i%20 != 0)
			return min(a[2], flip(a[1], rng))
		}},
		"a category with no counts": {regression.Poisson, sa.ErrDiverged, "[2], as under separation", func(i int, a []float64, rng *rand.Rand) float64 {
			a[2] = indicator(i%20 == 0)
			return (1 - a[2]) * float64(rng.IntN(5))
		}},
		"a dummy for every category": {regression.Logistic, sa.ErrInvalid, "[0 2 3] are collinear", func(i int, a []float64, rng *rand.Rand) float64 {
			a[2], a[3] = indicator(i%3 == 0), indicator(i%3 != 0)
			return flip(a[1], rng)
		}},
		"a column in other units": {regression.Median, sa.ErrInvalid, "[1 3] are collinear", func(_ int, a []float64, rng *rand.Rand) float64 {
			a[3] = 25.4 * a[1]
			return a[1] + rng.NormFloat64()
		}},
		"a column of zeros": {regression.LeastSquares, sa.ErrInvalid, "[3] are collinear", func(_ int, a []float64, rng *rand.Rand) float64 {
			a[3] = 0
			return a[1] + rng.NormFloat64()
		}},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(3) {
				res, err := fitted(design(c.model, 400, 4, seed, c.row))
				WantErr(t, err, c.kind, c.text)
				if res.Status != sa.Failed || res.Lower != nil || res.Covariance != nil {
					t.Errorf("the result is %v", res)
				}
			}
		})
	}
}

func TestAMillionRowsTakeThreePasses(t *testing.T) {
	const rows = 1_000_000
	d := regression.Generate(regression.Logistic, rows, 20, seeds.Rand(1))
	res := Must(fitted(d))
	if res.Evaluations > 3*rows {
		t.Errorf("it took %d evaluations", res.Evaluations)
	}
	seeds.AtLeast(t, "covers", int(math.Round(20*d.Cover(res))), 20, 0.9)
}
