package track

import (
	"math"
	"math/rand/v2"
	"testing"
)

func generator() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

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
	const size, period = 1000.0, 2000
	rng := generator()
	mse := bankError(5*period, func(t int) (float64, float64) { return size * float64(t/period%2), rng.NormFloat64() })
	if cost := mse * period / size / size; cost > 1.05 {
		t.Errorf("a jump costs %.2f times its square", cost)
	}
}

// A root at rest can be known far better than one sighting shows it.
func TestOutliersAreNoJumps(t *testing.T) {
	rng := generator()
	for name, noise := range map[string]func() float64{
		"rare events": func() float64 { return (math.Floor(rng.Float64()+0.04) - 0.04) / 0.196 },
		"heavy tails": func() float64 {
			return rng.NormFloat64() / math.Sqrt(2*rng.ExpFloat64()+math.Pow(rng.NormFloat64(), 2))
		},
	} {
		if mse := bankError(50_000, func(int) (float64, float64) { return 0, noise() }); mse > 0.002 {
			t.Errorf("%s of unit variance leave a squared error of %.2g", name, mse)
		}
	}
}

// follow runs a scalar Method on the response f, and returns its axis.
func follow(n int, f func(x float64, t int) float64) axis {
	m, rng, x, centre := New([]float64{0}, []float64{1}, 0, nil), generator(), []float64{0}, []float64{0}
	for t := range n {
		m.Try(centre, x, []float64{f(x[0], t)}, rng)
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
		rng := generator()
		a := follow(change+c.steps, func(x float64, t int) float64 {
			miss := x - c.speed*float64(max(t-change/2, 0))
			if t >= change {
				miss *= c.slope
			}
			return miss + c.noise*rng.NormFloat64()
		})
		if math.Abs(math.Log2(a.slope/c.slope)) > 1 {
			t.Errorf("%s: %v, want %v", name, a.slope, c.slope)
		}
	}
}

func TestRareEventsKeepTheirSlope(t *testing.T) {
	const chance = 0.06
	rng := generator()
	a := follow(20_000, func(x float64, _ int) float64 { return math.Floor(rng.Float64()+min(chance*math.Exp(x), 1)) - chance })
	if a.slope < chance/4 || math.Abs(a.centre) > 1 {
		t.Errorf("the slope is %v at %v", a.slope, a.centre)
	}
}

func TestFirstMoveStaysWithinReach(t *testing.T) {
	follow(400, func(x float64, _ int) float64 {
		if math.Abs(x) > 100 {
			t.Fatalf("measured at %v", x)
		}
		return math.Tanh(x - 10)
	})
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
