package conformance

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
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

// lassoByHand also applies the L1 penalty of every row since a feature was last
// seen, by soft thresholding. It keeps no reserve, so it leaves fewer zeros.
func lassoByHand(dim int, gain, l1 float64) learner {
	x, squares, paid := make([]float64, dim), make([]float64, dim), make([]float64, dim)
	var t float64
	return learner{func(rows []sparseRow) {
		for _, row := range rows {
			var z float64
			for k, i := range row.index {
				z += x[i] * row.value[k]
			}
			residual := logistic(z) - row.label
			t++
			for k, i := range row.index {
				g := residual * row.value[k]
				squares[i] += g * g
				h := gain / math.Sqrt(squares[i]+1e-30)
				v := x[i] - h*g
				x[i], paid[i] = math.Copysign(max(math.Abs(v)-h*l1*(t-paid[i]), 0), v), t
			}
		}
	}, func() []float64 { return x }}
}

// averagedByHand also keeps the mean of the iterates, with weights t³.
func averagedByHand(dim int, gain float64) learner {
	x, squares, lag := make([]float64, dim), make([]float64, dim), make([]float64, dim)
	var t, weight float64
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
				step := gain * g / math.Sqrt(squares[i]+1e-30)
				x[i] -= step
				lag[i] += weight * step
			}
			t++
			weight += t * t * t
		}
	}, func() []float64 { return floats.AddScaledTo(make([]float64, dim), x, 1/weight, lag) }}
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
			Check(p.XAt(w, row.index))
			floats.ScaleTo(w, logistic(floats.Dot(w, row.value))-row.label, row.value)
			Check(p.UpdateSparse(row.index, w))
		}
	}, func() []float64 { return Data(p.Estimate()) }}
}

// BenchmarkSparseLogistic times one pass over a million rows. The rivals take
// turns, so that all see the same machine, and the best time of each thousand
// rows counts.
func BenchmarkSparseLogistic(b *testing.B) {
	const dim, train, test, gain = 100_000, 1_000_000, 100_000, 0.3
	const turn, lap = 20_000, 1000
	names := []string{"hand", "sa", "hand-averaged", "sa-averaged", "hand-L1", "sa-L1"}
	for _, features := range []string{"uniform", "skewed"} {
		b.Run(features, func(b *testing.B) {
			rows := sparseRows(train+test, dim, features == "skewed", rand.New(Seed(1)))
			adaGrad := func(l1 float64) *sa.RobbinsMonro {
				return RM(nil, Fill(dim, 0), sa.Config{Schedule: sa.Constant(gain), AdaGrad: true, L1: l1})
			}
			var rivals []learner
			best := make([][train / lap]float64, len(names))
			for b.Loop() {
				rivals = []learner{
					adaGradByHand(dim, gain), sparseLearner(adaGrad(0)),
					averagedByHand(dim, gain), sparseLearner(Must(sa.NewPolyakRuppert(adaGrad(0), sa.Averaging{Weight: 3}))),
					lassoByHand(dim, gain, 2e-6), sparseLearner(adaGrad(2e-6)),
				}
				for first := 0; first < train; first += turn {
					for i, l := range rivals {
						for at := first; at < first+turn; at += lap {
							began := time.Now()
							l.fit(rows[at:][:lap])
							if ns, least := float64(time.Since(began)), &best[i][at/lap]; *least == 0 || ns < *least {
								*least = ns
							}
						}
					}
				}
			}
			for i, l := range rivals {
				ns, x := floats.Sum(best[i][:]), l.coefficients()
				b.Logf("%-13s %4.0f ns a row, %.2f times its loop by hand, held-out loss %.4f, %d zeros", names[i],
					ns/train, ns/floats.Sum(best[i&^1][:]), logLoss(x, rows[train:]), floats.Count(func(v float64) bool { return v == 0 }, x))
			}
		})
	}
}
