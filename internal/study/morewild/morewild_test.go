package morewild

import (
	"math"
	"testing"
)

func TestValuesAtTheStartsMatchTheReference(t *testing.T) {
	problems := Problems()
	if len(problems) != 53 {
		t.Errorf("there are %d problems", len(problems))
	}
	for _, p := range problems {
		if got := p.F(p.Start); !(math.Abs(got/p.Listed-1) < 1e-5) {
			t.Errorf("%s: got %g, want %g", p.Name, got, p.Listed)
		}
	}
}

func TestScore(t *testing.T) {
	var s Score
	for _, gap := range []float64{2, 1, 0.05, 1e-4} {
		s.Add(gap)
	}
	for k, want := range []float64{0.5, 0.25, 0.25, 0} {
		if s.Runs != 4 || s.Worse != 1 || math.Abs(s.Solved[k]-want) > 1e-15 {
			t.Fatalf("got %+v", s)
		}
	}
}
