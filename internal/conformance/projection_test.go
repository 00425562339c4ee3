package conformance

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
)

func TestProjectionProperties(t *testing.T) {
	Check(flag.Set("rapid.seed", fmt.Sprint(seeds.Shifted(1))))
	Check(flag.Set("rapid.checks", "2000"))
	Check(flag.Set("rapid.nofailfile", "true"))
	rapid.Check(t, func(t *rapid.T) {
		dim := rapid.IntRange(1, 6).Draw(t, "dim")
		point := func(name string) *mat.VecDense {
			return Vec(rapid.SliceOfN(rapid.Float64Range(-100, 100), dim, dim).Draw(t, name)...)
		}
		a, size := point("a"), rapid.Float64Range(1e-3, 50).Draw(t, "size")
		upper, normal := new(mat.VecDense), mat.VecDenseCopyOf(a)
		upper.AddVec(a, Fill(dim, size))
		normal.SetVec(0, size)
		gap := func(x, y mat.Vector) *mat.VecDense {
			var d mat.VecDense
			d.SubVec(x, y)
			return &d
		}
		for _, c := range []struct {
			set   sa.Projection
			holds func(x *mat.VecDense) bool
		}{
			{sa.Box{Lower: a, Upper: upper}, func(x *mat.VecDense) bool { return mat.Min(gap(x, a)) >= 0 && mat.Max(gap(x, upper)) <= 0 }},
			{sa.Ball{Center: a, Radius: size}, func(x *mat.VecDense) bool { return gap(x, a).Norm(2) <= size*(1+1e-14) }},
			{sa.Simplex{Sum: size}, func(x *mat.VecDense) bool { return mat.Min(x) >= 0 && math.Abs(mat.Sum(x)-size) < 1e-13*size }},
			{sa.HalfSpace{Normal: normal, Offset: size}, func(x *mat.VecDense) bool { return mat.Dot(normal, x) <= size }},
		} {
			project := func(x mat.Vector) *mat.VecDense {
				p := mat.VecDenseCopyOf(x)
				Check(c.set.Project(p))
				return p
			}
			x := point("x")
			p, other := project(x), project(point("other"))
			if !c.holds(p) || gap(project(p), p).Norm(2) > 1e-12 {
				t.Fatalf("%T: %v is not a fixed point in the set", c.set, Data(p))
			}
			// The nearest point, and only that, sees the rest of the set at an obtuse angle.
			if angle := mat.Dot(gap(x, p), gap(other, p)); angle > 1e-7 {
				t.Fatalf("%T: %v is not the nearest point", c.set, Data(p))
			}
		}
	})
}

func TestAPointOfTheSimplexStaysAsItIs(t *testing.T) {
	for _, x := range [][]float64{{1e-20, 1}, {0.1, 0.2, 0.7}, {1e-9, 1e-300, 1 - 1e-9}, slices.Repeat([]float64{1e-4}, 1e4)} {
		if got := Must(projected(sa.Simplex{}, x)); !slices.Equal(got, x) {
			t.Errorf("%v moved to %v", x[:2], got[:2])
		}
	}
	Near(t, Vec(Must(projected(sa.Simplex{}, []float64{0.5, 0.5 + 2e-14}))...), 2e-16, 0.5-1e-14, 0.5+1e-14)
}
