package average

import (
	"flag"
	"math"
	"testing"
)

var length = flag.Int("length", 2e7, "vectors to average around a large offset")

func TestAccuracyAroundALargeOffset(t *testing.T) {
	const offset = 1e12
	m, x, n := New(1, 0), []float64{0}, *length/5*5
	values := [5]float64{offset + 0.1, offset - 0.7, offset + 3.3, offset + 0.01, offset - 1.9}
	for i := range n {
		x[0] = values[i%5]
		m.Add(x)
	}
	var want float64
	for _, v := range values {
		want += (v - offset) / 5
	}
	ulp := math.Nextafter(offset, math.Inf(1)) - offset
	m.To(x)
	if math.Abs(x[0]-offset-want) > 2*ulp {
		t.Errorf("off by %.1f units in the last place", (x[0]-offset-want)/ulp)
	}
}
