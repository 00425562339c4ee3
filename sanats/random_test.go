package sanats

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study/problem"
)

// sumOfDraws has mean 0 and variance 1. Two sums that share most of their draws are nearly equal.
func sumOfDraws(_ *mat.VecDense, rng *rand.Rand) (sum float64, err error) {
	for range 100 {
		sum += rng.NormFloat64() / 10
	}
	return sum, nil
}

func TestUsesOfOneGeneratorAreIndependent(t *testing.T) {
	c := newFixture(t, 0)
	host(t, c.Queue, sumOfDraws)
	remote := c.Objective(t.Context())
	wrapped := func(x *mat.VecDense, rng *rand.Rand) (float64, error) { return remote(x, rand.New(rng)) }
	products := map[string][]float64{}
	run := func() *mat.VecDense {
		clear(products)
		oracle := func(y, x *mat.VecDense, rng *rand.Rand) error {
			first, second, third, local := must(remote(x, rng)), must(wrapped(x, rng)), must(remote(x, rng)), must(sumOfDraws(x, rng))
			for name, p := range map[string]float64{"two calls": first * second, "a wrapped generator": second * third, "a local draw": third * local} {
				products[name] = append(products[name], p)
			}
			y.SetVec(0, first+second+third+local)
			return nil
		}
		p := must(sa.NewRobbinsMonro(oracle, problem.Vec(0), sa.Config{Schedule: sa.Constant(1), Src: seeds.Source(1)}))
		return must(sa.Run(t.Context(), p, sa.Settings{MaxSteps: 100})).X
	}
	if a, b := run(), run(); !mat.Equal(a, b) {
		t.Errorf("one seed gave %v and %v", a, b)
	}
	for name, p := range products {
		seeds.MeanWithin(t, "the correlation of "+name, p, 0, 0)
	}
}
