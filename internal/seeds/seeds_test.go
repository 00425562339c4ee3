package seeds

import (
	"math"
	"testing"
)

type recorder struct{ failed bool }

func (*recorder) Helper()                 {}
func (r *recorder) Errorf(string, ...any) { r.failed = true }

func TestAShiftMovesEverySeed(t *testing.T) {
	seen := map[uint64]bool{}
	for _, shift := range []string{"", "1", "2"} {
		t.Setenv(shiftVariable, shift)
		for n := range uint64(100) {
			seen[Source(n).Uint64()], seen[Rand(n).Uint64()] = true, true
		}
	}
	if len(seen) != 600 {
		t.Errorf("600 generators gave %d first words", len(seen))
	}
}

func TestChecksFailOnlyOnClearEvidence(t *testing.T) {
	around := func(mean float64) (x []float64) { // with a standard error of 0.1
		for range 50 {
			x = append(x, mean-1, mean+1)
		}
		return x
	}
	for name, c := range map[string]struct {
		check func(T)
		fails bool
	}{
		"three errors too few":  {func(t T) { AtLeast(t, "", 35, 100, 0.5) }, false},
		"four errors too few":   {func(t T) { AtLeast(t, "", 30, 100, 0.5) }, true},
		"three errors too many": {func(t T) { AtMost(t, "", 65, 100, 0.5) }, false},
		"four errors too many":  {func(t T) { AtMost(t, "", 70, 100, 0.5) }, true},
		"too few runs":          {func(t T) { AtLeast(t, "", 5, 5, 0.5) }, true},
		"a mean just outside":   {func(t T) { MeanWithin(t, "", around(0.3), 0, 0) }, false},
		"a mean far above":      {func(t T) { MeanWithin(t, "", around(0.5), 0, 0) }, true},
		"a mean far below":      {func(t T) { MeanWithin(t, "", around(-0.5), 0, math.Inf(1)) }, true},
		"a NaN":                 {func(t T) { MeanWithin(t, "", around(math.NaN()), 0, 1) }, true},
	} {
		var r recorder
		if c.check(&r); r.failed != c.fails {
			t.Errorf("%s: failed is %v", name, r.failed)
		}
	}
}
