package tuning

import (
	"math"
	"testing"

	"github.com/sa/sa/internal/seeds"
)

func TestOptimaAreAsStated(t *testing.T) {
	rng := seeds.Rand(1)
	for n := range uint64(200) {
		number := seeds.Shifted(n)
		for _, f := range Families {
			s, best, other := f.New(number), map[string]float64{}, map[string]float64{}
			for _, k := range s.Knobs {
				best[k.Name], other[k.Name] = k.Best, k.Draw(rng)
			}
			if s.Cost(best) != 1 || !(s.Cost(other) >= 1) {
				t.Errorf("%s %d costs %v at its best, and %v elsewhere", f.Name, number, s.Cost(best), s.Cost(other))
			}
		}
		if e := NewEngine(number, 12); e.Deficit(e.best) != 0 || !(e.Deficit(e.Start) > 0) {
			t.Errorf("engine %d lacks %v Elo at its best, and %v at the start", number, e.Deficit(e.best), e.Deficit(e.Start))
		}
	}
}

func TestCostIsTheMeanOfARun(t *testing.T) {
	rng := seeds.Rand(1)
	for _, f := range Families {
		s, best := f.New(seeds.Shifted(1)), map[string]float64{}
		for _, k := range s.Knobs {
			best[k.Name] = k.Best
		}
		costs, drift := make([]float64, 5000), 0.0
		for i := range costs {
			costs[i], _ = s.Run(best, 0.5, rng)
		}
		if s.drift != nil {
			drift = s.drift(0.5)
		}
		if seeds.MeanWithin(t, f.Name, costs, 1+drift, 1+drift); math.Abs(drift) > 0.1 {
			t.Errorf("%s drifts by %v", f.Name, drift)
		}
	}
}
