package sa_test

import (
	"testing"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
)

func TestAveragesByHand(t *testing.T) {
	for a, want := range map[sa.Averaging]float64{
		{}: 0.875 / 3, {Skip: 1}: 0.375 / 2, {Skip: 5}: 0.125, {Weight: 1}: 1.375 / 6, {Skip: 1, Weight: 2}: 0.75 / 5,
	} {
		p := Must(sa.NewPolyakRuppert(RM(Line(1, 0, 0), Vec(1), sa.Config{Schedule: sa.Constant(0.5)}), a))
		Near(t, Steps(p, 3).X, 1e-16, want)
		Near(t, p.X(), 0, 0.125)
	}
}
