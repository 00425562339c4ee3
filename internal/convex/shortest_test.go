package convex

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/seeds"
)

func firstBroken(cuts []Cut) func(u []float64) *Cut {
	return func(u []float64) *Cut {
		for _, c := range cuts {
			if floats.Dot(c.Normal, u) > c.Offset+1e-10 {
				return &c
			}
		}
		return nil
	}
}

func TestShortestMeetsTheOptimalityConditions(t *testing.T) {
	rng := seeds.Rand(1)
	for range 200 {
		dim := 1 + rng.IntN(5)
		draw := func() []float64 {
			v := make([]float64, dim)
			for i := range v {
				v[i] = rng.NormFloat64()
			}
			return v
		}
		inside, cuts := draw(), make([]Cut, 1+rng.IntN(10))
		for k := range cuts {
			cuts[k].Normal = draw()
			cuts[k].Offset = floats.Dot(cuts[k].Normal, inside) + rng.Float64()
		}
		u, active, ok := Shortest(dim, firstBroken(cuts))
		if !ok || firstBroken(cuts)(u) != nil {
			t.Fatalf("%v is not in %v", u, cuts)
		}
		rest := append([]float64(nil), u...)
		for _, c := range active {
			floats.AddScaled(rest, c.Multiplier, c.Normal)
			if c.Multiplier < 0 || floats.Dot(c.Normal, u) < c.Offset-1e-8 {
				t.Fatalf("%+v does not hold %v", c, u)
			}
		}
		if floats.Norm(rest, 2) > 1e-8 {
			t.Fatalf("the multipliers leave %v of %v", rest, u)
		}
	}
}

func TestShortestFindsEmptiness(t *testing.T) {
	if u, _, ok := Shortest(2, firstBroken([]Cut{{Normal: []float64{1, 1}, Offset: -1}, {Normal: []float64{-2, -2}, Offset: 1}})); ok {
		t.Errorf("got %v", u)
	}
}
