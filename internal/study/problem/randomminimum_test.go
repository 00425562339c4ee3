package problem

import (
	"math"
	"testing"

	"github.com/sa/sa/internal/seeds"
)

func TestGeneratedMinimaAreWhereTheySay(t *testing.T) {
	rng := seeds.Rand(1)
	coupled := func(number uint64, _, dim int) Generated { return CoupledMinimum(number, dim) }
	generators := []func(number uint64, lowest, highest int) Generated{RandomMinimum, HazardousMinimum, AngularMinimum, coupled}
	for number := range uint64(1200) {
		g := generators[number%4](seeds.Shifted(number/4), 1, 30)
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
