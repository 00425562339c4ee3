package conformance

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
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
		"mixed units":    {Must(sa.NewGaussian(mat.NewSymDense(2, []float64{1e-12, -0.5, -0.5, 1e12}))), []float64{1e-12, -0.5, -0.5, 1e12}, 0},
		"singular":       {Must(sa.NewGaussian(mat.NewSymDense(2, []float64{1, 2, 2, 4}))), []float64{1, 2, 2, 4}, 0},
		"autocorrelated": {Must(sa.NewAutocorrelated(sa.Normal(2), 0.6, 2)), []float64{4, 0, 0, 4}, 0.6},
	} {
		t.Run(name, func(t *testing.T) {
			oracle, rng := Must(sa.NoisyOracle(func(y, _ *mat.VecDense) { y.Zero() }, c.noise)), rand.New(Seed(1))
			draws := mat.NewDense(n, 2, nil)
			for i := range n {
				Check(oracle(Vec(draws.RawRowView(i)...), Vec(0, 3), rng))
			}
			tol := 4 * math.Sqrt(2*(1+c.rho)/(1-c.rho)/n)
			for k, want := range c.cov {
				i, j := k/2, k%2
				Near(t, Vec(mat.Dot(draws.ColView(i), draws.ColView(j))/n), tol*math.Sqrt(c.cov[3*i]*c.cov[3*j]), want)
			}
			first := mat.Col(nil, 0, draws)
			Near(t, Vec(stat.Correlation(first[1:], first[:n-1], nil)), 4/math.Sqrt(n), c.rho)
		})
	}
}

func TestReadyFunctions(t *testing.T) {
	y := Fill(2, 0)
	Check(Must(sa.LinearOracle(mat.NewDense(2, 2, []float64{1, 2, 3, 4}), Vec(1, 1), nil))(y, Vec(1, -2), nil))
	Near(t, y, 0, -4, -6)
	f := Must(sa.NoisyObjective(func(x *mat.VecDense) float64 { return mat.Sum(x) }, sa.Normal(2)))
	Near(t, Vec(Must(f(Vec(1, 2), rand.New(Seed(1))))), 1e-15, 3+2*rand.New(Seed(1)).NormFloat64())
}
