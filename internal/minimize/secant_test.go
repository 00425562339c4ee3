package minimize

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/seeds"
)

// swept returns a secant model in 25 dimensions that has the values of one whole
// sweep of f about 0. They come in a random order, and the first few are lost.
func swept(f func(x []float64) float64, lost int) *secant {
	const dim = 25
	m, rng := newSecant(newSpace(auto.Problem{Start: make([]float64, dim)})), seeds.Rand(1)
	m.sweep.begin(dense, m.sweep.lap(), 1)
	offsets := make([][]float64, maxPairs)
	for stream := 0; m.missing() > 0; stream++ {
		for j := range offsets {
			offsets[j] = make([]float64, dim)
		}
		for _, k := range rng.Perm(1 + 2*m.plan(offsets, stream, m.centre, rng)) {
			x := make([]float64, dim)
			if k > 0 {
				floats.ScaleTo(x, float64(k%2*2-1), offsets[(k-1)/2])
			}
			e := auto.Evaluation{Label: auto.Label{Stream: stream, Role: groupCentre + k}, Y: []float64{f(x)}}
			if k > 0 && lost > 0 {
				e.Y, lost = nil, lost-1
			}
			m.add(&e, x, m.centre)
		}
	}
	return m
}

var quiet = evidence{noise: noise{sd: 1e-5, bulk: 1e-5, df: 100}, share: 0.1}

func tilted(x []float64) float64 { return floats.Dot(x, x) + floats.Sum(x)/10 }

func TestSweepMeasuresTheGradientDespiteLosses(t *testing.T) {
	m := swept(tilted, 3)
	m.fit(m.centre, quiet)
	if !floats.EqualApprox(m.gradient, slices.Repeat([]float64{0.1}, 25), 1e-6) {
		t.Errorf("the gradient is %v", m.gradient)
	}
	if want := square(m.window.units[0]); math.Abs(m.rise.mean-want) > 1e-6 {
		t.Errorf("the rise is %v, want %v", m.rise.mean, want)
	}
}

func TestProbeOnAWallGivesNoSlope(t *testing.T) {
	calls := 0
	m := swept(func(x []float64) float64 {
		if floats.Norm(x, 2) > 1 {
			calls++
		}
		if calls == 5 && floats.Norm(x, 2) > 1 {
			return 1e9
		}
		return tilted(x)
	}, 0)
	r := m.read(quiet.noise)
	if steepest := floats.Norm(r.surprises, math.Inf(1)); steepest > 1 || r.rise.Mean > 2 {
		t.Errorf("the steepest slope is %v, and the rise %v", steepest, r.rise.Mean)
	}
}

func TestSecantWindowShrinksOnAPlateau(t *testing.T) {
	m := swept(func(x []float64) float64 { return -math.Expm1(-10 * floats.Dot(x, x)) }, 0)
	if v := m.fit(m.centre, quiet); v.growth != innerRadius {
		t.Errorf("the factor is %v, because %s", v.growth, v.why)
	}
}

func TestGrowthSlowsAfterItIsUndone(t *testing.T) {
	m := swept(tilted, 0)
	first := m.fit(m.centre, quiet).growth
	m.cubic.mean = 1
	m.resizing(0, quiet.noise.sd, quiet)
	m.cubic.mean = 0
	if again, _ := m.resizing(0, quiet.noise.sd, quiet); first != fastestGrowth || !(1 < again && again < 1.5) {
		t.Errorf("the window grows by %v at first, and then by %v", first, again)
	}
}

func TestCubicFarBelowTheNoiseIsTolerated(t *testing.T) {
	m := swept(tilted, 0)
	m.rise, m.cubic, m.flattening = pool{0.1, 1e-6}, pool{square(0.2), 0}, pool{0, 1}
	if factor, why := m.resizing(0, 1, quiet); factor < 1 {
		t.Errorf("the factor is %v, because %s", factor, why)
	}
}

func TestSecantWindowKeepsItsShapeInABox(t *testing.T) {
	upper := slices.Repeat([]float64{1, 100}, 12)
	m := newSecant(newSpace(auto.Problem{
		Start: make([]float64, 24), Scale: slices.Repeat([]float64{1}, 24), Set: convex.Box(make([]float64, 24), upper),
	}))
	for range 3 {
		m.resize(fastestGrowth, m.centre)
	}
	if m.widths[0] != m.widths[1] {
		t.Errorf("the widths are %v", m.widths)
	}
}
