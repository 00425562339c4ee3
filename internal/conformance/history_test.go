package conformance

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
)

func TestHistoryIsAWarmStart(t *testing.T) {
	eachSelfTuning(t, func(t *testing.T, k kind) {
		if k.name == "minimum25" {
			return // the secant model does not use a history
		}
		const runs, budget = 12, 20
		var gains []float64
		for s := range uint64(runs) {
			rng, history := seeds.Rand(s), make([]sa.Sample, 100*min(k.dim, 10))
			for i := range history {
				x := mat.NewVecDense(k.dim, nil)
				for j := range k.dim {
					x.SetVec(j, 1.5+rng.NormFloat64())
				}
				history[i] = sa.Sample{X: x, Y: k.answer(sa.Query{X: x, Rand: rng})}
			}
			distance := func(history []sa.Sample) float64 {
				res := Steps(k.new(new(rig), sa.Config{Src: Seed(s), History: history}), budget)
				if res.Evaluations != budget {
					t.Errorf("%d evaluations", res.Evaluations)
				}
				return floats.Distance(Data(res.X), Data(Fill(k.dim, 1)), 2)
			}
			gains = append(gains, math.Log(distance(nil)/distance(history)))
		}
		// At least six times the values should cut the error by √6.
		seeds.MeanWithin(t, "the log of the gain", gains, math.Ln2, math.Inf(1))
	})
}
