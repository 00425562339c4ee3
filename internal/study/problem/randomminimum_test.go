package problem

import (
	"math"
	"testing"

	"github.com/sa/sa/internal/seeds"
)

func TestGeneratedMinimaAreWhereTheySay(t *testing.T) {
	rng := seeds.Rand(1)
	for number := range uint64(600) {
		g := RandomMinimum(seeds.Shifted(number/2), 1, 30)
		if number%2 == 1 {
			g = HazardousMinimum(seeds.Shifted(number/2), 1, 30)
		}
		least, descent := g.Mean(g.X), g.Regret(Vec(g.Start...))
		if !(descent > 0) || math.IsInf(descent, 0) {
			t.Fatalf("%s: the descent is %v", g.Name, descent)
		}
		for range 20 {
			x := Vec(Fill(len(g.X), 0)...)
			for i, best := range g.X {
				x.SetVec(i, best+0.01*(g.Start[i]-best)*rng.NormFloat64())
			}
			if g.Projection != nil {
				if err := g.Projection.Project(x); err != nil {
					t.Fatal(err)
				}
			}
			if f := g.Mean(x.RawVector().Data); f < least-1e-9*descent {
				t.Fatalf("%s: %v is below the minimum %v", g.Name, f, least)
			}
		}
	}
}
