package problem

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

// Limited is a minimum under constraints that are measured with the cost.
type Limited struct {
	Name string
	// Mean returns the cost and the limited quantities, and Sample measures them.
	Mean       func(x []float64) []float64
	Sample     func(x []float64, rng *rand.Rand) []float64
	Limits     []sa.Constraint
	Start, X   []float64
	Projection sa.Projection
}

// Oracle measures p with the library's random numbers.
func (p Limited) Oracle(y, x *mat.VecDense, rng *rand.Rand) error {
	copy(y.RawVector().Data, p.Sample(x.RawVector().Data, rng))
	return nil
}

// Deaf measures p with noise that common random numbers cannot cancel.
func (p Limited) Deaf(seed uint64) sa.Oracle {
	own := rand.New(rand.NewPCG(seed, 0xdeaf))
	return func(y, x *mat.VecDense, _ *rand.Rand) error { return p.Oracle(y, x, own) }
}

// NoisyLimited returns the problem whose outputs are mean + sd·N(0, 1).
func NoisyLimited(name string, mean func([]float64) []float64, sd float64, start, x []float64, limits ...sa.Constraint) Limited {
	return Limited{Name: name, Mean: mean, Limits: limits, Start: start, X: x, Sample: func(x []float64, rng *rand.Rand) []float64 {
		y := mean(x)
		for j := range y {
			y[j] += sd * rng.NormFloat64()
		}
		return y
	}}
}

// LimitedMinima returns problems with exact answers.
func LimitedMinima() []Limited {
	bowl, norm2 := Separable(2, square), Separable(0, square)
	plane := func(x []float64) []float64 { return []float64{bowl(x), floats.Sum(x)} }
	face := NoisyLimited("a plane and a face of a box", plane, 0.1, Fill(3, 0), []float64{0.5, 1.25, 1.25}, sa.AtMost(3))
	face.Projection = sa.Box{Lower: Vec(-5, -5, -5), Upper: Vec(0.5, 5, 5)}
	return []Limited{
		NoisyLimited("a bowl behind a plane, d = 4", plane, 0.1, Fill(4, -1), Fill(4, 1), sa.AtMost(4)),
		NoisyLimited("a limit that does not bind", plane, 0.1, Fill(2, 9), Fill(2, 2), sa.AtMost(6)),
		NoisyLimited("a slope in a ball, from outside", func(x []float64) []float64 { return []float64{floats.Sum(x), norm2(x)} },
			0.1, []float64{4, 2, -3}, Fill(3, -1), sa.AtMost(3)),
		NoisyLimited("a corner of two planes", func(x []float64) []float64 { return []float64{x[0] + x[1], x[0] + 2*x[1], 3*x[0] + x[1]} },
			0.1, Fill(2, 0), []float64{1, 2}, sa.AtLeast(5), sa.AtLeast(5)),
		face, twoStocks(),
	}
}

// twoStocks returns the cost of stocking two goods, of which the second costs four
// times as much, so that a share of 0.9 of their exponential demands is met.
func twoStocks() Limited {
	const dear, days = 4, 20
	// At the minimum, the chances of running out are in the ratio of the costs.
	short := 2 * (1 - 0.9) / (1 + dear)
	return Limited{
		Name: "two stocks with a fill rate", Limits: []sa.Constraint{sa.AtLeast(0.9)},
		Start: Fill(2, 1), X: []float64{-math.Log(short), -math.Log(dear * short)},
		Projection: sa.Box{Lower: Vec(0, 0), Upper: Vec(10, 10)},
		Mean: func(x []float64) []float64 {
			return []float64{x[0] + dear*x[1], 1 - (math.Exp(-x[0])+math.Exp(-x[1]))/2}
		},
		Sample: func(x []float64, rng *rand.Rand) []float64 {
			var unmet float64
			for day := range 2 * days {
				unmet += max(rng.ExpFloat64()-x[day%2], 0)
			}
			return []float64{x[0] + dear*x[1], 1 - unmet/(2*days)}
		},
	}
}
