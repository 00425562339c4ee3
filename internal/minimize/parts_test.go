package minimize

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/convex"
)

func TestResizing(t *testing.T) {
	known := evidence{noise: noise{1, 1}, share: 1}
	settled := fit{dim: 2, slope: measure{0, 1}, rise: measure{100, 1}, quartic: measure{0, 4}, cubic: measure{0, 4}}
	for name, c := range map[string]struct {
		change func(*fit)
		want   float64
	}{
		"settled":    {func(*fit) {}, settledGrowth},
		"travelling": {func(f *fit) { f.length = 1 }, fastestGrowth},
		"blind":      {func(f *fit) { f.rise.value = 0 }, blindGrowth},
		"shapeless":  {func(f *fit) { f.rise.value = 3 }, holdGrowth},
		"ample":      {func(f *fit) { f.rise.value = 2 * ampleRise }, 1},
		"excessive":  {func(f *fit) { f.rise.value = 2 * excessiveRise }, dipShrink},
		"dip":        {func(f *fit) { f.dip = 4 }, dipShrink},
		"misfit":     {func(f *fit) { f.misfit = 8 }, 0.5},
		"cubic":      {func(f *fit) { f.cubic.value = 80 }, 0.5},
		"no spare":   {func(f *fit) { f.rise.value, f.cubic.value = sureShape*4, 8 }, 1},
		"flattens":   {func(f *fit) { f.quartic.value = -50 * math.Sqrt(8) }, 0.5},
		"steepens":   {func(f *fit) { f.quartic.value = 96 }, 0.5},
	} {
		f := settled
		c.change(&f)
		if got, why := resizing(&f, known); math.Abs(got-c.want) > 1e-9 {
			t.Errorf("%s: %v because %s, want %v", name, got, why, c.want)
		}
	}
}

func TestModelHoldsWithASlightCubic(t *testing.T) {
	for cubic, want := range map[float64]bool{5: true, 50: false} {
		f := fit{dim: 1, rise: measure{100, 0.1}, quartic: measure{0, 0.3}, cubic: measure{cubic, 0.1}}
		if f.holds() != want {
			t.Errorf("with a cubic of %v%% of the rise: %t", cubic, !want)
		}
	}
}

func TestRatioTest(t *testing.T) {
	m := New(from(1, 0, 1), 0)
	m.noise.between, m.incumbent.tally, m.promise = noise{0.01, 10}, tally{n: 2, mean: 10}, 4
	for mean, want := range map[float64]bool{6: true, 7.5: true, 8.5: false, 11: false} {
		if m.centre.tally = (tally{n: 2, mean: mean}); m.stepSucceeded() != want {
			t.Errorf("a fall to %v of the promised 6: %t", mean, !want)
		}
	}
}

func TestNoiseIsOutdatedByCloseReplicates(t *testing.T) {
	for _, c := range []struct {
		n, sd float64
		want  bool
	}{{2, 0, false}, {2, 1e-3, false}, {2, 1e-5, true}, {4, 0.01, true}, {100, 0.1, true}, {100, 0.5, false}} {
		if got := (noise{50, 50}).outdatedBy(tally{n: c.n, squares: (c.n - 1) * square(c.sd)}); got != c.want {
			t.Errorf("%v values that spread by %v: %t", c.n, c.sd, got)
		}
	}
}

func TestEpochsLengthenOnlyForNoise(t *testing.T) {
	m := New(from(1, 0, 1), 0)
	m.total, m.epoch.length = 10_000, 100
	lost := fit{dim: 1, slope: measure{1, 1}, quartic: measure{0, 1}, cubic: measure{0, 1}}
	failing := lost
	failing.misfit = 2 * strainLimit
	if a, b, c := m.nextLength(&lost, false), m.nextLength(&lost, true), m.nextLength(&failing, false); a <= 100 || b >= 100 || c >= 100 {
		t.Errorf("the lengths are %d in noise, %d after a fall and %d with a misfit", a, b, c)
	}
}

// Noise that is louder at the probes than at the centre shows as a slight misfit.
func TestSlightMisfitInABowlIsNoStall(t *testing.T) {
	for misfit, want := range map[float64]bool{1.2: false, 5: true} {
		var s stalls
		var leap bool
		for range stallLimit {
			leap = s.add(&fit{misfit: misfit, rise: measure{10, 1}}, false)
		}
		if leap != want {
			t.Errorf("a misfit of %v: %t", misfit, leap)
		}
	}
}

// scatter returns an archive of f at random points in the unit window about 0.
func scatter(dim, n int, f func([]float64) float64) (*archive, *window) {
	a, w, rng := &archive{dim: dim, outputs: 1, keep: n / 3}, newWindow(fill(dim, 1)), rand.New(rand.NewPCG(1, 2))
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
	y, _ := s.values([]float64{1})
	surf := newSurface(s, s.design(false), s.weigh(y, false), 0, 0)
	h, _ := surf.curvature()
	// The curvature is that at the edge, where the quartic adds to it.
	got := []float64{surf.of(linear)[0], surf.of(linear)[1], h.At(0, 0), h.At(0, 1), h.At(1, 1), surf.of(cubic)[1], surf.Coef[quartic]}
	if want := []float64{1, -2, 3.25, 0.5, 5.25, 0.5, 0.25}; !floats.EqualApprox(got, want, 1e-5) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestCompressionKeepsTheFit(t *testing.T) {
	f := noisy(bowl, 1, 1)
	a, w := scatter(2, 300, func(x []float64) float64 { return f(x, nil) })
	fit := func() (slope []float64, weight float64) {
		s := a.locate(w, fill(2, 0))
		y, _ := s.values([]float64{1})
		from, to := linear.span(2)
		return s.design(false).Fit(s.weigh(y, false), fill(termCount(2), 1e-9)).Coef[from:to], s.weight()
	}
	before, was := fit()
	a.compress(w, fill(2, 0), false)
	if after, is := fit(); len(a.rows) > 101 || !floats.EqualApprox(before, after, 1e-5) || math.Abs(is/was-1) > 0.02 {
		t.Errorf("%d rows give the slope %v for %v, and the weight %v for %v", len(a.rows), after, before, is, was)
	}
}

func TestFailingRegionIsToldFromScatteredLosses(t *testing.T) {
	a, w := scatter(3, 300, bowl)
	var kept, lost [2]sample
	for k, r := range a.locate(w, fill(3, 0)) {
		for j, fails := range [...]bool{k%5 == 0, r.z[1] > 0.3} {
			if fails {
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

func TestReplicatesJudgeSharing(t *testing.T) {
	for shared, want := range map[float64]bool{0: false, 10: true} {
		r, rng := replicates{between: noise{20 * (1 + shared*shared), 20}}, rand.New(rand.NewPCG(1, 2))
		for id := 0; id < 400; id += 4 {
			r.trial = trial{ids: [4]int{id, id + 1, id + 2, id + 3}, named: 4}
			streams := [2]float64{rng.NormFloat64(), rng.NormFloat64()}
			for _, k := range rng.Perm(4) {
				r.add(id+k, shared*streams[k%2]+5*float64(k/2)+rng.NormFloat64())
			}
		}
		if r.common() != want || math.Abs(r.within.sd()-1) > 4/math.Sqrt(2*r.within.df) {
			t.Errorf("with shared noise %v: common is %t, and the noise within %v", shared, r.common(), r.within.sd())
		}
	}
}

func TestPoolRemembersAWideWindow(t *testing.T) {
	p := newPool(1)
	p.add([]float64{8}, 1, 0)
	p.scale(1.0 / 8)
	if p.add([]float64{0}, 1, 0); math.Abs(p.mean[0]-64.0/65) > 1e-12 || math.Abs(p.variance-1.0/65) > 1e-12 {
		t.Errorf("%+v", p)
	}
}

func TestSpaceLeavesOutWhatIsFixed(t *testing.T) {
	for name, c := range map[string]struct {
		set *convex.Set
		dim int
	}{
		"free":    {nil, 3},
		"fixed":   {convex.Box([]float64{0, 1, 0}, []float64{2, 1, 2}), 2},
		"simplex": {convex.Simplex(3, 3), 2},
		"ball":    {convex.Ball(fill(3, 0), 2), 3},
	} {
		s := newSpace(auto.Problem{Start: fill(3, 1), Set: c.set})
		x, back := []float64{0.5, 1, 1.5}, make([]float64, 3)
		if s.lift(back, s.reduce(make([]float64, s.dim()), x)); s.dim() != c.dim || !floats.EqualApprox(back, x, 1e-12) {
			t.Errorf("%s: %d dimensions, and %v comes back as %v", name, s.dim(), x, back)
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

func TestFirstReachesAreDrawnTogether(t *testing.T) {
	open := fill(5, math.Inf(1))
	for _, c := range []struct {
		name         string
		p            auto.Problem
		extent, want []float64
	}{
		// The sizes in the first three starts have the geometric mean 1.
		{"alike", auto.Problem{Start: []float64{2, -0.5, 1, 1, 1}}, open, fill(5, 0.15)},
		{"alike but for a zero", auto.Problem{Start: []float64{2, -0.5, 1, 1, 0}}, open, []float64{0.15, 0.15, 0.15, 0.15, 0.3}},
		// The squared logarithms add up to 200, so each moves a hundredth of its way.
		{"mixed units", auto.Problem{Start: []float64{math.Exp(10), math.Exp(-10), 1, 1, 1}}, open,
			[]float64{0.15 * math.Exp(9.9), 0.15 * math.Exp(-9.9), 0.15, 0.15, 0.15}},
		{"too few", auto.Problem{Start: []float64{2, 1, 0, 0, 0}}, open, []float64{0.3, 0.15, 0.3, 0.3, 0.3}},
		{"a scale", auto.Problem{Start: fill(5, 1), Scale: []float64{2, 4, 2, 2, 2}}, open, []float64{1, 2, 1, 1, 1}},
		{"a box", auto.Problem{Start: fill(5, 1)}, []float64{4, 8, 4, 4, 4}, []float64{1, 2, 1, 1, 1}},
	} {
		if got := firstReach(c.p, c.extent); !floats.EqualApprox(got, c.want, 1e-12) {
			t.Errorf("%s: %v, want %v", c.name, got, c.want)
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
