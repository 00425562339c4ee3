package sa_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa"
)

// A sparseRow is one case of a logistic regression.
type sparseRow struct {
	index []int
	value []float64
	label float64
}

func logistic(z float64) float64 { return 1 / (1 + math.Exp(-z)) }

// sparseRows draws rows of 20 features. Half the true coefficients are zero.
// If skewed, feature i is about 1/i as frequent as the first, as words are.
func sparseRows(n, dim int, skewed bool, rng *rand.Rand) []sparseRow {
	const set = 20
	truth := make([]float64, dim)
	for i := 0; i < dim; i += 2 {
		truth[i] = rng.NormFloat64()
	}
	rows, indices, values := make([]sparseRow, n), make([]int, n*set), make([]float64, n*set)
	for r := range rows {
		row, z := sparseRow{index: indices[r*set:][:set], value: values[r*set:][:set]}, 0.0
		for k := range set {
			i := rng.IntN(dim)
			if skewed {
				i = int(math.Pow(float64(dim), rng.Float64())) - 1
			}
			row.index[k], row.value[k] = i, 0.5+rng.Float64()
			z += truth[i] * row.value[k]
		}
		if rng.Float64() < logistic(z) {
			row.label = 1
		}
		rows[r] = row
	}
	return rows
}

func logLoss(x []float64, rows []sparseRow) (loss float64) {
	for _, row := range rows {
		var z float64
		for k, i := range row.index {
			z += x[i] * row.value[k]
		}
		loss += math.Log1p(math.Exp(z)) - row.label*z
	}
	return loss / float64(len(rows))
}

// A learner fits rows in turn, and gives its coefficients.
type learner struct {
	fit          func(rows []sparseRow)
	coefficients func() []float64
}

func adaGradByHand(dim int, gain float64) learner {
	x, squares := make([]float64, dim), make([]float64, dim)
	return learner{func(rows []sparseRow) {
		for _, row := range rows {
			var z float64
			for k, i := range row.index {
				z += x[i] * row.value[k]
			}
			residual := logistic(z) - row.label
			for k, i := range row.index {
				g := residual * row.value[k]
				squares[i] += g * g
				x[i] -= gain * g / math.Sqrt(squares[i]+1e-30)
			}
		}
	}, func() []float64 { return x }}
}

type sparseProcess interface {
	full
	XAt(dst []float64, indices []int) error
	UpdateSparse(indices []int, y []float64) error
	UpdateCoordinate(i int, y float64) error
}

func sparseLearner(p sparseProcess) learner {
	w := make([]float64, 20)
	return learner{func(rows []sparseRow) {
		for _, row := range rows {
			check(p.XAt(w, row.index))
			floats.ScaleTo(w, logistic(floats.Dot(w, row.value))-row.label, row.value)
			check(p.UpdateSparse(row.index, w))
		}
	}, func() []float64 { return data(p.Estimate()) }}
}

// BenchmarkSparseLogistic times one pass over a million rows. The library and the
// hand-written loop take turns, so that both see the same machine.
func BenchmarkSparseLogistic(b *testing.B) {
	const dim, train, test, turn, gain = 100_000, 1_000_000, 100_000, 10_000, 0.3
	for _, features := range []string{"uniform", "skewed"} {
		rows := sparseRows(train+test, dim, features == "skewed", rand.New(seed(1)))
		for _, c := range []struct {
			name     string
			l1       float64
			averaged bool
		}{{"AdaGrad", 0, false}, {"averaged", 0, true}, {"L1", 2e-6, false}} {
			b.Run(features+"/"+c.name, func(b *testing.B) {
				var rivals [2]learner
				var best [2][train / turn]float64 // ns of each turn
				for b.Loop() {
					var p sparseProcess = rm(nil, fill(dim, 0), sa.Config{Schedule: sa.Constant(gain), AdaGrad: true, L1: c.l1})
					if c.averaged {
						p = must(sa.NewPolyakRuppert(p, sa.Averaging{Weight: 3}))
					}
					rivals = [2]learner{sparseLearner(p), adaGradByHand(dim, gain)}
					for t := range train / turn {
						for i, l := range rivals {
							began := time.Now()
							l.fit(rows[t*turn:][:turn])
							if ns := float64(time.Since(began)); best[i][t] == 0 || ns < best[i][t] {
								best[i][t] = ns
							}
						}
					}
				}
				own, hand, x := floats.Sum(best[0][:]), floats.Sum(best[1][:]), rivals[0].coefficients()
				b.ReportMetric(own/train, "ns/row")
				b.ReportMetric(own/hand, "over-hand")
				b.ReportMetric(logLoss(x, rows[train:]), "loss")
				b.ReportMetric(logLoss(rivals[1].coefficients(), rows[train:]), "hand-loss")
				b.ReportMetric(float64(floats.Count(func(v float64) bool { return v == 0 }, x)), "zeros")
			})
		}
	}
}
