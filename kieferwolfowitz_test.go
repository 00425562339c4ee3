package sa_test

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/study/problem"
)

// slope returns one observation.
func slope(p sa.Process) *mat.VecDense {
	y := new(mat.VecDense)
	Check(p.Observe(y))
	return y
}

func TestDifferenceFormulae(t *testing.T) {
	cubes := Exact(problem.Separable(0, func(v float64) float64 { return v * v * v }))
	d, cfg := sa.Differences{Width: sa.Constant(0.5), Scale: Vec(1, 2)}, sa.Config{Schedule: harmonic}
	p := KW(cubes, Vec(1, 1), d, cfg)
	Near(t, slope(p), 1e-15, 3.25, 4) // 3x² + c²
	d.Scheme, cfg.Maximize = sa.Forward, true
	q := KW(cubes, Vec(1, 1), d, cfg)
	Near(t, slope(q), 1e-15, -4.75, -7) // 3x² + 3xc + c²
	if p.Evaluations() != 4 || q.Evaluations() != 3 {
		t.Errorf("%d and %d evaluations, want 4 and 3", p.Evaluations(), q.Evaluations())
	}
}

func TestBoundsAreNotLopsided(t *testing.T) {
	box := sa.Box{Lower: Vec(0), Upper: Vec(1)}
	for _, scheme := range []sa.Scheme{sa.Central, sa.Forward, sa.SPSA} {
		f := Inside(t, box, Exact(func(x []float64) float64 { return 3 * x[0] }))
		Near(t, slope(KW(f, Vec(0), sa.Differences{Width: sa.Constant(0.2), Scheme: scheme}, sa.Config{Schedule: harmonic, Projection: box})), 1e-14, 3)
	}
}
