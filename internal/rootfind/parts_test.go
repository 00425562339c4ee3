package rootfind

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/moments"
	"github.com/sa/sa/internal/seeds"
)

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.5g, want %.5g ± %.2g", name, got, want, tolerance)
	}
}

// unitNoise is independent normal noise of variance 1, measured exactly.
func unitNoise(dim int) *noise {
	n, ones := newNoise(dim), slices.Repeat([]float64{1}, dim)
	n.correlate(true)
	n.sd, n.unit, n.spread, n.white = ones, ones, slices.Repeat([]float64{math.Sqrt(2 / math.Pi)}, dim), linalg.Diag(ones)
	n.basis, n.floor = 1e9, exactness
	return &n
}

// line is the scalar model R(x) = slope·x, in a window of width 1.
func line(slope float64) *dense {
	m := newDense([]float64{1}, nil)
	m.jacobian.Set(0, 0, slope)
	return m
}

func TestWhitenerUndoesUnitsAndCorrelation(t *testing.T) {
	n, sd := newNoise(2), []float64{1e-8, 1e5}
	n.correlate(true)
	n.df = 1e9
	n.correlation.Copy(mat.NewDense(2, 2, []float64{1, 0.9, 0.9, 1}))
	white := linalg.Sandwich(n.whitener(sd, sd), linalg.Sandwich(linalg.Diag(sd), n.correlation))
	if !mat.EqualApprox(white, linalg.Diag([]float64{1, 1}), 1e-4) {
		t.Errorf("the whitened covariance is %v", linalg.Data(white))
	}
}

func TestTapeKeepsItsSumsInBoundedMemory(t *testing.T) {
	const n = 10_000
	tape, m := tape{tail: newSite(1)}, moments.NewVector(1)
	for k := range n {
		tape.add([]float64{float64(k)}, []float64{1}, 1, &m)
	}
	all := newSite(1)
	for _, r := range tape.records {
		all.add(r.x, r.y, r.n)
		if r.n > 3*n/maxRecords {
			t.Errorf("a record holds %v of %d values", r.n, n)
		}
	}
	near(t, "the number of records", float64(len(tape.records)), maxRecords, 0)
	near(t, "the mean", all.x[0], (n-1)/2.0, 1e-6)
}

// played returns a tape of records of 100 values, whose means f gives.
func played(f func(k int) (x, y float64)) *tape {
	tape, m := tape{tail: newSite(1)}, moments.NewVector(1)
	for k := range 40 {
		x, y := f(k)
		tape.add([]float64{x}, []float64{y}, 100, &m)
	}
	return &tape
}

func TestTailLeavesOutTheWayThere(t *testing.T) {
	const runs = 100
	for name, early := range map[string][2]float64{"a plateau": {20, 0}, "a residual": {3, 3}} {
		right := seeds.Count(runs, func(seed uint64) bool {
			rng := seeds.Rand(seed)
			tape := played(func(k int) (x, y float64) {
				if k < 10 {
					x, y = early[0], early[1]
				}
				return x, y + 0.1*rng.NormFloat64()
			})
			tape.chooseTail(line(1), unitNoise(1), []float64{0})
			return tape.from >= 10 && tape.from <= 14
		})
		seeds.AtLeast(t, "the tail begins soon after "+name, right, runs, 0.8)
	}
}

func TestSkipLeavesOutAShareOfTheRun(t *testing.T) {
	tape := played(func(k int) (x, y float64) { return float64(k), 0 })
	tape.skip(0.25)
	near(t, "the mean of the records from 10 to 39", tape.tail.x[0], 24.5, 1e-12)
}

func TestPersistenceIsTheLongRunVarianceRatio(t *testing.T) {
	const runs, want = 400, 9
	above := seeds.Count(runs, func(seed uint64) bool {
		rng, n := seeds.Rand(seed), unitNoise(1)
		played(func(int) (x, y float64) { return 0, math.Sqrt(want/100.0) * rng.NormFloat64() }).chooseTail(line(1), n, []float64{0})
		return n.persistence > want
	})
	seeds.AtLeast(t, "the persistence is above its true value", above, runs, 0.45)
	seeds.AtMost(t, "the persistence is above its true value", above, runs, 0.55)
}

func TestReplayTellsAPureOracle(t *testing.T) {
	try := func(r *replay, first, second float64, varied bool) {
		for range proofs {
			r.repeats([]float64{first})
			r.repeats([]float64{second})
			r.conclude(varied)
		}
	}
	var r replay
	if try(&r, 1, 1, false); r.pure() {
		t.Error("values that never vary prove purity")
	}
	if try(&r, 1, 1, true); !r.pure() {
		t.Error("matching replays prove nothing")
	}
	try(&r, 1, 2, true)
	if try(&r, 1, 1, true); r.pure() {
		t.Error("a mismatch was forgiven")
	}
}

func TestWinsoriseCutsOnlyAWall(t *testing.T) {
	p := pair{odd: []float64{1e30, -1e30}, even: []float64{1e30, 0}}
	if p.winsorise([]float64{-1, -1}, unitNoise(2)); p.odd[0] <= 0 || p.odd[0] > 10 || p.odd[1] != -1e30 {
		t.Errorf("the odd parts are %v", p.odd)
	}
}

func TestFilterAveragesAndThenFollowsAJump(t *testing.T) {
	f, white := newFilter(1), linalg.Diag([]float64{1})
	for _, odd := range []float64{1, 2, 3, 2} {
		f.update([]float64{1}, []float64{odd}, 1, 0, white)
	}
	near(t, "the slope", f.slope.At(0, 0), 2, 1e-6)
	near(t, "its variance", f.variance([]float64{1}), 0.25, 1e-6)
	f.update([]float64{1}, []float64{-50}, 1, 0, white)
	near(t, "the slope after a jump", f.slope.At(0, 0), -50, 0.1)
}

func TestFilterDoubtsThatAResponseShrinksWithItsWidth(t *testing.T) {
	f, white := newFilter(1), linalg.Diag([]float64{1})
	f.update([]float64{1}, []float64{4}, 0.01, 0, white)
	f.carry(linalg.Diag([]float64{0.5}))
	f.age(white, 0)
	f.update([]float64{1}, []float64{4}, 1, 0, white)
	near(t, "a saturated response", f.slope.At(0, 0), 4, 0.5)
}

func TestShrinkFindsAStructureAndKeepsAClearSlope(t *testing.T) {
	const dim = 20
	rng, identity := seeds.Rand(3), linalg.Diag(slices.Repeat([]float64{1}, dim))
	rotation := linalg.Rotation(dim, rng)
	rotation.Scale(100, rotation)
	// The errors of the entries have variance 1, and so a norm of dim.
	for truth, most := range map[*mat.Dense]float64{identity: dim / 2.0, rotation: 1.15 * dim} {
		seen := linalg.New(dim)
		seen.Apply(func(_, _ int, v float64) float64 { return v + rng.NormFloat64() }, truth)
		fit, _ := shrink(seen, identity, identity, identity, unitNoise(dim))
		near(t, "the error", floats.Distance(linalg.Data(fit), linalg.Data(truth), 2), 0, most)
	}
}

func TestWidthChangesOnlyOnEvidence(t *testing.T) {
	for name, c := range map[string]struct {
		r         reading
		low, high float64
	}{
		"unknown":          {reading{variance: 100, spread: 1}, 1, 1.01},
		"known to be weak": {reading{variance: 0.001, spread: 1}, slowGrowth, slowGrowth},
		"a large residual": {reading{variance: 1, spread: 1, residual: 100}, fastGrowth, fastGrowth},
		"saturated":        {reading{response: 1.2, variance: 0.01, spread: 1}, 0.5, 0.7},
		"far too large":    {reading{response: 50, variance: 0.01, spread: 1}, maxShrink, maxShrink},
	} {
		if f := c.r.factor(); !(f >= c.low && f <= c.high) {
			t.Errorf("%s: the factor is %v", name, f)
		}
	}
	near(t, "the limit for a bend of four times too much", bendLimit(16, 1), 0.5, 1e-12)
}

func TestNarrowCutsOneDirection(t *testing.T) {
	change := linalg.Diag([]float64{2, 2})
	narrow(change, []float64{3, 3}, 0.5)
	near(t, "the stretch along it", floats.Norm(apply(change, []float64{1, 1}), 2), 0.5*math.Sqrt2, 1e-12)
	near(t, "the stretch across it", floats.Norm(apply(change, []float64{1, -1}), 2), 2*math.Sqrt2, 1e-12)
}

func TestPlaneFindsARootAndItsCurvature(t *testing.T) {
	for _, curve := range []float64{0, 0.5} {
		rng, rows := seeds.Rand(5), make([][]float64, 400)
		for k := range rows {
			u, v := rng.NormFloat64(), rng.NormFloat64()
			rows[k] = []float64{u, v, v - 0.5 + curve*u*u + 0.1*rng.NormFloat64(), u + v + 0.1*rng.NormFloat64()}
		}
		p := fitPlane(rows, true)
		if (p.bias > 0) != (curve > 0) || curve == 0 && floats.Distance(p.root, []float64{-0.5, 0.5}, 2) > 0.05 {
			t.Errorf("curvature %v: the root is %v and the bias %v", curve, p.root, p.bias)
		}
	}
}

func TestKestenSlowsOnlyAtAChangeOfSign(t *testing.T) {
	k, batch := newKesten([]float64{0, 0}, []float64{1, 1}, -1), moments.NewVector(2)
	for _, y := range [][]float64{{3, 5}, {3, -5}, {3, 5}} {
		batch.Reset()
		batch.Add(y)
		k.observe(&batch, y)
	}
	// The scales are 2, and the second equation has changed sign twice.
	first := k.gain(0, 1, 0, 100)
	near(t, "the first gain", first, -0.3*2/3, 1e-12)
	near(t, "the second", k.gain(1, 1, 0, 100), -0.3*math.Pow(3, -0.6)*2/5, 1e-12)
	near(t, "the first, after going 20", k.gain(0, 1, 20, 100), 10*first, 1e-12)
	near(t, "the first, in a narrow window", k.gain(0, 1, 0, 1/maxPlainScale), first/2, 1e-12)
}

func TestKestenTellsDivergenceFromAnOvershoot(t *testing.T) {
	k := newKesten([]float64{0}, []float64{0.5}, 1)
	k.first[0] = 1
	for _, c := range []struct {
		x, y float64
		want bool
	}{{5, -9, true}, {5, 9, false}, {5, -2, false}, {1, -9, false}} {
		if got := k.diverges([]float64{c.x}, []float64{c.y}); got != c.want {
			t.Errorf("%+v: got %t", c, got)
		}
	}
}

func TestTheSignIsOneThatAllEquationsShare(t *testing.T) {
	for _, c := range []struct {
		slopes     []float64
		held, want float64
		failed     [2]bool
	}{
		{slopes: []float64{-1, -1, 0}, held: 1, want: -1},
		{slopes: []float64{0, 0, 0}, held: -1, want: -1},
		{slopes: []float64{0, 0, 0}, held: -1, want: 1, failed: [2]bool{true, false}},
		{slopes: []float64{1, 1, -1}, held: 1, want: 0},
		{slopes: []float64{1, 1, 1}, held: 1, want: 0, failed: [2]bool{false, true}},
	} {
		test, ones := signTest{own: make([]votes, 3)}, []float64{1, 1, 1}
		test.failed = c.failed
		for k := range 30 {
			p := pair{span: make([]float64, 3), odd: make([]float64, 3), n: 2}
			p.span[k%3], p.odd[k%3] = 1, c.slopes[k%3]
			test.add([]pair{p}, ones, ones)
		}
		if got := test.choose(c.held); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestADoubtLastsUntilThereIsEvidenceAgainstIt(t *testing.T) {
	var r ratio
	for _, c := range []struct {
		mean, se float64
		want     bool
	}{{0.3, 1, false}, {0.3, 0.5, true}, {0.9, 0.5, true}, {0.9, 0.4, false}, {0.5, 0.4, false}} {
		r.Mean = c.mean
		r.judge(c.se, 1, 0)
		if r.doubted != c.want {
			t.Errorf("%+v: got %t", c, r.doubted)
		}
	}
}
