package rootfind

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa/internal/linalg"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.5g, want %.5g ± %.2g", name, got, want, tolerance)
	}
}

// unitNoise is independent normal noise of variance 1, measured exactly.
func unitNoise(dim int) *noise {
	n, ones := newNoise(dim, true), slices.Repeat([]float64{1}, dim)
	n.sd, n.unit, n.spread, n.white = ones, ones, slices.Repeat([]float64{math.Sqrt(2 / math.Pi)}, dim), linalg.Diag(ones)
	n.basis, n.floor = 1e9, exactness
	return &n
}

// line is the scalar model R(x) = slope·x, in a window of width 1.
func line(slope float64) *dense {
	m := newDense([]float64{1}, nil, 0)
	m.jacobian.Set(0, 0, slope)
	return m
}

func TestMoments(t *testing.T) {
	const n = 20_000
	m, cheap, rng, values := newMoments(1), newMoments(1), seeded(1), make([]float64, n)
	for k := range values {
		values[k] = 1e9 + rng.NormFloat64()
		m.add(values[k : k+1])
		cheap.addToMean(values[k : k+1])
	}
	mean, variance := stat.MeanVariance(values, nil)
	near(t, "the mean", m.mean[0], mean, 1e-4)
	near(t, "the cheap mean", cheap.mean[0], mean, 1e-4)
	near(t, "the variance", m.square[0]/m.df, variance, 1e-5)
	near(t, "the spread", m.abs[0]/m.df, math.Sqrt(2/math.Pi), 4*0.6/math.Sqrt(n))
}

func TestWhitenerUndoesUnitsAndCorrelation(t *testing.T) {
	n, sd := newNoise(2, true), []float64{1e-8, 1e5}
	n.df = 1e9
	n.correlation.Copy(mat.NewDense(2, 2, []float64{1, 0.9, 0.9, 1}))
	white := linalg.Sandwich(n.whitener(sd, sd), linalg.Sandwich(linalg.Diag(sd), n.correlation))
	if !mat.EqualApprox(white, linalg.Diag([]float64{1, 1}), 1e-4) {
		t.Errorf("the whitened covariance is %v", linalg.Data(white))
	}
}

func TestRareEventsHoldBackAWidth(t *testing.T) {
	n := unitNoise(2)
	n.spread = []float64{0.8, 0.1}
	if usual, rare, loud := n.growthLimit(0, 0, 1, 2), n.growthLimit(1, 0, 1, 2), n.growthLimit(1, 10, 1, 2); !math.IsInf(usual, 1) || rare > 1.05 || loud < fastGrowth {
		t.Errorf("the limits are %v, %v with rare events, and %v with a clear residual too", usual, rare, loud)
	}
}

func TestTapeKeepsItsSumsInBoundedMemory(t *testing.T) {
	const n = 10_000
	tape, m := newTape(1), newMoments(1)
	for k := range n {
		tape.add([]float64{float64(k)}, []float64{1}, 1, &m)
	}
	all := newSite(1)
	for _, r := range tape.records {
		if all.add(r.x, r.y, r.n); r.n > 3*n/maxRecords {
			t.Errorf("a record holds %v of %d values", r.n, n)
		}
	}
	near(t, "the number of records", float64(len(tape.records)), maxRecords, 0)
	near(t, "the mean", all.x[0], (n-1)/2.0, 1e-6)
}

// played returns a tape of records of 100 values, whose means f gives.
func played(f func(k int) (x, y float64)) *tape {
	tape, m := newTape(1), newMoments(1)
	for k := range 40 {
		x, y := f(k)
		tape.add([]float64{x}, []float64{y}, 100, &m)
	}
	return &tape
}

func TestTailLeavesOutTheWayThere(t *testing.T) {
	for name, early := range map[string][2]float64{"a plateau": {20, 0}, "a residual": {3, 3}} {
		rng := seeded(2)
		tape := played(func(k int) (x, y float64) {
			if k < 10 {
				x, y = early[0], early[1]
			}
			return x, y + 0.1*rng.NormFloat64()
		})
		tape.chooseTail(line(1), unitNoise(1), []float64{0})
		near(t, "the start of the tail after "+name, float64(tape.from), 12, 2)
	}
}

func TestPersistenceIsTheLongRunVarianceRatio(t *testing.T) {
	const runs, want = 200, 9
	var ratios []float64
	for seed := range uint64(runs) {
		rng, n := seeded(seed), unitNoise(1)
		played(func(int) (x, y float64) { return 0, math.Sqrt(want/100.0) * rng.NormFloat64() }).chooseTail(line(1), n, []float64{0})
		ratios = append(ratios, n.persistence)
	}
	near(t, "the median persistence", median(ratios), want, 1.5)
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

func TestLossesBlameAPointOnlyBeyondChance(t *testing.T) {
	for _, c := range []struct {
		chance, lost, kept float64
		want               bool
	}{{0, 1, 0, true}, {0, 1, 9, false}, {0.2, 1, 0, false}, {0.2, 4, 0, true}, {0.2, 8, 24, false}, {0.5, 20, 16, false}} {
		if got := (&losses{1000 * c.chance, 1000 * (1 - c.chance)}).excessive(c.lost, c.kept); got != c.want {
			t.Errorf("%+v: got %t", c, got)
		}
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
	rng, identity := seeded(3), linalg.Diag(slices.Repeat([]float64{1}, dim))
	rotation := linalg.Rotation(dim, rng)
	rotation.Scale(100, rotation)
	// The errors of the entries have variance 1, and so a norm of dim.
	for truth, most := range map[*mat.Dense]float64{identity: dim / 4.0, rotation: 1.1 * dim} {
		seen := linalg.New(dim)
		seen.Apply(func(_, _ int, v float64) float64 { return v + rng.NormFloat64() }, truth)
		fit, _ := shrink(seen, identity, identity, identity, unitNoise(dim))
		near(t, "the error", floats.Distance(linalg.Data(fit), linalg.Data(truth), 2), 0, most)
	}
}

func TestLeanGivesAnUnclearSlopeTheSign(t *testing.T) {
	m := line(0)
	m.last, m.filter.doubt = lesson{unit: []float64{1}, white: linalg.Diag([]float64{1})}, linalg.Diag([]float64{1})
	m.monotony.given = -1
	for slope, want := range map[float64]float64{0: -leaning, 2: -leaning, -9: -9 - leaning} {
		a := linalg.Diag([]float64{slope})
		m.lean(a, 1)
		near(t, "the slope", a.At(0, 0), want, 1e-12)
	}
}

func TestMonotonyFadesWithoutSupport(t *testing.T) {
	m := newMonotony(1, 0)
	vote := func(odd float64, times int) {
		for range times {
			m.add([]pair{{span: []float64{1}, odd: []float64{odd}, n: 2}}, []float64{1}, []float64{1})
		}
	}
	vote(-1, 4)
	near(t, "the sign", m.sign(), -1, 0)
	vote(0, 20)
	near(t, "the sign on a plateau", m.sign(), 0, 0)
}

func TestWidthChangesOnlyOnEvidence(t *testing.T) {
	for name, c := range map[string]struct {
		r         reading
		low, high float64
	}{
		"unknown":          {reading{doubt: 100, spread: 1}, 1, 1.01},
		"known to be weak": {reading{doubt: 0.001, spread: 1}, slowGrowth, slowGrowth},
		"weak but clear":   {reading{response: 0.1, doubt: 1e-6, spread: 1}, 1, 1},
		"a large residual": {reading{doubt: 1, spread: 1, residual: 100}, fastGrowth, fastGrowth},
		"saturated":        {reading{response: 1.2, doubt: 0.01, spread: 1}, 0.5, 0.7},
		"large and linear": {reading{response: 50, doubt: 0.01, spread: 1, harmless: true}, 1, 1},
	} {
		if f := c.r.factor(); !(f >= c.low && f <= c.high) {
			t.Errorf("%s: the factor is %v", name, f)
		}
	}
	near(t, "the limit for a misfit of four times too much", misfitLimit(16, 1), 0.5, 1e-12)
}

func TestNarrowCutsOneDirection(t *testing.T) {
	change := linalg.Diag([]float64{2, 2})
	narrow(change, []float64{3, 3}, 0.5)
	near(t, "the stretch along it", floats.Norm(apply(change, []float64{1, 1}), 2), 0.5*math.Sqrt2, 1e-12)
	near(t, "the stretch across it", floats.Norm(apply(change, []float64{1, -1}), 2), 2*math.Sqrt2, 1e-12)
}

func TestShapeTellsWhenProbesOverstateASlope(t *testing.T) {
	for name, c := range map[string]struct {
		f    func(x float64) float64
		want bool
	}{
		"a line":         {func(x float64) float64 { return x }, false},
		"a saturation":   {math.Tanh, false},
		"a cubic":        {func(x float64) float64 { return x * x * x }, true},
		"an exponential": {func(x float64) float64 { return math.Exp(-3 * x) }, true},
	} {
		m, n := line(0), unitNoise(1)
		for k := range 20 {
			z := []float64{1, -innerRadius}[k%2]
			odd, even := halves([]float64{c.f(z)}, []float64{c.f(-z)}, []float64{c.f(0)})
			m.learn([]pair{{span: []float64{z}, shift: []float64{0}, odd: odd, even: even, n: 50, centre: 50}}, n, []float64{0}, false)
		}
		m.resize([]float64{0}, []float64{0}, 1e-3, n)
		if finite(m.coordinateBlurs()[0]) == c.want {
			t.Errorf("%s: resolved is %t", name, c.want)
		}
	}
}

func TestBatchMeansAllowForAutocorrelationAndOutliers(t *testing.T) {
	const count, rho = 4000, 0.4
	rng, e := seeded(4), make([]float64, count)
	for k := 1; k < count; k++ {
		e[k] = rho*e[k-1] + (1-rho)*rng.NormFloat64() // whose long-run variance is 1
	}
	se, _ := newBatchMeans(e, 0).stdErr(0)
	near(t, "the long-run deviation", se, 1, 0.08)
	e[7] = 1000
	near(t, "the degrees of freedom after an outlier", newBatchMeans(e, 0).df, 2, 0.1)
}

func TestPlaneFindsARootAndItsCurvature(t *testing.T) {
	for _, curve := range []float64{0, 0.5} {
		rng, rows := seeded(5), make([][]float64, 400)
		for k := range rows {
			u, v := rng.NormFloat64(), rng.NormFloat64()
			rows[k] = []float64{u, v, v - 0.5 + curve*u*u + 0.1*rng.NormFloat64(), u + v + 0.1*rng.NormFloat64()}
		}
		p := fitPlane(rows, true)
		if (p.bias > 0) != (curve > 0) || curve == 0 && floats.Distance(p.root, []float64{-0.5, 0.5}, 2) > 0.04 {
			t.Errorf("curvature %v: the root is %v and the bias %v", curve, p.root, p.bias)
		}
	}
}

func TestEachEquationAnswersForItsOwnSign(t *testing.T) {
	m, ones := newMonotony(5, 0), slices.Repeat([]float64{1}, 5)
	axis := func(i int, length float64) []float64 {
		v := make([]float64, len(ones))
		v[i] = length
		return v
	}
	for range 10 {
		for i, slope := range []float64{1, 1, 1, -1, 0} {
			m.add([]pair{{span: axis(i, 1), odd: axis(i, slope), n: 2}}, ones, ones)
		}
	}
	for i, want := range []struct {
		sign float64
		free bool
	}{{1, true}, {1, true}, {1, true}, {-1, true}, {1, false}} {
		if sign, free := m.signOf(i), m.along(axis(i, 3)); sign != want.sign || free != want.free {
			t.Errorf("equation %d has the sign %v, and its coordinate may travel: %t", i, sign, free)
		}
	}
}

func TestABarredAxisNeedsLessCurveToStayBarred(t *testing.T) {
	s := shape{curve: trend{-75 * maxCurve, 100}}
	if s.overstated(1) {
		t.Error("a curve under the limit bars the axis")
	}
	if s.barred = 1; !s.overstated(1) {
		t.Error("three quarters of the limit lifts the bar")
	}
}
