package space

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/convex"
)

var shares = Shares{OfScale: 0.5, OfExtent: 0.25, OfStart: 0.125, OfOne: 0.3}

func equal(t *testing.T, name string, got []float64, want ...float64) {
	t.Helper()
	if !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("%s: got %v, want %v", name, got, want)
	}
}

func TestAFixedCoordinateIsLeftOut(t *testing.T) {
	s := New(auto.Problem{Start: []float64{1, 2, 3}, Set: convex.Box([]float64{0, 2, 0}, []float64{4, 2, 8})}, shares, 3)
	x := make([]float64, 3)
	s.Lift(x, []float64{-1, 5})
	equal(t, "the start", s.Start, 1, 3)
	equal(t, "the extent", s.Extent, 4, 8)
	equal(t, "the upper bounds", s.Set.Upper, 4, 8)
	equal(t, "a lifted point", x, 0, 2, 5)
	equal(t, "lifted sizes", s.LiftEach([]float64{6, 7}), 6, 0, 7)

	point := []float64{1, 2}
	if s := New(auto.Problem{Start: point, Set: convex.Box(point, point)}, shares, 3); !s.Single() || s.Dim() != 1 {
		t.Errorf("a point has %d free coordinates", s.Dim())
	}
}

func TestAFlatSetGetsABasis(t *testing.T) {
	for _, dim := range []int{2, 5, 20, 64} {
		start := slices.Repeat([]float64{1 / float64(dim)}, dim)
		p := auto.Problem{Start: start, Set: convex.Simplex(dim, 1)}
		s := New(p, shares, dim)
		if s.Dim() != dim-1 || !New(p, shares, dim-1).Whole() {
			t.Fatalf("a simplex of %d coordinates has %d that are free", dim, s.Dim())
		}
		corner, u, x := make([]float64, dim), make([]float64, dim-1), make([]float64, dim)
		corner[0] = 1
		s.Lift(x, s.Reduce(u, corner))
		equal(t, "a corner, there and back", x, corner...)
		equal(t, "the normal", s.ReduceVector(u, start), make([]float64, dim-1)...)
	}
	if s := New(auto.Problem{Start: []float64{0, 0}, Set: convex.Ball([]float64{0, 0}, 1)}, shares, 2); !s.Whole() || math.Abs(s.Extent[0]-2) > 0.05 {
		t.Errorf("a disc has %d free coordinates, and the extent %v", s.Dim(), s.Extent)
	}
}

func TestFirstWidthsFollowTheBestClue(t *testing.T) {
	inf := math.Inf(1)
	p := auto.Problem{Start: []float64{1, 16, 0}, Set: convex.Box([]float64{0, -1e6, -inf}, []float64{4, 1e6, inf})}
	equal(t, "from the set, the start and nothing", New(p, shares, 0).First, 1, 2, 0.3)
	p.Scale = []float64{2, 4, 6}
	equal(t, "from the scale", New(p, shares, 0).First, 1, 2, 3)
	p.Earlier = &auto.Findings{Widths: []float64{7, 0, 9}}
	equal(t, "from an earlier revision", New(p, shares, 0).First, 7, 2, 9)
}

func TestFirstWidthsAreDrawnTogetherUnlessUnitsDiffer(t *testing.T) {
	first := func(start ...float64) float64 {
		return New(auto.Problem{Start: start}, shares, 0).First[0] / shares.OfStart / start[0]
	}
	if alike, mixed := first(0.01, 1, 1, 1, 1, 1, 1, 1, 1, 1), first(1e-6, 1e-3, 1, 1e3, 1e6); alike < 2.9 || alike > 3.01 || mixed > 1.1 {
		t.Errorf("the least width grows %.3g times among like starts, and %.3g among mixed ones", alike, mixed)
	}
}
