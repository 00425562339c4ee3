// Fitstudy measures Fit on real and generated data, and times it beside a full
// solve and scikit-learn. It prints the tables of docs/measurements.md.
package main

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/dataset"
	"github.com/sa/sa/internal/study/regression"
)

// The size of the large data sets.
const manyRows, manyColumns = 1_000_000, 20

var seed = flag.Uint64("seed", 1000, "the seed of the generated data")

func config() sa.Config { return sa.Config{Src: rand.NewPCG(*seed, 1)} }

// farthest returns the largest error of x, in the standard errors of res.
func farthest(x, exact []float64, res *sa.Result) (z float64) {
	for j := range x {
		z = max(z, math.Abs(x[j]-exact[j])/math.Sqrt(res.Covariance.At(j, j)))
	}
	return z
}

func realData() {
	study.Header("Real data, from zero", "", "Worst coefficient, in standard errors", "Worst standard error")
	for _, name := range []string{
		"randhie_least_squares", "randhie_poisson", "anes96_logistic", "engel_least_squares", "nile_mean",
		"engel_quantile_regression_0.5", "engel_quantile_regression_0.9", "nile_quantile_0.9",
	} {
		p := study.Must(dataset.Load(name))
		rows, dim := p.A.Dims()
		res := study.Must(sa.Fit(context.Background(), p.Gradient, mat.NewVecDense(dim, nil), sa.Data{Rows: rows}, config(), sa.Settings{}))
		off := "–"
		if p.SD != nil {
			var worst float64
			for j, sd := range p.SD {
				worst = max(worst, math.Abs(math.Sqrt(res.Covariance.At(j, j)*float64(rows))/sd-1))
			}
			off = study.Percent(worst)
		}
		study.Row(name, fmt.Sprintf("%.1g", farthest(res.X.RawVector().Data, p.X, res)), off)
	}
}

// coverage returns the cover of the fits that succeed, and says how many do not.
func coverage(m regression.Model, rows, dim, runs int) string {
	covers := study.Must(study.Seeds(runs, func(run uint64) ([]float64, error) {
		d := regression.Generate(m, rows, dim, rand.New(rand.NewPCG(*seed, run)))
		if res, err := d.Fit(config(), sa.Settings{}); err == nil {
			return []float64{d.Cover(res)}, nil
		}
		return nil, nil
	}))
	var given []float64
	for _, c := range covers {
		given = append(given, c...)
	}
	cell := study.Percent(stat.Mean(given, nil))
	if len(given) < runs {
		cell += fmt.Sprintf(" (%d refused)", runs-len(given))
	}
	return cell
}

func generated() {
	study.Header("Cover of the true coefficients, and the passes over a million rows at d = 20",
		"", "20 rows, d = 2", "100, 4", "500, 12", "5,000, 5", "Passes")
	for _, m := range regression.Models {
		large := regression.Generate(m, manyRows, manyColumns, rand.New(rand.NewPCG(*seed, 0)))
		passes := float64(study.Must(large.Fit(config(), sa.Settings{})).Evaluations) / manyRows
		study.Row(m.Name, coverage(m, 20, 2, 1000), coverage(m, 100, 4, 400), coverage(m, 500, 12, 100), coverage(m, 5000, 5, 150), fmt.Sprintf("%.1f", passes))
	}
}

func main() {
	flag.Parse()
	realData()
	generated()
	timing()
}
