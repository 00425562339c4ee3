package minimize

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/ellipsoid"
	"github.com/sa/sa/internal/moments"
	"github.com/sa/sa/internal/seeds"
)

func TestGrowth(t *testing.T) {
	settled := diagnosis{dim: 2, slope: measure{0, 1}, rise: measure{100, 1}, quartic: measure{0, 4}, cubic: measure{0, 4}}
	for name, c := range map[string]struct {
		change func(*diagnosis)
		want   float64
	}{
		"settled":    {func(*diagnosis) {}, slowGrowth},
		"travelling": {func(f *diagnosis) { f.length = 1 }, fastestGrowth},
		"blind":      {func(f *diagnosis) { f.length, f.rise.value = 1, 0 }, slowGrowth},
		"excessive":  {func(f *diagnosis) { f.rise.value = 2 * excessiveRise }, 0.5},
		"dip":        {func(f *diagnosis) { f.dip = 4 }, 0.5},
		"misfit":     {func(f *diagnosis) { f.misfit = 8 }, 0.5},
		"cubic":      {func(f *diagnosis) { f.cubic.value = 80 }, 0.5},
		"flattens":   {func(f *diagnosis) { f.quartic.value = -12 * math.Sqrt(8) }, 0.5},
		"steepens":   {func(f *diagnosis) { f.quartic.value = 96 }, 0.5},
	} {
		f := settled
		c.change(&f)
		if got, why := f.growth(1, 1, 0, false); math.Abs(got-c.want) > 1e-9 {
			t.Errorf("%s: %v because %s, want %v", name, got, why, c.want)
		}
	}
}

func TestModelHoldsWithASlightCubic(t *testing.T) {
	for cubic, want := range map[float64]bool{5: true, 50: false} {
		f := diagnosis{dim: 1, rise: measure{100, 0.1}, quartic: measure{0, 0.3}, cubic: measure{cubic, 0.1}}
		if f.holds() != want {
			t.Errorf("with a cubic of %v%% of the rise: %t", cubic, !want)
		}
	}
}

func TestRatioTest(t *testing.T) {
	m := New(from(1, 0, 1), 0)
	m.noise.merit, m.incumbent.outputs[0], m.promise = noise{0.1, 0.1, 10}, moments.Scalar{N: 2, Mean: 10}, 4
	for mean, want := range map[float64]bool{6: true, 7.5: true, 8.5: false, 11: false} {
		m.centre.outputs[0] = moments.Scalar{N: 2, Mean: mean}
		if m.stepSucceeded() != want {
			t.Errorf("a fall to %v of the promised 6: %t", mean, !want)
		}
	}
}

func TestNoiseFollowsTheLevelAndRemembersOutliers(t *testing.T) {
	for name, c := range map[string]struct {
		values   func(level float64, k int) float64 // two for each level, less the level
		sd, bulk float64
	}{
		"constant":      {func(float64, int) float64 { return 1 }, 1, 1},
		"in proportion": {func(level float64, _ int) float64 { return level / 100 }, 0.01, 0.01},
		"one outlier":   {func(_ float64, k int) float64 { return map[bool]float64{false: 1, true: 100}[k == 12] }, math.Sqrt((1e4 + 49) / 50), 1},
	} {
		// The level falls by ten at each of the first ten pairs, and then stays at 1.
		r := repeats{width: 1, most: keptRepeats}
		for k := range 50 {
			level := math.Pow(10, max(10-float64(k), 0))
			r.add([]float64{level}, []float64{level + math.Sqrt2*c.values(level, k)})
		}
		n := r.noise([]float64{1}, 1)
		if math.Abs(n.sd/c.sd-1) > 1e-3 || math.Abs(n.bulk/c.bulk-1) > 1e-3 {
			t.Errorf("%s: %+v, want %v and %v", name, n, c.sd, c.bulk)
		}
	}
}

func TestTrialsJudgeSharing(t *testing.T) {
	for shared, want := range map[float64]bool{0: false, 10: true} {
		var sds []float64
		usually(t, "judged rightly", 20, 0.95, func(seed uint64) bool {
			n, rng := newNoiseModel(1), seeds.Rand(seed)
			for id := 0; id < 400; id += 4 {
				streams := [2]float64{shared * rng.NormFloat64(), shared * rng.NormFloat64()}
				n.between.add([]float64{streams[0] + rng.NormFloat64()}, []float64{streams[1] + rng.NormFloat64()})
				n.trial.ids, n.trial.named = [4]int{id, id + 1, id + 2, id + 3}, 4
				for _, k := range rng.Perm(4) {
					n.addToTrial(&auto.Evaluation{ID: id + k, Y: []float64{streams[k%2] + 5*float64(k/2) + rng.NormFloat64()}})
				}
			}
			n.update([]float64{1})
			sds = append(sds, n.shared.sd)
			return n.common() == want
		})
		seeds.MeanWithin(t, "the noise within a stream", sds, 0.97, 1)
	}
}

func TestLevelPoolsValuesUnlessItDrifts(t *testing.T) {
	first := level{}.with(moments.Scalar{N: 4, Mean: 10}, 2)
	if l := first.with(moments.Scalar{N: 4, Mean: 12}, 2); l.mean != 11 || l.n != 8 || l.variance != 0.5 {
		t.Errorf("at rest: %+v", l)
	}
	first.move(measure{value: -100})
	if m := first.measure(1e9); m.value != -90 || m.se < 50 {
		t.Errorf("after a long step: %+v", m)
	}
	if m := first.with(moments.Scalar{N: 4, Mean: -80}, 2).measure(1e9); math.Abs(m.value+80) > 0.01 || math.Abs(m.se-1) > 0.01 {
		t.Errorf("with values at its end: %+v", m)
	}
}

// scatter returns an archive of f at random points in the unit window about 0.
func scatter(dim, n int, f function) (*archive, *ellipsoid.Ellipsoid) {
	a, w, rng := &archive{dim: dim, outputs: 1}, ellipsoid.New(fill(dim, 1)), seeds.Rand(1)
	for k := range n {
		x := randomFrame(dim, rng).RawRowView(0)
		floats.Scale(rng.Float64(), x)
		a.add(x, []float64{f(x, rng)}, k)
	}
	return a, &w
}

func TestSurfaceRecoversItsTerms(t *testing.T) {
	a, w := scatter(2, 60, func(z []float64, _ *rand.Rand) float64 {
		r2 := floats.Dot(z, z)
		return 7 + z[0] - 2*z[1] + 3*z[0]*z[0] + z[0]*z[1] + 5*z[1]*z[1] + 0.5*z[1]*r2 + 0.25*r2*r2
	})
	s := a.locate(w, fill(2, 0))
	surf := newSurface(newDesign(s, false), s.values([]float64{1}, false), 0, nil)
	h, _ := surf.curvature()
	// The curvature is that at the edge, where the quartic adds to it.
	got := []float64{surf.atCentre().value, surf.of(linear)[0], surf.of(linear)[1], h.At(0, 0), h.At(0, 1), h.At(1, 1), surf.of(cubic)[1], surf.Coef[quartic]}
	if want := []float64{7, 1, -2, 3.25, 0.5, 5.25, 0.5, 0.25}; !floats.EqualApprox(got, want, 1e-5) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// The count of the degrees of freedom is approximate, so it is checked by its use.
func TestSurfaceMeasuresItsNoise(t *testing.T) {
	const dim, rows = 10, 150
	var variances []float64
	for seed := range uint64(20) {
		a, w := scatter(dim, rows, noisy(func(z []float64) float64 { return 100 * square(floats.Sum(z)) }, 1, seed))
		s := a.locate(w, fill(dim, 0))
		variances = append(variances, square(newSurface(newDesign(s, false), s.values([]float64{1}, false), 1, nil).sd))
	}
	seeds.MeanWithin(t, "the variance of the noise", variances, 0.9, 1.1)
}

func TestCompressionKeepsTheFitAndTheTail(t *testing.T) {
	var changes []float64
	for seed := range uint64(20) {
		rng := seeds.Rand(seed)
		a, w := scatter(2, 3000, func(z []float64, _ *rand.Rand) float64 {
			return bowl(z) + rng.NormFloat64() + 100*math.Floor(rng.Float64()+0.05*(1+z[0]))
		})
		fit := func() (slope, weight float64) {
			s := a.locate(w, fill(2, 0))
			d := newDesign(s, false)
			first, _ := linear.span(2)
			return d.leastSquares(s.values([]float64{1}, true)).Coef[first], d.weight
		}
		before, was := fit()
		a.compress(w, fill(2, 0), false)
		after, is := fit()
		if len(a.rows) > 2*a.keep()+1 || math.Abs(is/was-1) > 0.02 {
			t.Errorf("%d rows give the weight %v for %v", len(a.rows), is, was)
		}
		changes = append(changes, after-before)
	}
	// The tail adds 5 to the slope.
	seeds.MeanWithin(t, "the change of the slope", changes, 0, 0)
}

func TestTailsAreToldApart(t *testing.T) {
	for want, chance := range map[tail]func(z []float64) float64{
		scattered: func([]float64) float64 { return 0.1 },
		varying:   func(z []float64) float64 { return 0.1 * (1 + z[0]) },
		walled:    func(z []float64) float64 { return math.Floor(floats.Norm(z, 2) + 0.2) },
	} {
		usually(t, "judged rightly", 6, 0.95, func(seed uint64) bool {
			rng := seeds.Rand(seed + 2)
			a, w := scatter(2, 2000, func(z []float64, _ *rand.Rand) float64 {
				return bowl(z) + 0.1*rng.NormFloat64() + 1e4*math.Floor(rng.Float64()+chance(z))
			})
			s := a.locate(w, fill(2, 0))
			s.markOutliers(false, noise{0.1, 0.1, 10}, nil)
			return s.judgeTail() == want
		})
	}
}

func TestFailingRegionIsToldFromScatteredLosses(t *testing.T) {
	a, w := scatter(3, 300, noisy(bowl, 0, 1))
	region := func(fails func(r *near) bool) (offset float64, normal []float64) {
		s := a.locate(w, fill(3, 0))
		lost := s.where(fails)
		for i := range lost {
			lost[i].row = new(row)
		}
		if cut := failingRegion(slices.DeleteFunc(s, func(r near) bool { return fails(&r) }), lost); cut != nil {
			return cut.Offset + failureMargin, cut.Normal
		}
		return 0, nil
	}
	if _, normal := region(func(r *near) bool { return r.stream%5 == 0 }); normal != nil {
		t.Errorf("scattered losses give the normal %v", normal)
	}
	if offset, normal := region(func(r *near) bool { return r.z[1] > 0.3 }); normal == nil || normal[1] < 0.9 || math.Abs(offset-0.3) > 0.15 {
		t.Errorf("a region gives the normal %v at %v", normal, offset)
	}
}

func TestTrackNoticesDrift(t *testing.T) {
	for speed, want := range map[float64]bool{0: true, 0.01: false} {
		tr, steady := newTrack(1), false
		for total := 100; total < 3000; total += 100 {
			steady = tr.add([]float64{speed * float64(total)}, []float64{1}, total)
			if steady && total == 100 {
				t.Error("the first estimate has nothing to bear out")
			}
		}
		if steady != want {
			t.Errorf("at the speed %v, steady is %t", speed, steady)
		}
	}
}
