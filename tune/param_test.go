package tune

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sa/sa"
)

func TestValuesAreAllowedAndRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, p := range []Param{Real("a", -0.1, 0.3), Log("b", 1e-300, 1e300), Int("c", -3, 3), Int("d", 0, 1), LogInt("e", 1, 1<<30)} {
		if p.value(0) != p.low || p.value(1) != p.high || p.value(math.Inf(-1)) != p.low || p.value(math.Inf(1)) != p.high {
			t.Errorf("%v does not reach its ends", p)
		}
		for range 1000 {
			v := p.value(rng.Float64())
			back := p.value(p.position(v))
			if v < p.low || v > p.high || math.Abs(back-v) > 1e-11*math.Abs(v) || p.integer && (v != math.Floor(v) || v == 0 && math.Signbit(v)) {
				t.Fatalf("%v gives %v, which comes back as %v", p, v, back)
			}
		}
	}
}

func TestScales(t *testing.T) {
	if v := Log("a", 1, 100).value(0.5); math.Abs(v-10) > 1e-12 {
		t.Errorf("the middle of 1 to 100 is %v, want 10", v)
	}
	for u, want := range map[float64]float64{0.24: 1, 0.26: 2, 0.74: 3, 0.76: 4} {
		if v := Int("a", 1, 4).value(u); v != want {
			t.Errorf("%v of the way from 1 to 4 is %v, want %v: each has a quarter", u, v, want)
		}
	}
}

func TestTable(t *testing.T) {
	s := space{Int("workers", 1, 8), Log("buffer", 10, 1e5), Real("offset", 1000, 1001), Real("share", 0, 1), Int("depth", 1, 3), Real("unused", 0, 4)}
	inf := math.Inf(1)
	r := s.result(estimate{
		x:     []float64{0.45, 0.6, 0.25, 1, 0.5, 0.5},
		lower: []float64{0.3, 0.5, 0.24, 0.9, 0.45, -inf},
		upper: []float64{0.6, 0.7, 0.26, 1.1, 0.55, inf},
		idle:  []int{5},
	}, 200, 7)
	r.Value = &sa.Measurement{Mean: 12.3456, StdErr: 0.123}
	want := `parameter  best     95% interval
workers    4        3 to 5
buffer     2510     1000 to 6310
offset     1000.25  1000.24 to 1000.26
share      1        0.9 to 1 (at the end of its range)
depth      2        2
unused     2        made no clear difference
200 runs, 7 skipped; mean at the best 12.35, standard error 0.12`
	if got := r.String(); got != want || len(r.Idle) != 1 {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	want = "parameter  best  95% interval\nworkers    4     -\nbuffer     10    made no clear difference\n3 runs, 0 skipped; no intervals: too few observations"
	if got := s[:2].result(estimate{x: []float64{0.45, 0}, idle: []int{1}, withheld: sa.TooEarly}, 3, 0).String(); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	if (*Result)(nil).String() != "no result" || new(Result).String() != "no result" {
		t.Error("an empty result does not say so")
	}
}
