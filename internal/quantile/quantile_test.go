package quantile

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/seeds"
)

// orders give sample i of n.
var orders = map[string]func(i, n float64, rng *rand.Rand) float64{
	"random":     func(_, _ float64, rng *rand.Rand) float64 { return rng.Float64() },
	"tied":       func(_, _ float64, rng *rand.Rand) float64 { return math.Round(300 * rng.NormFloat64()) },
	"rising":     func(i, _ float64, _ *rand.Rand) float64 { return i },
	"falling":    func(i, _ float64, _ *rand.Rand) float64 { return -i },
	"closing in": func(i, n float64, _ *rand.Rand) float64 { return (n - i) * (2*math.Mod(i, 2) - 1) },
	"climbing":   func(i, n float64, rng *rand.Rand) float64 { return (1 + 5*i/n) * math.Exp(0.3*rng.NormFloat64()) },
	"sinking":    func(i, n float64, rng *rand.Rand) float64 { return math.Pow(6, -i/n) * math.Exp(0.2*rng.NormFloat64()) },
	"shifting":   func(i, n float64, rng *rand.Rand) float64 { return rng.NormFloat64() + 2*math.Floor(3*i/n) },
}

func feed(p float64, n int, order string) (q *Estimator, sorted []float64) {
	q, rng := New(p), seeds.Rand(1)
	for i := range n {
		sorted = append(sorted, orders[order](float64(i), float64(n), rng))
		q.Add(sorted[i])
	}
	slices.Sort(sorted)
	return q, sorted
}

func TestExactWhileFew(t *testing.T) {
	for order := range orders {
		for _, p := range []float64{1e-9, 0.01, 0.5, 0.9, 1 - 1e-9} {
			for _, n := range []int{1, 2, 5, 100, Capacity - 1} {
				if q, sorted := feed(p, n, order); q.Value() != stat.Quantile(p, stat.Empirical, sorted, nil) {
					t.Errorf("%s, p = %v, n = %d: %v", order, p, n, q.Value())
				}
			}
		}
	}
}

func TestRankBoundsHoldInAnyOrder(t *testing.T) {
	const n = 30_000
	for order := range orders {
		for _, p := range []float64{0.001, 0.5, 0.99} {
			q, sorted := feed(p, n, order)
			for k := 1; k <= n; k += 7 {
				if lower, upper := q.summary.enclose(k, k); lower > sorted[k-1] || upper < sorted[k-1] {
					t.Fatalf("%s: rank %d is %v, outside [%v, %v]", order, k, sorted[k-1], lower, upper)
				}
			}
			if cap(q.summary.entries) != Capacity {
				t.Errorf("%s, p = %v: room for %d entries", order, p, cap(q.summary.entries))
			}
		}
	}
}

// rankError returns how many ranks lie between the estimate and the sample quantile.
func rankError(q *Estimator, sorted []float64) float64 {
	first, _ := slices.BinarySearch(sorted, q.Value())
	last, _ := slices.BinarySearch(sorted, math.Nextafter(q.Value(), math.Inf(1)))
	return float64(max(first+1-q.rank(), q.rank()-last, 0))
}

// The quantile of a stream that drifts moves to where few samples were kept.
func TestRankErrorIsUnderOnePercent(t *testing.T) {
	const n = 100_000
	for order := range orders {
		for _, p := range []float64{0.001, 0.5, 0.9, 0.99} {
			q, sorted := feed(p, n, order)
			// A tail is held in proportion to its size, and closely if it moves steadily or not at all.
			share := 0.5
			if slices.Contains([]string{"random", "tied", "rising", "falling"}, order) {
				share = 0.03
			}
			most := n * min(0.01, share*min(p, 1-p))
			if got := rankError(q, sorted); got > most {
				t.Errorf("%s, p = %v: %v ranks off, want at most %v", order, p, got, most)
			}
		}
	}
}

// rankDoubt returns how well the sample quantile of uniform samples is known, in its standard errors.
func rankDoubt(q *Estimator) float64 {
	lower, upper := q.summary.enclose(q.rank(), q.rank())
	return (upper - lower) / math.Sqrt(q.p*(1-q.p)/float64(q.Len()))
}

func addUniform(q *Estimator, n int, rng *rand.Rand) {
	for range n {
		q.Add(rng.Float64())
	}
}

func TestDoubtStaysBelowTheSamplingError(t *testing.T) {
	for _, p := range []float64{0.5, 0.99} {
		doubts := make([]float64, 12)
		for seed := range doubts {
			q := New(p)
			addUniform(q, 200_000, seeds.Rand(uint64(seed)))
			doubts[seed] = rankDoubt(q)
		}
		seeds.MeanWithin(t, "the doubt in standard errors", doubts, 0, 0.3)
	}
}

func TestCheckpointWithWideGapsKeepsItsDetail(t *testing.T) {
	const n = 100_000
	doubts := make([]float64, 12)
	for seed := range doubts {
		q, rng := New(0.99), seeds.Rand(uint64(seed))
		addUniform(q, n, rng)
		q.summary.resolution = 0.1
		q.summary.merge(0.99*n, 30, n)
		addUniform(q, n/10, rng)
		doubts[seed] = rankDoubt(q)
		if q.summary.resolution > 1 {
			t.Errorf("the resolution has risen to %v", q.summary.resolution)
		}
	}
	seeds.MeanWithin(t, "the doubt in standard errors", doubts, 0, 0.3)
}

func TestIntervalWidensWithItsLevel(t *testing.T) {
	q, _ := feed(0.5, 100_000, "random")
	var last float64
	for miss := 0.5; miss > 1e-12; miss /= 3 {
		e := q.Estimate(1 - miss)
		if e.Withheld != infer.None || e.Upper-e.Lower < last {
			t.Fatalf("level 1−%.2g: %+v after a width of %v", miss, e, last)
		}
		last = e.Upper - e.Lower
	}
}

// Tables give ranks 40 and 61 for the median of 100, and 2 and 9 of 10.
func TestBinomialRanks(t *testing.T) {
	for n, want := range map[float64][2]float64{100: {40, 61}, 10: {2, 9}} {
		if got := [2]float64{binomialQuantile(n, 0.5, 0.025), binomialQuantile(n, 0.5, 0.975) + 1}; got != want {
			t.Errorf("n = %v: %v, want %v", n, got, want)
		}
	}
}

func TestWithheld(t *testing.T) {
	for _, c := range []struct {
		order    string
		p, level float64
		n        int
		want     infer.Reason
	}{
		{"random", 0.5, 0.95, 99, infer.TooEarly},
		{"random", 0.999, 0.95, 9000, infer.TooEarly},
		{"random", 0.99, 1 - 1e-15, 2500, infer.TooEarly},
		{"rising", 0.5, 0.95, 9000, infer.Drifting},
		{"random", 0.999, 0.95, 30_000, infer.None},
	} {
		if q, _ := feed(c.p, c.n, c.order); q.Estimate(c.level).Withheld != c.want {
			t.Errorf("%+v: %+v", c, q.Estimate(c.level))
		}
	}
}

func TestEarlierEstimate(t *testing.T) {
	q, _ := feed(0.5, 10_000, "random")
	alone := q.Estimate(0.95)
	se := alone.StdErr(0.95)
	pooled := Earlier{N: 10_000, Value: alone.Value + se, StdErr: se, DF: 1e5}.Pool(q, 0.95)
	if math.Abs(pooled.Value-alone.Value-se/2) > 1e-12 || math.Abs(pooled.StdErr(0.95)/se-math.Sqrt(0.5)) > 1e-4 {
		t.Errorf("two equally good estimates pool to %+v, from %+v", pooled, alone)
	}
	for _, wrong := range []Earlier{{N: 1e6, Value: 0.6, StdErr: 1e-4, DF: 10}, {N: 5, Value: 0.5}} {
		if got := wrong.Pool(q, 0.95); got != alone {
			t.Errorf("%+v was not overruled: %+v", wrong, got)
		}
	}
}
