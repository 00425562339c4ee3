package conformance

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
)

func TestHistoryIsAWarmStart(t *testing.T) {
	eachSelfTuning(t, func(t *testing.T, k kind) {
		const runs, budget = 5, 20
		var cold, warm float64
		for s := range uint64(runs) {
			rng, history := rand.New(Seed(s)), make([]sa.Sample, 100*k.dim)
			for i := range history {
				x := mat.NewVecDense(k.dim, nil)
				for j := range k.dim {
					x.SetVec(j, 1.5+rng.NormFloat64())
				}
				history[i] = sa.Sample{X: x, Y: k.answer(sa.Query{X: x, Rand: rng})}
			}
			miss := func(history []sa.Sample) float64 {
				res := Steps(k.new(new(rig), sa.Config{Src: Seed(s), History: history}), budget)
				if res.Evaluations != budget {
					t.Errorf("%d evaluations", res.Evaluations)
				}
				return floats.Distance(Data(res.X), Data(Fill(k.dim, 1)), 2) / runs
			}
			cold, warm = cold+miss(nil), warm+miss(history)
		}
		// At least six times the values should cut the error by √6.
		if warm > cold/2 {
			t.Errorf("the error is %.3g with a history and %.3g without", warm, cold)
		}
	})
}
