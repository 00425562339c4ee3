package minimize

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/seeds"
)

func normalVector(dim int, rng *rand.Rand) []float64 {
	v := make([]float64, dim)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

// randomMetric has mixed units, and has had so many secant updates.
func randomMetric(dim, updates int, rng *rand.Rand) *metric {
	w := &metric{units: normalVector(dim, rng)}
	for i, v := range w.units {
		w.units[i] = math.Exp(v)
	}
	for range updates {
		s := normalVector(dim, rng)
		w.secant(s, linalg.Along(s, 0.7, normalVector(dim, rng)))
	}
	return w
}

// matrix returns B.
func (w *metric) matrix() *mat.Dense {
	b := linalg.New(len(w.units))
	for j := range w.units {
		column := make([]float64, len(w.units))
		column[j] = 1
		b.SetCol(j, w.offset(column))
	}
	return b
}

func TestMetricMeetsTheSecantEquation(t *testing.T) {
	rng := seeds.Rand(1)
	w, s := randomMetric(40, 5, rng), normalVector(40, rng)
	y := linalg.Along(s, 0.5, normalVector(40, rng))
	step, change := w.offset(slices.Clone(s)), w.gradient(slices.Clone(y))
	w.secant(s, y)
	if got := w.offset(w.slope(change)); !floats.EqualApprox(got, step, 1e-9) {
		t.Errorf("B·Bᵀ·y is %v, not the step %v", got, step)
	}
}

func TestNegativeCurvatureStretchesTheMetricByItsLimit(t *testing.T) {
	w := &metric{units: []float64{1, 1}}
	w.secant([]float64{1, 0}, []float64{-5, 0})
	if got := w.offset([]float64{1, 1}); !floats.EqualApprox(got, []float64{mostLengthening, 1}, 1e-12) {
		t.Errorf("the axes are %v", got)
	}
}

func TestRescaleMultipliesTheColumns(t *testing.T) {
	rng := seeds.Rand(2)
	w, factors := randomMetric(40, 5, rng), randomMetric(40, 0, rng).units
	want := linalg.Mul(w.matrix(), linalg.Diag(factors))
	w.rescale(factors)
	if got := w.matrix(); !mat.EqualApprox(linalg.Mul(got, got.T()), linalg.Mul(want, want.T()), 1e-7) {
		t.Error("the window is not that of the scaled columns")
	}
	widths := make([]float64, 40)
	w.widths(widths)
	if floats.Scale(math.Sqrt(40), widths); !floats.EqualApprox(widths, linalg.RowNorms(want), 1e-7) {
		t.Errorf("the widths are %v", widths)
	}
}

func TestMetricForgetsItsMildestAxes(t *testing.T) {
	dim := 2 * secantMemory
	w := &metric{units: slices.Repeat([]float64{1}, dim)}
	curvature := func(i int) float64 { return math.Pow(1+float64(dim-i)/float64(dim), float64(1-i%2*2)) }
	for i := range dim {
		s, y := make([]float64, dim), make([]float64, dim)
		s[i], y[i] = 1, curvature(i)
		w.secant(s, y)
	}
	for i, got := range linalg.RowNorms(w.matrix()) {
		want := 1.0
		if i < secantMemory {
			want = 1 / math.Sqrt(curvature(i))
		}
		if math.Abs(got-want) > 1e-9 {
			t.Errorf("axis %d has length %v, want %v", i, got, want)
		}
	}
}

func TestProjectionIsInTheMetric(t *testing.T) {
	const dim = 30
	rng, ones := seeds.Rand(3), slices.Repeat([]float64{1}, dim)
	w, x, widths := randomMetric(dim, 3, rng), normalVector(dim, rng), make([]float64, dim)
	w.widths(widths)
	// The nearest point of a plane lies along B·Bᵀ·normal.
	along := w.offset(w.slope(slices.Clone(ones)))
	want := linalg.Along(x, -(floats.Sum(x)+100)/floats.Sum(along), along)
	if !w.project(x, convex.HalfSpace(ones, -100), widths) || !floats.EqualApprox(x, want, 1e-6) {
		t.Errorf("on a half-space, got %v, want %v", x, want)
	}

	// A corner of a box is nearest to the points that are pushed out of its faces.
	want, push := slices.Clone(ones), make([]float64, dim)
	for i := 0; i < dim; i += 6 {
		want[i], push[i] = 0, -1/widths[i]
	}
	x = linalg.Along(want, 1, w.offset(w.slope(push)))
	box := convex.Box(make([]float64, dim), slices.Repeat([]float64{1e6}, dim))
	if !w.project(x, box, widths) || !floats.EqualApprox(x, want, 1e-3) {
		t.Errorf("on a box, got %v, want %v", x, want)
	}
}
