package minimize

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/seeds"
)

// Each test here runs the whole loop on a problem that needs one of its rules.

func TestUphillStepIsTakenBack(t *testing.T) {
	for _, dim := range []int{2, 12, wide} {
		// The objective changes under the method, so that its next step goes uphill.
		var trap float64
		plain := noisy(bowl, 0.01, 1)
		d := drive(from(dim, 30, 1), func(x []float64, rng *rand.Rand) float64 { return plain(x, rng) + trap })
		for !d.hasStepped() || d.epoch.named > 0 {
			d.Observe(d.evaluate(nil))
		}
		checked, reach := slices.Clone(d.incumbent.x), floats.Max(d.model.reach())
		trap = 1e9
		for n := 0; n < 3 && d.hasStepped(); n++ {
			d.Observe(d.evaluate(nil))
		}
		if !slices.Equal(d.centre.x, checked) || !slices.Equal(d.answer.estimate.x, checked) || floats.Max(d.model.reach()) >= reach {
			t.Errorf("d = %d: the centre is %v, not the incumbent %v in a smaller window", dim, d.centre.x, checked)
		}
	}
}

func TestOneOutlierDoesNotCondemnAStep(t *testing.T) {
	d := drive(from(2, 30, 1), noisy(bowl, 0.01, 1))
	for d.promise == 0 {
		d.run(1)
	}
	target := slices.Clone(d.centre.x)
	for _, outlier := range []float64{1e9, 0, 0} {
		e := d.evaluate(nil)
		e.Y[0] += outlier
		d.Observe(e)
	}
	if !slices.Equal(d.centre.x, target) {
		t.Errorf("the centre went back from %v to %v", target, d.centre.x)
	}
}

func TestLuckyIncumbentIsReplaced(t *testing.T) {
	usually(t, "replaced", 6, 0.95, func(seed uint64) bool {
		d := drive(from(2, 3, seed), noisy(bowl, 1, seed))
		d.run(500)
		d.incumbent.reset(fill(2, 3), []float64{-2.2})
		d.run(500)
		return distance(d.incumbent.x, 1) < 0.5
	})
}

func TestStartIsMeasuredLessOnceItIsBeaten(t *testing.T) {
	d := drive(from(3, 5, 1), noisy(bowl, 1, 1))
	d.run(2000)
	if share := float64(d.answer.controls) / float64(d.total); share < beatenShare/2 || share > 2*beatenShare {
		t.Errorf("the start has %.3f of the evaluations", share)
	}
}

func TestStartAtTheMinimumGetsAnInterval(t *testing.T) {
	usually(t, "an interval", 20, 0.8, func(seed uint64) bool {
		d := drive(from(3, 1, seed), noisy(bowl, 1, seed))
		d.run(1000)
		return d.Errors().Withheld == infer.None
	})
}

func TestWindowFitsABoundedWell(t *testing.T) {
	usually(t, "near the minimum", 8, 0.8, func(seed uint64) bool {
		return bowl(drive(from(3, 2, seed), noisy(well, 0.2, seed)).run(6000)) < 0.005
	})
}

func TestCubicTermDoesNotBiasTheMinimum(t *testing.T) {
	for _, dim := range []int{3, 10} {
		usually(t, fmt.Sprint("near the minimum at d = ", dim), 5, 0.9, func(seed uint64) bool {
			return distance(drive(from(dim, 0, seed), noisy(skew, 0.05, seed)).run(400*dim), 1) < 0.04*math.Sqrt(float64(dim))
		})
	}
}

func TestStaircaseIsDescended(t *testing.T) {
	stairs := func(x []float64) float64 {
		return square(math.Round(x[0])-7) + square(math.Round(x[1])-263) + square(math.Round(x[2])-40)
	}
	usually(t, "on the lowest stair", 16, 0.95, func(seed uint64) bool {
		return stairs(drive(from(3, 0, seed), noisy(stairs, 0.1, seed)).run(1500)) == 0
	})
}

func TestPenaltyDoesNotSpoilTheFit(t *testing.T) {
	walled := func(x []float64) float64 {
		if distance(x, 1) > 1 {
			return 1e10
		}
		return bowl(x)
	}
	usually(t, "near the minimum, in a wide window", 8, 0.8, func(seed uint64) bool {
		d := drive(from(1+int(seed%2), 1.6, seed), noisy(walled, 0.1, seed))
		return distance(d.run(3000), 1) < 0.03 && d.model.reach()[0] > 0.1
	})
}

// lossy returns f with a chance of losing each value.
func lossy(f function, chance float64, seed uint64) function {
	losses := seeds.Rand(^seed)
	return func(x []float64, rng *rand.Rand) float64 {
		if losses.Float64() < chance {
			return math.NaN()
		}
		return f(x, rng)
	}
}

// costsAtMost fails if the ratio of two errors is clearly more than most.
func costsAtMost(t *testing.T, what string, most float64, ratio func(seed uint64) float64) {
	t.Helper()
	logs := make([]float64, 12)
	for s := range logs {
		logs[s] = math.Log(ratio(uint64(s)))
	}
	seeds.MeanWithin(t, "the logarithm of the cost of "+what, logs, math.Inf(-1), math.Log(most))
}

func TestScatteredLossesCostOnlyTheirShare(t *testing.T) {
	costsAtMost(t, "losses", 1.1, func(seed uint64) float64 {
		miss := func(chance float64) float64 {
			return distance(drive(from(3, 1.5, seed), lossy(noisy(well, 0.02, seed), chance, seed)).run(int(700/(1-chance))), 1)
		}
		return miss(0.2) / miss(0)
	})
}

func TestLateValuesCostLittle(t *testing.T) {
	costsAtMost(t, "late values", 1.2, func(seed uint64) float64 {
		run := func() *driver { return drive(from(3, 0, seed), noisy(skew, 0.3, seed)) }
		return distance(run().runLate(1500, 48), 1) / distance(run().run(1500), 1)
	})
}

func TestRegionThatFailsIsSkirted(t *testing.T) {
	fenced := func(x []float64) float64 {
		if x[0]+x[1] > 1 {
			return math.NaN()
		}
		return bowl(x) - 0.5
	}
	for _, start := range []float64{-1, 0.7} { // the second cannot be evaluated
		usually(t, fmt.Sprint("near the least value from ", start), 10, 0.7, func(seed uint64) bool {
			return fenced(drive(from(3, start, seed), noisy(fenced, 0.05, seed)).run(1500)) < 0.05
		})
	}
}

func TestWindowStaysWhereValuesCanBeHad(t *testing.T) {
	island := func(x []float64) float64 {
		if distance(x, 1) > 1 {
			return math.NaN()
		}
		return bowl(x)
	}
	usually(t, "within twice the island", 6, 0.9, func(seed uint64) bool {
		d := drive(from(2, 1.3, seed), noisy(island, 0.1, seed))
		d.run(1500)
		return floats.Max(d.model.reach()) < 2
	})
}

// A stream's own slope is noise that sharing leaves, and that no narrowing cures.
func TestNoiseInTheSlopeIsNotMisfit(t *testing.T) {
	shifted := func(x []float64, rng *rand.Rand) float64 {
		return square(x[0]-1+rng.NormFloat64()) + square(x[1]-1+rng.NormFloat64()) + 1000*rng.NormFloat64()
	}
	usually(t, "near the minimum", 8, 0.9, func(seed uint64) bool {
		d := drive(from(2, 4, seed), shifted)
		return distance(d.run(3000), 1) < 0.25 && d.Findings().Common
	})
}

// On most streams the demand lies beyond both points, and their difference has no noise.
func TestNoiseThatComesAndGoesIsRemembered(t *testing.T) {
	newsvendor := func(x []float64, rng *rand.Rand) float64 {
		demand := 100 + 20*rng.NormFloat64()
		return max(x[0]-demand, 3*(demand-x[0]))
	}
	usually(t, "an interval", 16, 0.6, func(seed uint64) bool {
		d := drive(from(1, 50, seed), newsvendor)
		d.run(3000)
		return d.Errors().Withheld == infer.None
	})
}

func TestUnitsAreLearned(t *testing.T) {
	for _, dim := range []int{4, 12} {
		mixed := func(x []float64) (f float64) {
			for i, v := range x {
				f += square(v/math.Pow(1e4, float64(i)/float64(dim-1)-0.5) - 1)
			}
			return f
		}
		usually(t, fmt.Sprint("solved at d = ", dim), 4, 0.95, func(seed uint64) bool {
			return mixed(drive(from(dim, 0, seed), noisy(mixed, 0.01, seed)).run(150*dim)) < 1e-3
		})
	}
}

// Clipping a free step would stop short of these minima, since the coordinates
// differ in scale.
func TestBindingSetsAreSolvedExactly(t *testing.T) {
	for _, dim := range []int{3, 9} {
		// The weights make the minimum on Σx ≤ 0 lie at 1 − d/(w·Σ1/w).
		weight := func(i int) float64 { return float64(1 + 24*(i%3)) }
		weighted := func(x []float64) (f float64) {
			for i, v := range x {
				f += weight(i) * square(v-1)
			}
			return f
		}
		var inverse float64
		for i := range dim {
			inverse += 1 / weight(i)
		}
		least := square(float64(dim)) / inverse
		usually(t, fmt.Sprint("solved at d = ", dim), 4, 0.95, func(seed uint64) bool {
			p := from(dim, -1, seed)
			p.Set = convex.HalfSpace(fill(dim, 1), 0)
			d := drive(p, noisy(weighted, 0.01, seed))
			return weighted(d.run(100*dim)) < 1.02*least && d.Errors().Withheld == infer.Constrained
		})
	}
}

func TestBoundLeavesTheOthersTheirIntervals(t *testing.T) {
	chain := func(x []float64) float64 { return square(x[0]+1) + square(x[1]-x[0]-1) + square(x[2]-x[1]-1) }
	usually(t, "one held and the others covered", 6, 0.9, func(seed uint64) bool {
		p := from(3, 4, seed)
		p.Set = convex.Box(fill(3, 0), fill(3, 5))
		d := drive(p, noisy(chain, 0.1, seed))
		x, e := d.run(2000), d.Errors()
		return e.Withheld == infer.None && x[0] == 0 && e.StdErr[0] == 0 && math.Abs(x[1]-1) < 4*e.StdErr[1] && e.StdErr[1] < 0.01
	})
}

func TestWindowNarrowsAfterALongJourney(t *testing.T) {
	usually(t, "a narrow interval", 6, 0.9, func(seed uint64) bool {
		d := drive(from(1, 1e12, seed), noisy(bowl, 0.1, seed))
		x, e := d.run(3000), d.Errors()
		return e.Withheld == infer.None && e.StdErr[0] < 1e-3 && distance(x, 1) < 4*e.StdErr[0]
	})
}

func TestExactValuesBracketADegenerateMinimum(t *testing.T) {
	kink, quartic := sumOf(func(v float64) float64 { return math.Abs(v - 1) }), sumOf(func(v float64) float64 { return square(square(v - 1)) })
	for k, c := range []struct {
		f   func([]float64) float64
		dim int
	}{{kink, 1}, {kink, 3}, {quartic, 1}} {
		usually(t, fmt.Sprint("a narrow interval that covers, in case ", k), 6, 0.9, func(seed uint64) bool {
			d := drive(from(c.dim, 0, seed), noisy(c.f, 0, seed))
			for d.next < 3000 {
				x, e := d.run(1), d.Errors()
				if e.Withheld == infer.None && e.StdErr[0] < 0.005 {
					return math.Abs(x[0]-1) <= 2*e.StdErr[0]
				}
			}
			return false
		})
	}
}

func TestScaleBoundsTheFirstMoves(t *testing.T) {
	for _, dim := range []int{2, 12, wide} {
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

// The one small coordinate may be a rate, which must not be negative.
func TestFirstProbesKeepTheSignOfALoneSmallStart(t *testing.T) {
	for _, dim := range []int{12, 200} {
		p := from(dim, 1, 1)
		p.Start[0] = 1e-6
		d := drive(p, noisy(bowl, 1, 1))
		for range d.epoch.length {
			if x := d.evaluate(nil).X[0]; x <= 0 {
				t.Fatalf("d = %d: %v is proposed", dim, x)
			}
		}
	}
}

func TestBatchesKeepWorkersBusy(t *testing.T) {
	for _, c := range []struct {
		dim, workers, budget int
		busy                 float64
	}{{4, fewWorkers, 1000, 0.9}, {3, manyWorkers, 20_000, 0.75}} {
		d := drive(from(c.dim, 0, 1), noisy(bowl, 1, 1))
		var turns int
		for d.next < c.budget {
			turns += (d.Batch() + c.workers - 1) / c.workers
			d.run(1)
		}
		if busy := float64(d.next) / float64(turns*c.workers); busy < c.busy {
			t.Errorf("%d workers are %.2f busy", c.workers, busy)
		}
	}
}

func TestMemoryIsBounded(t *testing.T) {
	for _, dim := range []int{2, wide} {
		d := drive(from(dim, 0, 1), noisy(skew, 0.1, 1))
		for range 3000 { // points that are abandoned
			d.evaluate(nil)
		}
		d.run(20_000)
		if saved, err := codec.Marshal(d.State); err != nil || len(saved) > 60_000 {
			t.Errorf("d = %d: %d bytes, %v", dim, len(saved), err)
		}
	}
}

func TestStateResumesAndSurvivesDamage(t *testing.T) {
	for _, dim := range []int{2, wide} {
		start := func() *driver {
			p := from(dim, 0, 1)
			p.Set = convex.Box(fill(dim, -5), fill(dim, 0.8))
			return drive(p, func(x []float64, rng *rand.Rand) float64 { return skew(x) + 0.1*rng.NormFloat64()*x[0] })
		}
		d := start()
		d.runLate(150, 10)
		saved, err := codec.Marshal(d.State)
		if err != nil {
			t.Fatal(err)
		}
		resumed := start()
		resumed.next = d.next
		if codec.Load(saved, resumed.State) != nil || bowl(resumed.run(200)) != bowl(d.run(200)) {
			t.Errorf("d = %d: the resumed run differs", dim)
		}

		// Damage that gets past the checksum is refused, or leaves finite points.
		rng := seeds.Rand(1)
		for range 300 {
			damaged, hurt := slices.Clone(saved), start()
			word := damaged[8*rng.IntN(len(saved)/8):][:8]
			value := [...]float64{0, -1, 1e300, -1e300, 1e-300, math.NaN(), math.Inf(1), math.Float64frombits(3)}[rng.IntN(8)]
			for k := range word {
				word[k] = byte(math.Float64bits(value) >> (8 * k))
			}
			f := hurt.f
			hurt.next, hurt.f = d.next, func(x []float64, rng *rand.Rand) float64 {
				if math.IsNaN(bowl(x)) {
					t.Fatalf("d = %d: %v is proposed", dim, x)
				}
				return f(x, rng)
			}
			if codec.Load(damaged, hurt.State) == nil {
				hurt.f(hurt.run(60), rng)
				hurt.Errors()
				hurt.Findings()
			}
		}
	}
}
