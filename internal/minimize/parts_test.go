package minimize

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/ellipsoid"
)

func TestModelHoldsWithASlightCubic(t *testing.T) {
	for cubic, want := range map[float64]bool{5: true, 50: false} {
		f := diagnosis{dim: 1, rise: measure{100, 0.1}, quartic: measure{0, 0.3}, cubic: measure{cubic, 0.1}}
		if f.holds() != want {
			t.Errorf("with a cubic of %v%% of the rise: %t", cubic, !want)
		}
	}
}

// scatter returns an archive of f at random points in the unit window about 0.
func scatter(dim, n int, f func([]float64) float64) (*archive, *ellipsoid.Ellipsoid) {
	a, w, rng := &archive{dim: dim, outputs: 1}, ellipsoid.New(fill(dim, 1)), rand.New(rand.NewPCG(1, 2))
	for k := range n {
		x := randomFrame(dim, rng).RawRowView(0)
		floats.Scale(rng.Float64(), x)
		a.add(x, []float64{f(x)}, k)
	}
	return a, &w
}

func TestSurfaceRecoversItsTerms(t *testing.T) {
	a, w := scatter(2, 60, func(z []float64) float64 {
		r2 := floats.Dot(z, z)
		return 7 + z[0] - 2*z[1] + 3*z[0]*z[0] + z[0]*z[1] + 5*z[1]*z[1] + 0.5*z[1]*r2 + 0.25*r2*r2
	})
	s := a.locate(w, fill(2, 0))
	surf := newSurface(newDesign(s, false), s.values([]float64{1}, false), 0)
	h, _ := surf.curvature()
	// The curvature is that at the edge, where the quartic adds to it.
	got := []float64{surf.of(linear)[0], surf.of(linear)[1], h.At(0, 0), h.At(0, 1), h.At(1, 1), surf.of(cubic)[1], surf.Coef[quartic]}
	if want := []float64{1, -2, 3.25, 0.5, 5.25, 0.5, 0.25}; !floats.EqualApprox(got, want, 1e-5) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestCompressionKeepsTheFit(t *testing.T) {
	f := noisy(bowl, 1, 1)
	a, w := scatter(2, 1500, func(x []float64) float64 { return f(x, nil) })
	fit := func() (slope []float64, weight float64) {
		s := a.locate(w, fill(2, 0))
		d := newDesign(s, false)
		from, to := linear.span(2)
		return d.leastSquares(s.values([]float64{1}, true)).Coef[from:to], d.weight
	}
	before, was := fit()
	a.compress(w, fill(2, 0), false)
	if after, is := fit(); len(a.rows) > 2*a.keep()+1 || !floats.EqualApprox(before, after, 0.02) || math.Abs(is/was-1) > 0.02 {
		t.Errorf("%d rows give the slope %v for %v, and the weight %v for %v", len(a.rows), after, before, is, was)
	}
}

func TestFailingRegionIsToldFromScatteredLosses(t *testing.T) {
	a, w := scatter(3, 300, bowl)
	var kept, lost [2]sample
	for k, r := range a.locate(w, fill(3, 0)) {
		for j, fails := range [...]bool{k%5 == 0, r.z[1] > 0.3} {
			if fails {
				r.row = &row{x: r.x}
				lost[j] = append(lost[j], r)
			} else {
				kept[j] = append(kept[j], r)
			}
		}
	}
	if cut := failingRegion(kept[0], lost[0]); cut != nil {
		t.Errorf("scattered losses give %+v", cut)
	}
	if cut := failingRegion(kept[1], lost[1]); cut == nil || cut.Normal[1] < 0.95 || math.Abs(cut.Offset+failureMargin-0.3) > 0.1 {
		t.Errorf("a region gives %+v", cut)
	}
}

func TestTrackNoticesDrift(t *testing.T) {
	for speed, want := range map[float64]bool{0: true, 0.01: false} {
		tr, steady := newTrack(1), false
		for total := 100; total < 3000; total += 100 {
			if steady = tr.add([]float64{speed * float64(total)}, []float64{1}, total); steady && total == 100 {
				t.Error("the first estimate has nothing to bear out")
			}
		}
		if steady != want {
			t.Errorf("at the speed %v, steady is %t", speed, steady)
		}
	}
}

func TestScaleBoundsTheFirstMoves(t *testing.T) {
	for _, dim := range []int{2, wide} {
		p := from(dim, 100, 1)
		p.Scale = fill(dim, 0.1)
		d := drive(p, noisy(bowl, 0, 1))
		for range d.epoch.length {
			if e := d.evaluate(nil); floats.Distance(e.X, p.Start, math.Inf(1)) > 0.1+1e-9 {
				t.Errorf("d = %d: %v", dim, e.X)
			}
		}
	}
}

func TestBatchesKeepWorkersBusy(t *testing.T) {
	for _, dim := range []int{3, 100} {
		d := drive(from(dim, 0, 1), noisy(bowl, 1, 1))
		var turns int
		for d.next < 20_000 {
			turns += (d.Batch() + manyWorkers - 1) / manyWorkers
			d.run(1)
		}
		if busy := float64(d.next) / float64(turns*manyWorkers); busy < 0.75 {
			t.Errorf("d = %d: the workers are %.2f busy", dim, busy)
		}
	}
}

// The one small coordinate may be a rate, which must not be negative.
func TestFirstProbesKeepTheSignOfALoneSmallStart(t *testing.T) {
	p := from(200, 1, 1)
	p.Start[0] = 1e-6
	d := drive(p, noisy(bowl, 1, 1))
	for range d.epoch.length {
		if x := d.evaluate(nil).X[0]; x <= 0 {
			t.Fatalf("%v is proposed", x)
		}
	}
}
