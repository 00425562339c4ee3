package tune

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/seeds"
)

func TestValuesAreAllowedAndRoundTrip(t *testing.T) {
	rng := seeds.Rand(1)
	for _, p := range []Param{Real("a", -0.1, 0.3), Log("b", 1e-300, 1e300), Int("c", -3, 3), Int("d", 0, 1), LogInt("e", 1, 1<<30),
		LogInt("f", 1, 129).Step(64), Real("g", -1, 1).Step(0.1), Real("h", 2, 2), Choice("i", "x", "y", "z"),
	} {
		if p.value(0) != p.low || p.value(1) != p.high || p.value(math.Inf(-1)) != p.low || p.value(math.Inf(1)) != p.high {
			t.Errorf("%v does not reach its ends", p)
		}
		for range 1000 {
			v := p.value(rng.Float64())
			back := p.value(p.position(v))
			if !p.holds(v) || math.Abs(back-v) > 1e-11*math.Abs(v) || p.integer && (v != math.Floor(v) || v == 0 && math.Signbit(v)) {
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

func TestSteps(t *testing.T) {
	for p, want := range map[Param][]float64{
		Int("a", 64, 256).Step(64):       {64, 128, 192, 256},
		LogInt("a", 64, 256).Step(64):    {64, 128, 192, 256},
		Real("a", -0.1, 0.4).Step(0.1):   {-0.1, 0, 0.1, 0.2, 0.3, 0.4},
		Real("a", 1e-9, 3e-9).Step(1e-9): {1e-9, 2e-9, 3e-9},
		Log("a", 2, 2):                   {2},
	} {
		var got []float64
		for k := range 101 {
			got = append(got, p.value(float64(k)/100))
		}
		if got = slices.Compact(got); p.check() != nil || !slices.Equal(got, want) {
			t.Errorf("%v takes %v, want %v; its error is %v", p, got, want, p.check())
		}
	}
}

func TestOptions(t *testing.T) {
	p := Choice("codec", "lz4", "", "a\n\"b\"")
	for index, want := range map[float64]string{0: "lz4", 1: "", 2: "a\n\"b\"", 3: "", -1: "", 0.5: "", math.NaN(): ""} {
		if got := p.Option(Values{"codec": index}); got != want {
			t.Errorf("option %v is %q, want %q", index, got, want)
		}
	}
	if p.Option(nil) != "" || Int("codec", 0, 1).Option(Values{"codec": 0}) != "" || Switch("a").Option(Values{"a": 1}) != "on" {
		t.Error("an option is named wrongly")
	}
	// Checkpoints hold these texts.
	if got := fmt.Sprint(p, Int("a", 0, 8).Step(4)); got != `Choice("codec", "lz4", "", "a\n\"b\"") Int("a", 0, 8).Step(4)` {
		t.Errorf("they print as %s", got)
	}
}

func TestTable(t *testing.T) {
	r := &Result{
		params: []Param{
			Int("workers", 1, 8), Log("buffer", 10, 1e5), Real("offset", 1000, 1001), Real("share", 0, 1), Int("depth", 1, 3),
			Real("unused", 0, 4), Choice("a\tb", "x", "y", "\x1b[2J"), Real("held", 0.12345, 0.12345),
		},
		Best:    Values{"workers": 4, "buffer": 2511.9, "offset": 1000.25, "share": 1, "depth": 2, "unused": 2, "held": 0.12345},
		Lower:   Values{"workers": 3, "buffer": 1000, "offset": 1000.24, "share": 0.9, "depth": 2},
		Upper:   Values{"workers": 5, "buffer": 6309.6, "offset": 1000.26, "share": 1, "depth": 2, "a\tb": 2},
		Effects: []Effect{{Name: "a\tb", Values: []float64{0, 1, 2}, Change: []float64{0, 3, 1}, Lower: []float64{0, 1, -1}, Upper: []float64{0, 5, 3}}},
		Idle:    []string{"unused"},
		Value:   &sa.Measurement{Mean: 12.3456, StdErr: 0.123},
		Runs:    200, Skipped: 7,
	}
	want := `parameter  best     95% interval
workers    4        3 to 5
buffer     2510     1000 to 6310
offset     1000.25  1000.24 to 1000.26
share      1        0.9 to 1 (at the end of its range)
depth      2        2
unused     2        made no clear difference
"a\tb"     x        x or "\x1b[2J"
held       0.12345  fixed
200 runs, 7 skipped; mean at the best 12.35, standard error 0.12`
	if got := r.String(); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	for m, want := range map[sa.Measurement]string{
		{}:                     "this is your start",
		{Mean: 3}:              "compared with your start, better by 3, standard error 0",
		{Mean: 3, StdErr: 1.4}: "compared with your start, better by 3.0, standard error 1.4",
		{Mean: 3, StdErr: 1.6}: "compared with your start, no clear gain: 3.0, standard error 1.6",
	} {
		if r.Improvement = &m; !strings.HasSuffix(r.String(), "\n"+want) {
			t.Errorf("%v prints as\n%v", m, r)
		}
	}
	r = &Result{params: r.params[:1], Best: r.Best, Withheld: sa.TooEarly, Runs: 3}
	want = "parameter  best  95% interval\nworkers    4     -\n3 runs, 0 skipped; no intervals: too few observations"
	if got := r.String(); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	if (*Result)(nil).String() != "no result" || new(Result).String() != "no result" {
		t.Error("an empty result does not say so")
	}
}
