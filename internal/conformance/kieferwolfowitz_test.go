package conformance

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
)

var schemes = []sa.Scheme{sa.Central, sa.Forward, sa.SPSA}

// meanSlope averages n observations.
func meanSlope(p sa.Process, n int) *mat.VecDense {
	sum, y := mat.NewVecDense(p.X().Len(), nil), new(mat.VecDense)
	for range n {
		Check(p.Observe(y))
		sum.AddScaledVec(sum, 1/float64(n), y)
	}
	return sum
}

func TestSPSAIsUnbiasedAtTwoEvaluations(t *testing.T) {
	const n, dim = 20_000, 70
	slope, scale := make([]float64, dim), Fill(dim, 1)
	slope[0], slope[3], slope[69] = 1, -2, 0.5
	scale.SetVec(69, 2)
	d := sa.Differences{Width: sa.Constant(0.1), Scheme: sa.SPSA, Scale: scale}
	p := KW(Exact(func(x []float64) float64 { return floats.Dot(slope, x) }), Fill(dim, 0), d, sa.Config{Schedule: slow, Src: Seed(1)})
	Near(t, meanSlope(p, n), 4.5*math.Sqrt(6.0/n), slope...)
	if p.Evaluations() != 2*n {
		t.Errorf("%d evaluations", p.Evaluations())
	}
}

func TestSlopeAtTheEdge(t *testing.T) {
	const n = 4000
	for name, set := range map[string]sa.Projection{
		"box": sa.Box{Lower: Vec(0, 0), Upper: Vec(1, 0.05)}, "ball": sa.Ball{Radius: 0.3}, "half-space": sa.HalfSpace{Normal: Vec(1, 2)},
		"own": sa.ProjectionFunc(sa.Box{Lower: Vec(0, 0), Upper: Vec(1, 1)}.Project),
	} {
		for _, scheme := range schemes {
			t.Run(name+"/"+scheme.String(), func(t *testing.T) {
				f := Inside(t, set, Exact(func(x []float64) float64 { return 3*x[0] - x[1] }))
				p := KW(f, Vec(5, 5), sa.Differences{Width: sa.Constant(0.2), Scheme: scheme}, sa.Config{Schedule: slow, Projection: set, Src: Seed(1)})
				if scheme == sa.SPSA { // the narrow box magnifies the other slope eightfold
					Near(t, meanSlope(p, n), 4*24/math.Sqrt(n), 3, -1)
				} else {
					Near(t, meanSlope(p, 1), 1e-12, 3, -1)
				}
			})
		}
	}
}

// With widths t^(-1/3) the squared error falls as t^(-1/3), and with common
// random numbers as 1/t.
func TestCommonRandomNumbersSpeedUpTheRate(t *testing.T) {
	t.Parallel()
	const runs, transient = 200, 0.05 // what the first 50 steps may add to the rate
	f := func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
		v := x.AtVec(0) - rng.NormFloat64()
		return v*v/2 + 10*rng.NormFloat64(), nil
	}
	for _, scheme := range schemes {
		for common, want := range map[bool]float64{false: 1.0 / 3, true: 1} {
			if scheme == sa.Forward && common {
				want = 2.0 / 3 // its bias of order c then dominates
			}
			rates := make([]float64, runs)
			for s := range rates {
				d := sa.Differences{Width: sa.Power{Gain: 1, Decay: 1.0 / 3}, Scheme: scheme, Common: common}
				p := KW(f, Vec(0), d, sa.Config{Schedule: harmonic, Src: Seed(uint64(s))})
				early, late := Steps(p, 50).X.AtVec(0), Steps(p, 4950).X.AtVec(0)
				rates[s] = math.Log(early*early/(late*late)) / math.Log(100)
			}
			seeds.MeanWithin(t, fmt.Sprintf("the rate of %v, Common %t", scheme, common), rates, want-transient, want+transient)
		}
	}
}
