package track

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sa/sa/internal/seeds"
)

const runs = 20

// bankError returns the mean squared error of a bank's predictions of a root.
func bankError(n int, sight func(t int) (root, noise float64)) (mse float64) {
	b, prediction := newBank(0), 0.0
	for t := range 2 * n {
		root, noise := sight(t)
		if t >= n {
			mse += (prediction - root) * (prediction - root) / float64(n)
		}
		prediction = b.add(root + noise)
	}
	return mse
}

func TestLargeJumpsCostOneStep(t *testing.T) {
	const size, period = 1000.0, 1000
	costs := make([]float64, runs/2)
	for seed := range costs {
		rng := seeds.Rand(uint64(seed))
		mse := bankError(5*period, func(t int) (float64, float64) { return size * float64(t/period%2), rng.NormFloat64() })
		costs[seed] = mse * period / size / size
	}
	seeds.MeanWithin(t, "the cost of a jump over its square", costs, 0, 1.05)
}

// A root at rest can be known far better than one Newton point shows it.
func TestOutliersAreNoJumps(t *testing.T) {
	for name, noise := range map[string]func(*rand.Rand) float64{
		"rare events": func(rng *rand.Rand) float64 { return (math.Floor(rng.Float64()+0.04) - 0.04) / 0.196 },
		"heavy tails": func(rng *rand.Rand) float64 {
			return rng.NormFloat64() / math.Sqrt(2*rng.ExpFloat64()+math.Pow(rng.NormFloat64(), 2))
		},
	} {
		small := seeds.Count(runs/2, func(seed uint64) bool {
			rng := seeds.Rand(seed)
			return bankError(50_000, func(int) (float64, float64) { return 0, noise(rng) }) < 0.002
		})
		seeds.AtLeast(t, "a squared error under 0.002 from "+name+" of unit variance", small, runs/2, 0.8)
	}
}

// follow runs a scalar Method on the response f, and returns its axis.
func follow(n int, seed uint64, f func(x float64, t int, rng *rand.Rand) float64) axis {
	m, rng, x, centre := New([]float64{0}, []float64{1}, 0, nil), seeds.Rand(seed), []float64{0}, []float64{0}
	for t := range n {
		m.Try(centre, x, []float64{f(x[0], t, rng)}, rng)
		copy(x, centre)
		m.Probe(x)
		m.Accept()
	}
	return m.axes[0]
}

func TestSlopeFollowsThePlant(t *testing.T) {
	for name, c := range map[string]struct {
		slope, speed, noise float64
		steps               int
	}{
		"by least squares, in noise":       {4, 0.05, 1, 20_000},
		"by the sign test, behind a trend": {0.002, 1, 0, 500},
	} {
		const change = 1000
		near := seeds.Count(runs, func(seed uint64) bool {
			a := follow(change+c.steps, seed, func(x float64, t int, rng *rand.Rand) float64 {
				miss := x - c.speed*float64(max(t-change/2, 0))
				if t >= change {
					miss *= c.slope
				}
				return miss + c.noise*rng.NormFloat64()
			})
			return math.Abs(math.Log2(a.slope/c.slope)) <= 1
		})
		seeds.AtLeast(t, "a slope within a factor of two, "+name, near, runs, 0.9)
	}
}

func TestRareEventsKeepTheirSlope(t *testing.T) {
	const chance = 0.06
	kept := seeds.Count(runs, func(seed uint64) bool {
		a := follow(20_000, seed, func(x float64, _ int, rng *rand.Rand) float64 {
			return math.Floor(rng.Float64()+min(chance*math.Exp(x), 1)) - chance
		})
		return a.slope >= chance/4 && math.Abs(a.centre) <= 1
	})
	seeds.AtLeast(t, "a slope and a root", kept, runs, 0.9)
}

func TestFirstMoveStaysWithinReach(t *testing.T) {
	for seed := range uint64(runs) {
		follow(400, seed, func(x float64, _ int, _ *rand.Rand) float64 {
			if math.Abs(x) > 100 {
				t.Fatalf("seed %d: measured at %v", seed, x)
			}
			return math.Tanh(x - 10)
		})
	}
}

func TestProbesDoNotOutgrowTheirBounds(t *testing.T) {
	a := axis{width: 1, side: 1}
	for range 1000 {
		a.observe(sample{min(a.width, 5), 0}, false)
		a.observe(sample{max(-a.width, -5), 0}, true)
	}
	if a.width < 5 || a.width > 50 {
		t.Errorf("the width is %v between bounds at ±5", a.width)
	}
}
