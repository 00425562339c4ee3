package sa_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sa/sa"
)

func TestNoiseMoments(t *testing.T) {
	const n = 40_000
	uniform := sa.Independent(func(src rand.Source) float64 { return distuv.Uniform{Min: -3, Max: 3, Src: src}.Rand() })
	for name, c := range map[string]struct {
		noise sa.Noise
		cov   []float64
		rho   float64
	}{
		"normal":         {sa.Normal(2), []float64{4, 0, 0, 4}, 0},
		"uniform":        {uniform, []float64{3, 0, 0, 3}, 0},
		"scaled":         {sa.Scaled{Base: sa.Normal(1), By: func(x *mat.VecDense) float64 { return x.AtVec(1) }}, []float64{9, 0, 0, 9}, 0},
		"mixed units":    {must(sa.NewGaussian(mat.NewSymDense(2, []float64{1e-12, -0.5, -0.5, 1e12}))), []float64{1e-12, -0.5, -0.5, 1e12}, 0},
		"singular":       {must(sa.NewGaussian(mat.NewSymDense(2, []float64{1, 2, 2, 4}))), []float64{1, 2, 2, 4}, 0},
		"autocorrelated": {must(sa.NewAutocorrelated(sa.Normal(2), 0.6, 2)), []float64{4, 0, 0, 4}, 0.6},
	} {
		t.Run(name, func(t *testing.T) {
			oracle, rng := must(sa.NoisyOracle(func(y, _ *mat.VecDense) { y.Zero() }, c.noise)), rand.New(seed(1))
			draws := mat.NewDense(n, 2, nil)
			for i := range n {
				check(oracle(vec(draws.RawRowView(i)...), vec(0, 3), rng))
			}
			tol := 4 * math.Sqrt(2*(1+c.rho)/(1-c.rho)/n)
			for k, want := range c.cov {
				i, j := k/2, k%2
				near(t, vec(mat.Dot(draws.ColView(i), draws.ColView(j))/n), tol*math.Sqrt(c.cov[3*i]*c.cov[3*j]), want)
			}
			first := mat.Col(nil, 0, draws)
			near(t, vec(stat.Correlation(first[1:], first[:n-1], nil)), 4/math.Sqrt(n), c.rho)
		})
	}
}

func TestReadyFunctions(t *testing.T) {
	y := fill(2, 0)
	check(must(sa.LinearOracle(mat.NewDense(2, 2, []float64{1, 2, 3, 4}), vec(1, 1), nil))(y, vec(1, -2), nil))
	near(t, y, 0, -4, -6)
	f := must(sa.NoisyObjective(func(x *mat.VecDense) float64 { return mat.Sum(x) }, sa.Normal(2)))
	near(t, vec(must(f(vec(1, 2), rand.New(seed(1))))), 1e-15, 3+2*rand.New(seed(1)).NormFloat64())
}
