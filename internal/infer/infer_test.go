package infer

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestStudent(t *testing.T) {
	for _, df := range []float64{1, 2.5, 7, 100, 1e4} {
		for _, level := range []float64{0.1, 0.8, 0.95, 0.9999} {
			if got := 2*(distuv.StudentsT{Sigma: 1, Nu: df}).CDF(Student(level, df)) - 1; !(math.Abs(got-level) < 1e-9) {
				t.Errorf("df %v: the quantile for %v covers %v", df, level, got)
			}
		}
	}
}
