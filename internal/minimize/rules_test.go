package minimize

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/infer"
)

// Each test here runs the whole loop on a problem that needs one of its rules.

const wide = MaxFullDim + 4 // a dimension for the diagonal model

func from(dim int, at float64, seed uint64) auto.Problem {
	return auto.Problem{Start: fill(dim, at), Seed: seed}
}

// The objective changes under the method, so that its steps go uphill.
func TestUphillStepIsTakenBack(t *testing.T) {
	for _, dim := range []int{2, wide} {
		trap := false
		plain := noisy(bowl, 0.01, 1)
		d := drive(from(dim, 30, 1), func(x []float64, rng *rand.Rand) float64 {
			if trap {
				return 1e9
			}
			return plain(x, rng)
		})
		for d.promise == 0 {
			d.run(1)
		}
		checked := append([]float64(nil), d.incumbent.x...)
		trap = true
		if d.Observe(d.evaluate(nil)); bowl(d.estimate()) != bowl(checked) {
			t.Errorf("d = %d: the estimate is %v, not the incumbent %v", dim, d.estimate(), checked)
		}
	}
}

func TestLuckyIncumbentIsReplaced(t *testing.T) {
	d := drive(from(2, 3, 1), noisy(bowl, 1, 1))
	d.run(500)
	d.incumbent.reset(fill(2, 3), []float64{-2.2})
	if d.run(500); distance(d.incumbent.x, 1) > 0.5 {
		t.Errorf("the incumbent is still %v", d.incumbent.x)
	}
}

// The noise is larger than the whole descent, and nearly any step goes uphill.
func TestLoudPlateauSeldomLuresTheEstimateAway(t *testing.T) {
	const runs = 90
	tails := func(x []float64) float64 { return math.Log1p(bowl(x)) }
	var worse int
	for seed := range uint64(runs) {
		if x := drive(from(2, 3, seed), noisy(tails, 3, seed)).run(250); tails(x) > 1.1*tails(fill(2, 3)) {
			worse++
		}
	}
	if worse > runs/3 {
		t.Errorf("%d of %d runs end worse than they began", worse, runs)
	}
}

// Each of the diagonal model's steps climbs too little for the incumbent to tell.
func TestManyShortStepsDoNotEndAboveTheStart(t *testing.T) {
	kinks := sumOf(func(v float64) float64 { return max(3*(v-1), 1-v) })
	var worse int
	for seed := range uint64(20) {
		if x := drive(from(wide, 1.05, seed), noisy(kinks, 3, seed)).run(3000); kinks(x) > 1.1*kinks(fill(wide, 1.05)) {
			worse++
		}
	}
	if worse > 2 { // every centre ends higher, and a few pass for lower by chance
		t.Errorf("%d of 20 runs end worse than they began", worse)
	}
}

func TestStartIsNotMeasuredOnceItIsBeaten(t *testing.T) {
	d := drive(from(wide, 3, 1), noisy(bowl, 1, 1))
	if d.run(1000); d.answer.start.n() > 40 {
		t.Errorf("it has %v values", d.answer.start.n())
	}
}

func TestStartAtTheMinimumGetsAnIntervalAndKeepsIt(t *testing.T) {
	d := drive(from(wide, 1, 1), noisy(bowl, 1, 1))
	for d.run(10_000); d.next < 30_000; d.run(1000) {
		if why := d.Errors().Withheld; why != infer.None {
			t.Fatalf("after %d evaluations the reason is %v", d.next, why)
		}
	}
}

func TestWindowFitsABoundedWell(t *testing.T) {
	miss := medianOver(5, func(seed uint64) float64 { return bowl(drive(from(3, 2, seed), noisy(well, 0.2, seed)).run(6000)) })
	if miss > 0.003 {
		t.Errorf("the squared distance is %.2g", miss)
	}
}

func TestCubicTermDoesNotBiasTheMinimum(t *testing.T) {
	for dim, tolerance := range map[int]float64{3: 0.02, wide: 0.05} {
		miss := medianOver(3, func(seed uint64) float64 {
			return distance(drive(from(dim, 0, seed), noisy(skew, 0.05, seed)).run(400*dim), 1) / math.Sqrt(float64(dim))
		})
		if miss > tolerance {
			t.Errorf("d = %d: the error is %.2g", dim, miss)
		}
	}
}

func TestStaircaseIsDescended(t *testing.T) {
	stairs := func(x []float64) float64 {
		return square(math.Round(x[0])-7) + square(math.Round(x[1])-263) + square(math.Round(x[2])-40)
	}
	var stuck int
	for seed := range uint64(20) {
		if stairs(drive(from(3, 0, seed), noisy(stairs, 0.1, seed)).run(1500)) != 0 {
			stuck++
		}
	}
	if stuck > 2 { // about one run in fifty is still on its way
		t.Errorf("%d of 20 runs are stuck", stuck)
	}
}

func TestPenaltyDoesNotSpoilTheFit(t *testing.T) {
	walled := func(x []float64) float64 {
		if distance(x, 1) > 1 {
			return 1e10
		}
		return bowl(x)
	}
	for seed := range uint64(6) {
		d := drive(from(1+int(seed%2), 1.6, seed), noisy(walled, 0.1, seed))
		if x := d.run(4000); distance(x, 1) > 0.03 || d.model.reach()[0] < 0.1 {
			t.Errorf("seed %d: %v, with the reach %v", seed, x, d.model.reach())
		}
	}
}

func TestScatteredLossesCostOnlyTheirShare(t *testing.T) {
	for _, dim := range []int{3, wide} {
		miss := func(chance float64) float64 {
			return medianOver(5, func(seed uint64) float64 {
				f, losses := noisy(well, 0.02, seed), rand.New(rand.NewPCG(seed, 4))
				return distance(drive(from(dim, 1+1/math.Sqrt(float64(dim)), seed), func(x []float64, rng *rand.Rand) float64 {
					if losses.Float64() < chance {
						return math.NaN()
					}
					return f(x, rng)
				}).run(int(300*float64(dim)/(1-chance))), 1)
			})
		}
		// The ratio of two such medians has a standard error of about 0.3.
		if whole, lossy := miss(0), miss(0.2); lossy > 2*whole {
			t.Errorf("d = %d: the error is %.2g with losses and %.2g without", dim, lossy, whole)
		}
	}
}

func TestRegionThatFailsIsSkirted(t *testing.T) {
	fenced := func(x []float64) float64 {
		if x[0]+x[1] > 1 {
			return math.NaN()
		}
		return bowl(x) - 0.5
	}
	for _, start := range []float64{-1, 0.7} { // the second cannot be evaluated
		excess := medianOver(5, func(seed uint64) float64 {
			x := drive(from(3, start, seed), noisy(fenced, 0.05, seed)).run(1500)
			if math.IsNaN(fenced(x)) {
				return math.Inf(1)
			}
			return fenced(x)
		})
		if excess > 0.03 {
			t.Errorf("from %v: the excess is %.2g", start, excess)
		}
	}
}

func TestLateValuesCostLittle(t *testing.T) {
	for _, dim := range []int{3, 8} {
		run := func(seed uint64) *driver { return drive(from(dim, 0, seed), noisy(skew, 0.3, seed)) }
		prompt := medianOver(5, func(seed uint64) float64 { return distance(run(seed).run(4000), 1) })
		if late := medianOver(5, func(seed uint64) float64 { return distance(run(seed).runLate(4000, 48), 1) }); late > 2*prompt {
			t.Errorf("d = %d: the error is %.2g late and %.2g on time", dim, late, prompt)
		}
	}
}

// A stream's own slope is noise that sharing leaves, and that no narrowing cures.
func TestNoiseInTheSlopeIsNotMisfit(t *testing.T) {
	shifted := func(x []float64, rng *rand.Rand) float64 {
		return square(x[0]-1+rng.NormFloat64()) + square(x[1]-1+rng.NormFloat64()) + 1000*rng.NormFloat64()
	}
	for seed := range uint64(3) {
		d := drive(from(2, 4, seed), shifted)
		if x := d.run(3000); distance(x, 1) > 0.25 || !d.Findings().Common {
			t.Errorf("seed %d: %v, %+v", seed, x, d.Findings())
		}
	}
}

// On most streams the demand lies beyond both points, and their difference has no noise.
func TestNoiseThatComesAndGoesIsRemembered(t *testing.T) {
	const runs = 20
	newsvendor := func(x []float64, rng *rand.Rand) float64 {
		demand := 100 + 20*rng.NormFloat64()
		return max(x[0]-demand, 3*(demand-x[0]))
	}
	var given int
	for seed := range uint64(runs) {
		d := drive(from(1, 50, seed), newsvendor)
		if d.run(3000); d.Errors().Withheld == infer.None {
			given++
		}
	}
	if given < runs/2 { // about four in five do
		t.Errorf("%d of %d runs get an interval", given, runs)
	}
}

func TestIdleCoordinatesStayPut(t *testing.T) {
	for _, dim := range []int{4, wide} {
		active := dim / 2
		d := drive(from(dim, 3, 1), noisy(func(x []float64) float64 { return bowl(x[:active]) }, 0.1, 1))
		x, e := d.run(400*dim), d.Errors()
		if distance(x[:active], 1) > 0.05 || distance(x[active:], 3) != 0 {
			t.Errorf("d = %d: %v", dim, x)
		}
		if dim <= MaxFullDim && (e.Withheld != infer.None || !(e.StdErr[0] < 0.01) || !math.IsInf(e.StdErr[dim-1], 1)) {
			t.Errorf("d = %d: %+v", dim, e)
		}
	}
}

func TestUnitsAreLearned(t *testing.T) {
	for _, dim := range []int{4, wide} {
		mixed := func(x []float64) (f float64) {
			for i, v := range x {
				f += square(v/math.Pow(1e4, float64(i)/float64(dim-1)-0.5) - 1)
			}
			return f
		}
		if x := drive(from(dim, 0, 1), noisy(mixed, 0.01, 1)).run(200 * dim); mixed(x) > 1e-3 {
			t.Errorf("d = %d: the excess is %.2g", dim, mixed(x))
		}
	}
}

// One eigenvalue is d times the others, so a step on a whole batch overshoots
// unless the gain is measured.
func TestGainAllowsForCoupling(t *testing.T) {
	const dim = 100
	coupled := func(x []float64) float64 {
		return bowl(x)/10 + square(sumOf(func(v float64) float64 { return v - 1 })(x))/10
	}
	excess := medianOver(7, func(seed uint64) float64 {
		return coupled(drive(from(dim, 0, seed), noisy(coupled, 1, seed)).run(15_000))
	})
	if excess > coupled(fill(dim, 0))/50 {
		t.Errorf("the excess is %.2g", excess)
	}
}

// Clipping a free step would stop short of these minima, since the coordinates
// are coupled or differ in scale.
func TestBindingSetsAreSolvedExactly(t *testing.T) {
	for _, dim := range []int{3, wide} {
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
		p := from(dim, -1, 1)
		p.Set = convex.HalfSpace(fill(dim, 1), 0)
		d := drive(p, noisy(weighted, 0.01, 1))
		least := square(float64(dim)) / inverse
		if excess := weighted(d.run(300*dim)) - least; excess > 0.02*least || d.Errors().Withheld != infer.Constrained {
			t.Errorf("d = %d: the excess is %.2g of %.2g (%v)", dim, excess, least, d.Errors().Withheld)
		}
	}
}

func TestBoundLeavesTheOthersTheirIntervals(t *testing.T) {
	chain := func(x []float64) float64 { return square(x[0]+1) + square(x[1]-x[0]-1) + square(x[2]-x[1]-1) }
	p := from(3, 4, 1)
	p.Set = convex.Box(fill(3, 0), fill(3, 5))
	d := drive(p, noisy(chain, 0.1, 1))
	x, e := d.run(2000), d.Errors()
	if e.Withheld != infer.None || x[0] != 0 || e.StdErr[0] != 0 || math.Abs(x[1]-1) > 4*e.StdErr[1] || e.StdErr[1] > 0.01 {
		t.Errorf("%v, %+v", x, e)
	}
}

func TestWindowNarrowsAfterALongJourney(t *testing.T) {
	d := drive(from(1, 1e12, 1), noisy(bowl, 0.1, 1))
	if x, e := d.run(3000), d.Errors(); e.Withheld != infer.None || e.StdErr[0] > 1e-3 || distance(x, 1) > 4*e.StdErr[0] {
		t.Errorf("%v, %+v", x, e)
	}
}

func TestExactValuesBracketADegenerateMinimum(t *testing.T) {
	kink, quartic := sumOf(func(v float64) float64 { return math.Abs(v - 1) }), sumOf(func(v float64) float64 { return square(square(v - 1)) })
	for k, c := range []struct {
		f   func([]float64) float64
		dim int
	}{{kink, 1}, {kink, 3}, {quartic, 1}} {
		d := drive(from(c.dim, 0, 1), noisy(c.f, 0, 1))
		e := d.Errors()
		for ; d.next < 3000 && (e.Withheld != infer.None || e.StdErr[0] > 0.005); e = d.Errors() {
			d.run(1)
		}
		if x := d.estimate(); d.next >= 3000 || math.Abs(x[0]-1) > 2*e.StdErr[0] {
			t.Errorf("case %d: %v, %+v", k, x, e)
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
		if saved, err := codec.Marshal(d.State); err != nil || len(saved) > 50_000 {
			t.Errorf("d = %d: %d bytes, %v", dim, len(saved), err)
		}
	}
}

func TestManyDimensions(t *testing.T) {
	const dim = 10_000
	if x := drive(from(dim, 0, 1), noisy(bowl, 1, 1)).run(dim / 2); bowl(x) > 0.93*dim {
		t.Errorf("half an evaluation for each coordinate leaves %.2f of the descent", bowl(x)/dim)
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
		if resumed.next = d.next; codec.Load(saved, resumed.State) != nil || bowl(resumed.run(200)) != bowl(d.run(200)) {
			t.Errorf("d = %d: the resumed run differs", dim)
		}

		// Damage that gets past the checksum is refused, or leaves finite points.
		rng := rand.New(rand.NewPCG(1, 2))
		for range 300 {
			damaged, hurt := append([]byte(nil), saved...), start()
			word := damaged[8*rng.IntN(len(saved)/8):][:8]
			value := [...]float64{0, -1, 1e300, -1e300, 1e-300, math.NaN(), math.Inf(1), math.Float64frombits(3)}[rng.IntN(8)]
			for k := range word {
				word[k] = byte(math.Float64bits(value) >> (8 * k))
			}
			f := hurt.f
			hurt.next, hurt.f = d.next, func(x []float64, rng *rand.Rand) float64 {
				if sum := bowl(x); math.IsNaN(sum) {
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
