package losses

import "testing"

func TestAPlaceIsBlamedOnlyBeyondChance(t *testing.T) {
	for _, c := range []struct {
		chance     float64
		lost, kept int
		want       bool
	}{
		{0, 0, 0, false}, {0, 1, 0, true}, {0, 1, 9, false},
		{0.2, 1, 0, false}, {0.2, 4, 0, true}, {0.2, 8, 24, false},
		{0.5, 20, 16, false}, {0.5, 30, 6, true},
	} {
		var here, chance Count
		for k := range c.lost + c.kept {
			here.Add(k < c.lost)
		}
		chance.Merge(Count{1000 * c.chance, 1000 * (1 - c.chance)})
		if got := here.Exceeds(chance); got != c.want {
			t.Errorf("%+v: got %t", c, got)
		}
	}
}
