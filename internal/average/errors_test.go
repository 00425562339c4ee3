package average

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sa/sa/internal/infer"
)

// path is x ← x − γ·(pull·x + Z) for γ = t^-decay, seen through extra.
type path struct {
	dim         int
	pull, decay float64
	extra       func(t float64, rng *rand.Rand) float64
}

// judged returns the fraction of runs with an interval, and of those that cover 0.
func (p path) judged(slowdown float64) (given, cover float64) {
	const runs, n = 300, 3000
	rng := rand.New(rand.NewPCG(1, 2))
	var sizes [n]float64
	for t := range sizes {
		sizes[t] = math.Pow(float64(t+1), -p.decay)
	}
	for range runs {
		m, x, seen := New(p.dim, 0), make([]float64, p.dim), make([]float64, p.dim)
		for t, size := range sizes {
			for i := range x {
				x[i] -= size * (p.pull*x[i] + rng.NormFloat64())
				if seen[i] = x[i]; p.extra != nil {
					seen[i] += p.extra(float64(t)/n, rng)
				}
			}
			m.Add(seen)
		}
		if e := m.ErrorsSlowing(false, slowdown); e.Withheld == infer.None {
			if m.To(x); math.Abs(x[0]) <= e.HalfWidths(0.95, false)[0] {
				cover++
			}
			given++
		}
	}
	return given / runs, cover / given
}

func TestWhichPathsGetAnInterval(t *testing.T) {
	wayIn := func(t float64, _ *rand.Rand) float64 { return 1000 * math.Exp(-300*t) }
	line := func(t float64, _ *rand.Rand) float64 { return 1.2 * t }
	for name, c := range map[string]struct {
		path
		slowdown, least, most float64
	}{
		"a slow path":                   {path{1, 0.008, 0, nil}, 1, 0.85, 1},
		"many slow paths":               {path{16, 0.006, 0, nil}, 1, 0.85, 1},
		"shrinking steps":               {path{1, 0.4, 0.6, nil}, 2.5, 0.85, 1},
		"a long way in":                 {path{1, 0.1, 0, wayIn}, 1, 0.95, 1},
		"a random walk":                 {path{1, 0, 0, nil}, 1, 0, 0.25},
		"a random walk that is slowing": {path{1, 0, 0.6, nil}, 2.5, 0, 0.3},
		"a drift under fast noise":      {path{1, 1, 0, line}, 1, 0, 0.05},
	} {
		// Three standard errors of 300 runs are 0.04.
		if given, cover := c.judged(c.slowdown); given < c.least || given > c.most || c.least > 0 && cover < 0.91 {
			t.Errorf("%s: given %.2f of the time, covering %.2f", name, given, cover)
		}
	}
}

func TestSeveralCoordinatesAllowForAHiddenSlowOne(t *testing.T) {
	alone, among, rng := New(1, 0), New(2, 0), rand.New(rand.NewPCG(1, 2))
	var x float64
	for range 3000 {
		x += rng.NormFloat64() - 0.01*x
		alone.Add([]float64{x})
		among.Add([]float64{x, x})
	}
	if ratio := among.Errors(false).StdErr[0] / alone.Errors(false).StdErr[0]; ratio < 1.03 || ratio > math.Sqrt(mixture) {
		t.Errorf("the standard error is %.2f times that of the same path alone", ratio)
	}
}
