package infer

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mathext"
)

// tail returns the chance that |T| exceeds q.
func tail(q, df float64) float64 {
	if math.IsInf(df, 1) {
		return math.Erfc(q / math.Sqrt2)
	}
	return mathext.RegIncBeta(df/2, 0.5, df/(df+q*q))
}

func TestStudentInvertsTheTailAtEveryLevel(t *testing.T) {
	dfs := []float64{expansionDF - 1, expansionDF, math.Inf(1)}
	for df := 0.5; df < 1e6; df *= 1.1 {
		dfs = append(dfs, df)
	}
	for _, df := range dfs {
		last := 0.0
		for miss := 0.99; miss > 1e-15; miss *= 0.7 {
			level := 1 - miss
			q := Student(level, df)
			if ratio := tail(q, df) / (1 - level); !(q > last && math.Abs(ratio-1) < 1e-6) {
				t.Errorf("df %v, level 1−%.3g: %v follows %v, and its tail is %v times the right one", df, miss, q, last, ratio)
				break
			}
			last = q
		}
	}
}

func TestStudentByHand(t *testing.T) {
	inf := math.Inf(1)
	for _, c := range []struct{ level, df, want float64 }{
		{0.5, 1, 1}, {0.8, 2, 0.8 * math.Sqrt(2/(1-0.8*0.8))}, {0.95, inf, 1.959963984540054},
		{0, 5, 0}, {1, 5, inf}, {1, inf, inf}, {0.95, 0, inf}, {0.95, 1e-3, inf}, {1e-9, 1, 1e-9 * math.Pi / 2}, {1e-300, 1, 0},
	} {
		if got := Student(c.level, c.df); got != c.want && !(math.Abs(got-c.want) < 1e-12) {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
