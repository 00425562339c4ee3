package tuning

import (
	"math/rand/v2"
	"testing"
)

func TestOptimaAreAsStated(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for number := range uint64(200) {
		s, best, other := NewService(number), map[string]float64{}, map[string]float64{}
		for _, k := range s.Knobs {
			best[k.Name], other[k.Name] = k.Best, k.At(rng.Float64())
		}
		if s.Cost(best) != 1 || !(s.Cost(other) >= 1) {
			t.Errorf("service %d costs %v at its best, and %v elsewhere", number, s.Cost(best), s.Cost(other))
		}
		if e := NewEngine(number, 12); e.Deficit(e.best) != 0 || !(e.Deficit(e.Start) > 0) {
			t.Errorf("engine %d lacks %v Elo at its best, and %v at the start", number, e.Deficit(e.best), e.Deficit(e.Start))
		}
	}
}
