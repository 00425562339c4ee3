package ellipsoid

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func TestReshapeStretchesWithinTheLimits(t *testing.T) {
	e := New([]float64{1, 1e-9})
	before := e
	if !e.Reshape(mat.NewDense(2, 2, []float64{3, 4, 0, 2}), func(_ int, w float64) float64 { return min(w, 2.5) }) {
		t.Fatal("it collapsed")
	}
	if want := []float64{2.5, 2e-9}; !slices.Equal(e.Widths, want) || before.Widths[0] != 1 || before.Axes.At(0, 0) != 1 {
		t.Errorf("the widths are %v, want %v; a copy has %v", e.Widths, want, before.Widths)
	}
	centre, z := []float64{10, 0}, make([]float64, 2)
	x := e.Point([]float64{1, -1}, centre)
	e.Locate(z, x, centre)
	if x[0] != 9.5 || !floats.EqualApprox(z, []float64{1, -1}, 1e-12) {
		t.Errorf("the point is %v, and is located at %v", x, z)
	}
}

func TestACollapsedEllipsoidFallsBackOnTheCoordinates(t *testing.T) {
	for _, c := range []struct{ change, want []float64 }{
		{[]float64{3, 4, 3, 4}, []float64{5, 10}},
		{[]float64{math.NaN(), 0, 0, 1}, []float64{1, 2}},
	} {
		e := New([]float64{1, 2})
		ok := e.Reshape(mat.NewDense(2, 2, c.change), func(_ int, w float64) float64 { return w })
		if ok || !mat.Equal(e.Axes, mat.NewDiagDense(2, c.want)) {
			t.Errorf("%v: got %t and the axes %v", c.change, ok, e.Axes.RawMatrix().Data)
		}
	}
}
