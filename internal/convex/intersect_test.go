package convex

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/seeds"
)

func normals(n int, size float64, seed uint64) []float64 {
	v, rng := make([]float64, n), seeds.Rand(seed)
	for i := range v {
		v[i] = size * rng.NormFloat64()
	}
	return v
}

// tinySets have common points within about size of the origin, or of (1, 1, …) if offset.
func tinySets(dim int, size float64, seed uint64) map[string][]*Set {
	origin, ones := make([]float64, dim), slices.Repeat([]float64{1}, dim)
	positive := Box(origin, slices.Repeat([]float64{math.Inf(1)}, dim))
	ball, normal := Ball(origin, size), normals(dim, 1, seed+1e6)
	return map[string][]*Set{
		"ball and box":         {ball, positive},
		"ball and half-space":  {ball, HalfSpace(normal, 0)},
		"two balls":            {ball, Ball(slices.Repeat([]float64{size / float64(dim)}, dim), size)},
		"half-space and box":   {HalfSpace(ones, size), positive},
		"simplex and ball":     {Simplex(dim, size), Ball(origin, 0.9*size)},
		"user's ball and box":  {Func(dim, ball.project), positive},
		"ball off the origin":  {Ball(ones, size), positive},
		"the same, with a cut": {Ball(ones, size), HalfSpace(ones, 2*float64(dim))},
	}
}

func TestTinySetsHoldTheirProjections(t *testing.T) {
	for _, size := range []float64{1e-12, 1e-15, 1e-20, 1e-140, 1e-150, 1e-160, 1e-200, 1e-299} {
		var runs, refused int
		for seed := range uint64(20) {
			dim := 2 + int(seed%7)
			for name, sets := range tinySets(dim, size, seed) {
				all, err := Intersect(dim, sets)
				if err != nil {
					t.Fatal(err)
				}
				x := normals(dim, []float64{1, 3 * size}[seed%2], seed)
				all.Project(x)
				runs++
				if all.Err() != nil { // as it may be from 1e20 sizes away
					refused++
					continue
				}
				for _, s := range sets {
					near := slices.Clone(x)
					s.Project(near)
					if gap := floats.Distance(x, near, math.Inf(1)); !(gap <= ballSlack*size) {
						t.Errorf("%s of size %v: the result is %v outside", name, size, gap)
					}
				}
			}
		}
		seeds.AtMost(t, fmt.Sprint("refused at size ", size), refused, runs, 0.02)
	}
}

func TestSetThatUnderflowsIsRefused(t *testing.T) {
	if _, err := Intersect(2, tinySets(2, 1e-320, 1)["ball and box"]); err == nil || !strings.Contains(err.Error(), "too small") {
		t.Errorf("got %v", err)
	}
}
